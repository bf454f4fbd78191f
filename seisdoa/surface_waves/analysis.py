"""The whole measurement: the channels, the frequencies and windows, and the curves."""

from dataclasses import dataclass, fields, replace
from itertools import compress

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.geometry.layout import Layout
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.verbs import ExecutionOptions
from seisdoa.preprocessing.epoch_gains import correction_histories
from seisdoa.preprocessing.spectra import whole_samples_s
from seisdoa.scanning.setup import span_with_data
from seisdoa.selection.bands import USABLE_RATE_FRACTION, median_site_rate_hz
from seisdoa.selection.components import require_horizontals
from seisdoa.selection.continuous import select_continuous_channels
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import assemble_array, warn_of_geometry
from seisdoa.surface_waves.coherency import Coherency, is_vertical
from seisdoa.surface_waves.covariance import (
    BLOCKS,
    CrossSpectra,
    Octave,
    RecordPlan,
    sum_cross_spectra,
)
from seisdoa.surface_waves.curve import DispersionCurve
from seisdoa.surface_waves.measurement import (
    VELOCITY_RANGE_KM_S,
    ArrayLimits,
    measure_curve,
    with_ellipticity,
)

_CELLS_PER_OCTAVE = 12
# A window lasts the second number of periods, or down to the first if the record is short. That is
# long compared with the time that a wave takes to cross the array.
_WINDOW_PERIODS = (20, 50)
_MIN_USED_SHARE = 0.25  # A channel that contributes less of the record is dropped.
_MAX_CHANNELS = 120  # The cross-spectra of this many channels take about 250 MB.
_MARGIN_CELLS = (
    6  # So many frequencies beyond the reliable ones are reported, to show their limits.
)


@dataclass(frozen=True, eq=False)
class DispersionAnalysis:
    """The curves, with the time and the channels that they were measured on."""

    curves: list[DispersionCurve]
    span: Span
    channels: list[str]
    layout: Layout
    used_share: float


def analyse_dispersion(
    inputs: Inputs, options: Options, requested: Span, work: ExecutionOptions, notes: Notes
) -> DispersionAnalysis:
    """Measure Rayleigh waves and, if the options ask for three components, Love waves too."""
    plan = _plan_record(inputs, options, requested, notes)
    spectra = sum_cross_spectra(plan, inputs.archive, work)
    notes.warn(*inputs.archive.warnings)
    names, is_used = [d.channel for d in plan.deployments], spectra.used_shares >= _MIN_USED_SHARE
    if is_used.all() or not is_used.any():
        is_used = spectra.used_shares > 0
    for name in set(names) - set(compress(names, is_used)):
        notes.drop(name, FaultKind.MOSTLY_UNUSABLE())
    notes.require_enough_sensors(int(is_used.sum()))
    layout, spectra = plan.layout.of_channels(is_used), _of_channels(spectra, is_used)
    names = list(compress(names, is_used))
    require_horizontals(layout, notes)
    if options.checks:
        spectra = _with_right_polarity(spectra, layout, names, notes)
    coherency = Coherency.of(spectra, layout)
    up = is_vertical(coherency.layout) | (not layout.has_components)
    if up.sum() < MIN_SENSORS:
        raise InputError("A dispersion curve needs the vertical motion at three sites or more.")
    verticals = coherency.of_channels(up)
    verticals = replace(verticals, layout=Layout.of_sites(verticals.layout.positions_km))
    rayleigh, points = measure_curve(verticals, ArrayLimits.of(verticals.layout.positions_km))
    curves = [with_ellipticity(rayleigh, points, coherency) if layout.has_components else rayleigh]
    if layout.has_components and options.wave_type != "Rayleigh":
        horizontals = coherency.of_channels(~up)
        array_limits = ArrayLimits.of(horizontals.layout.site_positions_km)
        love = measure_curve(horizontals, array_limits, points)[0]
        curves = [love] if options.wave_type == "SH" else [*curves, love]
    shown = _reported_frequencies(curves, options)
    curves = [_at_frequencies(curve, shown) for curve in curves]
    return DispersionAnalysis(curves, plan.span, names, layout, float(spectra.used_shares.mean()))


