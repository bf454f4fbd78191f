r"""Spatial Signal Focusing and Noise Suppression, as published by Deng, Dou and Xu.

With ``P`` the projector away from the directions selected so far, the paper's filter has the rows
``b = a^H P / (a^H P a)``, and its spectrum is ``mean_t |a^H P x|^2 / (a^H P a)^2``. Each
iteration selects the highest point of that spectrum. Neither the filter nor a null space is formed
here. The numerator and the denominator are kept, and each iteration applies a rank-one update.
"""

import numpy as np

from seisdoa.common import limits
from seisdoa.common.numeric import Array, adjoint, column_powers, squared
from seisdoa.estimators.interface import MethodOutput, MethodSettings
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.significance import is_significant
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering

_DEFAULT_ITERATIONS = 6  # This is the number in the paper's worked example.
_CANCELLATION = 1e-4  # A subtraction that leaves less than this share has lost four digits.


def ssfns(snapshots: Snapshots, steering: Steering, settings: MethodSettings) -> MethodOutput:
    """Run the paper's Algorithm 1 while iterations are left *and* the peak is high enough."""
    iterations = settings.max_iterations
    if iterations is None:
        unbounded = settings.threshold is not None
        iterations = settings.sources or (snapshots.channels if unbounded else _DEFAULT_ITERATIONS)
    threshold = settings.threshold or 1e-24 * snapshots.energy / snapshots.channels
    nulling = _NullingFilter(snapshots, steering)
    spectrum = nulling.spectrum()
    selected: list[int] = []
    while len(selected) < min(iterations, snapshots.channels - 1) and spectrum.max() >= threshold:
        selected.append(int(spectrum.argmax()))
        nulling.null(selected[-1])
        spectrum = nulling.spectrum()

    picks = np.array(selected, int)
    fit = WaveFit(snapshots, steering, steering.grid[picks])
    spectrum[picks] = fit.powers
    order = np.argsort(-fit.powers, kind="stable")
    count = settings.sources or _count_sources(fit.at(fit.parameters[order]), settings.false_alarm)
    return MethodOutput(picks[order[:count]], spectrum, picks)


def _count_sources(ranked: WaveFit, false_alarm: float) -> int:
    """Count the picks with a tenth of the strongest one's power, and weaker significant ones.

    The paper gives no rule. It reads the sources off the final spectrum "by sparsity".
    """
    count = int((ranked.powers >= 0.1 * ranked.powers.max(initial=0)).sum())
    while count < ranked.wave_count:
        smaller, larger = (ranked.at(ranked.parameters[:size]) for size in (count, count + 1))
        if not is_significant(smaller, larger, false_alarm):
            break
        count += 1
    return count


class _NullingFilter:
    """Keeps ``powers = |a^H P X|^2`` and ``gains = a^H P a`` for each frequency and grid point."""

    def __init__(self, snapshots: Snapshots, steering: Steering) -> None:
        frequencies, channels, points = steering.shape
        limits.require(
            frequencies * points,
            limits.TERMS_IN_MEMORY,
            "terms for ssfns (frequencies x looks)",
            "Fix the slowness, shorten the window, or use ssfns-plus.",
        )
        self.steering = steering
        self.residual = snapshots.values
        self.basis = np.empty((frequencies, channels, 0), complex)
        self.norms = np.broadcast_to(steering.norms(), (frequencies, points))
        self.gains = self.norms.copy()
        self.outputs: Array | None = None
        self._steer_residual()

    def spectrum(self) -> Array:
        gains = np.where(self.gains > 1e-24 * self.norms, self.gains, np.inf)
        return (self.powers / gains**2).sum(axis=0)

    def null(self, point: int) -> None:
        """Add the direction of a grid point to those that the projector removes."""
        direction = self._projected_vectors(np.array([point]))
        direction /= np.maximum(np.linalg.norm(direction, axis=1, keepdims=True), 1e-300)
        self.basis = np.concatenate([self.basis, direction], axis=2)
        signal = adjoint(direction) @ self.residual
        overlap = self.steering.correlate(direction)
        self.gains -= squared(overlap[:, 0])
        if self.outputs is not None:
            self.outputs -= adjoint(signal) * overlap
            self.powers = column_powers(self.outputs)
        else:
            probe = 2 * self.residual @ adjoint(signal) - direction * (signal @ adjoint(signal))
            self.powers -= (overlap.conj() * self.steering.correlate(probe)).real[:, 0]
        self.residual = self.residual - direction * signal

        # The updates lose digits once most of the power is gone, and also beside a null, which is
        # exactly where the squared denominator decides the next pick. Those values are recomputed.
        if squared(self.residual).sum() < _CANCELLATION * self.steered_energy:
            self._steer_residual()
        near_null = np.flatnonzero((self.gains < _CANCELLATION * self.norms).any(axis=0))
        for first in range(0, len(near_null), 1024):
            points = near_null[first : first + 1024]
            projected = self._projected_vectors(points)
            self.gains[:, points] = squared(projected).sum(axis=1)
            outputs = adjoint(self.residual) @ projected
            self.powers[:, points] = column_powers(outputs)
            if self.outputs is not None:
                self.outputs[:, :, points] = outputs

    def _steer_residual(self) -> None:
        """Compute the powers afresh. With few snapshots, the outputs ``X^H P A`` are kept too."""
        frequencies, channels, points = self.steering.shape
        count = self.residual.shape[2]
        self.outputs = None
        if count <= max(1, channels // 8) and frequencies * count * points < 1e7:
            self.outputs = self.steering.correlate(self.residual)
            self.powers = column_powers(self.outputs)
        else:
            self.powers = self.steering.powers(self.residual)
        self.steered_energy = squared(self.residual).sum()

    def _projected_vectors(self, points: Array) -> Array:
        """Return ``P a`` for some grid points."""
        vectors = self.steering.vectors(self.steering.grid[points])
        for _ in range(2):  # The second pass removes the rounding error of the first.
            vectors = vectors - self.basis @ (adjoint(self.basis) @ vectors)
        return vectors
