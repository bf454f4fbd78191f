"""The band, the window length and the search of a scan, by the rules of an estimate.

They are chosen once, from the first part of the data. An event plays no part.
"""

from dataclasses import replace

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span
from seisdoa.detection.score import FEWEST_WINDOWS
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.verbs import ScanOptions
from seisdoa.scanning.plan import requested_span
from seisdoa.selection.search import largest_slowness
from seisdoa.selection.sites import assemble_array
from seisdoa.selection.window import common_data_span
from seisdoa.signal_search.default import CLEAR_ERROR_DEG, one_hertz
from seisdoa.signal_search.ranking import distinct
from seisdoa.signal_search.reasons import band_reason, search_reason, why_not_one_hertz
from seisdoa.signal_search.signals import Signal, shared_rate, try_bands, usual_trial
from seisdoa.signal_search.trials import SignalSearch, reach_of

_SAMPLE_S, _SAMPLES = 3600, 4_000_000  # of the data, whichever is less: some seconds of work


def settle_scan(
    inputs: Inputs, asked: ScanOptions, per_band: list[Options]
) -> tuple[ScanOptions, list[Options], list[str]]:
    """The options with all that was left open filled in, and the reasons."""
    given, reasons = per_band[0], list[str]()
    if given.has_band and asked.window and not given.auto:
        return asked, per_band, []
    hunt = _hunt(inputs, asked, given)
    if not given.has_band:
        chosen, reasons = _band_and_search(inputs, hunt)
        per_band = [chosen]
    elif given.auto and not hunt.reach.given_s_km:
        slowness_s_km = _widest_search(inputs, hunt, per_band)
        per_band = [replace(options, max_slowness=slowness_s_km) for options in per_band]
        reasons = [search_reason(per_band[0], hunt.reach)]
    if asked.window is None:
        window_s = max(hunt.reach.window_s(options.band_hz) for options in per_band)
        asked = replace(asked, window=min(window_s, hunt.held.duration_s))
        reasons.append(f"Windows of {asked.window:g} s: eight periods, and a wave's crossing.")
    return asked, [replace(o, auto=False, duration=None) for o in per_band], reasons


def _hunt(inputs: Inputs, asked: ScanOptions, given: Options) -> SignalSearch:
    within = requested_span(asked)
    array = assemble_array(inputs, within.start, given.checks, Notes(), any_epoch=True)
    held = common_data_span(inputs, array).within(within)
    if held.duration_s <= 0:
        raise InputError("--start and --end lie outside the data.")
    reach = reach_of(inputs, array, None, replace(given, start=None, duration=asked.window))
    part = first_part(held, reach.rate_hz * len(array.sites), FEWEST_WINDOWS * (asked.window or 0))
    return SignalSearch(array, reach, part, None, None)


def first_part(span: Span, samples_per_s: float, least_s: float = 0.0) -> Span:
    length_s = max(min(_SAMPLE_S, _SAMPLES / samples_per_s), least_s)
    return Span(span.start, min(span.end, span.start + length_s))


def _band_and_search(inputs: Inputs, hunt: SignalSearch) -> tuple[Options, list[str]]:
    """1 Hz is given up only for a signal that it does not show clearly."""
    given, trials = hunt.options, hunt.trials()
    narrow = None if given.auto else one_hertz(hunt.reach)
    if narrow and (narrow.band_hz[1] > hunt.reach.highest_hz or (given.duration or 1) < 1):
        narrow = None
    try:
        inputs, false_alarm = hunt.load(inputs), shared_rate(trials, given.false_alarm)
        if narrow and any(map(_is_clear, _at_one_hertz(inputs, hunt, narrow, false_alarm))):
            return narrow, []
        found = try_bands(inputs, trials, hunt.reach, false_alarm)
    except InputError:  # the first part of the data is missing or unusable
        found = []
    best = next(iter(distinct(found, None)), None)
    if narrow and not (best and best.snr and best.coherent):
        return narrow, []
    trial = best.trial if best else usual_trial(trials)
    chosen = replace(given, band=trial.band_hz)
    reasons = [] if given.auto else [why_not_one_hertz(tried=narrow is not None)]
    reasons.append(band_reason(chosen, best, len(trials)))
    if not hunt.reach.given_s_km:
        chosen = replace(chosen, max_slowness=trial.slowness_s_km)
        reasons.append(search_reason(chosen, hunt.reach))
    return chosen, reasons


def _at_one_hertz(
    inputs: Inputs, hunt: SignalSearch, narrow: Options, false_alarm: float
) -> list[Signal]:
    slowness_s_km = largest_slowness(narrow, hunt.reach.pressure)
    trial = replace(hunt.trial(narrow.band_hz), slowness_s_km=slowness_s_km)
    fixed = replace(hunt.reach, options=replace(narrow, max_slowness=slowness_s_km))
    return try_bands(inputs, [trial], fixed, false_alarm)


def _is_clear(signal: Signal) -> bool:
    resolved = signal.direction[1] <= CLEAR_ERROR_DEG and not signal.on_edge
    return bool(signal.snr and signal.coherent and resolved)


def _widest_search(inputs: Inputs, hunt: SignalSearch, per_band: list[Options]) -> float:
    trials = [hunt.trial(options.band_hz) for options in per_band]
    false_alarm = shared_rate(trials, hunt.options.false_alarm)
    found = try_bands(inputs, trials, hunt.reach, false_alarm)
    return max(trial.slowness_s_km for trial in (*trials, *(signal.trial for signal in found)))
