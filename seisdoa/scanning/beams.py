"""The strongest beam in each window of a batch: a coarse grid, then Newton steps off it.

Arrays here are (frequency, sensor, window) in single precision, so that the work is matrix
products across windows. An absent sensor's bins are zero.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from seisdoa.arrivals.snapshots import RIVAL_PEAK
from seisdoa.common.numeric import Array, column_powers, solve_each, squared
from seisdoa.estimators.uncertainty import from_scores
from seisdoa.geometry.steering import PlaneWaves, phases
from seisdoa.geometry.whitening import Whitening
from seisdoa.preprocessing.record import TAPER_REDUNDANCY

_KEPT_TERMS = 90_000_000
_BLOCK_TERMS = 30_000  # windows x looks in one product, so that it stays in the cache
_CANDIDATES = 3


@dataclass(frozen=True, eq=False)
class Beams:
    """For each window: the peak's point, its covariances, and the beam's bins."""

    points: Array
    covariances: tuple[Array, ...]
    spectra: Array


class BeamSearch:
    def __init__(self, steering: PlaneWaves) -> None:
        self.steering = steering
        self.positions_km = steering.positions_km.astype(np.float32)
        self.angular = (2 * np.pi * steering.frequencies_hz).astype(np.float32)
        small = np.prod(steering.shape, dtype=float) <= _KEPT_TERMS
        self._kept = list(self._conjugate_blocks()) if small else None

    def strongest(self, spectra: Array, present: Array) -> Beams:
        windows, points = self._candidates(spectra)
        points, power = self._climb(spectra.take(windows, axis=2), present[:, windows], points, 2)
        order = np.lexsort((-power, windows))
        best = order[np.flatnonzero(np.diff(windows[order], prepend=-1))]
        points, _ = self._climb(spectra, present, points[best], 1)
        return self._describe(spectra, present, points)

    def coarse_peak(self, spectra: Array, whitening: Whitening | None) -> tuple[Array, Array]:
        """Each window's highest look, and its power ``mean_f |a^H x|^2 / a^H a``.

        With a `whitening`, which the bins have been through, ``a`` is whitened too.
        """
        rows, sensors = np.ascontiguousarray(spectra.swapaxes(1, 2)), spectra.shape[1]
        best, looks = np.full(spectra.shape[2], -1, np.float32), np.zeros(spectra.shape[2], int)
        for span, block in self._blocks():
            if whitening is not None:
                block = whitening.conjugate(block)
                block *= np.sqrt(sensors / column_powers(block))[:, None]
            power = _beam_power(rows, block)
            highest = power.max(axis=1)
            looks = np.where(highest > best, span.start + power.argmax(axis=1), looks)
            best = np.maximum(highest, best)
        return self.steering.points[looks], best / (sensors * len(spectra))

    def _blocks(self) -> Iterable[tuple[slice, Array]]:
        return self._kept or self._conjugate_blocks()

    def _conjugate_blocks(self) -> Iterator[tuple[slice, Array]]:
        frequencies, sensors, looks = self.steering.shape
        width = max(16, min(1024, 4_000_000 // (frequencies * sensors)))
        for first in range(0, looks, width):
            span = slice(first, first + width)
            yield span, self._unsteer(self.steering.points[span])

    def _unsteer(self, points: Array) -> Array:
        vectors = self.steering.looks.vectors(points).astype(np.float32)
        return phases(self.steering.frequencies_hz, -self.positions_km @ vectors.T)

    def _candidates(self, spectra: Array) -> tuple[Array, Array]:
        """The windows and points of the few coarse peaks that could be each window's highest."""
        rows = np.ascontiguousarray(spectra.swapaxes(1, 2))
        count, looks = rows.shape[1], self.steering.shape[2]
        found_windows, found_looks = [], []
        most = max(1, 20_000_000 // looks)
        for offset in range(0, count, most):
            power = self._coarse_power(rows[:, offset : offset + most])
            floor = RIVAL_PEAK * power.max(axis=1)
            power *= self.steering.is_peak(power)
            everyone = np.arange(len(power))
            for rank in range(_CANDIDATES):
                best = power.argmax(axis=1)
                wanted = (power[everyone, best] > floor) | (rank == 0)
                found_windows.append(offset + everyone[wanted])
                found_looks.append(best[wanted])
                power[everyone, best] = 0
        return np.concatenate(found_windows), self.steering.points[np.concatenate(found_looks)]

    def _coarse_power(self, rows: Array) -> Array:
        power = np.empty((rows.shape[1], self.steering.shape[2]), np.float32)
        for looks, block in self._blocks():
            power[:, looks] = _beam_power(rows, block)
        return power

    def _linearise(self, spectra: Array, present: Array, points: Array) -> tuple[Array, ...]:
        """The aligned bins, the beam, and each sensor's delay slopes and its delay's score."""
        aligned = self._unsteer(points)
        aligned *= spectra
        sensors = np.maximum(present.sum(axis=0), 1).astype(np.float32)
        beam = aligned.sum(axis=1) / sensors
        weighted = beam.conj() * self.angular[:, None]
        score = (aligned * weighted[:, None]).sum(axis=0)
        jacobian = self.steering.looks.jacobian(points).astype(np.float32)
        slopes = (jacobian.reshape(-1, 3) @ self.positions_km.T).reshape(*points.shape, -1)
        weights = present.T[:, None]
        slopes -= (slopes * weights).sum(axis=2, keepdims=True) / sensors[:, None, None]
        return aligned, beam, slopes * weights, -score.imag.T

    def _climb(
        self, spectra: Array, present: Array, points: Array, steps: int
    ) -> tuple[Array, Array]:
        """Gauss-Newton steps of at most a grid step. The power is that before the last step."""
        looks = self.steering.looks
        for _ in range(steps):
            _, beam, slopes, scores = self._linearise(spectra, present, points)
            power = squared(beam)
            geometry = (slopes @ slopes.swapaxes(1, 2)).astype(float)
            ridge = 1e-6 * np.trace(geometry, axis1=1, axis2=2)[:, None, None] + 1e-30
            gradient = (slopes @ scores[..., None])[..., 0]
            step, _ = solve_each(geometry + ridge * np.eye(points.shape[1]), gradient)
            step = step / (self.angular**2 @ power + 1e-30)[:, None]
            points = looks.confine(points + np.clip(step, -looks.step, looks.step))
        return points, power.sum(axis=0)

    def _describe(self, spectra: Array, present: Array, points: Array) -> Beams:
        """`estimators.uncertainty.covariances`, worked out for a single wave."""
        aligned, beam, slopes, scores = self._linearise(spectra, present, points)
        sensors = np.maximum(present.sum(axis=0), 2)
        power = squared(beam).astype(float)
        noise = np.maximum(squared(aligned).sum(axis=1) - sensors * power, 0) / (sensors - 1)
        slopes = slopes.swapaxes(1, 2).astype(float)
        geometry = slopes.swapaxes(1, 2) @ slopes
        weight, from_noise, score_variance = (
            (self.angular**2 @ term)[:, None, None]
            for term in (power, noise / sensors, noise * power * TAPER_REDUNDANCY / 2)
        )
        deleted = (sensors / (sensors - 1))[:, None, None]  # 1 / (1 - leverage)
        sensor_information = (slopes * weight * deleted)[..., None] * slopes[..., None, :]
        covariances = from_scores(
            geometry * weight,
            geometry * from_noise,
            geometry * score_variance,
            sensor_information,
            slopes * scores[..., None] * deleted,
        )
        return Beams(points, covariances, beam)


def _beam_power(rows: Array, block: Array) -> Array:
    """``sum_f |x^T b|^2`` for rows (frequency, window, sensor) and conjugate steering vectors."""
    power = np.empty((rows.shape[1], block.shape[2]), np.float32)
    height = max(16, _BLOCK_TERMS // block.shape[2])
    for first in range(0, len(power), height):
        part = rows[:, first : first + height]
        beam = np.empty((part.shape[1], block.shape[2]), np.complex64)
        parts = beam.view(np.float32)
        total = np.square((part[0] @ block[0]).view(np.float32))
        for samples, columns in zip(part[1:], block[1:], strict=True):
            np.matmul(samples, columns, out=beam)
            total += np.square(parts, out=parts)
        np.add(total[:, ::2], total[:, 1::2], out=power[first : first + height])
    return power
