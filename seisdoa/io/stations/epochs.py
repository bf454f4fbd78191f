"""Describe one channel over one period of time, whatever the format of its metadata."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

VERTICAL_DIP_DEG = 80  # A channel at least this steep is a vertical one that is slightly tilted.
MAX_ELEVATION_KM = 9  # No ground is higher, so a larger elevation cannot be in km.
_NULL_VALUES = (-999.0, -9999.0, -12345.0, -99999.0, 9999.0)  # These stand for "unknown".


@dataclass(frozen=True)
class ChannelEpoch:
    """The metadata of a channel from ``start`` to ``end``. A code of None matches any code.

    ``position`` is (latitude, longitude), or (east, north) in metres if ``local`` is true.
    ``height_m`` is the elevation of the sensor, which is below the ground if it is buried.
    """

    network: str | None
    station: str
    location: str | None
    channel: str | None
    position: tuple[float, float]
    height_m: float | None = None
    local: bool = False
    start: float = -math.inf
    end: float = math.inf
    dip: float | None = None
    sensitivity: float | None = None
    response: Any = None
    rate_hz: float | None = None
    azimuth: float | None = None

    @property
    def id(self) -> str:
        codes = (self.network, self.station, self.location, self.channel)
        return ".".join(code or "" for code in codes)

    @property
    def orientation_deg(self) -> tuple[float, float]:
        """The azimuth and the dip after gain correction, with NaN for what the metadata omit.

        The correction flips a vertical channel that points down.
        """
        azimuth, dip = (math.nan if angle is None else angle for angle in (self.azimuth, self.dip))
        return azimuth, -dip if dip > VERTICAL_DIP_DEG else dip

    def differs_from(self, other: "ChannelEpoch") -> bool:
        """Return whether two epochs differ in anything that affects an estimated direction."""
        names = ("position", "height_m", "dip", "sensitivity")
        return any(getattr(self, name) != getattr(other, name) for name in names)


def is_impossible(elevation_m: float | None) -> bool:
    """Return whether an elevation is out of range without being a conventional null value."""
    return elevation_m not in (None, *_NULL_VALUES) and height_m(elevation_m) is None


def height_m(ground_m: float | None, depth_m: float | None = None) -> float | None:
    """Return the ground's elevation minus any valid burial depth, or None if it is invalid."""
    deepest_m, highest_m = 12_000, 50_000  # These allow for a trench or borehole, and a balloon.
    if ground_m is None or not -deepest_m < ground_m < highest_m or ground_m in _NULL_VALUES:
        return None
    if depth_m is not None and abs(depth_m) < deepest_m and depth_m not in _NULL_VALUES:
        return float(ground_m) - float(depth_m)
    return float(ground_m)


def correct_for_burial(
    sensors: Sequence[ChannelEpoch], depths_m: Sequence[float | None]
) -> list[ChannelEpoch]:
    """Subtract the burial depths if the channels' elevations are those of the ground.

    A channel's elevation is normally that of its sensor. If the station's is not given, the only
    evidence to the contrary is that channels at different depths share one elevation.
    """
    pairs = list(zip(sensors, depths_m, strict=True))
    levels = {(sensor.height_m, depth or 0) for sensor, depth in pairs if sensor.height_m}
    if len(levels) == len({height for height, _ in levels}):
        return list(sensors)
    return [replace(sensor, height_m=height_m(sensor.height_m, depth)) for sensor, depth in pairs]
