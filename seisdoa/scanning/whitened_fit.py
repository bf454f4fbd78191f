"""One plane wave fitted to each of some windows, each whitened with a loading of its own.

This is `estimators.fitting.refine` and `estimators.uncertainty.covariances` for a single wave,
over many windows at once. Arrays are (frequency, sensor, window) in single precision.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.arrivals.snapshots import debiased_powers
from seisdoa.common.numeric import Array, adjoint, solve_each, squared
from seisdoa.estimators.uncertainty import from_scores
from seisdoa.geometry.steering import PlaneWaves, phases
from seisdoa.noise.model import NoiseModel
from seisdoa.preprocessing.record import TAPER_REDUNDANCY

_PRECISION = 1e-6  # of a difference in single precision


class LoadedWhitening:
    """``(C + loading I)^(-1/2)`` for a loading a window, through the eigenvectors of ``C``.

    With no `noise` it is the identity.
    """

    def __init__(self, noise: NoiseModel | None, loadings: Array) -> None:
        self.loadings = loadings
        self.groups = []
        for rows, (values, vectors) in zip(noise.groups, noise.modes, strict=True) if noise else ():
            basis = vectors.astype(np.complex64)
            root = np.sqrt(values[:, :, None] + loadings).astype(np.float32)
            self.groups.append((rows, basis, np.ascontiguousarray(adjoint(basis)), root))

    def __call__(self, vectors: Array, undo: bool = False) -> Array:
        result = vectors.copy() if self.groups else vectors
        for rows, basis, inverse, root in self.groups:
            result[:, rows] = basis @ (
                inverse @ vectors.take(rows, axis=1) * (root if undo else 1 / root)
            )
        return result


@dataclass(frozen=True, eq=False)
class WaveFits:
    """The wave at each of ``points``, in ``data`` that has been through ``whitening``."""

    data: Array
    points: Array
    steering: PlaneWaves
    whitening: LoadedWhitening

    @cached_property
    def phases(self) -> Array:
        return phases(
            self.steering.frequencies_hz, self.steering.delays_s(self.points).astype(np.float32)
        )

    @cached_property
    def columns(self) -> Array:
        return self.whitening(self.phases)

    @cached_property
    def norms(self) -> Array:
        return squared(self.columns).sum(axis=1)

    @cached_property
    def amplitudes(self) -> Array:
        """The wave's own bins (frequency, window), as they were before whitening."""
        return self._along(self.data)

    @cached_property
    def explained(self) -> Array:
        """The drop in misfit, as a mean over the bins."""
        return (squared(self.amplitudes) * self.norms).mean(axis=0, dtype=float)

    @cached_property
    def energy(self) -> Array:
        return squared(self.data).sum(axis=1).mean(axis=0, dtype=float)

    @property
    def misfit(self) -> Array:
        return np.maximum(self.energy - self.explained, _PRECISION * self.energy)

    def wave_powers(self, noise_level: Array | float) -> Array:
        """In a bin at one sensor."""
        return debiased_powers(squared(self.amplitudes) * self.norms, noise_level, self.norms)

    @cached_property
    def residual(self) -> Array:
        return self.data - self.columns * self.amplitudes[:, None]

    @cached_property
    def _matched(self) -> Array:
        return self.columns.conj() * (1 / self.norms)[:, None]

    def _along(self, vectors: Array) -> Array:
        return (self._matched * vectors).sum(axis=1)

    def across(self, vectors: Array) -> Array:
        """Whitened vectors, less what refitting the wave's bins would absorb."""
        return vectors - self.columns * self._along(vectors)[:, None]

    @cached_property
    def _changes(self) -> Array:
        """The columns' derivatives, as (coordinate, frequency, sensor, window)."""
        steering = self.steering
        slopes = steering.slopes(self.points).reshape(-1, *self.points.shape).astype(np.float32)
        turned = (-2j * np.pi * steering.frequencies_hz).astype(np.complex64)[
            :, None, None
        ] * self.phases
        return np.array(
            [self.across(self.whitening(turned * s)) for s in slopes.transpose(2, 0, 1)]
        )

    def _products(self, weights: Array) -> Array:
        """``sum_f weights Re(conj(d_i) d_j)``, as (window, sensor, coordinate, coordinate)."""
        changes = self._changes
        products = (changes.conj()[:, None] * changes).real * weights
        return np.asarray(products.sum(axis=2).transpose(3, 2, 0, 1), float)

    def _scores(self, weights: Array | float = 1.0) -> Array:
        """As (window, sensor, coordinate)."""
        weighted = self.residual * self.amplitudes.conj()[:, None] * weights
        return np.asarray((self._changes.conj() * weighted).real.sum(axis=1).T, float)

    def at(self, points: Array) -> "WaveFits":
        return WaveFits(self.data, points, self.steering, self.whitening)

    def or_better(self, other: "WaveFits") -> "WaveFits":
        """For each window, whichever of the two explains more."""
        better = other.explained > self.explained
        return (
            other if better.all() else self.at(np.where(better[:, None], other.points, self.points))
        )

    def climbed(self) -> "WaveFits":
        """After a Gauss-Newton step of at most a grid step, where that helps."""
        information = self._products(squared(self.amplitudes)[:, None]).sum(axis=1)
        ridge = 1e-6 * np.trace(information, axis1=1, axis2=2)[:, None, None] + 1e-30
        step, _ = solve_each(
            information + ridge * np.eye(len(self._changes)), self._scores().sum(axis=1)
        )
        looks = self.steering.looks
        return self.or_better(
            self.at(looks.confine(self.points + step.clip(-looks.step, looks.step)))
        )

    def covariances(self) -> tuple[Array, ...]:
        power = squared(self.amplitudes)
        noise = squared(self.residual).sum(axis=1) / (self.data.shape[1] - 1)
        deleted = 1 / np.maximum(1 - squared(self.columns) / self.norms[:, None], 1e-6)
        information, from_noise, score_covariance = (
            self._products(weights[:, None]).sum(axis=1)
            for weights in (power, noise / self.norms, noise * power * TAPER_REDUNDANCY / 2)
        )
        by_sensor = self._products(power[:, None] * deleted), self._scores(deleted)
        return from_scores(information, from_noise, score_covariance, *by_sensor)

    def beam_weights(self) -> Array:
        """The least-squares beam's weights, for sensors that have been aligned on the wave.

        They pass the wave undistorted but for a smooth tilt, which flattens the beam's noise.
        """
        logs = np.log(self.steering.frequencies_hz)
        logs -= logs.mean()
        slopes = logs @ np.log(self.norms) / 2 / (logs @ logs or 1)
        tilt = np.exp(np.outer(logs, slopes)) / self.norms
        return self.whitening(self.columns).conj() * self.phases * tilt[:, None]
