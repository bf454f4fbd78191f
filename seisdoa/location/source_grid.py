"""Trial sources all over the globe, which lie closer together near the stations.

The faces of a cube are projected on the sphere and divided until each cell is small compared with
its distance from the nearest station. The dateline and the poles need no special case.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from seisdoa.common.numeric import Array
from seisdoa.location.travel_tables import EARTH_RADIUS_KM

_CELL_SHARE = 0.14  # A cell spans at most this share of its distance, or 8 degrees of bearing.
_LARGEST_CELL_KM = 400
_MAX_TERMS = 3e6  # The cells are enlarged until their number times that of the paths is below this.


@dataclass(frozen=True, eq=False)
class Sources:
    """Trial sources. Each stands for a cell that is ``width_km`` across.

    ``size_km`` is larger than the width if the cell also spans a range of depths. ``log_prior`` is
    the logarithm of the probability that an event lies in the cell.
    """

    latitude: Array
    longitude: Array
    depth_km: Array
    width_km: Array
    size_km: Array
    log_prior: Array

    def __getitem__(self, index: Any) -> "Sources":
        return Sources(*(values[index] for values in vars(self).values()))


@dataclass(frozen=True)
class SearchVolume:
    """Where sources may lie.

    Attributes
    ----------
    depth_km
        The depth of a source unless the data constrain it.
    deepest_km
        The greatest depth of a trial source near a station, or zero if the user fixed the depth.
    nearest_km, farthest_km
        Distances from a station under the first are not resolved, and none exceeds the second.
    """

    depth_km: float
    deepest_km: float
    nearest_km: float
    farthest_km: float

    def prior_density(self, distance_km: Any) -> Any:
        """Return the relative density of events at a distance from the nearest station.

        Equal ratios of distance hold equal numbers of detected events, which favours no scale. The
        density stays constant at teleseismic distances.
        """
        return 1 / (np.square(np.minimum(distance_km, 4000)) + self.nearest_km**2)


def unit_vectors(latitude: Array, longitude: Array) -> Array:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def source_grid(stations: Array, volume: SearchVolume, paths: int) -> tuple[Sources, float]:
    """Return the trial sources for stations given as unit vectors, and the prior's integral."""
    share = _CELL_SHARE
    while len((cells := _cells(stations, volume, share))[0]) * paths > _MAX_TERMS and share < 1:
        share *= 1.4
    centres, width_km, distance_km = cells
    masses = volume.prior_density(distance_km) * width_km**2
    # Near a station, each cell also gets sources whose rays rise at 45 and at 72 degrees.
    ratios = np.array([0, 1, 3.0])
    cell, layer = np.nonzero(distance_km[:, None] * ratios <= volume.deepest_km)
    below_km = distance_km[cell] * ratios[layer]
    x, y, z = centres[cell].T
    sources = Sources(
        latitude=np.degrees(np.arctan2(z, np.hypot(x, y))),
        longitude=np.degrees(np.arctan2(y, x)),
        depth_km=volume.depth_km + below_km,
        width_km=width_km[cell],
        size_km=np.maximum(width_km[cell], 0.6 * below_km),
        log_prior=np.log(masses / masses.sum() / np.bincount(cell))[cell],
    )
    return sources, float(masses.sum())


def _cells(stations: Array, volume: SearchVolume, share: float) -> tuple[Array, Array, Array]:
    """Return the centres of the cells, their widths, and their distances from the stations."""
    tree, kept = KDTree(stations), []
    faces, angles, step = np.arange(6), np.zeros((6, 2)), np.pi / 2
    while len(faces):
        on_face = np.column_stack([np.where(faces < 3, 1, -1), np.tan(angles)])
        centres = np.take_along_axis(on_face, (np.arange(3) + faces[:, None]) % 3, axis=1)
        centres /= np.linalg.norm(centres, axis=1, keepdims=True)
        distance_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(tree.query(centres)[0] / 2, 1))
        width_km = step * EARTH_RADIUS_KM
        allowed_km = np.minimum(
            np.hypot(distance_km, volume.nearest_km), _LARGEST_CELL_KM / _CELL_SHARE
        )
        is_inside = distance_km - width_km < volume.farthest_km
        is_final = is_inside & (width_km <= share * allowed_km)
        kept.append((centres[is_final], np.full(is_final.sum(), width_km), distance_km[is_final]))
        divided, step = is_inside & ~is_final, step / 2
        corners = step / 2 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        faces, angles = faces[divided].repeat(4), (angles[divided, None] + corners).reshape(-1, 2)
    centres, widths_km, distances_km = map(np.concatenate, zip(*kept, strict=True))
    return centres, widths_km, distances_km
