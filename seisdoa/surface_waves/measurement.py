"""From coherency matrices to the dispersion curve of one type of wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.fitting.array_response import beamwidth_per_km, first_alias_per_km
from seisdoa.geometry.layout import Layout
from seisdoa.surface_waves import curve, ridge
from seisdoa.surface_waves.coherency import Coherency, is_vertical
from seisdoa.surface_waves.curve import DispersionCurve
from seisdoa.surface_waves.rings import Ring, RingFit, flattened, log_evidence

VELOCITY_RANGE_KM_S = (0.05, 5.0)  # This runs from the softest soil to the upper mantle.
_VELOCITIES_KM_S = np.geomspace(*VELOCITY_RANGE_KM_S, 310)
_MAX_WAVELENGTHS = 10  # Real waves are seldom coherent across more than this.
_MIN_MODE_SHARE = 0.12  # A mode with less of the coherent power cannot be told from scattering.
_MIN_EVIDENCE = 5  # A log likelihood ratio of this size decides between two accounts.
_MAX_ERROR = 0.05  # A point with a larger relative error is too scattered to be of use.
_MIN_ERROR = 0.003  # The width of a frequency cell and the taper bias a velocity by about this.
_MIN_RUN = 4  # Chance can align fewer neighbouring points than this.


@dataclass(frozen=True)
class ArrayLimits:
    """Wavenumbers in cycles per km: the smallest that is resolved, the first alias, and the last."""

    resolved: float
    aliased: float
    largest: float
    aperture_km: float

    @classmethod
    def of(cls, positions_km: Array) -> "ArrayLimits":
        """Resolution ends at 40% of the beam's width, which is at about three apertures."""
        layout = Layout.of_sites(positions_km)
        distances_km = np.where(layout.separations_km > 0, layout.separations_km, np.inf)
        spacing_km = float(np.median(distances_km.min(axis=1)))
        width = beamwidth_per_km(layout) or 0.7 / layout.aperture_km
        largest = min(2.5 / spacing_km, _MAX_WAVELENGTHS / layout.aperture_km)
        return cls(
            width / 2.5, first_alias_per_km(layout, spacing_km)[0] / 2, largest, layout.aperture_km
        )

    @cached_property
    def wavenumbers(self) -> Array:
        """A grid in steps of 7%, or of an eighth of a cycle across the array if that is less."""
        grid = [self.resolved / 3]
        while grid[-1] < self.largest:
            grid.append(grid[-1] + min(0.07 * grid[-1], 1 / (8 * self.aperture_km)))
        return np.array(grid)


@dataclass(frozen=True, eq=False)
class Point:
    """The measurement at one frequency. The first ring of the fit is the one that is reported.

    If there are two modes, ``single`` is the measurement that assumes one.
    """

    fit: RingFit
    modes: int
    error: float
    reason: str
    single: "Point | None" = None


def measure_curve(
    coherency: Coherency, limits: ArrayLimits, rayleigh: Sequence[Point] | None = None
) -> tuple[DispersionCurve, list[Point]]:
    """Measure Rayleigh waves on verticals or, given their points, Love waves on horizontals."""
    frequencies_hz, count = coherency.frequencies_hz, len(coherency.frequencies_hz)
    frequencies = [
        _Frequency(coherency, limits, index, rayleigh and rayleigh[index]) for index in range(count)
    ]
    evidence, image = np.swapaxes([frequency.profile() for frequency in frequencies], 0, 1)
    paths = ridge.best_paths(np.maximum(evidence, 0), frequencies_hz, _VELOCITIES_KM_S)
    points = [frequency.measure(row) for frequency, row in zip(frequencies, paths, strict=True)]
    # A second mode must persist over several frequencies, as a chance improvement does not.
    for first, stop in runs(np.array([point.modes > 1 for point in points])):
        if stop - first < _MIN_RUN:
            points[first:stop] = [point.single or point for point in points[first:stop]]
    velocities = frequencies_hz / [point.fit.rings[0].wavenumber for point in points]
    errors = np.array([point.error for point in points])
    reasons = np.array([point.reason for point in points], object)
    reasons[_blends_two_modes(points, limits) & (reasons == "")] = curve.HIGHER_MODE
    _judge_branches(frequencies_hz, velocities, errors, reasons)
    is_short = (reasons == curve.SCATTERED) & (frequencies_hz / velocities > limits.aliased)
    reasons[is_short & (image.max(axis=1, initial=0, where=image > 0) > 0)] = curve.ALIASED
    reasons[frequencies_hz / velocities < limits.resolved] = curve.TOO_LONG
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
        image_velocities_m_s=1000 * _VELOCITIES_KM_S,
        directions=np.array([_directions(point.fit) for point in points]),
        longest_wavelength_m=1000 / limits.resolved,
        alias_wavelength_m=1000 / limits.aliased,
    )
    return measured, points


