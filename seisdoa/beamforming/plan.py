"""Where a beam points, over what time, and with which channels and gains."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.faults import SEEN_ON_A_WAVE, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span, extent, format_time
from seisdoa.geometry.looks import Ring, upward_slowness
from seisdoa.geometry.projection import Layout, bearing
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import Archive, load_into_memory
from seisdoa.options import Options
from seisdoa.options.verbs import BeamOptions
from seisdoa.scanning.plan import select_continuous_channels, span_with_data
from seisdoa.selection.bands import SearchLimits
from seisdoa.selection.header_event import header_event
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.search import fixed_slowness
from seisdoa.selection.sites import SensorArray, assemble_array, warn_of_geometry
from seisdoa.selection.travel_times import SOUND_KM_S
from seisdoa.selection.window import approximate_span, predicted_onset
from seisdoa.signal_search.default import Run, settle
from seisdoa.signal_search.scan import first_part
from seisdoa.signal_search.trials import reach_of

_ONE_WINDOW_S = 120  # a --duration up to this is also the window of the estimate
_SHORT_RECORD_S = 300  # which is shown whole
_BEFORE, _AFTER = 2, 8  # windows of the estimate, or tens of seconds, that are shown around it


@dataclass(frozen=True, eq=False)
class BeamPlan:
    """``levels`` rescales the channels that are too loud or quiet. With no band, none is applied.

    ``signal`` is the window of the wave, where one is known.
    """

    archive: Archive
    sensors: dict[str, ChannelEpoch]
    levels: dict[str, float]
    layout: Layout
    span: Span
    signal: Span | None
    band_hz: tuple[float, float] | None
    back_azimuth_deg: float
    slowness_s_km: float
    reach: SearchLimits
    event: Event | None
    options: Options
    notes: Notes

    def delays_s(self, back_azimuth_deg: float, slowness_s_km: float) -> Array:
        upward = float(upward_slowness(slowness_s_km, self.options.velocity))
        if self.options.elevation_angle is not None:
            upward = math.copysign(upward, -self.options.elevation_angle)
        vector = Ring(slowness_s_km, upward).vectors(np.array([back_azimuth_deg]))
        return np.asarray(self.layout.positions_km @ vector)

    def around_the_signal(self) -> "BeamPlan":
        if self.signal is None or self.span.duration_s <= _SHORT_RECORD_S:
            return self
        shown = _around(self.signal).within(self.span)
        return replace(self, span=shown) if shown.duration_s > 0 else self


def _around(signal: Span) -> Span:
    unit_s = max(signal.duration_s, 10)
    return Span(
        math.floor(signal.start - _BEFORE * unit_s), math.ceil(signal.end + _AFTER * unit_s)
    )


def plan_beam(
    inputs: Inputs,
    event: Event | None,
    options: Options,
    asked: BeamOptions,
    within: Span,
    notes: Notes,
    needs: tuple[str, ...] = ("back_azimuth", "slowness"),
) -> BeamPlan:
    """What the beam `needs` comes from the options, else from the event, else from an estimate."""
    time = approximate_span(replace(options, start=asked.start), event).start
    array = assemble_array(inputs, time, options.checks, notes, any_epoch=True)
    notes.warn(*inputs.archive.warnings, *(event.warnings if event else ()))
    marked = event or header_event(inputs, options, notes)
    event = marked if options.phase else event  # one in the headers steers only when it is asked to
    prediction, onsets = predicted_onset(array, event, options, notes)
    if not math.isfinite(within.duration_s) and not inputs.archive.rates_hz:
        if onsets is None:
            raise InputError("To fetch waveforms, give --start and --end, or an event.")
        near = _around(onsets)
        within = Span.between(asked.start or near.start, asked.end or near.end)
    band_hz = options.band_hz if options.has_band else None
    sensors = select_continuous_channels(
        array, inputs.archive, within, band_hz[1] if band_hz else 0, notes
    )
    span = span_with_data(inputs.archive, list(sensors), within)

    known = _direction(array, event, options, asked, prediction and prediction.slowness_s_km)
    wanted = [name for name in needs if known[name] is None]
    if "back_azimuth" in needs and asked.back_azimuth is None and known["back_azimuth"]:
        notes.choices.append("Steered to the catalogue's direction, and not to an estimate.")
    run = None
    if wanted or options.checks or (options.auto and not band_hz):
        run = _estimate(inputs, array, marked, options, asked, span, bool(wanted), notes)
    levels = dict.fromkeys(sensors, 1.0)
    if run is not None:
        known = _with_estimate(known, wanted, run, notes)
        band_hz = band_hz or (run.options.band_hz if options.auto else None)
        sensors, levels = _checked(sensors, run, notes)
    notes.require_enough(len(sensors))
    layout = layout_of(list(sensors.values()))
    warn_of_geometry(sensors, layout, notes)
    signal = run.plan.window if run else onsets
    direction = known["back_azimuth"] or 0.0, known["slowness"] or 0.0
    reach = reach_of(inputs, array, prediction, options)
    return BeamPlan(
        inputs.archive,
        sensors,
        levels,
        layout,
        span,
        signal,
        band_hz,
        *direction,
        reach,
        marked,
        options,
        notes,
    )


def _direction(
    array: SensorArray, event: Event | None, options: Options, asked: BeamOptions, predicted: Any
) -> dict[str, float | None]:
    fixed, azimuth = fixed_slowness(options), asked.back_azimuth
    slowness = fixed[0] if fixed else asked.slowness
    if event and event.position and array.layout.centre:
        azimuth = bearing(array.layout.centre, event.position)[0] if azimuth is None else azimuth
        if slowness is None and event.time is not None:
            slowness = 1 / SOUND_KM_S if predicted is None else predicted
    return {
        "back_azimuth": 0.0 if slowness == 0 and azimuth is None else azimuth,
        "slowness": slowness,
    }


def _estimate(
    inputs: Inputs,
    array: SensorArray,
    event: Event | None,
    options: Options,
    asked: BeamOptions,
    span: Span,
    needed: bool,
    notes: Notes,
) -> Run | None:
    """On the event's wave, in a short --duration, or on the strongest signal in the first hour.

    Unless its direction is `needed`, it serves only to check the channels, and may fail.
    """
    if not needed:  # the checks must be free to find the wave, wherever the beam points
        options = replace(options, slowness=None, elevation_angle=None)
    onsets = predicted_onset(array, event, options, Notes())[1]
    try:
        if asked.duration and asked.duration <= _ONE_WINDOW_S:
            options = replace(options, start=span.start, duration=span.duration_s)
        elif not (onsets and onsets.overlaps(span)):
            part = first_part(span, sum(map(inputs.archive.rate_hz, array.channels)))
            read = extent([part, Span(*options.noise)]) if options.noise else part
            held = load_into_memory(inputs.archive, array.channels, read)
            held.spans = {c: s.within(part) for c, s in held.spans.items()}
            inputs = replace(inputs, archive=held, channels=sorted(held.spans))
            event, options = None, replace(options, phase=None, auto=True)
        return settle(inputs, event, options, Notes())
    except InputError as error:
        if needed:
            raise
        notes.warn(f"The sensors were not checked against each other. {error.for_command_line}")
        return None


def _with_estimate(
    known: dict[str, float | None], wanted: list[str], run: Run, notes: Notes
) -> dict[str, float | None]:
    if not wanted:
        return known
    analysis = run.analysis
    if not analysis.main.arrivals:
        why = " ".join(doubt.remark for doubt in analysis.doubts if doubt.remark)
        raise InputError(
            f"There is no arrival to steer to. {why} Give --back-azimuth and --slowness."
        )
    first = analysis.main.arrivals[0]
    notes.warn(*(doubt.warning for doubt in analysis.doubts))
    if first.above_background is False:
        notes.warn("Nothing stands above the background, so the beam is steered to a steady wave.")
    (low, high), start = run.options.band_hz, format_time(run.plan.window.start)
    notes.choices.append(f"Steered to the estimate at {low:g} to {high:g} Hz from {start}.")
    found = {"back_azimuth": first.back_azimuth_deg, "slowness": first.slowness_s_km}
    if first.back_azimuth_deg is None:
        found = {"back_azimuth": 0.0, "slowness": 0.0}
    return known | {name: found[name] for name in wanted}


def _checked(
    sensors: dict[str, ChannelEpoch], run: Run, notes: Notes
) -> tuple[dict[str, ChannelEpoch], dict[str, float]]:
    """A reversal, a wrong clock and a wrong gain are taken to last. Other faults pass."""
    for channel, fault in run.notes.dropped.items():
        if channel in sensors and fault.kind in SEEN_ON_A_WAVE:
            notes.drop(channel, fault)
    kept = {channel: sensor for channel, sensor in sensors.items() if channel not in notes.dropped}
    record, levels = run.analysis.record, dict.fromkeys(kept, 1.0)
    for channel, level in zip(record.channels, record.levels.tolist(), strict=True):
        if channel in kept and level != 1:
            levels[channel] = level
            notes.repair(channel, FaultKind.OTHER_GAIN(1 / level))
    return kept, levels
