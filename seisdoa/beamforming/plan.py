"""The plan of a beam: its direction, its time span, and its channels with their gains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from seisdoa.arrivals.arrival import Arrival
from seisdoa.arrivals.window import Analysis
from seisdoa.beamforming.rotation import SiteRotation
from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import WAVE_COMPARISON_FAULTS, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span, covering_span, format_time
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.geometry.layout import Layout, bearing
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.io.waveforms.archive import Archive, load_into_memory
from seisdoa.options import Options
from seisdoa.options.verbs import BeamOptions
from seisdoa.preprocessing.filtering import nominal_rate
from seisdoa.scanning.setup import requested_span, span_with_data
from seisdoa.selection.bands import SearchLimits
from seisdoa.selection.components import require_horizontals
from seisdoa.selection.continuous import sampling_rates_hz, select_continuous_channels
from seisdoa.selection.deployments import Deployment
from seisdoa.selection.header_event import header_event
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.search import fixed_slowness
from seisdoa.selection.sites import SensorArray, assemble_array, nyquist_fault, warn_of_geometry
from seisdoa.selection.travel_times import SOUND_KM_S
from seisdoa.selection.window import approximate_span, including_noise, predicted_onset
from seisdoa.signal_search.analysis import analyse_window
from seisdoa.signal_search.candidates import search_limits
from seisdoa.signal_search.scan_settings import first_part
from seisdoa.waves.curved import CurvedWavefront
from seisdoa.waves.fixed_elevation import FixedElevation
from seisdoa.waves.model import upward_slowness

_LONGEST_ESTIMATE_S = 120  # A --duration up to this long is also the window of the estimate.
_SHORT_RECORD_S = 300  # A vespagram shows the whole of a record up to this long.


@dataclass(frozen=True)
class NearSource:
    """A source's epicentral distance, and the two parameters of its `CurvedWavefront`."""

    distance_km: float
    curvature_per_km: float
    burial: float = 0.0


@dataclass(frozen=True, eq=False)
class BeamPlan:
    """Everything that a beam or a vespagram is formed from.

    ``layout`` has one channel for each of the ``deployments``. ``signal_span`` is the window of the
    wave, if one is known. ``levels`` holds the factor that rescales each channel in the epoch of
    that window, which is one for most. ``band_hz`` is None for an unfiltered beam, and
    ``near_source`` is None for a plane wave.
    """

    archive: Archive
    deployments: list[Deployment]
    levels: dict[str, float]
    layout: Layout
    span: Span
    signal_span: Span | None
    band_hz: tuple[float, float] | None
    back_azimuth_deg: float
    slowness_s_km: float
    near_source: NearSource | None
    limits: SearchLimits
    event: Event | None
    options: Options
    beam_options: BeamOptions
    notes: Notes

    def delays_s(self, back_azimuth_deg: float, slowness_s_km: float) -> Array:
        upward = float(upward_slowness(slowness_s_km, self.options.velocity))
        if self.options.elevation_angle is not None:
            upward = math.copysign(upward, -self.options.elevation_angle)
        plane, source = FixedElevation(slowness_s_km, upward), self.near_source
        if source is None:
            return plane.delays_from(self.layout, back_azimuth_deg)
        parameters = np.array([back_azimuth_deg, source.curvature_per_km, source.burial])
        return CurvedWavefront.of(plane, self.layout).delays_s(self.layout, parameters)

    def back_azimuths_deg(self, at_centre_deg: float) -> Array:
        """Return the back-azimuth at each channel, which varies if the source is near."""
        curvature = self.near_source.curvature_per_km if self.near_source else 0.0
        east, north, _ = curvature * self.layout.positions_km.T
        toward = np.radians(at_centre_deg)
        return np.degrees(np.arctan2(np.sin(toward) - east, np.cos(toward) - north))

    def around_the_signal(self) -> "BeamPlan":
        """Shorten a long span to the time around the wave."""
        if self.signal_span is None or self.span.duration_s <= _SHORT_RECORD_S:
            return self
        shown = _with_surroundings(self.signal_span).within(self.span)
        return replace(self, span=shown) if shown.duration_s > 0 else self


