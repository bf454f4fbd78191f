"""Positions, orientations, calibrations and events from the headers of traces."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span
from seisdoa.io.events.reading import MAX_EVENT_DEPTH_KM, Event
from seisdoa.io.stations.epochs import MAX_ELEVATION_KM, ChannelEpoch, correct_for_burial, height_m
from seisdoa.io.waveforms.clocks import sac_reference
from seisdoa.io.waveforms.history import header_shows_counts, sample_state


class Headers:
    """The metadata collected from the headers of an archive's traces."""

    def __init__(self) -> None:
        self.events: set[Event] = set()
        self.numbered: list[str] = []  # These numbers serve as the codes of unnamed traces.
        self._invalid: list[str] = []  # Each describes a channel with an impossible position.
        self._from_sac: list[ChannelEpoch] = []
        self._attached: list[tuple[ChannelEpoch, Any]] = []  # Each has its stats.coordinates.
        self._traces: dict[str, list[ChannelEpoch]] = defaultdict(list)
        self._maybe_fractional: set[str] = set()

    @property
    def integer_channels(self) -> set[str]:
        """The channels whose files hold whole numbers, according to their headers."""
        return self._traces.keys() - self._maybe_fractional

    def add(self, channel: str, stats: Any) -> None:
        sac, attached = stats.get("sac", {}), stats.get("coordinates", {})
        codes = (stats.network, stats.station, stats.location, stats.channel)
        azimuth, dip = _orientation(stats)
        trace = ChannelEpoch(
            *codes,
            (0, 0),
            start=stats.starttime.timestamp,
            end=stats.endtime.timestamp,
            dip=dip,
            rate_hz=float(stats.sampling_rate),
            azimuth=azimuth,
            samples=sample_state(stats),
            header_only=True,
        )
        self._traces[channel].append(trace)
        if not header_shows_counts(stats):
            self._maybe_fractional.add(channel)
        if stats.get("numbered") and stats.station not in self.numbered:
            self.numbered.append(stats.station)
        if event := _sac_event(sac):
            self.events.add(event)
        if position := _position(sac, "stla", "stlo"):
            height = height_m(sac.get("stel"), sac.get("stdp"))
            self._from_sac.append(_located(trace, position, height_m=height))
        elif position := _position(attached, "latitude", "longitude"):
            self._attached.append((_located(trace, position), attached))
        elif "x" in attached and "y" in attached:  # ObsPy's array_processing takes these in km.
            position = 1000.0 * attached["x"], 1000.0 * attached["y"]
            self._attached.append((_located(trace, position, local=True), attached))
        elif "stla" in sac and "stlo" in sac:
            self._invalid.append(f"{channel} (stla {sac['stla']:g}, stlo {sac['stlo']:g})")

    def epochs(self) -> list[ChannelEpoch]:
        """Return each channel's orientation and the state of its samples, from change to change."""
        return _join_into_epochs(trace for traces in self._traces.values() for trace in traces)

    def longest_trace(self, epoch: ChannelEpoch) -> Span:
        """Return the time span of the longest trace that begins in one of the `epochs`."""
        traces = (t for t in self._traces[epoch.id] if epoch.start <= t.start < epoch.end)
        return max((Span(t.start, t.end) for t in traces), key=lambda span: span.duration_s)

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
        return _join_into_epochs(self._from_sac + correct_for_burial(sensors, depths_m))


def _located(trace: ChannelEpoch, position: tuple[float, float], **more: Any) -> ChannelEpoch:
    return replace(trace, position=position, header_only=False, **more)


def _join_into_epochs(traces: Iterable[ChannelEpoch]) -> list[ChannelEpoch]:
    """Let each header apply until one that differs begins, and the first also to earlier times."""
    changes: dict[str, list[ChannelEpoch]] = defaultdict(list)
    for trace in sorted(traces, key=lambda trace: trace.start):
        if not (earlier := changes[trace.id]) or trace.differs_from(earlier[-1]):
            earlier.append(trace)
    epochs = []
    for headers in changes.values():
        starts = sorted({header.start for header in headers})
        limits = [-math.inf, *starts[1:], math.inf]
        periods = dict(zip(starts, pairwise(limits), strict=True))
        epochs += [replace(h, start=periods[h.start][0], end=periods[h.start][1]) for h in headers]
    return epochs


def _orientation(stats: Any) -> tuple[float | None, float | None]:
    """Return the azimuth and the dip. SAC and GSE2 give the angle from the upward vertical."""
    sac, gse2 = stats.get("sac", {}), stats.get("gse2", {})
    azimuth, incidence = _decimal(sac, "cmpaz"), _decimal(sac, "cmpinc")
    if gse2 and not sac:  # GSE2 writes -1 for an angle that is unknown.
        azimuth, incidence = (
            None if (a := gse2.get(key, -1)) < 0 else a for key in ("hang", "vang")
        )
    return (
        azimuth if azimuth is not None and abs(azimuth) <= 360 else None,
        incidence - 90 if incidence is not None and 0 <= incidence <= 180 else None,
    )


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
