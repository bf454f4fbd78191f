"""Small array functions that every layer uses."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def squared(values: Array) -> Array:
    """Return the squared modulus of each element."""
    result = np.square(values.real)
    result += np.square(values.imag)
    return result


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def stacked_product(left: Array, right: Array) -> Array:
    """Multiply stacks of matrices. For an inner size of one, broadcasting is much faster."""
    return left * right if left.shape[-1] == 1 else left @ right


def column_powers(matrices: Array) -> Array:
    """Return the squared length of each column in a stack of complex matrices."""
    parts = np.ascontiguousarray(matrices).view(matrices.real.dtype)  # Real and imaginary parts.
    if matrices.shape[-1] == 1:
        return np.asarray(np.einsum("...ij,...ij->...", parts, parts))[..., None]
    sums = np.einsum("...ij,...ij->...j", parts, parts)
    return sums[..., ::2] + sums[..., 1::2]


def total_power(values: Array) -> Any:
    """Sum the squared modulus over the last three axes, which are (frequency, channel, column)."""
    rows = values.reshape(*values.shape[:-3], math.prod(values.shape[-3:]), 1)
    return column_powers(rows)[..., 0].astype(float)[()]


def mean_power(spectra: Array) -> Any:
    """Return the mean squared modulus over the last two axes, which are (frequency, channel)."""
    return total_power(spectra[..., None]) / math.prod(spectra.shape[-2:])


def scaled_copy(values: Array, factors: Array, dtype: Any) -> Array:
    """Multiply complex values by real factors, and convert them to `dtype` in the same pass.

    The factors must be constant along the last axis.
    """
    result = np.empty(values.shape, dtype)
    parts = np.ascontiguousarray(values).view(values.real.dtype)  # Real and imaginary parts.
    np.multiply(parts, factors, out=result.view(result.real.dtype))
    return result


def solve_each(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """Return the solution and the determinant of each linear system in a stack.

    Systems of two equations are solved by Cramer's rule, which is faster than LAPACK for them.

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
    """Wrap an angle into [0, 360). The second remainder is for tiny negatives, which give 360.

    >>> wrap_to_360(-90.0), wrap_to_360(-1e-20)
    (270.0, 0.0)
    """
    return angle_deg % 360.0 % 360.0


def wrap_to_180(angle_deg: Any) -> Any:
    """Wrap an angle into [-180, 180).

    >>> wrap_to_180(359.0), wrap_to_180(180.0)
    (-1.0, -180.0)
    """
    return wrap_to_360(angle_deg + 180.0) - 180.0


def finite_or_none(value: Any) -> float | None:
    """Convert from arrays, where an undefined value is NaN, to results, where it is None."""
    return float(value) if np.isfinite(value) else None


def timedelta(seconds: Any) -> Any:
    """Convert seconds to NumPy time differences, rounded to a microsecond."""
    return np.rint(1e6 * np.asarray(seconds, float)).astype("timedelta64[us]")[()]


def robust_sigma(deviations: Any) -> float:
    """Estimate a standard deviation as 1.48 times the median absolute deviation."""
    return 1.48 * float(np.median(np.abs(deviations)))


def runs(flags: Array) -> Array:
    """Return a row with the start and the stop index of each run of true values.

    >>> runs(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def evenly_spaced_indices(length: int, max_count: int) -> Array:
    """Return all indices of a sequence or, if it is too long, an even sample of them."""
    return np.linspace(0, length - 1, min(length, max_count)).round().astype(int)


def mean_ignoring_gaps(rows: Array) -> Array:
    """Average each column over the values that are not NaN. A column with none gives NaN.

    >>> mean_ignoring_gaps(np.array([[1, np.nan], [3, 4]])).tolist()
    [2.0, 4.0]
    """
    present = ~np.isnan(rows)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, rows, 0).sum(axis=0) / present.sum(axis=0))
