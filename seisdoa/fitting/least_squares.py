"""The least-squares fit of waves to snapshots, and its refinement between the grid points.

At each frequency the model is ``X = A S + N``, where the columns of ``A`` are the steering vectors
of the waves. The signals ``S`` are linear, so they are solved for directly and only the parameters
of the waves are searched. This is the method of variable projection.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common.numeric import (
    Array,
    adjoint,
    column_powers,
    solve_each,
    squared,
    stacked_product,
    total_power,
)
from seisdoa.fitting.derivatives import DelayDerivatives, Derivatives
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering

ROUGH_STEPS = 2  # These suffice for one real wave that starts from a peak on the grid.


@dataclass(frozen=True, eq=False)
class WaveFit:
    """Waves with fixed ``parameters`` (..., wave, parameter), fitted to each window's snapshots.

    ``steering`` is an `ArraySteering`, or a `SteeringMatrix` for a fit that stays on the grid.
    """

    snapshots: Snapshots
    steering: Any
    parameters: Array

    def __getitem__(self, windows: Any) -> "WaveFit":
        return WaveFit(self.snapshots[windows], self.steering[windows], self.parameters[windows])

    def at(self, parameters: Array) -> "WaveFit":
        """Fit other waves to the same data."""
        return WaveFit(self.snapshots, self.steering, parameters)

    def without_waves(self) -> "WaveFit":
        return self.at(self.parameters[..., :0, :])

    def with_wave(self, parameters: Array) -> "WaveFit":
        """Add one wave with the parameters (..., parameter). Any that are omitted are zero."""
        wave = np.zeros((*parameters.shape[:-1], 1, self.parameters.shape[-1]), parameters.dtype)
        wave[..., 0, : parameters.shape[-1]] = parameters
        return self.at(np.concatenate([self.parameters, wave], axis=-2))

    @property
    def wave_count(self) -> int:
        return int(self.parameters.shape[-2])

    @cached_property
    def unwhitened_vectors(self) -> Array:
        return self.steering.unwhitened_vectors(self.parameters)

    @cached_property
    def phase_vectors(self) -> Array:
        """The unwhitened vectors without their polarisation, which align the channels in time."""
        if self.steering.layout.has_components:
            return self.steering.phase_vectors(self.parameters)
        return self.unwhitened_vectors

    @cached_property
    def _vectors_and_gains(self) -> tuple[Array, Any]:
        if isinstance(self.steering, ArraySteering):
            return self.steering.whiten(self.unwhitened_vectors)
        return self.steering.vectors(self.parameters), 1.0

    @property
    def vectors(self) -> Array:
        """The matrix ``A``, with the shape (..., frequency, channel, wave)."""
        return self._vectors_and_gains[0]

    @property
    def whitening_gains(self) -> Array:
        """The factor by which whitening has raised each wave's power, as (..., frequency, wave)."""
        return self._vectors_and_gains[1]

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The factors ``Q`` and ``R^-1`` of the QR decomposition of ``A``.

        For one wave, ``Q`` is left unscaled, as the `vectors` themselves.
        """
        if self.wave_count == 1 and isinstance(self.steering, ArraySteering):
            inverse_length = self.snapshots.channels**-0.5  # All its vectors have the same length.
            shape, dtype = (*self.vectors.shape[:-2], 1, 1), self.vectors.real.dtype
            return self.vectors, np.full(shape, inverse_length, dtype)
        if self.wave_count == 1:
            return self.vectors, column_powers(self.vectors)[..., None] ** -0.5
        basis, triangle = np.linalg.qr(self.vectors)
        ridge = 50 * np.finfo(triangle.dtype).eps * np.eye(self.wave_count, dtype=triangle.dtype)
        return basis, np.linalg.inv(triangle + ridge)

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of the steering vectors."""
        columns, inverse = self._factors
        return columns * inverse if self.wave_count == 1 else columns

    @cached_property
    def projections(self) -> Array:
        """The coordinates of the snapshots in the `basis`."""
        columns, inverse = self._factors
        products = adjoint(columns) @ self.snapshots.values
        return products * inverse if self.wave_count == 1 else products

    @cached_property
    def prediction(self) -> Array:
        """The snapshots that the waves alone would give, ``A S``."""
        if self.wave_count == 1:
            return self.vectors * self.signals
        return self.basis @ self.projections

    @cached_property
    def residual(self) -> Array:
        return self.snapshots.values - self.prediction

    @property
    def back_projected_residual(self) -> Array:
        """``W^H residual``, whose beam on the unwhitened grid shows where a further wave lies."""
        whitening = self.steering.whitening
        return whitening.adjoint(self.residual) if whitening else self.residual

    @cached_property
    def misfit(self) -> Any:
        return total_power(self.residual) if self.wave_count else self.snapshots.energy

    @property
    def explained_share(self) -> Any:
        return 1 - self.misfit / self.snapshots.energy

    @cached_property
    def signals(self) -> Array:
        """The matrix ``S``, with the shape (..., frequency, wave, snapshot)."""
        return stacked_product(self._factors[1], self.projections)

    @property
    def signal_covariance_per_noise(self) -> Array:
        """The covariance ``(A^H A)^-1`` that noise of unit power leaves in the signals."""
        return stacked_product(self._factors[1], adjoint(self._factors[1]))

    @cached_property
    def noise_gains(self) -> Array:
        """The diagonal of that covariance, with the shape (..., frequency, wave)."""
        return squared(self._factors[1]).sum(axis=-1)

    @cached_property
    def powers(self) -> Array:
        """The power of each wave's signal."""
        return squared(self.signals).sum(axis=(-3, -1))

    @property
    def misfit_increase(self) -> Array:
        """The amount by which the misfit would rise without each wave."""
        return (squared(self.signals).sum(axis=-1) / self.noise_gains).sum(axis=-2)

    @cached_property
    def derivatives(self) -> Derivatives | DelayDerivatives:
        is_plain = self.steering.whitening is None and not self.steering.layout.has_components
        return DelayDerivatives(self) if is_plain and self.wave_count == 1 else Derivatives(self)

    @property
    def prior_weight(self) -> Array:
        """The cost of a departure of one standard deviation from a prior, as (..., 1, 1).

        It is weighed as if each channel gave one sample, since the departures of a real wave from
        the model do not average out over frequency.
        """
        return np.asarray(self.misfit / (2 * self.snapshots.channels))[..., None, None]

    @cached_property
    def _prior_residuals(self) -> Array:
        return self.steering.model.prior_residuals(self.parameters)

    @property
    def cost(self) -> Any:
        """The misfit, plus the penalty for departures from the priors."""
        return self.misfit + (self.prior_weight * self._prior_residuals**2).sum(axis=(-2, -1))

    @property
    def prior_terms(self) -> tuple[Any, Any]:
        """The contributions of the penalty to the information and to the gradient."""
        if not self._prior_residuals.shape[-1]:
            return 0.0, 0.0
        model, shape = self.steering.model, self.parameters.shape[:-2]
        slopes = model.differentiate(model.prior_residuals, self.parameters)
        gradient = -self.prior_weight * (slopes @ self._prior_residuals[..., None])[..., 0]
        blocks = np.einsum("...wik,...wjk,wv->...wivj", slopes, slopes, np.eye(self.wave_count))
        size = self.wave_count * self.parameters.shape[-1]
        return self.prior_weight * blocks.reshape(*shape, size, size), gradient.reshape(
            *shape, size
        )


