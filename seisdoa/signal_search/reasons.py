"""What was chosen, and why, in words."""

from collections.abc import Iterator

from seisdoa.common.numeric import finite_or_none
from seisdoa.common.times import format_time
from seisdoa.common.units import side_text
from seisdoa.options import Options
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.signal_search.signals import Signal
from seisdoa.signal_search.trials import SignalSearch

_LISTED = 5
_LASTING = 2  # window lengths, as a detection of a scan must last


def why_not_one_hertz(tried: bool) -> str:
    what = "gave no clear answer" if tried else "does not suit this array or record"
    return f"The default of 1 Hz {what}, so the settings were chosen as --auto does."


def reasons_for(
    hunt: SignalSearch, chosen: Options, best: Signal | None, bands: int
) -> Iterator[str]:
    given = hunt.options
    if not given.has_band:
        yield band_reason(chosen, best, bands)
    if given.start is None or given.duration is None:
        yield f"Window: {_window_reason(hunt, best if best and best.snr else None)}."
    if not hunt.reach.given_s_km:
        yield search_reason(chosen, hunt.reach, hunt.prediction.phase if hunt.prediction else None)
    if chosen.false_alarm != given.false_alarm:
        yield (
            f"False-alarm rate {chosen.false_alarm:g} for each band and window tried, which makes "
            f"{given.false_alarm:g} in all."
        )


def band_reason(chosen: Options, best: Signal | None, bands: int) -> str:
    if best is None:
        why = "no band holds a coherent wave"
    elif best.snr is None:
        why = "nothing stands above the noise, and steady waves are best resolved there"
    else:
        why = "there the signal stands above the noise"
        why += " and is coherent" if best.coherent else ", though it is coherent in no band"
    low, high = chosen.band_hz
    return f"Band {low:g} to {high:g} Hz, of {bands} tried: {why}."


def search_reason(chosen: Options, reach: SearchLimits, phase: str | None = None) -> str:
    wave = phase or ("infrasound" if reach.pressure else "seismic waves")
    wider = (chosen.max_slowness or 0) > reach.slowness_s_km(chosen.band_hz[1])
    return (
        f"Search to {chosen.max_slowness:g} s/km: for {wave} over {to_two_digits(reach.aperture_km):g} km"
        f"{', widened to hold the peak' * wider}."
    )


def _window_reason(hunt: SignalSearch, signal: Signal | None) -> str:
    given, name = hunt.options, hunt.prediction.phase if hunt.prediction else "arrival"
    if signal is None:
        if hunt.onsets is None:
            return "the record holds no detection, so its most coherent part"
        return "the usual one, as nothing stands above the noise near that time"
    if given.start is not None:
        return "as long as the signal"
    length = "" if given.duration else ", and as long as the signal"
    if hunt.onsets is None:
        return f"on the strongest detection in the record{length}"
    if signal.onset is None or hunt.prediction is None:
        return f"on the signal near the predicted {name}{length}"
    late_s = signal.onset - hunt.onsets.start - hunt.prediction.tolerance_s
    return f"on the onset, {late_s:+.1f} s from the predicted {name}{length}"


def others_than(ranked: list[Signal]) -> list[str]:
    """The coherent ones at other times than any that is stronger."""
    kept = ranked[:1]
    for signal in ranked:
        lasting = signal.whole.duration_s >= _LASTING * signal.trial.window_s
        if (
            signal.coherent
            and lasting
            and not any(signal.whole.overlaps(other.whole) for other in kept)
        ):
            kept.append(signal)
    shown = [
        f"{format_time(round(signal.onset or signal.span.start, 1))} "
        f"from {side_text(finite_or_none(signal.direction[0]))} at {signal.direction[2]:.2g} s/km"
        for signal in kept[1 : 1 + _LISTED]
    ]
    listed = f"Other detections, strongest first: {'; '.join(shown)}. Choose one with --start."
    return [listed] if shown else []
