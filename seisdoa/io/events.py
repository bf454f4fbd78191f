"""Catalogue events, from QuakeML, CSV, FDSN text or ObsPy objects."""

import contextlib
import io
import math
import os
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

from seisdoa.errors import InputError
from seisdoa.io.files import read_bytes
from seisdoa.io.text import Row, decode, is_xml, read_table
from seisdoa.times import format_time

DEEPEST_KM = 800  # no earthquake is deeper
_SAC_FIELDS = ("evla", "evlo", "evdp", "mag", "o")
_SAC_AT_ORIGIN = 11  # the ``iztype`` of a file whose reference time is the origin time

_COLUMNS = {
    "id": "id eventid evid",
    "date": "date origindate",
    "time": "time origintime datetime",
    **{part: part for part in ("year", "month", "day", "hour")},
    "minute": "minute min",
    "second": "second sec",
    "latitude": "latitude lat evla",
    "longitude": "longitude lon long lng evlo",
    "depth_km": "depthkm depth dep evdp",
    "depth_m": "depthm",
    "magnitude": "magnitude mag",
    "name": "name place eventlocationname region regionname",
}


@dataclass(frozen=True)
class Event:
    """A source. ``position`` is (latitude, longitude), or None for an event with no origin."""

    position: tuple[float, float] | None
    time: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    name: str = ""
    id: str = ""

    @property
    def label(self) -> str:
        when = "" if self.time is None else format_time(self.time)
        return " ".join(filter(None, (self.id, when, self.name))) or "an unnamed event"


def read_events(source: Any) -> list[Event]:
    """The events of a file, an ObsPy catalogue, an ObsPy event or an origin."""
    if hasattr(source, "events"):
        return [_from_obspy(event) for event in source]
    if hasattr(source, "origins"):
        return [_from_obspy(source)]
    if hasattr(source, "latitude"):
        return [Event(*_from_origin(source))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"An event is an ObsPy object, a path or an id, not {source!r}.")
    return parse_events(read_bytes(source), str(source))


def parse_events(content: bytes, name: str) -> list[Event]:
    if not is_xml(content):
        rows = read_table(decode(content), name, _COLUMNS, [("latitude", "longitude")])
        return [_from_row(row) for row in rows]
    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read_events(obspy.read_events(io.BytesIO(content.lstrip()), format="QUAKEML"))
    except Exception as error:  # ObsPy's reader raises all kinds
        raise InputError(f"{name} is not QuakeML, or is cut short.") from error


def _from_row(row: Row) -> Event:
    depth_m = row.number("depth_m")
    return Event(
        row.position() if row.text("latitude") and row.text("longitude") else None,
        _origin_time(row),
        row.number("depth_km") if depth_m is None else depth_m / 1000,
        row.number("magnitude"),
        row.text("name"),
        row.text("id"),
    )


def _origin_time(row: Row) -> float | None:
    """From one cell, from a date and a clock, or from a cell for each part."""
    if row.text("year") and row.text("hour"):
        date = "-".join(map(row.text, ("year", "month", "day")))
        midnight = replace(row, cells={"date": date}).time("date") or 0
        clock = 3600 * row.required("hour") + 60 * row.required("minute")
        return midnight + clock + (row.number("second") or 0)
    clock_only = re.match(r"\d{1,2}:", row.text("time")) or not row.text("time")
    return row.time("date", "time") if clock_only else row.time("time")


def _from_obspy(event: Any) -> Event:
    origin = _preferred(event.origins, event.preferred_origin_id)
    magnitude = _preferred(event.magnitudes, event.preferred_magnitude_id)
    address = str(event.resource_id)
    query = re.search(r"(?:eventid|evid)=([^&]+)", address, re.IGNORECASE)
    return Event(
        *_from_origin(origin),
        getattr(magnitude, "mag", None),
        next((item.text for item in event.event_descriptions if item.text), ""),
        query[1] if query else address.rsplit("/", 1)[-1].removesuffix(".quakeml"),
    )


def event_from_header(stats: Any) -> Event | None:
    """The event that a trace's SAC header describes. Its ``o`` counts from the reference time."""
    sac = stats.get("sac", {})
    if not (abs(sac.get("evla", math.nan)) <= 90 and abs(sac.get("evlo", math.nan)) <= 360):
        return None
    # str() gives the decimal that was stored, where float() would add float32's noise.
    latitude, longitude, depth, magnitude, origin_s = (
        float(str(sac[name])) if name in sac else None for name in _SAC_FIELDS
    )
    assert latitude is not None and longitude is not None
    if origin_s is None and sac.get("iztype") == _SAC_AT_ORIGIN:
        origin_s = 0.0
    time = None
    if origin_s is not None and "nzyear" in sac:
        from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

        with contextlib.suppress(SacHeaderTimeError):
            time = get_sac_reftime(sac).timestamp + origin_s
    if depth is not None and depth > DEEPEST_KM:  # older files have metres
        depth /= 1000
    return Event((latitude, longitude), time, depth, magnitude, str(sac.get("kevnm", "")).strip())


def _preferred(items: list[Any], identifier: Any) -> Any:
    """The preferred item or, where none is named, the first."""
    return next((item for item in items if item.resource_id == identifier), next(iter(items), None))


def _from_origin(origin: Any) -> tuple[tuple[float, float] | None, float | None, float | None]:
    if origin is None or origin.latitude is None or origin.longitude is None:
        return None, None, None
    return (
        (float(origin.latitude), float(origin.longitude)) if abs(origin.latitude) <= 90 else None,
        None if origin.time is None else origin.time.timestamp,
        None if origin.depth is None else origin.depth / 1000,
    )
