"""The layout of an array in local east, north and height, and bearings on the globe."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common.notes import MIN_SENSORS
from seisdoa.common.numeric import Array, wrap_to_360

_LINE_WIDTH_RATIO = 0.02  # An array this narrow for its length is straight to about one degree.


@dataclass(frozen=True, eq=False)
class Layout:
    """The sites of an array, and the channels that are recorded at them.

    Attributes
    ----------
    site_positions_km
        East, north and height of each site, relative to the centre.
    channel_sites
        The index of the site of each channel.
    orientations
        The direction of positive ground motion for each channel, as a unit vector in east, north
        and up. It is NaN for a pressure sensor and where the metadata do not give it.
    centre
        Latitude and longitude, or None if only local coordinates are known.
    has_components
        Whether the channels record different components of the motion, whose orientations enter
        the wave model. Otherwise they all record the same quantity.
    """

    site_positions_km: Array
    channel_sites: Array
    orientations: Array
    centre: tuple[float, float] | None = None
    has_components: bool = False

    @classmethod
    def of_sites(cls, positions_km: Array, centre: tuple[float, float] | None = None) -> "Layout":
        """Create a layout with one vertical channel at each site."""
        count = len(positions_km)
        return cls(positions_km, np.arange(count), np.tile([0.0, 0, 1], (count, 1)), centre)

    def of_channels(self, channels: Array) -> "Layout":
        """Select some channels, and the sites that they belong to. The centre does not move."""
        sites, channel_sites = np.unique(self.channel_sites[channels], return_inverse=True)
        return replace(
            self,
            site_positions_km=self.site_positions_km[sites],
            channel_sites=channel_sites,
            orientations=self.orientations[channels],
        )

    @cached_property
    def positions_km(self) -> Array:
        """The position of each channel, which is that of its site."""
        return self.site_positions_km[self.channel_sites]

    @cached_property
    def separations_km(self) -> Array:
        """The horizontal distance between every two channels."""
        points = self.positions_km[:, 0] + 1j * self.positions_km[:, 1]
        return np.abs(points[:, None] - points)

    @cached_property
    def aperture_km(self) -> float:
        return float(self.separations_km.max())

    @cached_property
    def spread_km(self) -> Array:
        """The RMS extent of the sites along their narrowest and their widest horizontal axis."""
        variances = np.linalg.eigvalsh(np.cov(self.site_positions_km[:, :2].T, bias=True))
        return np.sqrt(np.maximum(variances, 0))

    @property
    def is_sufficient(self) -> bool:
        """Whether three sites remain, which must record any horizontal motion that is analysed."""
        if not self.has_components:
            return len(self.channel_sites) >= MIN_SENSORS
        east, north, _ = self.orientations.T
        # The eigenvalues count the sites that record the motion along two perpendicular axes.
        counts = np.linalg.eigvalsh(np.array([east, north]) @ np.array([east, north]).T)
        return bool(counts[0] > MIN_SENSORS - 1 / 2)

    def site_maxima(self, values: Array) -> Array:
        """Replace each channel's value, along the first axis, by the largest at its site."""
        largest = np.zeros((len(self.site_positions_km), *values.shape[1:]), values.dtype)
        np.maximum.at(largest, self.channel_sites, values)
        return np.asarray(largest[self.channel_sites])

    @property
    def is_line(self) -> bool:
        narrow, wide = self.spread_km
        return bool(narrow < _LINE_WIDTH_RATIO * wide)


def orientation_vectors(azimuth_deg: Array, dip_deg: Array) -> Array:
    """Convert SEED azimuths and dips to unit vectors. A dip of -90 degrees points up.

    >>> orientation_vectors(np.array([90.0, np.nan]), np.array([0.0, -90])).round(9).tolist()
    [[1.0, 0.0, -0.0], [0.0, 0.0, 1.0]]
    """
    azimuth, dip = np.radians(np.where(np.abs(dip_deg) == 90, 0, azimuth_deg)), np.radians(dip_deg)
    horizontal = np.cos(dip)
    return np.stack([horizontal * np.sin(azimuth), horizontal * np.cos(azimuth), -np.sin(dip)], -1)


def local_layout(east_m: Array, north_m: Array, height_m: Array) -> Layout:
    """Centre local coordinates on their mean."""
    positions_km = np.column_stack([east_m, north_m, height_m]) / 1000
    return Layout.of_sites(positions_km - positions_km.mean(axis=0))


def project(latitude: Array, longitude: Array, height_m: Array) -> Layout:
    """Project WGS84 coordinates to the tangent plane at the centre of the array.

    The centre is the mean in Earth-centred coordinates, so the dateline and the poles need no
    special case. The third coordinate remains the height, because the tangent plane's own vertical
    coordinate includes the Earth's curvature, which does not delay a wave that follows the surface.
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
    centre = float(centre_latitude), float(centre_longitude)
    return replace(local_layout(east_m, north_m, height_m), centre=centre)


def bearing(
    array: tuple[float, float], source: tuple[float, float], ellipsoid: str = "WGS84"
) -> tuple[float, float]:
    """Return the back-azimuth in degrees and the distance in km between two (latitude, longitude).

    >>> [round(value) for value in bearing((0, 0), (0, -1))]
    [270, 111]
    """
    from pyproj import Geod

    azimuth, _, distance_m = Geod(ellps=ellipsoid).inv(array[1], array[0], source[1], source[0])
    return float(wrap_to_360(azimuth)), float(distance_m) / 1000
