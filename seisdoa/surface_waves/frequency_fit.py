"""The velocity of one or two modes at a single frequency, with its error."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.surface_waves import curve
from seisdoa.surface_waves.array_limits import VELOCITY_RANGE_KM_S, ArrayLimits
from seisdoa.surface_waves.coherency import COHERENT_RATIO, Coherency
from seisdoa.surface_waves.rings import Ring, RingFit, flattened, log_evidence

VELOCITIES_KM_S = np.geomspace(*VELOCITY_RANGE_KM_S, 310)  # These trial velocities are 1.5% apart.
_MIN_MODE_SHARE = 0.12  # A mode with less of the coherent power cannot be told from scattering.
_MIN_EVIDENCE = 5  # A log likelihood ratio of this size decides between two accounts.
_MIN_ERROR = 0.003  # The width of a frequency cell and the taper bias a velocity by about this.


@dataclass(frozen=True, eq=False)
class Point:
    """The measurement at one frequency. The first ring of the fit is the one that is reported.

    ``error`` is relative. If there are two modes, ``single`` is the measurement that assumes one.
    """

    fit: RingFit
    modes: int
    error: float
    reason: str
    single: "Point | None" = None


@dataclass(frozen=True, eq=False)
class FrequencyFit:
    """The fits at one frequency. On horizontals, they include the `rayleigh` waves' motion."""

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
        wanted = self.coherency.frequencies_hz[self.index] / VELOCITIES_KM_S
        grid = self.limits.wavenumbers
        grid = grid[max(grid.searchsorted(wanted[-1]) - 1, 0) : grid.searchsorted(wanted[0]) + 1]
        first = self.fit(grid[0])
        if first.energy < COHERENT_RATIO * self.coherency.noise_energies[self.index]:
            return np.zeros_like(wanted), np.where(wanted < grid[-1], 0, np.nan)
        fits = [self.fit(wavenumber) for wavenumber in grid]
        evidence = [log_evidence(fit, self._without_waves) for fit in fits]
        unexplained = self._without_waves.misfit if self._without_waves else first.energy
        shares = [1 - fit.misfit / unexplained for fit in fits]
        image = np.interp(wanted, grid, shares, left=np.nan, right=np.nan)
        return np.interp(wanted, grid, evidence, right=0), image

    def measure(self, path_scores: Array) -> Point:
        """Refine the best velocity, given the score of the best curve through each trial one."""
        best = VELOCITIES_KM_S[path_scores.argmax()]
        wavenumber, grid = self.coherency.frequencies_hz[self.index] / best, self.limits.wavenumbers
        fit, simpler = self.fit(wavenumber), self._without_waves
        drop = (simpler.misfit if simpler else fit.energy) - fit.misfit
        if not self._exceeds_noise(drop, fit.wave_count, fit.values):
            return Point(fit, 1, 1.0, curve.INCOHERENT)
        if not 1.3 * grid[0] < wavenumber < grid[-1]:  # The peak may lie beyond the search.
            return Point(fit, 1, 1.0, curve.SCATTERED)
        fit = self.fit(wavenumber, is_precise=True).refined(1)
        rival = path_scores[np.abs(np.log(VELOCITIES_KM_S / best)) > 0.2].max()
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
