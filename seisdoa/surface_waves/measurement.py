"""From the fits at single frequencies to a curve, whose continuity decides what is reliable."""

from collections.abc import Sequence

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.surface_waves import curve, ridge
from seisdoa.surface_waves.array_limits import ArrayLimits
from seisdoa.surface_waves.coherency import Coherency
from seisdoa.surface_waves.curve import DispersionCurve
from seisdoa.surface_waves.frequency_fit import VELOCITIES_KM_S, FrequencyFit, Point
from seisdoa.surface_waves.rings import RingFit

_MAX_ERROR = 0.05  # A point with a larger relative error is too scattered to be of use.
_MIN_RUN = 4  # Chance can align fewer neighbouring points than this.


def measure_curve(
    coherency: Coherency, rayleigh: Sequence[Point] | None = None
) -> tuple[DispersionCurve, list[Point]]:
    """Measure Rayleigh waves on verticals or, given their points, Love waves on horizontals."""
    frequencies_hz, count = coherency.frequencies_hz, len(coherency.frequencies_hz)
    limits = ArrayLimits.of(np.unique(coherency.layout.positions_km, axis=0))
    frequencies = [
        FrequencyFit(coherency, limits, index, rayleigh[index] if rayleigh else None)
        for index in range(count)
    ]
    evidence, image = np.swapaxes([frequency.profile() for frequency in frequencies], 0, 1)
    paths = ridge.best_paths(np.maximum(evidence, 0), frequencies_hz, VELOCITIES_KM_S)
    points = [frequency.measure(row) for frequency, row in zip(frequencies, paths, strict=True)]
    # A second mode must persist over several frequencies, as a chance improvement does not.
    for first, stop in runs(np.array([point.modes > 1 for point in points])):
        if stop - first < _MIN_RUN:
            points[first:stop] = [point.single or point for point in points[first:stop]]
    velocities = frequencies_hz / [point.fit.rings[0].wavenumber for point in points]
    errors = np.array([point.error for point in points])
    reasons = np.array([point.reason for point in points], object)
    reasons[_blends_two_modes(points, limits) & (reasons == "")] = curve.HIGHER_MODE
    _judge_branches(frequencies_hz, velocities, errors, reasons, limits)
    wavenumbers = frequencies_hz / velocities
    reasons[(reasons == curve.SCATTERED) & (wavenumbers > limits.aliased)] = curve.ALIASED
    reasons[(reasons != curve.INCOHERENT) & (wavenumbers < limits.resolved)] = curve.TOO_LONG
    others = [point.fit.rings[1].wavenumber if point.modes > 1 else np.nan for point in points]
    measured = DispersionCurve(
        wave="rayleigh" if rayleigh is None else "love",
        frequency_hz=frequencies_hz,
        velocity_m_s=1000 * velocities,
        velocity_error_m_s=1000 * velocities * np.minimum(errors, 1),
        reason=reasons,
        ellipticity=np.full(count, np.nan),
        ellipticity_error=np.full(count, np.nan),
        other_velocity_m_s=1000 * frequencies_hz / others,
        image=image,
        image_velocities_m_s=1000 * VELOCITIES_KM_S,
        directions=np.array([_directions(point.fit) for point in points]),
        longest_wavelength_m=1000 / limits.resolved,
        alias_wavelength_m=1000 / limits.aliased,
    )
    return measured, points


def _blends_two_modes(points: Sequence[Point], limits: ArrayLimits) -> Array:
    """Mark the single modes below a run of two modes that merge toward lower frequencies."""
    blends, run, are_close = np.zeros(len(points), bool), 0, False
    for index, point in reversed(list(enumerate(points))):
        if point.modes > 1:
            slower, faster = (ring.wavenumber for ring in point.fit.rings[:2])
            run, are_close = run + 1, (slower - faster) * limits.aperture_km < 1
        else:
            blends[index] = run >= _MIN_RUN and are_close
            run *= blends[index]
    return blends


def _judge_branches(
    frequencies_hz: Array, velocities: Array, errors: Array, reasons: Array, limits: ArrayLimits
) -> None:
    """Smooth each continuous branch in place, and reject the points that belong to none."""
    usable = np.flatnonzero((reasons == "") & (errors < 3 * _MAX_ERROR))
    branches = [
        usable[run]
        for run in ridge.branches(frequencies_hz[usable], velocities[usable], errors[usable])
    ]
    branches = [run for run in branches if len(run) >= _MIN_RUN]
    for run in branches:
        velocities[run], errors[run] = ridge.smoothed(
            frequencies_hz[run], velocities[run], errors[run]
        )
    is_in_branch = np.isin(np.arange(len(reasons)), np.concatenate([[], *branches]))
    reasons[(reasons == "") & ~(is_in_branch & (errors < _MAX_ERROR))] = curve.SCATTERED
    # A branch that starts well above the end of the fundamental mode is taken for a higher one.
    # The velocity of waves that are too long to resolve is no evidence of that.
    fundamental = np.inf
    for run in branches:
        if velocities[run[0]] > 1.1 * fundamental:
            reasons[run[reasons[run] == ""]] = curve.HIGHER_MODE
        elif frequencies_hz[run[-1]] / velocities[run[-1]] >= limits.resolved:
            fundamental = velocities[run[-1]]


def _directions(fit: RingFit) -> Array:
    """Return the share of the first ring's power in each sector of ten degrees."""
    sectors = np.rint(np.linspace(0, 36, len(fit.powers[0]), endpoint=False)).astype(int) % 36
    return np.asarray(np.bincount(sectors, fit.powers[0], 36) / (fit.powers[0].sum() + 1e-30))
