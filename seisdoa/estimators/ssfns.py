r"""Spatial Signal Focusing and Noise Suppression, as published by Deng, Dou and Xu.

With ``P`` the projector away from the directions selected so far, the paper's filter has the rows
``b = a^H P / (a^H P a)``, and its spectrum is ``mean_t |a^H P x|^2 / (a^H P a)^2``. Each
iteration selects the highest point of that spectrum. Neither ``B`` nor a null space is formed here:
the numerator and the denominator are kept, and each iteration changes both by one rank.
"""

import numpy as np

from seisdoa.common import limits
from seisdoa.common.numeric import Array, adjoint, column_powers, squared
from seisdoa.estimators.counting import is_significant
from seisdoa.estimators.fitting import fit_at
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.geometry.steering import Steering

_DEFAULT_ITERATIONS = 6  # as in the paper's worked example
_PLAIN_SHARE = 0.1  # of the strongest source's power; weaker ones must be significant
_CANCELLED = 1e-4  # what is left after a subtraction, below which four digits have been lost


def ssfns(snapshots: Snapshots, steering: Steering, request: Request) -> MethodOutput:
    """The paper's Algorithm 1. It runs while iterations are left *and* the peak is high enough."""
    iterations = request.max_iterations
    if iterations is None:
        unbounded = request.threshold is not None
        iterations = request.sources or (snapshots.sensors if unbounded else _DEFAULT_ITERATIONS)
    nulling = _Nulling(snapshots, steering)
    spectrum = nulling.spectrum()
    selected: list[int] = []
    while len(selected) < min(iterations, snapshots.sensors - 1):
        best = int(spectrum.argmax())
        if spectrum[best] < (request.threshold or 1e-24 * snapshots.energy / snapshots.sensors):
            break
        selected.append(best)
        nulling.null(best)
        spectrum = nulling.spectrum()

    picks = np.array(selected, int)
    spectrum[picks] = fit_at(snapshots, steering, steering.points[picks]).powers
    ranked = picks[np.argsort(-spectrum[picks], kind="stable")]
    count = request.sources or _count(ranked, spectrum, snapshots, steering, request)
    return MethodOutput(ranked[:count], spectrum, picks)


def _count(
    ranked: Array, spectrum: Array, snapshots: Snapshots, steering: Steering, request: Request
) -> int:
    """The paper reads the sources off the final spectrum "by sparsity". This is our rule."""
    if not len(ranked):
        return 0
    count = int((spectrum[ranked] >= _PLAIN_SHARE * spectrum[ranked[0]]).sum())
    smaller = fit_at(snapshots, steering, steering.points[ranked[:count]])
    while count < len(ranked):
        larger = fit_at(snapshots, steering, steering.points[ranked[: count + 1]])
        if not is_significant(smaller, larger, snapshots, steering, request.false_alarm):
            break
        count, smaller = count + 1, larger
    return count


class _Nulling:
    """``|a^H P X|^2`` and ``a^H P a`` at each frequency and look, as directions are nulled."""

    def __init__(self, snapshots: Snapshots, steering: Steering) -> None:
        frequencies, sensors, looks = steering.shape
        limits.require(
            frequencies * looks,
            limits.HELD_TERMS,
            "terms for ssfns (frequencies x looks)",
            "Fix the slowness, shorten the window, or use ssfns-plus.",
        )
        self.steering = steering
        self.residual = snapshots.compact
        self.basis = np.empty((frequencies, sensors, 0), complex)
        self.norms = np.broadcast_to(steering.norms(slice(None)), (frequencies, looks))
        self.gains = self.norms.copy()
        self.outputs: Array | None = None
        self._steer_residual()

    def spectrum(self) -> Array:
        gains = np.where(self.gains > 1e-24 * self.norms, self.gains, np.inf)
        return (self.powers / gains**2).sum(axis=0)

    def null(self, look: int) -> None:
        direction = self._away(self.steering.columns(np.array([look])))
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

        # Subtraction loses digits once most of the power is gone, and also beside a null, which
        # is just where the squared denominator decides the next one. There we start afresh.
        if squared(self.residual).sum() < _CANCELLED * self.steered_energy:
            self._steer_residual()
        close = np.flatnonzero((self.gains < _CANCELLED * self.norms).any(axis=0))
        for first in range(0, len(close), 1024):
            looks = close[first : first + 1024]
            remainder = self._away(self.steering.columns(looks))
            self.gains[:, looks] = squared(remainder).sum(axis=1)
            outputs = adjoint(self.residual) @ remainder
            self.powers[:, looks] = column_powers(outputs)
            if self.outputs is not None:
                self.outputs[:, :, looks] = outputs

    def _steer_residual(self) -> None:
        """With few snapshots ``X^H P A`` itself is kept. With many, only its power is."""
        frequencies, sensors, looks = self.steering.shape
        count = self.residual.shape[2]
        self.outputs = None
        if count <= max(1, sensors // 8) and frequencies * count * looks < 1e7:
            self.outputs = self.steering.correlate(self.residual)
            self.powers = column_powers(self.outputs)
        else:
            self.powers = self.steering.powers(self.residual)
        self.steered_energy = squared(self.residual).sum()

    def _away(self, vectors: Array) -> Array:
        for _ in range(2):  # the second pass removes the first one's rounding
            vectors = vectors - self.basis @ (adjoint(self.basis) @ vectors)
        return vectors
