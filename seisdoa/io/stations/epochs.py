"""Describe one channel over one period of time, whatever the format of its metadata."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from seisdoa.io.stations.quantities import SampleState, Unit

VERTICAL_DIP_DEG = 60  # A steeper channel is a tilted vertical. Oblique ones dip by 55 at most.
MAX_ELEVATION_KM = 9  # No ground is higher, so a larger elevation cannot be in km.
_NULL_VALUES = (-999.0, -9999.0, -12345.0, -99999.0, 9999.0)  # These stand for "unknown".


@dataclass(frozen=True)
class ChannelEpoch:
    """The metadata of a channel from ``start`` to ``end``. A code of None matches any code.

    ``position`` is (latitude, longitude), or (east, north) in metres if ``local`` is true.
    ``height_m`` is the elevation of the sensor, which is below the ground if it is buried.
    ``sensitivity`` is in counts per ``unit``, and ``samples`` says how much of it and of the
    ``response`` still applies. An epoch that is ``header_only`` has no position. It holds what the
    headers of a channel's traces say, and completes the station metadata that match it. A channel
    that ``is_component`` is analysed together with channels that point in other directions.
    An epoch that ``overrides`` a channel, given by its ID, only replaces that channel's angles.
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
    unit: Unit | None = None
    samples: SampleState = field(default_factory=SampleState)
    header_only: bool = False
    is_component: bool = False
    overrides: str | None = None

    @property
    def id(self) -> str:
        codes = (self.network, self.station, self.location, self.channel)
        return ".".join(code or "" for code in codes)

    @property
    def is_vertical(self) -> bool:
        return abs(self.dip or 0) > VERTICAL_DIP_DEG

    @property
    def stages(self) -> list[Any]:
        return getattr(self.response, "response_stages", [])

    @cached_property
    def design(self) -> str | None:
        """Text that is equal for responses of one shape, or None if the shape is unknown."""
        # ObsPy's plain ResponseStage holds only a gain.
        if not (stages := [s for s in self.stages if type(s).__name__ != "ResponseStage"]):
            return None
        names = ("poles", "zeros", "numerator", "coefficients")
        filters = [[getattr(stage, name, None) for name in names] for stage in stages]
        frequency = getattr(self.response.instrument_sensitivity, "frequency", None)
        description = repr((filters, str(stages[0].input_units).upper(), frequency))
        return hashlib.sha256(description.encode()).hexdigest()

    @property
    def orientation_deg(self) -> tuple[float, float]:
        """The azimuth and the dip after gain correction, with NaN for what the metadata omit.

        The correction flips a vertical channel that points down. Whether it flips a horizontal
        depends on the other channels, so the azimuth is the recorded one.
        """
        azimuth, dip = (math.nan if angle is None else angle for angle in (self.azimuth, self.dip))
        return (azimuth + 180, -dip) if dip > VERTICAL_DIP_DEG else (azimuth, dip)

    def differs_from(self, other: "ChannelEpoch") -> bool:
        """Return whether two epochs differ in anything that affects an estimated direction.

        A detail that only one of them gives, such as the response stages, is no difference.
        """
        names = ("position", "height_m", "dip", "sensitivity", "samples")
        return any(getattr(self, name) != getattr(other, name) for name in names) or any(
            mine != theirs and None not in (mine, theirs)
            for mine, theirs in zip(self._details(), other._details(), strict=True)
        )

    def _details(self) -> tuple[Any, ...]:
        factors = [(s.stage_gain, getattr(s, "normalization_factor", None)) for s in self.stages]
        signs = [(factor or 1) < 0 for pair in factors for factor in pair]
        return None if self.is_vertical else self.azimuth, self.unit, self.design, signs or None

    def completed_by(self, header: "ChannelEpoch") -> "ChannelEpoch":
        """Add the state of the samples, and any angle that the station metadata omit."""
        return replace(
            self,
            start=max(self.start, header.start),
            end=min(self.end, header.end),
            dip=header.dip if self.dip is None else self.dip,
            azimuth=header.azimuth if self.azimuth is None else self.azimuth,
            samples=header.samples,
        )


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
