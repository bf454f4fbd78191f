"""The choice of the band, the window, the noise and the slowness range for one estimate."""

import math
from dataclasses import dataclass, replace

from seisdoa.common.times import Span
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.selection.search import usual_slowness
from seisdoa.selection.window import noise_span, ringing_s
from seisdoa.signal_search.band_corners import choose_band
from seisdoa.signal_search.candidates import SignalSearch, default_candidate, shared_false_alarm
from seisdoa.signal_search.reasons import explain_settings, list_other_signals
from seisdoa.signal_search.signals import OBVIOUS_BEAM_SNR, Signal, find_signals, rank_signals
from seisdoa.waves.slowness import is_same_wave


@dataclass(frozen=True)
class ChosenSettings:
    """``signal`` is the one that the options were chosen for, if any stood above the noise."""

    options: Options
    reasons: list[str]
    signal: Signal | None


def choose_window_settings(inputs: Inputs, search: SignalSearch) -> ChosenSettings:
    given, candidates, inputs = search.options, search.candidates(), search.load(inputs)
    false_alarm = shared_false_alarm(candidates, given.false_alarm)
    found = find_signals(inputs, candidates, search.limits, false_alarm)
    found = [signal for signal in found if _could_be_the_wanted_phase(signal, search)]
    ranked = rank_signals(found, search.limits.predicted_s_km)
    best = ranked[0] if ranked else None
    candidate = best.candidate if best else default_candidate(candidates)
    signal = best if best and best.snr is not None else None

    options = replace(given, auto=False, false_alarm=false_alarm)
    if not given.has_band:
        options = replace(options, band=candidate.band_hz)
    if not search.limits.user_limit_s_km:
        options = replace(options, max_slowness=candidate.max_slowness_s_km)
    # Near a predicted onset, a steady wave is no reason to leave the default window.
    if best and (signal or search.onsets is None):
        window = _window_around(best, search)
        options = replace(options, start=window.start, duration=round(window.duration_s, 3))
    if signal and search.onsets is None and given.noise is None:
        options = replace(options, noise=_noise_before(signal, found, options, search.data_span))
    if signal and signal.is_coherent and not given.has_band:
        options = replace(options, band=choose_band(signal, inputs, options, search.limits))
    if not search.limits.user_limit_s_km:
        options = replace(options, max_slowness=_slowness_limit_s_km(best, options, search.limits))
    reasons = list(explain_settings(search, options, best, len(candidates)))
    if signal and search.onsets is None:
        reasons += list_other_signals(ranked)
    return ChosenSettings(options, reasons, signal)


def _could_be_the_wanted_phase(signal: Signal, search: SignalSearch) -> bool:
    """Reject a later phase, and a faint signal with another slowness, as is common in noise."""
    if search.onsets is None or signal.snr is None:
        return True
    if signal.snr < OBVIOUS_BEAM_SNR and not signal.matches_prediction(
        search.limits.predicted_s_km
    ):
        return False
    latest, window_s = search.onsets.end, signal.candidate.window_s
    if search.options.start is not None:
        return signal.span.start <= latest + window_s
    return (
        signal.span.start + window_s / 4 <= latest and (signal.onset or 0) <= latest + window_s / 2
    )


def _slowness_limit_s_km(best: Signal | None, options: Options, limits: SearchLimits) -> float:
    """Search to 1.5 times the wave's slowness, and as far as surface waves if it is steady."""
    high_hz, usual = options.band_hz[1], usual_slowness(limits.pressure)
    default = limits.slowness_s_km(high_hz)
    if best is None:
        return default
    if best.snr is None and limits.is_affordable(usual, high_hz):
        default = max(default, usual)
    needed = 1.5 * (best.slowness_s_km + 2 * best.slowness_error_s_km)
    return to_two_digits(max(default, min(needed, best.candidate.max_slowness_s_km)))


def _window_around(signal: Signal, search: SignalSearch) -> Span:
    """Return the window from just before the onset until the signal fades.

    It starts a fifth of a scan window early, to allow for the taper and the error of the pick.
    """
    given, data, scan_window_s = search.options, search.data_span, signal.candidate.window_s
    start = signal.strong_span.start
    if signal.onset is not None:
        start = max(signal.onset - scan_window_s / 5, data.start)
    digits = max(2, 2 - math.floor(math.log10(scan_window_s)))
    length_s = given.duration or max(signal.strong_span.end - (given.start or start), scan_window_s)
    start = given.start or round(min(start, data.end - min(length_s, scan_window_s)), digits)
    return Span(start, start + (given.duration or round(min(length_s, data.end - start), digits)))


def _noise_before(signal: Signal, found: list[Signal], options: Options, data: Span) -> Pair | None:
    """Move the noise back if the window lies deep in a long signal, which would pass for its noise.

    The default stretch is kept if the signal fills under a quarter of it, since the noise model
    then excludes the signal by itself. It is also kept if under a quarter of a stretch would be
    left.
    """
    assert options.start is not None and options.duration is not None
    noise = default = noise_span(Span(options.start, options.start + options.duration), options)
    for other in sorted(found, key=lambda other: -other.span.end):
        is_earlier_part = other.is_coherent and other.snr and other.span.overlaps(noise)
        if is_earlier_part and is_same_wave(other.slowness, signal.slowness):
            end = math.floor(other.span.start)
            noise = Span(end - default.duration_s, end)
    start = max(noise.start, math.ceil(data.start + ringing_s(options.band_hz)))
    moved_s, left_s = default.end - noise.end, noise.end - start
    return (start, noise.end) if min(moved_s, left_s) > default.duration_s / 4 else None