def plan_beam(
    inputs: Inputs,
    event: Event | None,
    options: Options,
    beam: BeamOptions,
    notes: Notes,
    swept: str = "",
) -> BeamPlan:
    """Take the direction from the options, or else from the event, or else from an estimate.

    For a vespagram, `swept` is "slowness" or "back-azimuth", and that quantity is not needed.
    """
    is_curved = options.wavefront == "curved"
    if is_curved and beam.back_azimuth is not None:
        raise InputError(
            "--wavefront curved needs the distance of the source, which --back-azimuth does not "
            "give. Give --source in its place, or leave it out to have both estimated."
        )
    time = approximate_span(replace(options, start=beam.start), event).start
    requested = requested_span(beam)
    array = assemble_array(inputs, time, options, notes, any_epoch=True)
    notes.warn(*inputs.archive.warnings, *(event.warnings if event else ()))
    any_event = event or header_event(inputs, options, notes)
    # An event in the headers steers only with --phase.
    event = any_event if options.phase else event
    prediction, onsets = predicted_onset(array, event, options, notes)
    if not math.isfinite(requested.duration_s) and not inputs.archive.rates_hz:
        if onsets is None:
            raise InputError("To fetch waveforms, give --start and --end, or an event.")
        around = _with_surroundings(onsets)
        requested = Span.between(beam.start or around.start, beam.end or around.end)
    band_hz = options.band_hz if options.has_band else None
    deployments = select_continuous_channels(
        inputs, array, requested, band_hz[1] if band_hz else 0, notes
    )
    channels = list(dict.fromkeys(deployment.channel for deployment in deployments))
    span = span_with_data(inputs.archive, channels, requested)
    if not swept or math.isfinite(requested.duration_s):  # Otherwise it may yet be shortened.
        count_samples(span, beam_rate_hz(inputs.archive, deployments, span, band_hz))
    read = including_noise(span, options)
    deployments = [d.during(read) for d in deployments if d.seconds_in(span)]
    levels = {deployment.channel: 1.0 for deployment in deployments}
    for channel in set(channels) - levels.keys():
        notes.drop(channel, FaultKind.NO_EPOCH(format_time(span.start)))

    fixed = fixed_slowness(options)
    azimuth, slowness = beam.back_azimuth, fixed[0] if fixed else beam.slowness
    near_source = None
    # Without --phase, an event predicts the time and the slowness of its first P wave only.
    is_predicted = bool(options.phase) or options.wave_type in (None, "P")
    if event and event.position and array.layout.centre:
        catalogue_deg, distance_km = bearing(array.layout.centre, event.position)
        if azimuth is None and swept != "back-azimuth":
            azimuth = catalogue_deg
            notes.choices.append("Steered to the catalogue's direction, and not to an estimate.")
        if slowness is None and event.time is not None and is_predicted:
            slowness = prediction.slowness_s_km if prediction else 1 / SOUND_KM_S
        if is_curved:
            near_source = _source_at_surface(distance_km)
    uses_azimuth = slowness != 0 or options.has_three_components
    needs_azimuth = azimuth is None and uses_azimuth and swept != "back-azimuth"
    needs_slowness = slowness is None and swept != "slowness"
    needs_distance = near_source is None and (is_curved or needs_azimuth)
    needs_direction, analysis = needs_azimuth or needs_slowness or needs_distance, None
    if needs_direction or options.checks or (options.auto and not band_hz):
        # The sensor checks must be free to find the wave, wherever the beam points.
        search = (
            options if needs_direction else replace(options, slowness=None, elevation_angle=None)
        )
        try:
            timed_by = any_event if is_predicted or not needs_direction else None
            analysis = _estimate(inputs, array, timed_by, search, beam, span)
        except InputError as error:
            if needs_direction:
                raise
            notes.warn(f"The sensors were not checked against each other. {error.for_command_line}")
    if analysis is not None:
        if needs_direction:
            arrival = _arrival_to_steer_to(analysis, notes)
            azimuth = arrival.back_azimuth_deg if needs_azimuth else azimuth
            if needs_azimuth and azimuth is None and options.has_three_components:
                raise InputError(
                    "The wave arrives too steeply for its back-azimuth to be measured, so the "
                    "radial direction is unknown. Give --back-azimuth or an event."
                )
            if needs_distance:
                near_source = _fitted_source(analysis, notes)
            if needs_slowness:
                slowness = 0.0 if arrival.back_azimuth_deg is None else arrival.slowness_s_km
        band_hz = band_hz or (analysis.options.band_hz if options.auto else None)
        levels = _apply_sensor_checks(levels, analysis, notes)
    if near_source:
        notes.choices.append(
            f"The wavefront is curved, for a source {near_source.distance_km:.3g} km away."
        )
    deployments = [deployment for deployment in deployments if deployment.channel in levels]
    if options.has_three_components and deployments:
        deployments = _rotatable(deployments, notes)
        levels = {deployment.channel: levels[deployment.channel] for deployment in deployments}
    notes.require_enough_sensors(len({deployment.site for deployment in deployments}))
    layout = layout_of([deployment.epochs[0] for deployment in deployments])
    require_horizontals(layout, notes)
    warn_of_geometry({d.channel: d.epochs[0] for d in deployments}, layout, notes)
    return BeamPlan(
        archive=inputs.archive,
        deployments=deployments,
        levels=levels,
        layout=layout,
        span=span,
        signal_span=analysis.data.plan.window if analysis else onsets,
        band_hz=band_hz,
        back_azimuth_deg=azimuth or 0.0,
        slowness_s_km=slowness or 0.0,
        near_source=near_source,
        limits=search_limits(inputs.part(span), array, prediction, options),
        event=any_event,
        options=options,
        beam_options=beam,
        notes=notes,
    )


