"""The paper's spatial filter as a matrix. The estimators never form it, but its metrics need it."""

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common.numeric import Array, adjoint, squared


def spatial_filter(steering: ArrayLike, picks: ArrayLike = (), *, final: bool = True) -> Array:
    """Compute the paper's spatial filter ``B``, whose rows are ``a^H P / (a^H P a)``.

    Here ``a`` is a steering vector, and ``P`` is the projector away from the `picks`.

    Parameters
    ----------
    steering
        Complex, of shape (sensors, directions).
    picks
        The directions that every row nulls, such as `Solution.picks`. With none, this is the
        paper's first filter.
    final
        In the final filter, the row of a nulled direction passes it and nulls the others.
        Otherwise that row is zero, as it is during the iteration.

    Returns
    -------
    numpy.ndarray
        Of shape (directions, sensors).

    References
    ----------
    Deng, Dou and Xu, Spatial Signal Focusing and Noise Suppression for Direction-of-Arrival
    Estimation in Large-Aperture 2D Arrays under Demanding Conditions.

    Examples
    --------
    >>> steering = np.exp(1j * np.outer(np.arange(4), [0.0, 1.0, 2.0]))
    >>> np.abs(spatial_filter(steering, [0]) @ steering)[:, 0].round(9).tolist()
    [1.0, 0.0, 0.0]
    """
    columns, chosen = np.asarray(steering, complex), np.asarray(picks, int)
    basis, triangle = np.linalg.qr(columns[:, chosen])
    remainder = columns
    for _ in range(2):  # The second pass removes the rounding error of the first.
        remainder = remainder - basis @ (adjoint(basis) @ remainder)
    gains = squared(remainder).sum(axis=0)
    gains[gains <= 1e-24 * squared(columns).sum(axis=0)] = np.inf
    rows = adjoint(remainder / gains)
    if final:
        rows[chosen] = np.linalg.solve(triangle, adjoint(basis))
    return rows