@dataclass(frozen=True, eq=False)
class _Frequency:
    """The fits at one frequency. On horizontals, they include the radial motion of Rayleigh waves."""

    coherency: Coherency
    limits: ArrayLimits
    index: int
    rayleigh: Point | None

    def fit(self, *wavenumbers: float, is_precise: bool = False) -> RingFit:
        component = "vertical" if self.rayleigh is None else "transverse"
        rings = [Ring(wavenumber, component) for wavenumber in wavenumbers] + self._other_rings
        return RingFit(
            self.coherency.matrices[self.index], self.coherency.layout, rings, is_precise
        )

    @cached_property
    def _other_rings(self) -> list[Ring]:
        """The horizontal motion that is not due to Love waves.

        Shear waves that rise steeply move all sites in phase, and would make Love waves seem fast.
        """
        if self.rayleigh is None:
            return []
        modes = () if self.rayleigh.reason else self.rayleigh.fit.rings
        return [*(replace(ring, component="radial") for ring in modes), Ring(1e-6, "radial")]

    @cached_property
    def _without_waves(self) -> RingFit | None:
        return self.fit() if self._other_rings else None

    def _exceeds_noise(self, drop: float, waves: int, values: int) -> bool:
        """Compare a drop in misfit with the sampling error, by a generous chi-square test."""
        return bool(drop > (3 * waves + 20) * self.coherency.noise_energies[self.index] / values)

    def profile(self) -> tuple[Array, Array]:
        """Return the log evidence and the explained share for waves of each trial velocity."""
        wanted = self.coherency.frequencies_hz[self.index] / _VELOCITIES_KM_S
        grid = self.limits.wavenumbers
        grid = grid[max(grid.searchsorted(wanted[-1]) - 1, 0) : grid.searchsorted(wanted[0]) + 1]
        first = self.fit(grid[0])
        if first.energy < 1.5 * self.coherency.noise_energies[self.index]:  # Nothing is coherent.
            return np.zeros_like(wanted), np.where(wanted < grid[-1], 0, np.nan)
        fits = [self.fit(wavenumber) for wavenumber in grid]
        evidence = [log_evidence(fit, self._without_waves) for fit in fits]
        shares = [1 - fit.misfit / fit.energy for fit in fits]
        return np.interp(wanted, grid, evidence, right=0), np.interp(
            wanted, grid, shares, np.nan, np.nan
        )

    def measure(self, path_scores: Array) -> Point:
        """Refine the velocity of the best curve, given the score of the best through each velocity."""
        best = _VELOCITIES_KM_S[path_scores.argmax()]
        wavenumber, grid = self.coherency.frequencies_hz[self.index] / best, self.limits.wavenumbers
        fit, simpler = self.fit(wavenumber), self._without_waves
        drop = (simpler.misfit if simpler else fit.energy) - fit.misfit
        is_coherent = self._exceeds_noise(drop, fit.wave_count, fit.values)
        if not (is_coherent and 1.3 * grid[0] < wavenumber < grid[-1]):
            return Point(fit, 1, 1.0, curve.SCATTERED)
        fit = self.fit(wavenumber, is_precise=True).refined(1)
        rival = path_scores[np.abs(np.log(_VELOCITIES_KM_S / best)) > 0.2].max()
        # A wave that is too long has a broad peak, whose flanks are no rivals.
        is_clear = rival < path_scores.max() - _MIN_EVIDENCE or wavenumber < self.limits.resolved
        is_clear &= log_evidence(replace(fit, is_precise=False), simpler) > 0
        is_clear &= fit.ring_powers[0] >= _MIN_MODE_SHARE * fit.ring_powers.sum()
        single = Point(fit, 1, self._error(fit, 1), "" if is_clear else curve.SCATTERED)
        pair = self._two_modes(fit)
        return Point(pair, 2, self._error(pair, 2), "", single) if pair else single

    def _two_modes(self, single: RingFit) -> RingFit | None:
        """Return a fit of two modes, the slower first, if it leaves far less misfit than one does.

        One mode may be near the single ring, or the two may lie on either side of it.
        """
        wavenumber = single.rings[0].wavenumber
        noise_variance = self.coherency.noise_energies[self.index] / single.values
        if single.variance < 2 * noise_variance or wavenumber < self.limits.resolved:
            return None
        radians = 2 * np.pi * wavenumber * self.limits.aperture_km
        step = float(np.clip(1.5 / radians, 0.05, 0.15))
        offsets = np.arange(max(step, 0.1), 0.75, step)
        pairs = [
            *product([0], -offsets),
            *product(offsets, [0]),
            *product(offsets[:2], -offsets[:3]),
        ]
        trials = [self.fit(*(wavenumber * np.exp(pair))) for pair in pairs]
        start = min(trials, key=lambda trial: trial.variance)
        if start.variance > single.variance / 2:
            return None
        fit = replace(start, is_precise=True).refined(2)
        is_separate = fit.rings[0].wavenumber > 1.1 * fit.rings[1].wavenumber
        is_strong = fit.ring_powers[0] >= _MIN_MODE_SHARE * fit.ring_powers[:2].sum()
        # Scattering also leaves a misfit, but a second ring does not bring that down to the noise.
        is_better = fit.variance < min(
            single.variance / 2.5, max(single.variance / 10, 1.5 * noise_variance)
        )
        return fit if is_separate and is_strong and is_better else None

    def _error(self, fit: RingFit, modes: int) -> float:
        """Return the larger relative error: from the scatter between blocks, or from the misfit."""
        (operator, *_), residual = fit.sensitivities(modes)
        moves = flattened(self.coherency.deviations[:, self.index]) @ operator
        sampling = np.square(moves).sum() * len(moves) / (len(moves) - 3)  # This is Student's t.
        scatter = residual @ residual / max(fit.values - fit.wave_count - modes, 1)
        return float(np.sqrt(max(sampling, scatter * (operator @ operator)) + _MIN_ERROR**2))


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
    frequencies_hz: Array, velocities: Array, errors: Array, reasons: Array
) -> None:
    """Smooth each continuous branch in place, and reject the points that continuity does not bear."""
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
    is_kept = np.isin(np.arange(len(reasons)), np.concatenate([[], *branches])) & (
        errors < _MAX_ERROR
    )
    reasons[(reasons == "") & ~is_kept] = curve.SCATTERED
    for lower, upper in pairwise(branches):
        if velocities[upper[0]] > 1.1 * velocities[lower[-1]]:
            reasons[upper[reasons[upper] == ""]] = curve.HIGHER_MODE


