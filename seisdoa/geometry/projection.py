"""Sensor positions in local east, north and height, and bearings on the globe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, wrap_to_360

_LINE = 0.02  # width over length, at which a line is straight to about a degree


@dataclass(frozen=True, eq=False)
class Layout:
    """An array's geometry.

    ``positions_km`` has a row a sensor: east, north and height about the centre. ``centre`` is
    (latitude, longitude), or None where only local coordinates are known.
    """

    positions_km: Array
    centre: tuple[float, float] | None = None

    @cached_property
    def separations_km(self) -> Array:
        """The horizontal distance between every two sensors."""
        points = self.positions_km[:, 0] + 1j * self.positions_km[:, 1]
        return np.abs(points[:, None] - points)

    @property
    def aperture_km(self) -> float:
        return float(self.separations_km.max())

    @property
    def spread_km(self) -> Array:
        return spread_km(self.positions_km)

    @property
    def is_line(self) -> bool:
        narrow, wide = self.spread_km
        return bool(narrow < _LINE * wide)


def spread_km(positions_km: Array) -> Array:
    """The RMS extent of the sensors along their narrow and their wide horizontal axis."""
    variances = np.linalg.eigvalsh(np.cov(positions_km[:, :2].T, bias=True))
    return np.sqrt(np.maximum(variances, 0))


def local_layout(east_m: Array, north_m: Array, height_m: Array) -> Layout:
    """The layout of sensors given in metres, about their mean."""
    positions = np.column_stack([east_m, north_m, height_m]) / 1000
    return Layout(positions - positions.mean(axis=0))


def project(latitude: Array, longitude: Array, height_m: Array) -> Layout:
    """Project WGS84 coordinates to the tangent plane at the array's centre.

    The centre is the mean in Earth-centred coordinates, so the dateline and the poles need no
    special case. The third coordinate stays the height: the tangent plane's own "up" falls away
    with the Earth's curvature, which a wave that follows the surface does not feel.
    """
    from pyproj import Transformer

    cartesian = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    earth_centred = np.array(cartesian.transform(longitude, latitude, height_m))
    x, y, z = earth_centred.mean(axis=1)
    centre_longitude, centre_latitude, _ = cartesian.transform(x, y, z, direction="INVERSE")
    topocentric = Transformer.from_pipeline(
        f"+proj=topocentric +ellps=WGS84 +lat_0={centre_latitude:.12f} "
        f"+lon_0={centre_longitude:.12f} +h_0={height_m.mean():.3f}"
    )
    east_m, north_m, _ = topocentric.transform(*earth_centred)
    positions = local_layout(east_m, north_m, height_m).positions_km
    return Layout(positions, (float(centre_latitude), float(centre_longitude)))


def bearing(
    array: tuple[float, float], source: tuple[float, float], ellipsoid: str = "WGS84"
) -> tuple[float, float]:
    """The back-azimuth in degrees and the distance in km between two (latitude, longitude).

    >>> [round(value) for value in bearing((0, 0), (0, -1))]
    [270, 111]
    """
    from pyproj import Geod

    azimuth, _, distance_m = Geod(ellps=ellipsoid).inv(array[1], array[0], source[1], source[0])
    return float(wrap_to_360(azimuth)), float(distance_m) / 1000