def refine(fit: WaveFit, max_steps: int | None = None) -> WaveFit:
    """Move all waves to the nearest minimum of the cost, by the Levenberg-Marquardt method.

    The last step of a window is the first that is shorter than a tenth of a standard deviation.
    With `max_steps` the refinement is rough, and ends at half of a standard deviation or after so
    many steps. Only the windows that have not converged are evaluated again.
    """
    if fit.parameters.ndim == 2:
        return fit.at(refine(fit[None], max_steps).parameters[0])
    model = fit.steering.model
    count, size = len(fit.parameters), fit.wave_count * fit.parameters.shape[-1]
    best, misfit = fit.parameters.astype(float), np.full(count, np.inf)
    curvature, gradient = np.zeros((count, size, size)), np.zeros((count, size))
    samples = np.broadcast_to(fit.snapshots.independent * fit.snapshots.channels, count)
    damping, active, trial = np.full(count, 1e-3), np.arange(count), fit
    last_step_sigmas = 0.5 if max_steps else 0.1
    for _ in range((max_steps or 60) if count else 0):
        cost, (prior_information, prior_gradient) = trial.cost, trial.prior_terms
        gain = misfit[active] - cost
        improved = gain > 0
        accepted = active[improved]
        new_gradient = (trial.derivatives.gradient + prior_gradient)[improved]
        last_step = (trial.parameters[improved] - best[accepted]).reshape(-1, size)
        information = trial.derivatives.information.sum(axis=1) + prior_information
        curvature[accepted] = _secant_corrected(
            information[improved], last_step, gradient[accepted] - new_gradient
        )
        best[accepted], misfit[accepted] = trial.parameters[improved], cost[improved]
        gradient[accepted] = new_gradient
        damping[active] = np.where(
            improved, damping[active] / 10, np.maximum(10 * damping[active], 0.1)
        )

        step = _damped_step(curvature[active], gradient[active], damping[active])
        moved = model.confine(best[active] + step.reshape(trial.parameters.shape))
        # One standard deviation changes the misfit by misfit / (2 samples).
        tolerance = misfit[active] / (2 * samples[active]) * last_step_sigmas**2 + 1e-18
        converged = (step * gradient[active]).sum(axis=1) <= tolerance
        best[active[converged]] = moved[converged]
        continuing = ~converged & ~(improved & (gain <= tolerance))
        if not continuing.any():
            break
        active = active[continuing]
        trial = (trial if continuing.all() else fit[active]).at(moved[continuing])
    return fit.at(best)


def _secant_corrected(curvature: Array, step: Array, gradient_change: Array) -> Array:
    """Scale the curvature to the value that was observed along the last step, by at most four.

    Noise in the fitted signals makes the Gauss-Newton curvature too large, so that its steps would
    fall short and a weak wave would converge slowly.
    """
    predicted = np.einsum("wi,wij,wj->w", step, curvature, step) + 1e-300
    observed = (step * gradient_change).sum(axis=1) + 1e-300
    return np.asarray(curvature * np.clip(observed / predicted, 1 / 4, 4)[:, None, None])


def _damped_step(curvature: Array, gradient: Array, damping: Array) -> Array:
    diagonal = np.einsum("wii->wi", curvature)
    scale = damping[:, None] * (diagonal + 1e-6 * diagonal.sum(axis=1, keepdims=True)) + 1e-100
    return solve_each(curvature + scale[..., None] * np.eye(scale.shape[1]), gradient)[0]