def _directions(fit: RingFit) -> Array:
    """Return the share of the first ring's power in each sector of ten degrees."""
    sectors = np.rint(np.linspace(0, 36, len(fit.powers[0]), endpoint=False)).astype(int) % 36
    return np.asarray(np.bincount(sectors, fit.powers[0], 36) / (fit.powers[0].sum() + 1e-30))


def with_ellipticity(
    rayleigh: DispersionCurve, points: Sequence[Point], coherency: Coherency
) -> DispersionCurve:
    """Add the ratio of radial to vertical motion, from the coherency between all three components.

    Love waves and local noise do not correlate with the verticals, so they do not bias it as they
    bias a ratio of spectra. Each mode gets its own ratio.
    """
    up, values = is_vertical(coherency.layout), np.full((len(points), 2), np.nan)
    across = coherency.layout.of_channels(~up)
    for index in np.flatnonzero(rayleigh.reason == ""):
        fit, columns = points[index].fit, []
        for ring, powers in zip(fit.rings, fit.powers, strict=True):
            # The wave model scales the two horizontals to a mean square of one.
            radial = replace(ring, component="radial").vectors(across, len(powers)) / np.sqrt(2)
            columns.append(
                (radial * powers @ ring.vectors(fit.layout, len(powers)).conj().T).ravel()
            )
        operator = np.linalg.pinv(np.transpose(columns))[0]
        ratio = operator @ coherency.matrices[index][~up][:, up].ravel()
        moves = (
            coherency.deviations[:, index][:, ~up][..., up].reshape(-1, len(operator)) @ operator
        )
        scale = np.median(coherency.amplitudes[index, ~up]) / np.median(
            coherency.amplitudes[index, up]
        )
        values[index] = scale * np.array([abs(ratio.imag), np.linalg.norm(moves.imag)])
    return replace(rayleigh, ellipticity=values[:, 0], ellipticity_error=values[:, 1])
