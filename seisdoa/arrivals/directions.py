"""From fitted points to back-azimuths and slownesses, for one window or for a batch."""

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.geometry.looks import Looks, Plane

_ZERO_SLOWNESS = 6.0  # the 95% point of chi-squared with two degrees of freedom


def directions(looks: Looks, points: Array, covariances: tuple[Array, ...]) -> Array:
    """Rows of back-azimuth, its error, slowness and its error. NaN stands for undefined.

    Each error is the largest of the estimates of it. A wave has no back-azimuth if zero
    slowness lies within the first covariance's 95% ellipse.
    """
    found = np.fmax.reduce([looks.polar(points, covariance) for covariance in covariances])
    found[1] = np.minimum(found[1], 180)
    if isinstance(looks, Plane):
        (east, north), ((a, b), (_, c)) = points.T, covariances[0].transpose(1, 2, 0)
        # The squared Mahalanobis distance times the determinant, which may be zero.
        distance = c * east**2 - 2 * b * east * north + a * north**2
        found[:2, distance < _ZERO_SLOWNESS * (a * c - b * b)] = np.nan
    return np.asarray(found)
