"""With no band given, 1 Hz is kept where it gives a clear answer. Otherwise the data chooses."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from seisdoa.arrivals.window import Analysis, analyse
from seisdoa.common.errors import DataCentreError, InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, extent
from seisdoa.detection.tracks import agree
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.preprocessing.reading import read_channels
from seisdoa.scanning.job import DIRECTION
from seisdoa.selection.bands import SearchLimits
from seisdoa.selection.search import fixed_slowness, usual_slowness
from seisdoa.selection.window import WindowPlan, plan_window
from seisdoa.signal_search.reasons import why_not_one_hertz
from seisdoa.signal_search.signals import COHERENT, Signal
from seisdoa.signal_search.trials import SignalSearch, plan_hunt
from seisdoa.signal_search.window import choose

CLEAR_ERROR_DEG = 2.0  # Earth structure turns a wave by about this, so less gains little
_LONGEST_WHOLE_S = 600  # a longer record is continuous data, and no one window
log = logging.getLogger("seisdoa")


@dataclass(frozen=True, eq=False)
class Run:
    """One window, analysed with some options."""

    options: Options
    plan: WindowPlan
    analysis: Analysis
    notes: Notes


def run_window(inputs: Inputs, event: Event | None, options: Options, notes: Notes) -> Run:
    plan = plan_window(inputs, event, options, notes)
    if (
        not (event or options.duration or options.start)
        and plan.window.duration_s > _LONGEST_WHOLE_S
    ):
        log.info("The whole record is one window, which is slow. --auto would find a signal in it.")
    channels = read_channels(inputs.archive, plan, options, notes)
    return Run(options, plan, analyse(channels, options, notes), notes)


def settle(inputs: Inputs, event: Event | None, options: Options, notes: Notes) -> Run:
    """Analyse the window, after choosing what is left open."""
    if options.has_band and not options.auto:
        return run_window(inputs, event, options, notes)
    hunt, first, refusal = plan_hunt(inputs, event, options), None, None
    if not options.auto and (narrow := _at_one_hertz(hunt)):
        try:
            first = run_window(inputs, event, narrow, notes.copy())
        except InputError as error:
            refusal = error
        if first and _is_clear(first.analysis) and first.analysis.noise:
            return first
    try:
        choice = choose(inputs, hunt)
        if first and _is_clear(first.analysis) and _confirms(choice.signal, first):
            return first
        if not options.auto:
            notes.choices.append(why_not_one_hertz(tried=first is not None))
        notes.choices += choice.reasons
        return run_window(inputs, event, choice.options, notes)
    except (InputError, DataCentreError) as error:
        if first is None:
            raise (refusal or error) from None
        first.notes.warn(
            f"1 Hz gave no clear answer, and no other band could be tried. {error.for_command_line}"
        )
        return first


def data_needed(
    inputs: Inputs, event: Event | None, options: Options, margin_s: float, notes: Notes
) -> tuple[list[str], list[tuple[Span, Span]]]:
    """The channels and the stretches that `settle` may read, each with the part that it must."""
    if options.has_band and not options.auto:
        plan = plan_window(inputs, event, options, notes)
        return plan.array.channels, plan.stretches(margin_s)
    hunt = plan_hunt(inputs, event, options)
    first = _at_one_hertz(hunt) or replace(options, band=hunt.trials()[0].band_hz, frequency=None)
    plan = plan_window(inputs, event, first, notes)
    (wanted, needed), *apart = plan.stretches(margin_s)
    if apart:  # noise that was given, far from the window
        hunt = replace(hunt, reach=replace(hunt.reach, options=replace(options, noise=None)))
    return plan.array.channels, [(extent([wanted, hunt.needs()]), needed), *apart]


def _at_one_hertz(hunt: SignalSearch) -> Options | None:
    whole = hunt.onsets is None and hunt.options.duration is None
    return None if whole and hunt.held.duration_s > _LONGEST_WHOLE_S else one_hertz(hunt.reach)


def one_hertz(reach: SearchLimits) -> Options | None:
    """The usual search if the array is small enough for it, a narrower one, or None."""
    options, high_hz = reach.options, reach.options.band_hz[1]
    if fixed_slowness(options):  # a ring is cheap on any array
        return options
    if reach.given_s_km or reach.is_affordable(usual_slowness(reach.pressure), high_hz):
        return options if reach.is_affordable(reach.given_s_km or 0, high_hz) else None
    narrower = reach.slowness_s_km(high_hz)
    return replace(options, max_slowness=narrower) if high_hz <= reach.highest_hz else None


def _is_clear(analysis: Analysis) -> bool:
    """Whether waves above the background hold most of the power, and the first is well resolved."""
    arrivals = analysis.main.arrivals
    return bool(
        arrivals
        and arrivals[0].above_background is not False
        and arrivals[0].back_azimuth_deg is not None
        and (arrivals[0].back_azimuth_error_deg or 0) <= CLEAR_ERROR_DEG
        and sum(arrival.power_fraction for arrival in arrivals) >= COHERENT
        and not any(doubt.of_the_band for doubt in analysis.doubts)
    )


def _confirms(signal: Signal | None, run: Run) -> bool:
    """With no noise to measure, a clear wave may be microseism that hides a signal elsewhere.

    One at the very start of the record has no noise before it either, and proves nothing.
    """
    if signal is None or signal.whole.start < run.plan.window.start + signal.trial.step_s:
        return True
    found = np.array([getattr(run.analysis.main.arrivals[0], name) for name in DIRECTION], float)
    return bool(agree(found, signal.direction))
