"""The sensors and the event that traces carry in their own headers."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from seisdoa.common.errors import join_names
from seisdoa.io.events.reading import DEEPEST_KM, Event
from seisdoa.io.stations.epochs import HIGHEST_KM, ChannelEpoch, height_m, off_the_ground
from seisdoa.io.waveforms.clocks import sac_reference

_SAC_AT_ORIGIN = 11  # the ``iztype`` of a file whose reference time is the origin time


@dataclass
class Headers:
    """What the traces have said so far. ``faults`` are sentences on positions that cannot be."""

    events: set[Event] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    numbered: list[str] = field(default_factory=list)
    _from_sac: list[ChannelEpoch] = field(default_factory=list)
    _attached: list[tuple[ChannelEpoch, Any]] = field(default_factory=list)

    def add(self, channel: str, stats: Any) -> None:
        sac, attached = stats.get("sac", {}), stats.get("coordinates", {})
        codes = (stats.network, stats.station, stats.location, stats.channel)
        sensor = ChannelEpoch(*codes, (0, 0), rate_hz=float(stats.sampling_rate))
        if stats.get("numbered") and channel not in self.numbered:
            self.numbered.append(channel)
        if event := _event(sac):
            self.events.add(event)
        if position := _position(sac, "stla", "stlo"):
            dip = sac["cmpinc"] - 90 if "cmpinc" in sac else None
            height = height_m(sac.get("stel"), sac.get("stdp"))
            self._from_sac.append(replace(sensor, position=position, height_m=height, dip=dip))
        elif position := _position(attached, "latitude", "longitude"):
            self._attached.append((replace(sensor, position=position), attached))
        elif "x" in attached and "y" in attached:  # in km, as array_processing takes them
            position = 1000.0 * attached["x"], 1000.0 * attached["y"]
            self._attached.append((replace(sensor, position=position, local=True), attached))
        elif "stla" in sac and "stlo" in sac:
            self.faults.append(f"{channel} (stla {sac['stla']:g}, stlo {sac['stlo']:g})")

    def sensors(self) -> tuple[list[ChannelEpoch], list[str]]:
        """With warnings.

        ``array_processing`` wants attached elevations in km. ``Inventory.get_coordinates`` gives
        metres, and is known by its key ``local_depth``.
        """
        warnings = []
        if self.faults:
            warnings.append(
                f"These headers hold no possible position: {join_names(self.faults, 3)}. "
                "Are latitude and longitude swapped?"
            )
        elevations = [float(given.get("elevation") or 0) for _, given in self._attached]
        could_be_km = max(map(abs, elevations), default=0) < HIGHEST_KM
        in_metres = not could_be_km or any("local_depth" in given for _, given in self._attached)
        if in_metres and could_be_km and len(set(elevations)) > 1:
            warnings.append(
                "The elevations in stats.coordinates were taken as metres, since they come with "
                "local_depth. If they are km, remove that key."
            )
        sensors = [
            replace(sensor, height_m=height_m(elevation * (1 if in_metres else 1000)))
            for (sensor, _), elevation in zip(self._attached, elevations, strict=True)
        ]
        depths_m = [given.get("local_depth") for _, given in self._attached]
        return self._from_sac + off_the_ground(sensors, depths_m), warnings


def _decimal(header: Any, name: str) -> float | None:
    """str() gives the decimal that was stored, where float() would add float32's noise."""
    return float(str(header[name])) if header.get(name) is not None else None


def _position(header: Any, north: str, east: str) -> tuple[float, float] | None:
    latitude, longitude = (_decimal(header, name) for name in (north, east))
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    return latitude, longitude


def _event(sac: Any) -> Event | None:
    """The origin ``o`` counts from the file's reference time."""
    if (position := _position(sac, "evla", "evlo")) is None:
        return None
    depth, magnitude, origin_s = (_decimal(sac, name) for name in ("evdp", "mag", "o"))
    if origin_s is None and sac.get("iztype") == _SAC_AT_ORIGIN:
        origin_s = 0.0
    reference = sac_reference(sac)
    time = None if origin_s is None or reference is None else reference + origin_s
    if depth is not None and depth > DEEPEST_KM:  # older files have metres
        depth /= 1000
    time, depth, magnitude = (
        v if v is None or math.isfinite(v) else None for v in (time, depth, magnitude)
    )
    return Event(position, time, depth, magnitude, str(sac.get("kevnm", "")).strip())
