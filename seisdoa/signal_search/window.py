"""The band, the window and the search of one estimate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seisdoa.common.times import Span
from seisdoa.detection.tracks import agree
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.selection.search import usual_slowness
from seisdoa.selection.window import noise_span, ringing_s
from seisdoa.signal_search.band import band_of
from seisdoa.signal_search.ranking import distinct
from seisdoa.signal_search.reasons import others_than, reasons_for
from seisdoa.signal_search.signals import BandCandidate, Signal, shared_rate, try_bands, usual_trial
from seisdoa.signal_search.trials import SignalSearch

_LEAD = 0.2  # of the scan's window comes before the onset, for the taper and the pick's error
_MARGIN = 1.5  # the search reaches this far past the wave's slowness
_INTRUDING = 0.25  # of the noise: a signal that fills less is told from it, and less is too little
_PLAIN_SNR = 30  # on the beam, at which a signal shows on the single traces of most arrays


@dataclass(frozen=True)
class Choice:
    """``signal`` is the one that the options were fitted to, if any stood above the noise."""

    options: Options
    reasons: list[str]
    signal: Signal | None


def choose(inputs: Inputs, hunt: SignalSearch) -> Choice:
    given, trials, inputs = hunt.options, hunt.trials(), hunt.load(inputs)
    false_alarm = shared_rate(trials, given.false_alarm)
    found = [s for s in try_bands(inputs, trials, hunt.reach, false_alarm) if _is_due(s, hunt)]
    ranked = distinct(found, hunt.reach.predicted_s_km)
    best = ranked[0] if ranked else None
    trial = best.trial if best else usual_trial(trials)
    signal = best if best and best.snr is not None else None

    options = replace(given, auto=False, false_alarm=false_alarm)
    if not given.has_band:
        options = replace(options, band=trial.band_hz)
    if not hunt.reach.given_s_km:
        options = replace(options, max_slowness=trial.slowness_s_km)
    if window := _window(signal or (None if hunt.onsets else best), trial, hunt):
        options = replace(options, start=window.start, duration=round(window.duration_s, 3))
    if signal and hunt.onsets is None and given.noise is None:
        options = replace(options, noise=_noise_before(signal, found, options, hunt.held))
    if signal and signal.coherent and not given.has_band:
        options = replace(options, band=band_of(signal, inputs, options, hunt.reach))
    if not hunt.reach.given_s_km:
        options = replace(options, max_slowness=_search_s_km(best, options, hunt.reach))
    reasons = list(reasons_for(hunt, options, best, len(trials)))
    if signal and hunt.onsets is None:
        reasons += others_than(ranked)
    return Choice(options, reasons, signal)


def _is_due(signal: Signal, hunt: SignalSearch) -> bool:
    """A signal that begins after the latest onset is a later phase.

    A faint one with another slowness is from another source: an hour of noise holds several.
    """
    if hunt.onsets is None or signal.snr is None:
        return True
    if signal.snr < _PLAIN_SNR and not signal.fits(hunt.reach.predicted_s_km):
        return False
    if hunt.options.start is not None:
        return signal.whole.start <= hunt.options.start + signal.trial.window_s
    latest, window_s = hunt.onsets.end, signal.trial.window_s
    return (
        signal.whole.start + window_s / 4 <= latest and (signal.onset or 0) <= latest + window_s / 2
    )


def _search_s_km(best: Signal | None, options: Options, reach: SearchLimits) -> float:
    """Steady waves are mostly surface waves, so with no signal the search must hold those."""
    high_hz, usual = options.band_hz[1], usual_slowness(reach.pressure)
    wanted = reach.slowness_s_km(high_hz)
    if best is None:
        return wanted
    if best.snr is None and reach.is_affordable(usual, high_hz):
        wanted = max(wanted, usual)
    held = _MARGIN * float(best.direction[2] + 2 * np.nan_to_num(best.direction[3]))
    return to_two_digits(max(wanted, min(held, best.trial.slowness_s_km)))


def _window(signal: Signal | None, trial: BandCandidate, hunt: SignalSearch) -> Span | None:
    """From just before the onset until the signal fades. None leaves it to the usual rule."""
    given, held = hunt.options, hunt.held
    if signal is None:
        return None
    start = signal.span.start
    if signal.onset is not None:
        start = max(signal.onset - _LEAD * trial.window_s, held.start)
    digits = max(2, 2 - math.floor(math.log10(trial.window_s)))
    length_s = given.duration or max(signal.span.end - (given.start or start), trial.window_s)
    start = given.start or round(min(start, held.end - min(length_s, trial.window_s)), digits)
    return Span(start, start + (given.duration or round(min(length_s, held.end - start), digits)))


def _noise_before(signal: Signal, found: list[Signal], options: Options, held: Span) -> Pair | None:
    """The window may lie deep in a long signal, whose earlier part would pass for its noise."""
    assert options.start is not None and options.duration is not None
    usual = noise_span(Span(options.start, options.start + options.duration), options)
    noise = usual
    for other in sorted(found, key=lambda other: -other.whole.end):
        alike = other.coherent and other.snr and agree(other.direction, signal.direction)
        if alike and other.whole.overlaps(noise):
            end = math.floor(other.whole.start)
            noise = Span(end - usual.duration_s, end)
    start = max(noise.start, math.ceil(held.start + ringing_s(options.band_hz)))
    moved_s, left_s = usual.end - noise.end, noise.end - start
    return (start, noise.end) if min(moved_s, left_s) > _INTRUDING * usual.duration_s else None
