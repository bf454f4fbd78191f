"""The shapes on a map of events, and the choice of the regions that it shows.

A position is a (latitude, longitude) in degrees, along the last axis of an array.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import Geod

from seisdoa.common.numeric import Array

_GEOD: Any = Geod(ellps="WGS84")
_MAX_LENGTH_KM = 19_000  # Longer shapes would fold over at the antipode.
# An ellipse is legible if its major half-axis is at least this fraction of the map's half-width.
_LEGIBLE_FRACTION = 0.035
_MAX_DETAILS = 2  # More panels than this beside the overview would be too small.
_MIN_MAGNIFICATION = 4  # A closer view with less would repeat the overview.
_MARGIN = 1.2


@dataclass(frozen=True)
class View:
    """A square on the azimuthal equidistant projection about `centre`."""

    centre: Array
    middle_m: Array
    half_width_m: float

    @classmethod
    def around(cls, centre: Array, positions: Array, min_half_width_m: float = 1.0) -> "View":
        points_m = project(centre, positions.reshape(-1, 2))
        low, high = points_m.min(axis=0), points_m.max(axis=0)
        return cls(
            centre, (low + high) / 2, max(_MARGIN * (high - low).max() / 2, min_half_width_m)
        )

    def contains(self, positions: Array) -> Array:
        offsets_m = np.abs(project(self.centre, positions) - self.middle_m)
        return np.asarray((offsets_m <= self.half_width_m).all(axis=-1))

    def corners(self, min_half_width_m: float) -> Array:
        signs = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]])
        east, north = (self.middle_m + max(self.half_width_m, min_half_width_m) * signs).T
        return travel(self.centre, np.degrees(np.arctan2(east, north)), np.hypot(east, north) / 1e3)


def project(centre: Array, positions: Array) -> Array:
    """Return the (east, north) map coordinates of the positions in metres."""
    ends = np.broadcast_arrays(centre[1], centre[0], positions[..., 1], positions[..., 0])
    azimuth_deg, _, distance_m = _GEOD.inv(*ends)
    angle = np.radians(azimuth_deg)
    return np.stack([distance_m * np.sin(angle), distance_m * np.cos(angle)], axis=-1)


def travel(starts: Array, azimuth_deg: Any, distance_km: Any) -> Array:
    """Return the positions that are reached along great circles."""
    distance_m = 1000 * np.minimum(distance_km, _MAX_LENGTH_KM)
    paths = np.broadcast_arrays(starts[..., 1], starts[..., 0], azimuth_deg, distance_m)
    longitude, latitude, _ = _GEOD.fwd(*paths)
    return np.stack([latitude, longitude], axis=-1)


def mean_position(positions: Array) -> Array:
    """Average unit vectors, so that the dateline and the poles need no special case."""
    latitude, longitude = np.radians(positions).T
    equatorial = np.mean(np.cos(latitude) * np.exp(1j * longitude))
    return np.degrees([np.arctan2(np.sin(latitude).mean(), abs(equatorial)), np.angle(equatorial)])


def ellipse_outlines(events: Any) -> Array:
    """Return the outline of each event's ellipse, with the shape (event, vertex, position)."""
    angle = np.linspace(0, 2 * np.pi, 73)
    axes_km = np.fmin(events[["major_km", "minor_km"]].to_numpy(float), _MAX_LENGTH_KM)
    along, across = axes_km[:, :1] * np.cos(angle), axes_km[:, 1:] * np.sin(angle)
    azimuth_deg = events[["major_azimuth_deg"]].fillna(0).to_numpy(float)
    azimuth_deg = azimuth_deg + np.degrees(np.arctan2(across, along))
    return travel(epicentres(events)[:, None], azimuth_deg, np.hypot(along, across))


def epicentres(events: Any) -> Array:
    return np.asarray(events[["latitude", "longitude"]].to_numpy(float))


def wedge_outlines(
    starts: Array, azimuth_deg: Array, half_angle_deg: Array, length_km: Array
) -> Array:
    """Return clockwise outlines of wedges whose sides are great circles."""
    outward = np.linspace(0, 1, 24)
    sides = np.concatenate([np.full(24, -1), 2 * outward - 1, np.ones(24)])
    fractions = np.concatenate([outward, np.ones(24), outward[::-1]])
    azimuths_deg = azimuth_deg[:, None] + half_angle_deg[:, None] * sides
    return travel(starts[:, None], azimuths_deg, length_km[:, None] * fractions)


def detail_views(events: Any, overview: View, landmarks: Array) -> list[View]:
    """Return closer views of the largest groups of events whose ellipses are too small to read.

    A group holds the events that fit on a map on which the ellipse of the central one is legible.
    Its view also takes in the `landmarks`, such as arrays, that are as near.
    """
    positions, outlines = epicentres(events), ellipse_outlines(events)
    legible_within_m = 1000 * events.major_km.to_numpy(float) / _LEGIBLE_FRACTION
    hidden = np.flatnonzero(legible_within_m < overview.half_width_m)
    views: list[View] = []
    while hidden.size and len(views) < _MAX_DETAILS:
        # Half of the legible width leaves room for the margin and for smaller ellipses.
        radii_m = np.minimum(legible_within_m / 2, overview.half_width_m / _MIN_MAGNIFICATION)
        seeds = hidden[:: 1 + len(hidden) // 100]  # A sample is enough to find a dense group.
        groups = [hidden[_within(positions[i], positions[hidden], radii_m[i])] for i in seeds]
        best = int(np.argmax([len(group) for group in groups]))
        centre, radius_m = positions[seeds[best]], radii_m[seeds[best]]
        near = landmarks[_within(centre, landmarks, radius_m)]
        shown = np.vstack([*outlines[groups[best]], near])
        views.append(View.around(centre, shown, 3000 * events.major_km.iloc[seeds[best]]))
        hidden = hidden[~views[-1].contains(positions[hidden])]
    return views


def _within(centre: Array, positions: Array, radius_m: float) -> Array:
    return np.asarray(np.linalg.norm(project(centre, positions), axis=-1) <= radius_m)
