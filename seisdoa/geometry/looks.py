"""Look sets: the slowness vectors that an estimator tries.

A look is a *point* in the set's own coordinates, which stands for a slowness vector (east, north,
up) along the wave's travel, so that a sensor's delay is its position times that vector. The listed
points are a grid, and any point between them is as valid: that is how sources move off the grid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common import limits
from seisdoa.common.numeric import Array, wrap_to_360

_EDGE = 0.98  # of the search's radius: refinement may stop just short of the limit
_GRAZING = 0.1  # of the whole slowness: an upward one below this is 6 degrees from horizontal
_ORIGIN = 1e-4  # of the search's radius: a point this near zero has no direction


def upward_slowness(horizontal_s_km: Array | float, velocity_km_s: float) -> Array:
    """The upward slowness of a wave from below, and zero for one too slow to travel there."""
    return np.sqrt(np.maximum(0.0, velocity_km_s**-2 - np.square(horizontal_s_km)))


@dataclass(frozen=True)
class Ring:
    """Every back-azimuth at one slowness. A point is (back-azimuth in degrees,)."""

    horizontal_s_km: float
    upward_s_km: float = 0.0
    size: int = 3600

    def __post_init__(self) -> None:
        limits.require(self.size, limits.LOOKS, "look directions", "Lower the frequency.")

    @property
    def step(self) -> float:
        return 360 / self.size

    @property
    def largest_s_km(self) -> float:
        return self.horizontal_s_km

    @cached_property
    def points(self) -> Array:
        return (np.arange(self.size) * self.step)[:, None]

    def vectors(self, points: Array) -> Array:
        angle = np.radians(points[..., 0])
        return np.stack(
            [
                -self.horizontal_s_km * np.sin(angle),
                -self.horizontal_s_km * np.cos(angle),
                np.full_like(angle, self.upward_s_km),
            ],
            axis=-1,
        )

    def jacobian(self, points: Array) -> Array:
        """The slowness vector's derivative, of shape (..., coordinate, 3)."""
        return (self.vectors(points + 90) * [np.pi / 180, np.pi / 180, 0])[..., None, :]

    def confine(self, points: Array) -> Array:
        return points

    def nearest(self, points: Array) -> Array:
        return np.rint(points[:, 0] / self.step).astype(int) % self.size

    def is_peak(self, values: Array) -> Array:
        return (values >= np.roll(values, 1, axis=-1)) & (values > np.roll(values, -1, axis=-1))

    def cells(self, per_s_km: Array) -> float:
        """How many cells the set spans, at so many cells per s/km along two axes."""
        return float(1 + 2 * np.pi * self.horizontal_s_km * np.sqrt(np.mean(per_s_km**2)))

    def polar(self, points: Array, covariances: Array) -> tuple[Array, Array, Array, Array]:
        """Back-azimuth, its error, slowness and its error. NaN stands for undefined."""
        azimuth = wrap_to_360(points[..., 0])
        fixed = np.full_like(azimuth, self.horizontal_s_km)
        error = np.sqrt(np.maximum(covariances[..., 0, 0], 0))
        return azimuth, error, fixed, np.full_like(azimuth, np.nan)


@dataclass(frozen=True)
class Plane:
    """A disc of horizontal slownesses. A point is (east, north) in s/km, toward the source."""

    largest_s_km: float
    step: float
    velocity_km_s: float

    def __post_init__(self) -> None:
        limits.require(
            np.pi * min(self.largest_s_km / self.step, 1e100) ** 2,
            limits.LOOKS,
            "slowness grid points",
            "Lower --max-slowness or the frequency, or raise --slowness-step.",
        )

    @cached_property
    def axis(self) -> Array:
        half = int(self.largest_s_km / self.step + 1e-9)
        return np.arange(-half, half + 1) * self.step

    @cached_property
    def inside(self) -> Array:
        """Which cells of the square (east, north) grid lie on the disc."""
        return np.hypot(self.axis[:, None], self.axis) <= self.largest_s_km * (1 + 1e-9)

    @cached_property
    def points(self) -> Array:
        return self.axis[np.argwhere(self.inside)]

    @property
    def size(self) -> int:
        return len(self.points)

    def vectors(self, points: Array) -> Array:
        upward = upward_slowness(np.hypot(points[..., 0], points[..., 1]), self.velocity_km_s)
        return np.concatenate([-points, upward[..., None]], axis=-1)

    def jacobian(self, points: Array) -> Array:
        """The slowness vector's derivative, of shape (..., coordinate, 3)."""
        upward = self.vectors(points)[..., 2:]
        jacobian = np.zeros((*points.shape, 3))
        jacobian[..., 0, 0] = jacobian[..., 1, 1] = -1
        # The slope is infinite at grazing incidence, so it is capped just short of that.
        jacobian[..., 2] = (
            -points * (upward > 0) / np.maximum(upward, _GRAZING / self.velocity_km_s)
        )
        return jacobian

    def confine(self, points: Array) -> Array:
        radius = np.hypot(points[..., :1], points[..., 1:])
        return points * (self.largest_s_km / np.maximum(radius, self.largest_s_km))

    def on_edge(self, slowness_s_km: Array) -> Array:
        """Which slownesses the search's limit has held back."""
        return slowness_s_km > _EDGE * self.largest_s_km

    def nearest(self, points: Array) -> Array:
        return np.array([np.square(self.points - at).sum(axis=1).argmin() for at in points], int)

    def is_peak(self, values: Array) -> Array:
        side = len(self.axis)
        square = np.full((*values.shape[:-1], side + 2, side + 2), -np.inf, values.dtype)
        square[..., 1:-1, 1:-1][..., self.inside] = values
        rows = np.maximum(np.maximum(square[..., :-2], square[..., 2:]), square[..., 1:-1])
        around = np.maximum(np.maximum(rows[..., :-2, :], rows[..., 2:, :]), rows[..., 1:-1, :])
        return values >= around[..., self.inside]

    def cells(self, per_s_km: Array) -> float:
        """How many cells the set spans, at so many cells per s/km along two axes."""
        radii = self.largest_s_km * per_s_km
        return float(1 + np.pi / 2 * radii.sum() + np.pi * radii.prod())

    def polar(self, points: Array, covariances: Array) -> tuple[Array, Array, Array, Array]:
        """Back-azimuth, its error, slowness and its error. NaN stands for undefined."""
        slowness = np.hypot(points[..., 0], points[..., 1])
        angle = np.arctan2(points[..., 0], points[..., 1])
        along = np.stack([np.sin(angle), np.cos(angle)], axis=-1)
        across = np.stack([np.cos(angle), -np.sin(angle)], axis=-1)
        radial, transverse = (
            np.sqrt(np.maximum(np.einsum("...i,...ij,...j", axis, covariances, axis), 0))
            for axis in (along, across)
        )
        defined = np.where(slowness > _ORIGIN * self.largest_s_km, 1.0, np.nan)
        error = np.minimum(np.degrees(transverse / (slowness * defined)), 180)
        return wrap_to_360(np.degrees(angle)) * defined, error, slowness, radial


Looks = Ring | Plane


def lossless_step_s_km(spread_km: float, frequency_hz: float) -> float:
    """The coarsest grid step that keeps three quarters of any beam peak's power.

    At an offset ``d`` from its peak the beam has lost at most ``(2 pi f spread d)^2``, and no
    point is farther from the grid than ``step / sqrt(2)``.
    """
    return float(np.sqrt(0.5) / (2 * np.pi * frequency_hz * spread_km))
