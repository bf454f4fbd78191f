"""A measured slowness vector with its covariance, and the test of whether two are the same wave."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, solve_each, wrap_to_360

# These columns describe a slowness and its covariance in arrivals, scans and detections.
SLOWNESS_COLUMNS = (
    "back_azimuth_deg",
    "back_azimuth_error_deg",
    "slowness_s_km",
    "slowness_error_s_km",
    "error_correlation",
)
# Scattering changes the slowness vector of one real wave from window to window. Its standard
# deviation is taken as this share of the slowness, which is 3.4 degrees in back-azimuth.
_SCATTER_SHARE = 0.06


@dataclass(frozen=True, eq=False)
class Slowness:
    """One horizontal slowness vector, or an array of them.

    Attributes
    ----------
    vector_s_km
        The east and north components toward the source, with the shape (..., 2).
    covariance
        Their covariance in (s/km)^2, with the shape (..., 2, 2).
    has_direction
        False where the slowness cannot be told from zero, so that only its magnitude is meaningful.
    """

    vector_s_km: Array
    covariance: Array
    has_direction: Array

    @classmethod
    def exact(cls, vector_s_km: Array) -> "Slowness":
        """Describe vectors that have no error of measurement."""
        shape = vector_s_km.shape[:-1]
        return cls(vector_s_km, np.zeros((*shape, 2, 2)), np.ones(shape, bool))

    @classmethod
    def from_columns(cls, table: Any) -> "Slowness":
        """Read the `SLOWNESS_COLUMNS` from the attributes of a table, an arrival or a detection.

        An undefined error is zero, as is a correlation that a stored file lacks. Without a
        back-azimuth, the error of the magnitude applies in every direction.
        """
        azimuth_deg, azimuth_error_deg, magnitude, radial, correlation = (
            np.asarray(getattr(table, name, None), float) for name in SLOWNESS_COLUMNS
        )
        has_direction, radial = np.isfinite(azimuth_deg), np.nan_to_num(radial)
        transverse = np.where(has_direction, np.radians(azimuth_error_deg) * magnitude, radial)
        axes = polar_axes(np.radians(np.nan_to_num(azimuth_deg)))
        covariance = covariance_from(axes, radial, transverse, np.nan_to_num(correlation))
        return cls(magnitude[..., None] * axes[..., 0, :], covariance, has_direction)

    def to_columns(self, is_fixed: bool = False) -> dict[str, Array]:
        """Return the `SLOWNESS_COLUMNS`, with NaN for what is undefined or was fixed."""
        azimuth = np.arctan2(self.vector_s_km[..., 0], self.vector_s_km[..., 1])
        radial, transverse, correlation = errors_along(polar_axes(azimuth), self.covariance)
        defined = np.where(self.has_direction, 1.0, np.nan)
        values = (
            wrap_to_360(np.degrees(azimuth)) * defined,
            np.minimum(np.degrees(transverse / (self.magnitude_s_km * defined)), 180),
            self.magnitude_s_km,
            radial * np.nan if is_fixed else radial,
            np.where(self.has_direction & (not is_fixed), correlation, 0.0),
        )
        return dict(zip(SLOWNESS_COLUMNS, values, strict=True))

    def __getitem__(self, index: Any) -> "Slowness":
        return Slowness(self.vector_s_km[index], self.covariance[index], self.has_direction[index])

    @cached_property
    def magnitude_s_km(self) -> Array:
        return np.hypot(self.vector_s_km[..., 0], self.vector_s_km[..., 1])

    def without_direction(self) -> "Slowness":
        return replace(self, has_direction=np.zeros_like(self.has_direction))


def is_same_wave(first: Slowness, second: Slowness) -> Array:
    """Test whether two measured slowness vectors could belong to one wave.

    They do if their Mahalanobis distance ``sqrt(d^T C^-1 d)`` is under three. Here ``d`` is their
    difference, and ``C`` is the sum of their covariances and of the scatter of a real wave. If
    either has no direction, only the magnitudes are compared. Arrays are broadcast.
    """
    larger = np.maximum(first.magnitude_s_km, second.magnitude_s_km)
    scatter = _SCATTER_SHARE * larger + 1e-9
    covariance = first.covariance + second.covariance + scatter[..., None, None] ** 2 * np.eye(2)
    mean_variance = (covariance[..., 0, 0] + covariance[..., 1, 1]) / 2
    squared_distance = np.where(
        first.has_direction & second.has_direction,
        squared_mahalanobis(first.vector_s_km - second.vector_s_km, covariance),
        (first.magnitude_s_km - second.magnitude_s_km) ** 2 / mean_variance,
    )
    return np.asarray(squared_distance < 3**2)


def squared_mahalanobis(vector: Array, covariance: Array) -> Array:
    return np.asarray((vector * solve_each(covariance, vector)[0]).sum(axis=-1))


def polar_axes(azimuth: Array) -> Array:
    """Return the radial and the clockwise transverse unit vector as the rows of a matrix."""
    sine, cosine = np.sin(azimuth), np.cos(azimuth)
    return np.stack([np.stack([sine, cosine], -1), np.stack([cosine, -sine], -1)], -2)


def errors_along(axes: Array, covariance: Array) -> tuple[Array, Array, Array]:
    """Return the standard deviations along two axes, and the correlation between them."""
    rotated = axes @ covariance @ axes.swapaxes(-1, -2)
    first, second = (np.sqrt(np.maximum(rotated[..., axis, axis], 0)) for axis in (0, 1))
    return first, second, np.clip(rotated[..., 0, 1] / (first * second + 1e-300), -1, 1)


def covariance_from(axes: Array, first: Array, second: Array, correlation: Array) -> Array:
    """Build the east and north covariance from its errors along two axes. See `errors_along`."""
    cross = correlation * first * second
    rotated = np.stack([np.stack([first**2, cross], -1), np.stack([cross, second**2], -1)], -2)
    return np.asarray(axes.swapaxes(-1, -2) @ rotated @ axes)
