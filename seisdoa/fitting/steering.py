"""Steering vectors on a search grid, either given as a matrix or computed from a wave model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common import limits
from seisdoa.common.numeric import Array, adjoint, column_powers, squared
from seisdoa.fitting.pair_beams import PairBeams, pairs_fit_in_memory
from seisdoa.fitting.whitening import Whitening
from seisdoa.geometry.layout import Layout
from seisdoa.waves.model import WaveModel, coarsest_step_s_km
from seisdoa.waves.polarised import PolarisedWave

_BLOCK_TERMS = 1_500_000  # The grid is computed in blocks of this many complex numbers.
# A grid of up to so many is kept for reuse. One that is searched for a whole batch of windows at a
# time need not be, since computing it takes no longer than searching it for some 25 windows.
_KEPT_TERMS, _KEPT_BATCH_TERMS = 12_000_000, 4_000_000
# This widens the coarsest step to 0.75 radians of RMS phase. A still sparser grid merges the peaks
# of a coda, and misses the highest one in over 0.5% of the signals.
_SPARSE_STEP_FACTOR = 1.05


class Steering(ABC):
    """The steering vectors that an estimator searches. ``shape`` is (frequency, channel, point)."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @property
    @abstractmethod
    def grid(self) -> Array:
        """The parameters of the grid points, with one row for each."""

    @property
    @abstractmethod
    def trials(self) -> float:
        """The number of independent chances that a search gives noise to look like a wave."""

    @abstractmethod
    def vectors(self, parameters: Array) -> Array:
        """Return the steering vectors of some waves, as (..., frequency, channel, wave)."""

    @abstractmethod
    def blocks(self) -> Iterable[tuple[slice, Array]]:
        """Yield ranges of grid points with their steering vectors."""

    @abstractmethod
    def norms(self, points: slice = slice(None)) -> Array:
        """Return ``a^H a`` for a range of grid points. It broadcasts to (frequency, point)."""

    @abstractmethod
    def is_peak(self, values: Array) -> Array:
        """Mark the local maxima of values whose last axis runs over the grid."""

    def __getitem__(self, windows: Any) -> Any:
        """Return the steering for some windows of a batch."""
        return self

    def over_grid(self, function: Callable[[Array, Array], Array]) -> Array:
        """Apply ``function(steering vectors, their norms)`` to each block, and join the results."""
        parts = [function(vectors, self.norms(points)) for points, vectors in self.blocks()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def correlate(self, columns: Array) -> Array:
        """Return ``v^H a`` for each column ``v``, with the shape (frequency, column, point)."""
        rows = adjoint(columns)
        return self.over_grid(lambda vectors, _: rows @ vectors)

    def powers(self, columns: Array) -> Array:
        """Return ``|v^H a|^2`` summed over the columns, with the shape (frequency, point)."""
        rows = adjoint(columns)
        return self.over_grid(lambda vectors, _: column_powers(rows @ vectors))

    def highest_peaks(self, spectrum: Array, count: int) -> Array:
        """Return the grid indices of up to `count` peaks of a spectrum, highest first."""
        peaks = np.flatnonzero(self.is_peak(spectrum) & (spectrum > 0))
        return peaks[np.argsort(-spectrum[peaks], kind="stable")][:count]


@dataclass(frozen=True, eq=False)
class SteeringMatrix(Steering):
    """Steering vectors with no geometry behind them. The only parameter is the column index."""

    matrix: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape

    @cached_property
    def grid(self) -> Array:
        return np.arange(self.shape[2])[:, None]

    @property
    def trials(self) -> float:
        return self.shape[2]

    def vectors(self, parameters: Array) -> Array:
        return self.matrix[:, :, parameters[:, 0]]

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        yield slice(None), self.matrix

    def norms(self, points: slice = slice(None)) -> Array:
        return self._norms[:, points]

    @cached_property
    def _norms(self) -> Array:
        return column_powers(self.matrix)

    @cached_property
    def _neighbours_previous(self) -> Array:
        """A column is the neighbour of the previous one if they correlate by more than one half."""
        overlap = np.einsum("fmr,fmr->fr", self.matrix.conj(), np.roll(self.matrix, 1, axis=2))
        correlation = squared(overlap) / (self._norms * np.roll(self._norms, 1, axis=1))
        return correlation.mean(axis=0) > 0.5**2

    def is_peak(self, values: Array) -> Array:
        rises, linked = values >= np.roll(values, 1, axis=-1), self._neighbours_previous
        return (rises | ~linked) & ~np.roll(rises & linked, -1, axis=-1)

    def highest_peaks(self, spectrum: Array, count: int) -> Array:
        """Require a peak to exceed the most similar columns too, so that their order is irrelevant.

        Those are the five most correlated columns, as far as they lie within the half-power beam.
        """
        peaks = super().highest_peaks(spectrum, 8 * count)
        correlation = squared(self.correlate(self.matrix[:, :, peaks]))
        correlation = (correlation / (self._norms[:, peaks, None] * self._norms[:, None])).mean(0)
        similar = np.argpartition(-correlation, min(4, self.shape[2] - 1), axis=1)[:, :5]
        in_beam = np.take_along_axis(correlation, similar, axis=1) > 0.5
        return peaks[~(in_beam & (spectrum[similar] > spectrum[peaks, None])).any(axis=1)][:count]


@dataclass(frozen=True, eq=False)
class ArraySteering(Steering):
    """The steering vectors of a wave model on an array, in the precision of ``frequencies_hz``.

    With a ``whitening`` they are ``W a``, scaled back to the length of ``a``, so that every
    estimator applies unchanged to whitened data. ``parent`` is the steering that this one was
    derived from, with the channels that were selected. Its grid is reused. If ``sample`` is given,
    the grid is limited to the slownesses with those indices.
    """

    layout: Layout
    frequencies_hz: Array
    model: WaveModel
    whitening: Whitening | None = None
    parent: tuple["ArraySteering", Any] | None = None
    sample: Array | None = None
    is_sparse: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.frequencies_hz), len(self.layout.channel_sites), len(self.grid)

    @property
    def dtype(self) -> Any:
        return np.result_type(self.frequencies_hz, np.complex64)

    @cached_property
    def grid(self) -> Array:
        if self.sample is None:
            return self.model.grid
        by_slowness = self.model.grid.reshape(-1, self.model.layers, len(self.model.steps))
        return np.asarray(by_slowness[self.sample].reshape(-1, len(self.model.steps)))

    @property
    def trials(self) -> float:
        """Apply Rice's formula for the number of peaks of a smooth random field.

        At the levels that matter, noise makes about 2.5 independent peaks along each axis for each
        radian of RMS phase difference across the array.
        """
        return self.model.count_cells(2.5 * 2 * np.pi * self._rms_hz * self.layout.spread_km)

    @property
    def _rms_hz(self) -> float:
        return float(np.sqrt(self.frequencies_hz @ self.frequencies_hz / len(self.frequencies_hz)))

    @cached_property
    def sparse(self) -> "ArraySteering":
        """The same steering on a grid that is just fine enough to interpolate the peaks of a beam.

        Its step follows from the RMS frequency and not from the highest. For two octaves, it has
        40% of the points that a search without interpolation needs.
        """
        if self.parent is None:
            step = _SPARSE_STEP_FACTOR * coarsest_step_s_km(self.layout, self._rms_hz)
            return replace(self, model=self.model.thinned(step), is_sparse=True)
        parent, channels = self.parent
        model = parent.sparse.model
        if self.model is not parent.model:
            model = replace(self.model, base=model.plane_wave)  # type: ignore[type-var]
        return replace(self, model=model, parent=(parent.sparse, channels), is_sparse=True)

    @cached_property
    def pair_beams(self) -> PairBeams | None:
        """A faster form of the beams, if there are few channels and they differ only in delay."""
        if self.whitening or not pairs_fit_in_memory(*self.shape[1:]):
            return None
        if self.model.channel_gains(self.layout, self.grid[:1]) is not None:
            return None
        beams = PairBeams(self.frequencies_hz, self.delays_s(self.grid).T)
        return beams if beams.are_economical else None

    def __getitem__(self, windows: Any) -> "ArraySteering":
        whitening = self.whitening and self.whitening[windows]
        return self if whitening is self.whitening else replace(self, whitening=whitening)

    def whitened(self, whitening: Whitening | None) -> "ArraySteering":
        """Apply a whitening to this steering, which must not have one yet."""
        return replace(self, whitening=whitening, parent=(self, slice(None))) if whitening else self

    def of_channels(self, channels: Array) -> "ArraySteering":
        """Select channels of an unwhitened steering by a boolean mask."""
        if channels.all():
            return self
        return replace(self, layout=self.layout.of_channels(channels), parent=(self, channels))

    def with_model(self, model: WaveModel) -> "ArraySteering":
        return replace(self, model=model, parent=None)

    def with_polarisations(self, model: PolarisedWave) -> "ArraySteering":
        """Search the same slownesses for other motions, and reuse the `site_steering`."""
        return replace(self, model=model, parent=(self, slice(None)))

    @cached_property
    def site_steering(self) -> tuple["ArraySteering", Array]:
        """The phases of a `PolarisedWave` at the sites, and the site of each channel among them."""
        if self.parent is not None:
            parent, channels = self.parent
            return parent.site_steering[0], parent.site_steering[1][channels]
        sites = Layout.of_sites(self.layout.site_positions_km)
        phases = ArraySteering(
            sites, self.frequencies_hz, self.model.plane_wave, sample=self.sample
        )
        return phases, self.layout.channel_sites

    def delays_s(self, parameters: Array) -> Array:
        return self.model.delays_s(self.layout, parameters)

    def phase_vectors(self, parameters: Array) -> Array:
        return self.model.phase_vectors(self.layout, self.frequencies_hz, parameters)

    def unwhitened_vectors(self, parameters: Array) -> Array:
        return self.model.steering_vectors(self.layout, self.frequencies_hz, parameters)

    def vectors(self, parameters: Array) -> Array:
        return self.whiten(self.unwhitened_vectors(parameters))[0]

    def whiten(self, vectors: Array) -> tuple[Array, Array]:
        """Return the rescaled ``W a``, and the power gain ``|W a|^2 / |a|^2`` that was removed."""
        if self.whitening is None:
            return vectors, np.ones_like(vectors[..., 0, :].real)
        return _normalised(self.whitening(vectors))

    def blocks(self) -> Iterable[tuple[slice, Array]]:
        limit = _KEPT_BATCH_TERMS if self.is_sparse or self.sample is not None else _KEPT_TERMS
        if np.prod(self.shape, dtype=float) <= limit:
            return self._kept_blocks
        return self._compute_blocks()

    @cached_property
    def _kept_blocks(self) -> list[tuple[slice, Array]]:
        return list(self._compute_blocks())

    def _compute_blocks(self) -> Iterator[tuple[slice, Array]]:
        if self.parent is not None and self.parent[0].model is self.model:
            parent, channels = self.parent
            for points, vectors in parent.blocks():
                vectors = vectors[:, channels]
                if self.whitening is not None:
                    vectors = self.whiten(vectors)[0]
                elif self.layout.has_components:  # The channels have unequal shares of the length.
                    vectors = _normalised(vectors)[0]
                yield points, vectors
            return
        frequencies, channels, grid_size = self.shape
        width = max(16, _BLOCK_TERMS // (frequencies * channels))
        for first in range(0, grid_size, width):
            points = slice(first, first + width)
            yield points, self.vectors(self.grid[points])

    def norms(self, points: slice = slice(None)) -> Array:
        return np.full((1, 1), float(self.shape[1]))

    def is_peak(self, values: Array) -> Array:
        return self.model.is_peak(values)


def _normalised(vectors: Array) -> tuple[Array, Array]:
    """Scale vectors in place to a mean square of one, and return them with their former one."""
    gains = column_powers(vectors) / vectors.shape[-2] + 1e-20
    vectors *= gains[..., None, :] ** -0.5
    return vectors, gains


def require_affordable_grid(frequencies: int, channels: int, model: WaveModel) -> None:
    limits.require(
        float(frequencies) * channels * len(model.grid),
        limits.STEERING_TERMS,
        "steering terms (frequencies x sensors x looks)",
        "Shorten the window, narrow the band or lower --max-slowness.",
    )
