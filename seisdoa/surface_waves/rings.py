"""The fit of waves that share one slowness and come from any directions, to a coherency matrix.

Ambient noise consists of many uncorrelated surface waves. Those of one mode lie on a ring in the
wavenumber plane, so that the expected coherency between the channels is

    C = sum over directions of  power * a a^H

with the steering vectors ``a`` of that ring. The powers are fitted by non-negative least squares.
The diagonal is left out, since it also holds each channel's own noise. For noise from all sides
this is the method of spatial autocorrelation, and for a single wave it is the beam.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from seisdoa.common.numeric import Array, squared
from seisdoa.geometry.layout import Layout
from seisdoa.waves.fixed_elevation import FixedElevation
from seisdoa.waves.model import WaveModel
from seisdoa.waves.polarised import PolarisedWave

_MAX_DIRECTIONS = 240
# A wave uses up more than one degree of freedom, since its direction was chosen as well.
_FREEDOM_PER_WAVE = 1.2


@dataclass(frozen=True)
class Ring:
    """Waves of one ``wavenumber``, in cycles per km, on one ``component`` of the motion."""

    wavenumber: float
    component: str = "vertical"

    def vectors(self, layout: Layout, directions: int) -> Array:
        """Return the steering vectors as (channel, direction), the first for a wave from north."""
        return _steering_vectors(self, layout, directions)

    def scaled(self, log_factor: float) -> "Ring":
        return replace(self, wavenumber=self.wavenumber * float(np.exp(log_factor)))


@lru_cache(maxsize=256)  # Every frequency tries the same grid of wavenumbers.
def _steering_vectors(ring: Ring, layout: Layout, directions: int) -> Array:
    model: WaveModel = FixedElevation(ring.wavenumber, 0.0, directions)
    if layout.has_components:
        model = PolarisedWave.of(model, (ring.component,))
    return np.asarray(model.steering_vectors(layout, np.ones(1), model.grid)[0])


@dataclass(frozen=True, eq=False)
class RingFit:
    """Some rings, fitted to a ``coherency`` whose diagonal is zero.

    A fit that ``is_precise`` has enough directions to measure a wavenumber to 0.1%.
    """

    coherency: Array
    layout: Layout
    rings: Sequence[Ring]
    is_precise: bool = False

    def directions(self, ring: Ring) -> int:
        """Return the number of directions on a ring, which follows the width of the beam."""
        radians = 2 * np.pi * ring.wavenumber * self.layout.aperture_km
        least, per_radian = (72, 4) if self.is_precise else (20, 2)
        return int(np.clip(per_radian * radians, least if radians > 0.01 else 12, _MAX_DIRECTIONS))

    @cached_property
    def vectors(self) -> Array:
        return np.hstack([ring.vectors(self.layout, self.directions(ring)) for ring in self.rings])

    @cached_property
    def _solution(self) -> tuple[Array, float]:
        """Solve the normal equations, whose size does not depend on the number of channels."""
        vectors, magnitudes = self.vectors, squared(self.vectors)
        gram = squared(vectors.conj().T @ vectors) - magnitudes.T @ magnitudes
        beams = (vectors.conj() * (self.coherency @ vectors)).sum(axis=0).real
        gram[np.diag_indices_from(gram)] += 1e-9 * gram.max() + 1e-12
        triangle = cholesky(gram, check_finite=False)
        targets = solve_triangular(triangle, beams, trans="T", check_finite=False)
        try:
            powers = nnls(triangle, targets, maxiter=30 * len(beams))[0]
        except RuntimeError:  # The solver can cycle between almost equal directions.
            powers = np.zeros_like(beams)
        return powers, float(powers @ beams)

    @cached_property
    def powers(self) -> list[Array]:
        """The power of the wave from each direction, for each ring."""
        return np.split(
            self._solution[0], np.cumsum([self.directions(r) for r in self.rings[:-1]], dtype=int)
        )

    @property
    def ring_powers(self) -> Array:
        return np.array([powers.sum() for powers in self.powers])

    @cached_property
    def energy(self) -> float:
        return float(squared(self.coherency).sum()) + 1e-30

    @property
    def misfit(self) -> float:
        return max(self.energy - self._solution[1], 1e-6 * self.energy)

    @property
    def values(self) -> int:
        """The number of real values in the coherency matrix."""
        return len(self.coherency) * (len(self.coherency) - 1)

    @property
    def wave_count(self) -> int:
        """The number of waves with any power, which counts the parameters that were fitted."""
        return int(np.count_nonzero(self._solution[0]))

    @property
    def freedom(self) -> float:
        return self.values - _FREEDOM_PER_WAVE * self.wave_count

    @property
    def variance(self) -> float:
        """The misfit for each remaining degree of freedom, or infinity if few remain."""
        return self.misfit / self.freedom if self.freedom > self.values / 10 else np.inf

    def with_rings(self, rings: Sequence[Ring]) -> "RingFit":
        return replace(self, rings=rings)

    def sensitivities(self, count: int) -> tuple[Array, Array]:
        """Linearise the fit in the logarithms of the first `count` wavenumbers.

        Return the matrix that converts a change of the `flattened` coherency to a change of those,
        and the flattened residual.
        """
        powers = self._solution[0]
        active = self.vectors[:, powers > 0].T
        atoms = flattened(active[:, :, None] * active[:, None].conj())
        slopes = []
        for ring, own in zip(self.rings[:count], self.powers, strict=False):
            above, below = (ring.scaled(s).vectors(self.layout, len(own)) for s in (1e-3, -1e-3))
            slopes.append(
                flattened((above * own) @ above.conj().T - (below * own) @ below.conj().T)
            )
        jacobian = np.transpose(slopes) / 2e-3
        jacobian -= atoms.T @ np.linalg.lstsq(atoms.T, jacobian, rcond=1e-5)[0]
        information = jacobian.T @ jacobian + 1e-9 * self.energy * np.eye(count)
        residual = flattened(self.coherency) - powers[powers > 0] @ atoms
        return np.linalg.solve(information, jacobian.T), residual

    def refined(self, count: int) -> "RingFit":
        """Fit the first `count` wavenumbers too, by the Gauss-Newton method."""
        best, damping = self, 1.0
        for _ in range(8):
            operator, residual = best.sensitivities(count)
            steps = damping * np.clip(operator @ residual, -0.08, 0.08)
            if np.abs(steps).max() < 1e-3:
                break
            moved = [ring.scaled(step) for ring, step in zip(best.rings, steps, strict=False)]
            trial = best.with_rings([*moved, *best.rings[count:]])
            best, damping = (trial, damping) if trial.misfit < best.misfit else (best, damping / 3)
        return best


def flattened(matrices: Array) -> Array:
    """List the real and imaginary parts above the diagonal of Hermitian matrices."""
    upper = matrices[(..., *np.triu_indices(matrices.shape[-1], 1))]
    return np.concatenate([upper.real, upper.imag], axis=-1)


def log_evidence(fit: RingFit, simpler: RingFit | None) -> float:
    """Return the log likelihood of a fit over a simpler one or none, less what chance gives.

    Only the remaining degrees of freedom count. Enough short waves fit any matrix of a small array
    exactly, and that is no evidence for them.
    """
    before = simpler.variance if simpler else fit.energy / fit.values
    if not np.isfinite([before, fit.variance]).all():
        return 0.0
    return float(fit.freedom / 2 * np.log(before / fit.variance))
