"""The analysis of a window whose settings may be left open.

If no band is given, 1 Hz is kept where it gives a clear answer. Otherwise the data decide.
"""

import logging
from dataclasses import replace

from seisdoa.arrivals.window import Analysis, OnlyNoiseError, analyse
from seisdoa.common.errors import DataCentreError, InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, covering_span
from seisdoa.fitting.significance import COHERENT_SHARE
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.preprocessing.reading import read_window
from seisdoa.selection.bands import SearchLimits
from seisdoa.selection.search import fixed_slowness, usual_slowness
from seisdoa.selection.window import plan_window
from seisdoa.signal_search.candidates import SignalSearch, plan_signal_search
from seisdoa.signal_search.reasons import why_not_one_hertz
from seisdoa.signal_search.signals import Signal
from seisdoa.signal_search.slow_waves import widen_window_search
from seisdoa.signal_search.window_settings import choose_window_settings
from seisdoa.waves.slowness import Slowness, is_same_wave

# Earth structure turns a wave by about this angle, so a smaller error gains little.
CLEAR_ERROR_DEG = 2.0
_LONGEST_SINGLE_WINDOW_S = 600  # A longer record is taken as continuous data.
log = logging.getLogger("seisdoa")


def analyse_window(inputs: Inputs, event: Event | None, options: Options, notes: Notes) -> Analysis:
    """Choose the settings that were left open, and analyse the window with them."""
    if options.has_band and not options.auto:
        earlier_notes = notes.copy()
        return widen_window_search(
            _analyse_as_given(inputs, event, options, notes),
            inputs,
            lambda wider: _analyse_as_given(inputs, event, wider, earlier_notes.copy()),
        )
    search = plan_signal_search(inputs, event, options)
    if not options.auto and (narrow := _one_hertz_for_window(search)):
        return _analyse_from_one_hertz(inputs, event, search, narrow, notes)
    chosen = choose_window_settings(inputs, search)
    notes.choices += [] if options.auto else [why_not_one_hertz(was_tried=False)]
    notes.choices += chosen.reasons
    return _analyse_as_given(inputs, event, chosen.options, notes)


def _analyse_from_one_hertz(
    inputs: Inputs, event: Event | None, search: SignalSearch, narrow: Options, notes: Notes
) -> Analysis:
    """Keep the answer at 1 Hz if it is clear, or if no other band can be tried.

    A clear answer that had no noise to compare with is kept only if no other band contradicts it.
    """
    at_one_hertz, first_error, earlier_notes = None, None, notes.copy()
    try:
        at_one_hertz = _analyse_as_given(inputs, event, narrow, notes.copy(), needs_signal=True)
    except OnlyNoiseError:
        pass
    except InputError as error:
        first_error = error
    clear = at_one_hertz if at_one_hertz and _is_clear(at_one_hertz) else None
    if clear and clear.noise_span:
        return clear
    try:
        chosen = choose_window_settings(inputs, search)
        if clear and not _contradicts(chosen.signal, clear):
            return clear
        notes.choices += [why_not_one_hertz(was_tried=not first_error), *chosen.reasons]
        return _analyse_as_given(inputs, event, chosen.options, notes)
    except (InputError, DataCentreError) as error:
        if first_error:
            raise first_error from None
        at_one_hertz = at_one_hertz or _analyse_as_given(inputs, event, narrow, earlier_notes)
        at_one_hertz.notes.warn(
            f"1 Hz gave no clear answer, and no other band could be tried. {error.for_command_line}"
        )
        return at_one_hertz


def data_needed(
    inputs: Inputs, event: Event | None, options: Options, margin_s: float, notes: Notes
) -> tuple[list[str], list[tuple[Span, Span]]]:
    """Return the channels that may be read, and pairs of a wanted and an essential span."""
    if options.has_band and not options.auto:
        plan = plan_window(inputs, event, options, notes)
        return plan.array.channels, plan.stretches(margin_s)
    search = plan_signal_search(inputs, event, options)
    first = _one_hertz_for_window(search) or replace(
        options, band=search.candidates()[0].band_hz, frequency=None
    )
    plan = plan_window(inputs, event, first, notes)
    (wanted, vital), *distant_noise = plan.stretches(margin_s)
    if distant_noise:
        search = replace(
            search, limits=replace(search.limits, options=replace(options, noise=None))
        )
    return plan.array.channels, [
        (covering_span([wanted, search.needed_span()]), vital),
        *distant_noise,
    ]


def one_hertz_options(limits: SearchLimits) -> Options | None:
    """Return the options for 1 Hz, or None if the array is too wide for any search there."""
    options, high_hz = limits.options, limits.options.band_hz[1]
    if fixed_slowness(options):  # That search is cheap on any array.
        return options
    if limits.is_affordable(limits.user_limit_s_km or usual_slowness(limits.pressure), high_hz):
        return options
    if limits.user_limit_s_km or high_hz > limits.highest_hz:
        return None
    return replace(options, max_slowness=limits.slowness_s_km(high_hz))


def _one_hertz_for_window(search: SignalSearch) -> Options | None:
    is_whole_record = search.onsets is None and search.options.duration is None
    if is_whole_record and search.data_span.duration_s > _LONGEST_SINGLE_WINDOW_S:
        return None
    return one_hertz_options(search.limits)


def _analyse_as_given(
    inputs: Inputs, event: Event | None, options: Options, notes: Notes, needs_signal: bool = False
) -> Analysis:
    plan = plan_window(inputs, event, options, notes)
    is_whole_record = not (event or options.duration or options.start)
    if is_whole_record and plan.window.duration_s > _LONGEST_SINGLE_WINDOW_S:
        log.info("The whole record is one window, which is slow. --auto would find a signal in it.")
    data = read_window(inputs.archive, plan, options, notes, inputs.sensors)
    return analyse(data, options, notes, needs_signal)


def _is_clear(analysis: Analysis) -> bool:
    """Tell whether signals hold most of the power, and the strongest is well resolved."""
    arrivals = analysis.answer.arrivals
    return bool(
        arrivals
        and arrivals[0].above_background is not False
        and arrivals[0].back_azimuth_deg is not None
        and (arrivals[0].back_azimuth_error_deg or 0) <= CLEAR_ERROR_DEG
        and sum(arrival.power_fraction for arrival in arrivals) >= COHERENT_SHARE
        and not any(diagnostic.depends_on_band for diagnostic in analysis.diagnostics)
    )


def _contradicts(signal: Signal | None, analysis: Analysis) -> bool:
    """Tell whether another band shows a different wave than the clear one at 1 Hz.

    With no noise to measure, the clear wave may be microseism that hides the signal. A signal at
    the very start of the record has no noise before it either, and proves nothing.
    """
    if (
        signal is None
        or signal.span.start < analysis.data.plan.window.start + signal.candidate.step_s
    ):
        return False
    return not is_same_wave(Slowness.from_columns(analysis.answer.arrivals[0]), signal.slowness)
