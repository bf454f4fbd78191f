"""Sensor positions and events from SAC headers and from ObsPy's ``stats.coordinates``."""

import math
from dataclasses import replace
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notes import Notes
from seisdoa.io.events.reading import MAX_EVENT_DEPTH_KM, Event
from seisdoa.io.stations.epochs import MAX_ELEVATION_KM, ChannelEpoch, correct_for_burial, height_m
from seisdoa.io.waveforms.clocks import sac_reference


class Headers:
    """The metadata collected from the headers of an archive's traces."""

    def __init__(self) -> None:
        self.events: set[Event] = set()
        self.numbered: list[str] = []  # These numbers serve as the codes of unnamed traces.
        self._invalid: list[str] = []  # Each describes a channel with an impossible position.
        self._from_sac: list[ChannelEpoch] = []
        self._attached: list[tuple[ChannelEpoch, Any]] = []  # Each has its stats.coordinates.

    def add(self, channel: str, stats: Any) -> None:
        sac, attached = stats.get("sac", {}), stats.get("coordinates", {})
        codes = (stats.network, stats.station, stats.location, stats.channel)
        sensor = ChannelEpoch(*codes, (0, 0), rate_hz=float(stats.sampling_rate))
        if stats.get("numbered") and stats.station not in self.numbered:
            self.numbered.append(stats.station)
        if event := _sac_event(sac):
            self.events.add(event)
        if position := _position(sac, "stla", "stlo"):
            dip = sac["cmpinc"] - 90 if "cmpinc" in sac else None
            height = height_m(sac.get("stel"), sac.get("stdp"))
            self._from_sac.append(replace(sensor, position=position, height_m=height, dip=dip))
        elif position := _position(attached, "latitude", "longitude"):
            self._attached.append((replace(sensor, position=position), attached))
        elif "x" in attached and "y" in attached:  # ObsPy's array_processing takes these in km.
            position = 1000.0 * attached["x"], 1000.0 * attached["y"]
            self._attached.append((replace(sensor, position=position, local=True), attached))
        elif "stla" in sac and "stlo" in sac:
            self._invalid.append(f"{channel} (stla {sac['stla']:g}, stlo {sac['stlo']:g})")

    def sensors(self, notes: Notes) -> list[ChannelEpoch]:
        """Return the sensors whose headers give a valid position.

        Elevations in ``stats.coordinates`` are in km if meant for ``array_processing``, but in
        metres if from ``Inventory.get_coordinates``, which also sets the key ``local_depth``.
        """
        if self._invalid:
            message = (
                f"These headers hold no possible position: {join_names(self._invalid, 3)}. "
                "Are latitude and longitude swapped?"
            )
            if not (self._from_sac or self._attached):
                raise InputError(message)
            notes.warn(message)
        elevations = [float(given.get("elevation") or 0) for _, given in self._attached]
        could_be_km = max(map(abs, elevations), default=0) < MAX_ELEVATION_KM
        in_metres = not could_be_km or any("local_depth" in given for _, given in self._attached)
        if in_metres and could_be_km and len(set(elevations)) > 1:
            notes.warn(
                "The elevations in stats.coordinates were taken as metres, since they come with "
                "local_depth. If they are km, remove that key."
            )
        sensors = [
            replace(sensor, height_m=height_m(elevation * (1 if in_metres else 1000)))
            for (sensor, _), elevation in zip(self._attached, elevations, strict=True)
        ]
        depths_m = [given.get("local_depth") for _, given in self._attached]
        return self._from_sac + correct_for_burial(sensors, depths_m)


def _decimal(header: Any, name: str) -> float | None:
    """Read a header value through str(), which avoids the spurious digits of a float32."""
    return float(str(header[name])) if header.get(name) is not None else None


def _position(header: Any, latitude_key: str, longitude_key: str) -> tuple[float, float] | None:
    latitude, longitude = _decimal(header, latitude_key), _decimal(header, longitude_key)
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    return latitude, longitude


def _sac_event(sac: Any) -> Event | None:
    """Return the event in a SAC header, whose origin ``o`` is relative to the reference time."""
    if (position := _position(sac, "evla", "evlo")) is None:
        return None
    depth, magnitude, origin_s = (_decimal(sac, name) for name in ("evdp", "mag", "o"))
    if origin_s is None and sac.get("iztype") == 11:  # The reference time is the origin (IO).
        origin_s = 0.0
    reference = sac_reference(sac)
    time = None if origin_s is None or reference is None else reference + origin_s
    if depth is not None and depth > MAX_EVENT_DEPTH_KM:  # Older SAC files give it in metres.
        depth /= 1000
    time, depth, magnitude = (
        v if v is None or math.isfinite(v) else None for v in (time, depth, magnitude)
    )
    return Event(position, time, depth, magnitude, str(sac.get("kevnm", "")).strip())