def beam_rate_hz(
    archive: Archive,
    deployments: Sequence[Deployment],
    span: Span,
    band_hz: tuple[float, float] | None,
) -> float:
    """Return the slowest rate in the span that records the band or, with no band, the fastest.

    Without a filter, the faster channels would alias at the slowest one's rate.
    """
    rates_hz = [
        nominal_rate(rate_hz)
        for d in deployments
        for rate_hz in sampling_rates_hz(archive, d, span) or [archive.rate_hz(d.channel)]
    ]
    usable_hz = [rate for rate in rates_hz if band_hz and not nyquist_fault(rate, band_hz[1])]
    return min(usable_hz, default=max(rates_hz))


def count_samples(span: Span, rate_hz: float, beams: int = 1) -> int:
    """Return the number of samples in a beam, after checking that so many beams fit in memory."""
    samples, advice = span.duration_s * rate_hz, "Narrow --start and --end."
    limits.require(beams * samples, limits.WINDOW_SAMPLES, "samples of beam", advice)
    if round(samples) < 1:
        raise InputError(
            f"No sample lies between {format_time(span.start)} and {format_time(span.end)}. Check "
            "--start, --end and --duration."
        )
    return round(samples)


def _with_surroundings(signal: Span) -> Span:
    """Add two signal lengths before the signal and eight after it, each at least ten seconds."""
    length_s = max(signal.duration_s, 10)
    return Span(math.floor(signal.start - 2 * length_s), math.ceil(signal.end + 8 * length_s))


