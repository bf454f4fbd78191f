"""One epoch of one sensor, whatever kind of metadata described it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

VERTICAL_DIP_DEG = 80  # a channel this steep is a vertical one, set up a little askew
HIGHEST_KM = 9  # no ground is higher, so an elevation past this is not in km
_NO_ELEVATION = (-999.0, -9999.0, -12345.0, -99999.0, 9999.0)
_DEEPEST_M, _HIGHEST_M = 12_000, 50_000  # an ocean trench or a borehole, and a balloon


@dataclass(frozen=True)
class ChannelEpoch:
    """One epoch of one sensor. A code that is None matches any.

    ``position`` is (latitude, longitude), or (east, north) in metres where ``local``.
    ``height_m`` is the sensor's own, below the ground if it is buried.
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

    @property
    def id(self) -> str:
        codes = (self.network, self.station, self.location, self.channel)
        return ".".join(code or "" for code in codes)

    def differs_from(self, other: "ChannelEpoch") -> bool:
        """Whether two epochs differ in anything that bears on a direction."""
        names = ("position", "height_m", "dip", "sensitivity")
        return any(getattr(self, name) != getattr(other, name) for name in names)


def is_absurd(elevation_m: float | None) -> bool:
    """Beyond all that a sensor can reach, and no usual mark for an unknown value."""
    return elevation_m not in (None, *_NO_ELEVATION) and height_m(elevation_m) is None


def height_m(ground_m: float | None, depth_m: float | None = None) -> float | None:
    if ground_m is None or not -_DEEPEST_M < ground_m < _HIGHEST_M or ground_m in _NO_ELEVATION:
        return None
    buried = depth_m is not None and abs(depth_m) < _DEEPEST_M and depth_m not in _NO_ELEVATION
    return float(ground_m) - (float(depth_m or 0) if buried else 0)


def off_the_ground(
    sensors: Sequence[ChannelEpoch], depths_m: Sequence[float | None]
) -> list[ChannelEpoch]:
    """For channels that come without their stations' elevations.

    A channel's elevation is its sensor's. But if channels at different depths share one, the
    metadata gives the ground's, and the depths are taken off.
    """
    pairs = {
        (s.height_m, depth or 0) for s, depth in zip(sensors, depths_m, strict=True) if s.height_m
    }
    if len(pairs) == len({height for height, _ in pairs}):
        return list(sensors)
    return [
        replace(sensor, height_m=height_m(sensor.height_m, depth))
        for sensor, depth in zip(sensors, depths_m, strict=True)
    ]