def _plan_record(inputs: Inputs, options: Options, requested: Span, notes: Notes) -> RecordPlan:
    """Choose the frequencies at which the array can resolve a wave of any plausible velocity."""
    array = assemble_array(inputs, requested.start, options, notes, any_epoch=True)
    if array.pressure or not (array.layout.has_components or is_vertical(array.layout).all()):
        raise InputError("A dispersion curve needs vertical seismometers, and there are too few.")
    bounds = ArrayLimits.of(array.layout.site_positions_km)
    rate_hz = median_site_rate_hz(array, inputs.archive.rates_hz) or 100.0
    high_hz = min(USABLE_RATE_FRACTION * rate_hz, bounds.largest * VELOCITY_RANGE_KM_S[1])
    high_hz = min(high_hz, options.band[1]) if options.band else high_hz
    deployments = select_continuous_channels(inputs, array, requested, high_hz, notes)
    limits.require(len(deployments), _MAX_CHANNELS, "channels", "Choose fewer with --select.")
    layout = layout_of([deployment.epochs[0] for deployment in deployments])
    warn_of_geometry({d.channel: d.epochs[0] for d in deployments}, layout, notes)
    span = span_with_data(inputs.archive, [d.channel for d in deployments], requested)
    longest_s = span.duration_s / BLOCKS
    # Lower frequencies than those of --band are measured too, since they anchor the curve.
    low_hz = max(bounds.resolved * VELOCITY_RANGE_KM_S[0], _WINDOW_PERIODS[0] / longest_s)
    count = int(_CELLS_PER_OCTAVE * np.log2(high_hz / low_hz))
    if count < 1 or (options.band and options.band[0] >= high_hz):
        raise InputError(
            f"This array and {span.duration_s:g} s of record allow frequencies from {low_hz:.3g} Hz, "
            f"and the sampling rate and --band those up to {high_hz:.3g} Hz. Give a longer record, "
            "or another --band."
        )
    edges_hz, octaves = high_hz * 2.0 ** (np.arange(-count, 1) / _CELLS_PER_OCTAVE), []
    for stop in reversed(range(count, 0, -_CELLS_PER_OCTAVE)):
        own = edges_hz[max(stop - _CELLS_PER_OCTAVE, 0) : stop + 1]
        window_s = whole_samples_s(min(_WINDOW_PERIODS[1] / own[0], longest_s), rate_hz)
        corrections = correction_histories(deployments, (own[0], own[-1]), span, notes)
        octaves.append(Octave(own, window_s, corrections))
    without_epochs = [replace(deployment, epochs=()) for deployment in deployments]
    return RecordPlan(
        span, without_epochs, layout, octaves, rate_hz * len(deployments), options.checks
    )


def _of_channels(spectra: CrossSpectra, channels: Array) -> CrossSpectra:
    sums, counts = (
        part[..., channels, :][..., channels] for part in (spectra.sums, spectra.counts)
    )
    return replace(spectra, sums=sums, counts=counts)


def _with_right_polarity(
    spectra: CrossSpectra, layout: Layout, names: list[str], notes: Notes
) -> CrossSpectra:
    up = np.flatnonzero(is_vertical(layout))
    if len(up) <= MIN_SENSORS:
        return spectra
    verticals = Coherency.of(_of_channels(spectra, up), Layout.of_sites(layout.positions_km[up]))
    signs = np.ones(len(names), np.float32)
    for channel in up[verticals.reversed_channels()].tolist():
        signs[channel] = -1
        notes.repair(names[channel], FaultKind.OPPOSES_LONG_WAVES())
    return replace(spectra, sums=spectra.sums * np.outer(signs, signs))


def _reported_frequencies(curves: list[DispersionCurve], options: Options) -> Array:
    """Return a mask of the band or, without one, of the range around the reliable points."""
    frequencies_hz = curves[0].frequency_hz
    if options.band:
        return np.asarray(frequencies_hz >= min(options.band[0], frequencies_hz[-1]))
    reliable = np.flatnonzero(np.any([curve.reason == "" for curve in curves], axis=0))
    first, last = (reliable[0], reliable[-1]) if len(reliable) else (0, len(frequencies_hz))
    indices = np.arange(len(frequencies_hz))
    return np.asarray((indices >= first - _MARGIN_CELLS) & (indices <= last + _MARGIN_CELLS))


def _at_frequencies(curve: DispersionCurve, kept: Array) -> DispersionCurve:
    arrays = {
        item.name: value[kept]
        for item in fields(curve)
        if np.ndim(value := getattr(curve, item.name)) and item.name != "image_velocities_m_s"
    }
    return replace(curve, **arrays)
