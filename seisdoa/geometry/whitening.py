"""A matrix for each frequency that mixes the sensors, so that their noise comes out white."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array

# The cost of whitening grows with the square of the sensors that are mixed.
# Noise is most alike between neighbours, so a large array is split.
_LARGEST_GROUP = 128


@dataclass(frozen=True, eq=False)
class Whitening:
    """``matrices`` has a stack (frequency, sensor, sensor) for each of the ``groups`` of sensors.

    The noise may be measured at fewer frequencies than a window has bins. Then ``nearest`` says
    which matrix serves each bin, in rising order.
    """

    groups: Sequence[Array]
    matrices: Sequence[Array]
    nearest: Array

    def __call__(self, vectors: Array) -> Array:
        """``W v`` for vectors of shape (frequency, sensor, n). Sensors in no group give zero."""
        if len(self.groups[0]) == vectors.shape[1]:
            return self._mix(self.matrices[0], vectors)
        whitened = np.zeros(vectors.shape, np.result_type(vectors, self.matrices[0]))
        for rows, matrices in zip(self.groups, self.matrices, strict=True):
            whitened[:, rows] = self._mix(matrices, vectors[:, rows])
        return whitened

    def _mix(self, matrices: Array, vectors: Array) -> Array:
        if len(self.nearest) <= 4 * len(matrices):
            return matrices[self.nearest] @ vectors
        parts = np.split(vectors, self.nearest.searchsorted(np.arange(1, len(matrices))))
        return np.concatenate([matrix @ part for matrix, part in zip(matrices, parts, strict=True)])

    @cached_property
    def conjugate(self) -> "Whitening":
        return replace(self, matrices=[matrices.conj() for matrices in self.matrices])

    def among(self, rows: Array) -> "Whitening":
        """The same for a larger array, in which these sensors have the given `rows`."""
        return replace(self, groups=[rows[group] for group in self.groups])

    def of_bins(self, bins: Array) -> "Whitening":
        return replace(self, nearest=self.nearest[bins])


def neighbourhoods(positions_km: Array, rows: Array | None = None) -> list[Array]:
    """The sensors in compact groups, by halving the array across its longer side.

    >>> [len(group) for group in neighbourhoods(np.random.default_rng(0).random((300, 3)))]
    [75, 75, 75, 75]
    """
    rows = np.arange(len(positions_km)) if rows is None else rows
    if len(rows) <= _LARGEST_GROUP:
        return [rows]
    places = positions_km[rows, :2]
    order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
    halves = np.array_split(rows[order], 2)
    return [group for half in halves for group in neighbourhoods(positions_km, half)]