def _estimate(
    inputs: Inputs,
    array: SensorArray,
    event: Event | None,
    options: Options,
    beam: BeamOptions,
    span: Span,
) -> Analysis:
    """Analyse a short --duration, or else the event's wave, or else the strongest early signal."""
    _, onsets = predicted_onset(array, event, options, Notes())
    if beam.duration and beam.duration <= _LONGEST_ESTIMATE_S:
        options = replace(options, start=span.start, duration=span.duration_s)
    elif not (onsets and onsets.overlaps(span)):
        part = first_part(span, sum(map(inputs.archive.rate_hz, array.channels)))
        read = covering_span([part, Span(*options.noise)]) if options.noise else part
        archive = load_into_memory(inputs.archive, array.channels, read)
        archive.spans = {channel: loaded.within(part) for channel, loaded in archive.spans.items()}
        inputs = replace(inputs, archive=archive, channels=sorted(archive.spans))
        event, options = None, replace(options, phase=None, auto=True)
    return analyse_window(inputs, event, options, Notes())


def _arrival_to_steer_to(analysis: Analysis, notes: Notes) -> Arrival:
    if not analysis.answer.arrivals:
        why = " ".join(item.remark for item in analysis.diagnostics if item.remark)
        raise InputError(
            f"There is no arrival to steer to. {why} Give --back-azimuth and --slowness."
        )
    notes.warn(*(item.warning for item in analysis.diagnostics))
    if (arrival := analysis.answer.arrivals[0]).above_background is False:
        notes.warn("Nothing stands above the background, so the beam is steered to a steady wave.")
    (low, high), start = analysis.options.band_hz, format_time(analysis.data.plan.window.start)
    wave = f"estimated {arrival.wave_type} wave" if arrival.wave_type else "estimate"
    notes.choices.append(f"Steered to the {wave} at {low:g} to {high:g} Hz from {start}.")
    return arrival


def _source_at_surface(distance_km: float) -> NearSource:
    """Invert `epicentral_distance_km`. A source at the very centre is taken to be 1 mm from it."""
    angle = math.radians(max(distance_km, 1e-6) / KM_PER_DEGREE)
    return NearSource(distance_km, math.radians(1 / KM_PER_DEGREE) / math.tan(angle))


def _fitted_source(analysis: Analysis, notes: Notes) -> NearSource | None:
    """Return the source of the strongest arrival, if its distance was measured."""
    fit, distance_km = analysis.answer.fit, analysis.answer.arrivals[0].distance_km
    if distance_km is not None and isinstance(model := fit.steering.model, CurvedWavefront):
        return NearSource(distance_km, *model.split(fit.parameters[0])[1].tolist())
    if analysis.options.wavefront == "curved":
        notes.warn("The wavefront is not measurably curved, so the beam is that of a plane wave.")
    return None


def _rotatable(deployments: list[Deployment], notes: Notes) -> list[Deployment]:
    """Leave out the channels that determine neither the vertical nor the horizontal motion."""
    is_used = SiteRotation(layout_of([deployment.epochs[0] for deployment in deployments])).is_used
    kept = list(compress(deployments, is_used))
    for channel in {d.channel for d in deployments} - {d.channel for d in kept}:
        notes.drop(channel, FaultKind.INCOMPLETE_SITE())
    return kept


def _apply_sensor_checks(
    levels: dict[str, float], analysis: Analysis, notes: Notes
) -> dict[str, float]:
    """Return the levels of the channels to keep.

    A reversal or a clock error in the estimate's window is assumed to last throughout, and a gain
    error to last as long as its epoch.
    """
    for channel, fault in analysis.notes.dropped.items():
        if channel in levels and fault.kind in WAVE_COMPARISON_FAULTS:
            notes.drop(channel, fault)
    kept = {channel: level for channel, level in levels.items() if channel not in notes.dropped}
    for channel, level in zip(analysis.channels, analysis.batch.levels[0].tolist(), strict=True):
        if channel in kept and level not in (0, 1):
            kept[channel] = level
            notes.repair(channel, FaultKind.OTHER_GAIN(1 / level))
    return kept
