"""Extend the search to slow waves, where no range was given and the default one finds nothing.

The default range suits regional and teleseismic waves. Small arrays are mostly built for surface
waves in soil or for sound, which are several times slower.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisdoa.arrivals.window import Analysis
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.selection.search import usual_slowness
from seisdoa.signal_search.candidates import SignalSearch, search_limits, shared_false_alarm
from seisdoa.signal_search.reasons import why_wider_search
from seisdoa.signal_search.signals import find_signals, rank_signals

# A wider search is a second chance for noise, so it gets this share of the false-alarm rate.
_WIDER_RATE_SHARE = 0.1
# Slow waves seldom stay coherent across a larger array, so its scan is spared the trial.
_SMALL_APERTURE_KM = 1.5


def widen_window_search(
    first: Analysis, inputs: Inputs, analyse: Callable[[Options], Analysis]
) -> Analysis:
    """Repeat an analysis that found nothing with the range that the array's size suggests.

    The range is doubled while the wave lies on its edge. If it finds nothing either, the first
    analysis stands.
    """
    options, plan = first.options, first.data.plan
    limits = search_limits(inputs, plan.array, plan.prediction, options)
    if limits.user_limit_s_km or not _found_nothing(first):
        return first
    high_hz, searched_s_km = options.band_hz[1], usual_slowness(limits.pressure)
    limit_s_km: float | None = limits.slowest_wave_s_km(high_hz)
    if limits.slowest_wave_s_km(high_hz) <= searched_s_km:
        limit_s_km = limits.widened(searched_s_km, high_hz) if _is_on_edge(first) else None
    options = replace(options, false_alarm=_WIDER_RATE_SHARE * options.false_alarm)
    while limit_s_km:
        wider = analyse(replace(options, max_slowness=limit_s_km))
        if not _found_nothing(wider):
            wider.notes.warn(why_wider_search(searched_s_km, limit_s_km))
            return wider
        limit_s_km = limits.widened(limit_s_km, high_hz) if _is_on_edge(wider) else None
    return first


def widen_scan_search(
    inputs: Inputs, search: SignalSearch, bands: list[Options], notes: Notes
) -> list[Options]:
    """Widen the search of a small array, unless its first data show a wave in the default range."""
    limits, default_s_km = search.limits, usual_slowness(False)
    if limits.user_limit_s_km or limits.pressure or limits.aperture_km > _SMALL_APERTURE_KM:
        return bands
    candidates = [
        replace(search.candidate(band_hz), max_slowness_s_km=limits.slowest_wave_s_km(band_hz[1]))
        for band_hz in (options.band_hz for options in bands)
    ]
    false_alarm = shared_false_alarm(candidates, search.options.false_alarm)
    try:
        signals = find_signals(search.load(inputs), candidates, limits, false_alarm)
    except InputError:  # The scan itself reports what is wrong with the data.
        return bands
    widest = max(c.max_slowness_s_km for c in (*candidates, *(s.candidate for s in signals)))
    clearest = rank_signals(signals, None)[:1]
    if widest <= default_s_km or any(signal.slowness_s_km < default_s_km for signal in clearest):
        return bands
    notes.warn(why_wider_search(default_s_km, widest))
    return [replace(options, max_slowness=widest) for options in bands]


def _found_nothing(analysis: Analysis) -> bool:
    return any(diagnostic.needs_wider_search for diagnostic in analysis.diagnostics)


def _is_on_edge(analysis: Analysis) -> bool:
    model = analysis.steering.model
    slownesses = [arrival.slowness_s_km for arrival in analysis.answer.arrivals]
    peak_s_km = np.hypot(*model.slowness_vectors(model.grid[analysis.beam.argmax()])[:2])
    return (
        any(map(model.is_on_edge, slownesses)) or peak_s_km > model.max_slowness_s_km - model.step
    )
