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


def compass(angle_deg: Any) -> Any:
    """An angle in [0, 360). The second remainder catches tiny negatives, which round to 360.

    >>> compass(-90.0), compass(-1e-20)
    (270.0, 0.0)
    """
    return angle_deg % 360.0 % 360.0


def wrap(angle_deg: Any) -> Any:
    """An angle in [-180, 180).

    >>> wrap(359.0), wrap(180.0)
    (-1.0, -180.0)
    """
    return compass(angle_deg + 180.0) - 180.0


def defined(value: float) -> float | None:
    """The number, or None where it is not finite: arrays say NaN, and results say None."""
    return float(value) if np.isfinite(value) else None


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
