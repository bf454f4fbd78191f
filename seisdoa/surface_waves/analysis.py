"""The whole measurement, from the record to the curves."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from threadpoolctl import threadpool_limits

from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.common.progress import progress
from seisdoa.common.times import Span
from seisdoa.geometry.layout import Layout
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.verbs import ExecutionOptions
from seisdoa.surface_waves.array_limits import require_suitable_sites
from seisdoa.surface_waves.channel_checks import usable_channels, with_right_polarity
from seisdoa.surface_waves.coherency import Coherency, is_vertical
from seisdoa.surface_waves.covariance import sum_cross_spectra
from seisdoa.surface_waves.curve import DispersionCurve
from seisdoa.surface_waves.ellipticity import with_ellipticity
from seisdoa.surface_waves.measurement import measure_curve
from seisdoa.surface_waves.planning import plan_record

# So many frequencies beyond the reliable ones are reported, to show why the curve ends.
_MARGIN_CELLS = 6


@dataclass(frozen=True, eq=False)
class DispersionAnalysis:
    """The curves, with the time and the channels that they were measured on.

    ``used_share`` is the share of the windows that a channel contributed, on average.
    """

    curves: list[DispersionCurve]
    span: Span
    channels: list[str]
    used_share: float


def analyse_dispersion(
    inputs: Inputs,
    options: Options,
    waves: Collection[str],
    requested: Span,
    work: ExecutionOptions,
    notes: Notes,
) -> DispersionAnalysis:
    """Measure the curves of these `waves`. Love waves need options with three components."""
    plan = plan_record(inputs, options, requested, notes)
    spectra = sum_cross_spectra(plan, inputs.archive, work)
    notes.warn(*inputs.archive.warnings)
    names = [deployment.channel for deployment in plan.deployments]
    is_used = usable_channels(spectra, plan.layout, names, options.checks, notes)
    notes.require_enough_sensors(int(is_used.sum()))
    layout, spectra = plan.layout.of_channels(is_used), spectra.of_channels(is_used)
    names = list(compress(names, is_used))
    if options.checks:
        spectra = with_right_polarity(spectra, layout, names, notes)
    # BLAS threads only slow these small matrices, and would change the last digits.
    with progress("Fitting"), threadpool_limits(1):
        curves = _measure_curves(Coherency.of(spectra, layout), waves, notes)
    shown = _reported_frequencies(curves, options.band)
    curves = [curve.at_frequencies(shown) for curve in curves]
    return DispersionAnalysis(curves, plan.span, names, float(spectra.used_shares.mean()))


def _measure_curves(
    coherency: Coherency, waves: Collection[str], notes: Notes
) -> list[DispersionCurve]:
    """Rayleigh waves are always measured, since they also move the horizontals."""
    layout = coherency.layout
    up = is_vertical(layout) | (not layout.has_components)
    require_suitable_sites(layout.positions_km[up], "vertical", notes)
    if layout.has_components:
        require_suitable_sites(layout.positions_km[~up], "horizontal", notes)
    verticals = replace(coherency.of_channels(up), layout=Layout.of_sites(layout.positions_km[up]))
    rayleigh, points = measure_curve(verticals)
    curves = [with_ellipticity(rayleigh, points, coherency) if layout.has_components else rayleigh]
    if "love" in waves:
        curves.append(measure_curve(coherency.of_channels(~up), points)[0])
    return [curve for curve in curves if curve.wave in waves]


def _reported_frequencies(curves: list[DispersionCurve], band: tuple[float, float] | None) -> Array:
    """Return a mask of the band or, without one, of the range around the reliable points.

    A band that lies between two frequencies gets the nearer one.
    """
    frequencies_hz = curves[0].frequency_hz
    if band:
        outside_hz = np.abs(frequencies_hz - np.clip(frequencies_hz, *band))
        return np.asarray(outside_hz == outside_hz.min())
    reliable = np.flatnonzero(np.any([curve.reason == "" for curve in curves], axis=0))
    first, last = (reliable[0], reliable[-1]) if len(reliable) else (0, len(frequencies_hz))
    indices = np.arange(len(frequencies_hz))
    return np.asarray((indices >= first - _MARGIN_CELLS) & (indices <= last + _MARGIN_CELLS))
