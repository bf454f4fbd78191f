"""A plane wave with unknown horizontal slowness, as in frequency-wavenumber analysis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seisdoa.common import limits
from seisdoa.common.numeric import Array
from seisdoa.waves.model import SlownessSearch, WaveModel, upward_slowness


@dataclass
class FreeSlowness(WaveModel):
    """The parameters are the east and north slowness toward the source, in s/km.

    The grid is the part of a square lattice that lies within ``max_slowness_s_km``. The upward
    slowness follows from the horizontal slowness and the wave speed under the array.
    """

    max_slowness_s_km: float
    step: float
    velocity_km_s: float

    def __post_init__(self) -> None:
        limits.require(
            np.pi * min(self.max_slowness_s_km / self.step, 1e100) ** 2,
            limits.LOOK_DIRECTIONS,
            "slowness grid points",
            "Lower --max-slowness or the frequency, or raise --slowness-step.",
        )

    @classmethod
    def for_search(cls, search: SlownessSearch) -> Self | None:
        if search.fixed_s_km is not None:
            return None
        return cls(search.max_s_km, search.step_s_km, search.velocity_km_s)

    @cached_property
    def axis(self) -> Array:
        """The coordinates of the lattice along east or north."""
        half = int(self.max_slowness_s_km / self.step + 1e-9)
        return np.arange(-half, half + 1) * self.step

    @cached_property
    def inside(self) -> Array:
        """A mask of the lattice points (east, north) that belong to the grid."""
        return np.hypot(self.axis[:, None], self.axis) <= self.max_slowness_s_km * (1 + 1e-9)

    @cached_property
    def grid(self) -> Array:
        return self.axis[np.argwhere(self.inside)]

    def slowness_vectors(self, parameters: Array) -> Array:
        east, north = parameters[..., 0], parameters[..., 1]
        upward = upward_slowness(np.hypot(east, north), self.velocity_km_s)
        return np.stack([east, north, upward], axis=-1)

    def confine(self, parameters: Array) -> Array:
        radius = np.hypot(parameters[..., :1], parameters[..., 1:2])
        confined = parameters.copy()
        confined[..., :2] *= self.max_slowness_s_km / np.maximum(radius, self.max_slowness_s_km)
        return confined

    def is_peak(self, values: Array) -> Array:
        side = len(self.axis)
        lattice = np.full((*values.shape[:-1], side + 2, side + 2), -np.inf, values.dtype)
        lattice[..., 1:-1, 1:-1][..., self.inside] = values
        rows = np.maximum(np.maximum(lattice[..., :-2], lattice[..., 2:]), lattice[..., 1:-1])
        around = np.maximum(np.maximum(rows[..., :-2, :], rows[..., 2:, :]), rows[..., 1:-1, :])
        return values >= around[..., self.inside]

    def count_cells(self, cells_per_s_km: Array) -> float:
        """Count the cells inside the disc, and those that its boundary cuts."""
        radii = self.max_slowness_s_km * cells_per_s_km
        return float(1 + np.pi / 2 * radii.sum() + np.pi * radii.prod())
