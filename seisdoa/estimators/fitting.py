"""The least-squares fit of some sources to the snapshots, and its refinement off the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.model import Snapshots
from seisdoa.geometry.steering import PlaneWaves, Steering


@dataclass(frozen=True, eq=False)
class Fit:
    """Sources at ``points``, whose steering vectors ``columns`` equal ``basis @ triangle``."""

    points: Array
    columns: Array
    basis: Array
    triangle: Array
    coefficients: Array
    residual: Array
    misfit: float

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _unmix(self) -> Array:
        return np.linalg.inv(self.triangle + 1e-14 * np.eye(len(self)))

    @property
    def separating_filter(self) -> Array:
        """A row a source, which passes it whole and nulls the others: the paper's final filter."""
        return self._unmix @ adjoint(self.basis)

    @cached_property
    def amplitudes(self) -> Array:
        """Each source's own signal, of shape (frequency, source, snapshot)."""
        return self._unmix @ self.coefficients

    @property
    def noise_gains(self) -> Array:
        """The power that unit noise leaves in each amplitude, of shape (frequency, source)."""
        return squared(self._unmix).sum(axis=2)

    @property
    def powers(self) -> Array:
        return squared(self.amplitudes).sum(axis=(0, 2))

    @property
    def misfit_increase(self) -> Array:
        """How much the misfit would rise without each source."""
        return (squared(self.amplitudes).sum(axis=2) / self.noise_gains).sum(axis=0)


def fit_at(snapshots: Snapshots, steering: Steering, points: Array) -> Fit:
    """Fit the signals of sources at fixed points."""
    columns = steering.at(points)
    if len(points) == 1:
        triangle = np.sqrt(squared(columns).sum(axis=1, keepdims=True))
        basis = columns / triangle
    else:
        basis, triangle = np.linalg.qr(columns)
    coefficients = adjoint(basis) @ snapshots.compact
    residual = snapshots.compact - basis @ coefficients
    misfit = float(np.vdot(residual, residual).real)
    return Fit(points, columns, basis, triangle, coefficients, residual, misfit)


def sensitivities(fit: Fit, steering: PlaneWaves) -> tuple[Array, Array]:
    """How the model changes with each coordinate of each source.

    The change is ``change[f, sensor, coordinate] * signal[f, coordinate, snapshot]``, less what
    refitting the signals would absorb.
    """
    change = steering.derivatives(fit.points, fit.columns)
    change -= fit.basis @ (adjoint(fit.basis) @ change)
    return change, np.repeat(fit.amplitudes, fit.points.shape[1], axis=1)


def refine(snapshots: Snapshots, steering: PlaneWaves, fit: Fit, most_steps: int = 60) -> Fit:
    """Move all sources together to the nearest minimum of the misfit.

    This is Levenberg-Marquardt on the directions alone, with the signals projected out. It stops
    when a step gains less than moving by a thirtieth of a standard deviation would.
    """
    negligible = 5e-4 / (snapshots.independent * snapshots.sensors)
    damping = 1e-4
    for _ in range(most_steps):
        change, signal = sensitivities(fit, steering)
        curvature = ((adjoint(change) @ change) * (signal @ adjoint(signal)).conj()).real.sum(0)
        slope = ((adjoint(change) @ fit.residual) * signal.conj()).real.sum(axis=(0, 2))
        scale = np.diag(np.diag(curvature) + 1e-6 * np.trace(curvature) + 1e-300)
        while True:
            step = np.linalg.solve(curvature + damping * scale, slope)
            if step @ slope <= negligible * fit.misfit + 1e-18 * snapshots.energy:
                return fit
            moved = steering.looks.confine(fit.points + step.reshape(fit.points.shape))
            trial = fit_at(snapshots, steering, moved)
            if trial.misfit < fit.misfit:
                break
            damping *= 10
        gain, fit = fit.misfit - trial.misfit, trial
        if gain <= negligible * fit.misfit:
            break
        damping = max(damping / 10, 1e-9)
    return fit
