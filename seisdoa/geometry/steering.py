"""Steering vectors, of shape (frequency, sensor, look), given as a matrix or made in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from seisdoa.common import limits
from seisdoa.common.numeric import Array, adjoint, column_powers, squared
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.projection import spread_km
from seisdoa.geometry.whitening import Whitening

_KEPT_TERMS = 12_000_000  # steering up to this size is made once and kept
_BLOCK_TERMS = 1_000_000
_NEIGHBOURS, _SAME_LOBE = 0.25, 0.5  # squared correlations of columns: -6 dB, and half power
_PEAKS_PER_RADIAN = 2.5


class Steering(ABC):
    """What an estimator may ask of its look set."""

    shape: tuple[int, int, int]

    @property
    @abstractmethod
    def points(self) -> Array:
        """The coordinates of every look, a row each."""

    @property
    @abstractmethod
    def trials(self) -> float:
        """How many chances a search of the whole set gives noise to look like a source."""

    @abstractmethod
    def at(self, points: Array) -> Array:
        """The steering vectors of some looks."""

    @abstractmethod
    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Every steering vector, a range of looks at a time."""

    @abstractmethod
    def norms(self, looks: slice) -> Array:
        """``a^H a`` over a range of looks, of a shape that broadcasts to (frequency, look)."""

    @abstractmethod
    def is_peak(self, values: Array) -> Array:
        """Which values, along the last axis, are as high as all their neighbours."""

    @abstractmethod
    def nearest(self, points: Array) -> Array:
        """The index of the look nearest to each point."""

    def columns(self, indices: Array) -> Array:
        return self.at(self.points[indices])

    def over_looks(self, function: Callable[[Array, Array], Array]) -> Array:
        """Apply ``function(steering vectors, their norms)`` by blocks, and join the results."""
        parts = [function(block, self.norms(looks)) for looks, block in self.blocks()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def correlate(self, vectors: Array) -> Array:
        """``v^H a`` for vectors of shape (frequency, sensor, n), as (frequency, n, look)."""
        rows = adjoint(vectors)
        return self.over_looks(lambda block, _: rows @ block)

    def powers(self, vectors: Array) -> Array:
        """``|v^H a|^2`` summed over the vectors, as (frequency, look)."""
        rows = adjoint(vectors)
        return self.over_looks(lambda block, _: column_powers(rows @ block))

    def peaks(self, spectrum: Array, most: int) -> Array:
        """The indices of the highest peaks, highest first."""
        found = np.flatnonzero(self.is_peak(spectrum) & (spectrum > 0))
        return found[np.argsort(-spectrum[found], kind="stable")][:most]


class SteeringMatrix(Steering):
    """Steering vectors of any field, with nothing known between them. A point is (column,)."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1], matrix.shape[2])
        self._norms = column_powers(matrix)

    @cached_property
    def points(self) -> Array:
        return np.arange(self.shape[2])[:, None]

    @property
    def trials(self) -> float:
        return self.shape[2]

    def at(self, points: Array) -> Array:
        return self.matrix[:, :, points[:, 0]]

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        yield slice(None), self.matrix

    def norms(self, looks: slice) -> Array:
        return self._norms[:, looks]

    def nearest(self, points: Array) -> Array:
        return points[:, 0]

    @cached_property
    def _follows(self) -> Array:
        """Whether each column resembles the one before it enough to be its neighbour."""
        overlap = np.einsum("fmr,fmr->fr", self.matrix.conj(), np.roll(self.matrix, 1, axis=2))
        return (squared(overlap) / (self._norms * np.roll(self._norms, 1, axis=1))).mean(
            0
        ) > _NEIGHBOURS

    def is_peak(self, values: Array) -> Array:
        rises = values >= np.roll(values, 1, axis=-1)
        return (rises | ~self._follows) & ~np.roll(rises & self._follows, -1, axis=-1)

    def peaks(self, spectrum: Array, most: int) -> Array:
        """Peaks among the most similar columns too, so that the columns' order does not matter."""
        found = super().peaks(spectrum, 8 * most)
        likeness = squared(self.correlate(self.columns(found)))
        likeness = (likeness / (self._norms[:, found, None] * self._norms[:, None])).mean(axis=0)
        close = np.argpartition(-likeness, min(4, self.shape[2] - 1), axis=1)[:, :5]
        alike = np.take_along_axis(likeness, close, axis=1) > _SAME_LOBE
        return found[~(alike & (spectrum[close] > spectrum[found, None])).any(axis=1)][:most]


class PlaneWaves(Steering):
    """Plane waves across an array: ``a = exp(-2 pi i f delay)``.

    With a `whitening` the steering vectors are ``W a``, scaled back to the length of ``a``. So
    every estimator applies to whitened snapshots as it stands.
    """

    def __init__(
        self,
        positions_km: Array,
        frequencies_hz: Array,
        looks: Looks,
        whitening: Whitening | None = None,
    ) -> None:
        self.whitening = whitening
        self._plain: PlaneWaves | None = None  # the same unwhitened, whose phases may be at hand
        self.positions_km = positions_km
        self.frequencies_hz = frequencies_hz
        self.looks = looks
        self.shape = (len(frequencies_hz), len(positions_km), looks.size)
        require_steering(*self.shape)

    @property
    def points(self) -> Array:
        return self.looks.points

    @cached_property
    def trials(self) -> float:
        """From Rice's formula for the peaks of a smooth random field.

        At the heights that matter, noise makes about 2.5 independent peaks for each radian of RMS
        phase across the array, along each axis.
        """
        frequency = np.sqrt(np.mean(self.frequencies_hz**2))
        return self.looks.cells(
            _PEAKS_PER_RADIAN * 2 * np.pi * frequency * spread_km(self.positions_km)
        )

    def delays_s(self, points: Array) -> Array:
        """Each sensor's delay, of shape (sensor, point)."""
        return self.positions_km @ self.looks.vectors(points).T

    def phases(self, points: Array) -> Array:
        """The steering vectors before any whitening."""
        return phases(self.frequencies_hz, self.delays_s(points))

    def at(self, points: Array) -> Array:
        return self._whiten(self.phases(points))

    def _whiten(self, columns: Array) -> Array:
        if self.whitening is None:
            return columns
        columns = self.whitening(columns)
        columns *= np.sqrt(self.shape[1] / column_powers(columns))[:, None]
        return columns

    def gains(self, points: Array) -> Array:
        """How much whitening raises the power of a wave, as (frequency, point)."""
        if self.whitening is None:
            return np.ones((self.shape[0], len(points)))
        return column_powers(self.whitening(self.phases(points))) / self.shape[1]

    def derivatives(self, points: Array, columns: Array) -> Array:
        """Of the steering vectors `columns` by each coordinate of their `points`.

        The shape is (frequency, sensor, point x coordinate). The change of scale is left out,
        since a fit absorbs it.
        """
        size = points.shape[1]
        turn = (-2j * np.pi) * self.frequencies_hz[:, None, None] * self.slopes(points)
        if self.whitening is None:
            return np.repeat(columns, size, axis=2) * turn
        scaled = self.phases(points) / np.sqrt(self.gains(points))[:, None]
        return self.whitening(np.repeat(scaled, size, axis=2) * turn)

    def slopes(self, points: Array) -> Array:
        """Each delay's derivative by each coordinate, of shape (sensor, point x coordinate)."""
        return self.positions_km @ self.looks.jacobian(points).reshape(-1, 3).T

    @cached_property
    def _whole(self) -> Array:
        return self._whiten(self._plain._whole) if self._plain else self.at(self.points)

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        frequencies, sensors, looks = self.shape
        if frequencies * sensors * looks <= _KEPT_TERMS:
            yield slice(None), self._whole
            return
        width = max(16, _BLOCK_TERMS // (frequencies * sensors))
        for first in range(0, looks, width):
            span = slice(first, first + width)
            yield span, self.at(self.points[span])

    def norms(self, looks: slice) -> Array:
        return np.full((1, 1), float(self.shape[1]))

    def is_peak(self, values: Array) -> Array:
        return self.looks.is_peak(values)

    def nearest(self, points: Array) -> Array:
        return self.looks.nearest(points)

    def over(self, looks: Looks) -> "PlaneWaves":
        return PlaneWaves(self.positions_km, self.frequencies_hz, looks, self.whitening)

    def whitened(self, whitening: Whitening | None) -> "PlaneWaves":
        steering = PlaneWaves(self.positions_km, self.frequencies_hz, self.looks, whitening)
        steering._plain = self if self.whitening is None else self._plain
        return steering

    def of_sensors(self, keep: Array) -> "PlaneWaves":
        """Plain plane waves across some of the sensors."""
        return PlaneWaves(self.positions_km[keep], self.frequencies_hz, self.looks)


def require_steering(frequencies: int, sensors: int, looks: int) -> None:
    limits.require(
        float(frequencies) * sensors * looks,
        limits.STEERING_TERMS,
        "steering terms (frequencies x sensors x looks)",
        "Shorten the window, narrow the band or lower --max-slowness.",
    )


def phases(frequencies_hz: Array, delays_s: Array) -> Array:
    """``exp(-2 pi i f delay)``, with frequency as a new first axis, in the delays' precision.

    Evenly spaced frequencies cost one multiplication each, a tenth of an exponential's time.
    """
    steps = np.diff(frequencies_hz)
    angles = (-2 * np.pi) * delays_s
    if delays_s.size < 200 or len(steps) < 2 or np.ptp(steps) > 1e-12 * frequencies_hz[-1]:
        return _unit(np.multiply.outer(frequencies_hz.astype(angles.dtype), angles))
    first, turn = _unit(float(frequencies_hz[0]) * angles), _unit(float(steps.mean()) * angles)
    result = np.empty((len(frequencies_hz), *delays_s.shape), first.dtype)
    result[0] = first
    for index in range(1, len(result)):
        np.multiply(result[index - 1], turn, out=result[index])
    return result


def _unit(angles: Array) -> Array:
    result = np.empty(angles.shape, np.result_type(angles, np.complex64))
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result
