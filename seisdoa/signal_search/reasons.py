"""The sentences that tell the user which settings were chosen, and why."""

from collections.abc import Iterator

from seisdoa.common.times import format_time
from seisdoa.common.units import format_back_azimuth
from seisdoa.options import Options
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.signal_search.candidates import SignalSearch
from seisdoa.signal_search.signals import Signal


def why_not_one_hertz(was_tried: bool) -> str:
    what = "gave no clear answer" if was_tried else "does not suit this array or record"
    return f"The default of 1 Hz {what}, so the settings were chosen as --auto does."


def why_wider_search(default_s_km: float, chosen_s_km: float) -> str:
    return (
        f"Nothing was found inside the edge of the search, which is {default_s_km:g} s/km by "
        f"default, so the search was widened to {chosen_s_km:g} s/km. For slower waves, raise "
        "--max-slowness. With --auto, the range is always chosen from the array."
    )


def explain_settings(
    search: SignalSearch, chosen: Options, best: Signal | None, band_count: int
) -> Iterator[str]:
    given = search.options
    if not given.has_band:
        yield explain_band(chosen, best, band_count)
    if given.start is None or given.duration is None:
        yield f"Window: {_explain_window(search, best if best and best.snr else None)}."
    if not search.limits.user_limit_s_km:
        phase = search.prediction.phase if search.prediction else None
        yield explain_slowness_range(chosen, search.limits, phase)
    if chosen.false_alarm != given.false_alarm:
        yield (
            f"False-alarm rate {chosen.false_alarm:g} for each band and window tried, which makes "
            f"{given.false_alarm:g} in all."
        )


def explain_band(chosen: Options, best: Signal | None, band_count: int) -> str:
    if best is None:
        why = "no band holds a coherent wave"
    elif best.snr is None:
        why = "nothing stands above the noise, and steady waves are best resolved there"
    else:
        why = "there the signal stands above the noise"
        why += " and is coherent" if best.is_coherent else ", though it is coherent in no band"
    low, high = chosen.band_hz
    return f"Band {low:g} to {high:g} Hz, of {band_count} tried: {why}."


def explain_slowness_range(chosen: Options, limits: SearchLimits, phase: str | None = None) -> str:
    wave = phase or ("infrasound" if limits.pressure else "seismic waves")
    was_widened = (chosen.max_slowness or 0) > limits.slowness_s_km(chosen.band_hz[1])
    aperture_km = to_two_digits(limits.aperture_km)
    ending = ", widened to hold the peak" * was_widened
    return f"Search to {chosen.max_slowness:g} s/km: for {wave} over {aperture_km:g} km{ending}."


def _explain_window(search: SignalSearch, signal: Signal | None) -> str:
    given, phase = search.options, search.prediction.phase if search.prediction else "arrival"
    if signal is None:
        if search.onsets is None:
            return "the most coherent part of the record, which holds no detection"
        return "the default one, as nothing stands above the noise near that time"
    if given.start is not None:
        return "as long as the signal"
    length = "" if given.duration else ", and as long as the signal"
    if search.onsets is None:
        return f"on the strongest detection in the record{length}"
    if signal.onset is None or search.prediction is None:
        return f"on the signal near the predicted {phase}{length}"
    late_s = signal.onset - search.onsets.start - search.prediction.tolerance_s
    return f"on the onset, {late_s:+.1f} s from the predicted {phase}{length}"


def list_other_signals(ranked: list[Signal], most: int = 5) -> list[str]:
    """List the coherent signals that last for two windows and overlap no stronger signal."""
    kept = ranked[:1]
    for signal in ranked:
        lasts = signal.span.duration_s >= 2 * signal.candidate.window_s
        if signal.is_coherent and lasts and not any(signal.span.overlaps(k.span) for k in kept):
            kept.append(signal)
    others = [
        f"{format_time(round(signal.onset or signal.strong_span.start, 1))} "
        f"from {format_back_azimuth(signal.back_azimuth_deg)} at {signal.slowness_s_km:.2g} s/km"
        for signal in kept[1 : 1 + most]
    ]
    sentence = f"Other detections, strongest first: {'; '.join(others)}. Choose one with --start."
    return [sentence] if others else []
