"""Small array helpers shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def squared(values: Array) -> Array:
    """The squared modulus of each element."""
    return np.square(values.real) + np.square(values.imag)


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def solve_each(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """The solution and the determinant of each system in a stack. Cramer's rule is faster on 2 x 2.

    >>> [part.tolist() for part in solve_each(np.array([[2.0, 1], [0, 4]]), np.array([4.0, 8]))]
    [[1.0, 2.0], 8.0]
    """
    if matrices.shape[-1] != 2:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0], np.linalg.det(matrices)
    a, b, c, d = (matrices[..., row, column] for row in (0, 1) for column in (0, 1))
    first, second, determinant = vectors[..., 0], vectors[..., 1], a * d - b * c
    solution = np.stack([d * first - b * second, a * second - c * first], axis=-1)
    return solution / np.where(determinant == 0, np.inf, determinant)[..., None], determinant


def wrap_to_360(angle_deg: Any) -> Any:
    """An angle in [0, 360). The second remainder catches tiny negatives, which round to 360.

    >>> wrap_to_360(-90.0), wrap_to_360(-1e-20)
    (270.0, 0.0)
    """
    return angle_deg % 360.0 % 360.0


def wrap_to_180(angle_deg: Any) -> Any:
    """An angle in [-180, 180).

    >>> wrap_to_180(359.0), wrap_to_180(180.0)
    (-1.0, -180.0)
    """
    return wrap_to_360(angle_deg + 180.0) - 180.0


def finite_or_none(value: float) -> float | None:
    """The number, or None where it is not finite: arrays say NaN, and results say None."""
    return float(value) if np.isfinite(value) else None


def timedelta(seconds: Any) -> Any:
    """Seconds as NumPy time differences, to a microsecond."""
    return np.rint(1e6 * np.asarray(seconds, float)).astype("timedelta64[us]")[()]


def robust_sigma(deviations: Any) -> float:
    """A standard deviation that outliers do not inflate: 1.48 median absolute deviations."""
    return 1.48 * float(np.median(np.abs(deviations)))


def runs(flags: Array) -> Array:
    """The start and stop of each run of true values, a row a run.

    >>> runs(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def column_powers(matrices: Array) -> Array:
    """The squared length of each column in a stack of complex matrices, with no large copy."""
    if matrices.strides[-1] != matrices.itemsize:
        matrices = np.ascontiguousarray(matrices)
    parts = matrices.view(matrices.real.dtype)
    sums = np.einsum("...ij,...ij->...j", parts, parts)
    return sums[..., ::2] + sums[..., 1::2]


def mean_ignoring_gaps(rows: Array) -> Array:
    """The mean of each column's values that are not NaN, and NaN where it has none.

    >>> mean_ignoring_gaps(np.array([[1, np.nan], [3, 4]])).tolist()
    [2.0, 4.0]
    """
    held = ~np.isnan(rows)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(held, rows, 0).sum(axis=0) / held.sum(axis=0))
