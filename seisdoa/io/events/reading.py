"""Catalogue events, from a table, from any format that ObsPy reads, or from its objects."""

import io
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.common.times import format_time
from seisdoa.io.events.origin_times import MEANINGS, origin_times
from seisdoa.io.files import as_file, is_name, read_bytes
from seisdoa.io.plugins import detect, plugin, reason
from seisdoa.io.tables.grids import grids_of, is_frame, is_workbook
from seisdoa.io.tables.table import Table, find_table, unused_column_warnings
from seisdoa.io.text import is_xml

DEEPEST_KM = 800  # no earthquake is deeper
_NEEDS = [("latitude", "longitude")]


@dataclass(frozen=True)
class Event:
    """A source. ``position`` is (latitude, longitude), or None for an event with no origin."""

    position: tuple[float, float] | None
    time: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    name: str = ""
    id: str = ""
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)  # on its file

    @property
    def label(self) -> str:
        when = "" if self.time is None else format_time(self.time)
        return " ".join(filter(None, (self.id, when, self.name))) or "an unnamed event"


def read_events(source: Any) -> list[Event]:
    """The events of a file, a DataFrame, or an ObsPy catalogue, event or origin."""
    if is_frame(source):
        return parse_events(source, "The event table")
    if hasattr(source, "events"):
        return [_from_obspy(event) for event in source]
    if hasattr(source, "origins"):
        return [_from_obspy(source)]
    if hasattr(source, "latitude"):
        return [Event(*_from_origin(source))]
    if not is_name(source):
        raise InputError(f"An event is an ObsPy object, a path or an id, not {source!r}.")
    return parse_events(read_bytes(source), str(source))


def parse_events(content: bytes | Any, name: str) -> list[Event]:
    """Bulletins have headings parted by spaces too, so ObsPy is asked before those are tried."""
    if isinstance(content, bytes) and re.search(rb"<(\w+:)?quakeml", content[:4000]):
        return _from_quakeml(content.lstrip(), name)
    grids = grids_of(content, name)
    if table := find_table([grid for grid in grids if grid.delimiter != " "], MEANINGS, _NEEDS):
        return _from_table(table)
    if isinstance(content, bytes) and not is_workbook(content):
        if (events := _from_bulletin(content, name)) is not None:
            return events
        if is_xml(content):
            raise InputError(f"{name} is not QuakeML, or is cut short.")
    if table := find_table(grids, MEANINGS, _NEEDS):
        return _from_table(table)
    raise InputError(
        f"{name} has no header row with the columns latitude + longitude, and is in no event "
        "format that ObsPy reads."
    )


def _from_table(table: Table) -> list[Event]:
    times, doubts = origin_times(table)
    doubts += unused_column_warnings(
        table, [column for column in table.unused() if column.could_matter]
    )
    return [
        Event(
            row.position() if row.has("latitude") and row.has("longitude") else None,
            time,
            None if (depth_m := row.metres("depth", "km")) is None else round(depth_m / 1000, 9),
            row.number("magnitude"),
            row.text("name"),
            row.text("id"),
            tuple(doubts),
        )
        for row, time in zip(table.rows(), times, strict=True)
    ]


def _from_quakeml(content: bytes, name: str) -> list[Event]:
    """ObsPy skips an event of a type that the standard lacks. The type is no matter here."""
    from lxml import etree

    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
        for kind in root.findall("{*}eventParameters/{*}event/{*}type"):
            kind.getparent().remove(kind)
        with warnings.catch_warnings(action="ignore"):
            return read_events(plugin("event", "QUAKEML")(io.BytesIO(etree.tostring(root))))
    except Exception as error:  # ObsPy's reader raises all kinds
        raise InputError(f"{name} is not QuakeML, or is cut short ({reason(error)}).") from error


def _from_bulletin(content: bytes, name: str) -> list[Event] | None:
    with as_file(content) as path, warnings.catch_warnings(action="ignore"):
        if (kind := detect("event", path, never=("CSV", "EVENTTXT"))) is None:
            return None
        try:
            return read_events(plugin("event", kind)(path))
        except Exception as error:  # ObsPy's readers raise all kinds
            raise InputError(f"{name} is damaged, as {kind} ({reason(error)}).") from error


def _from_obspy(event: Any) -> Event:
    origin = _preferred(event.origins, event.preferred_origin_id)
    if getattr(origin, "origin_type", None) == "centroid":  # onsets come from the hypocentre
        origin = next((o for o in event.origins if o.origin_type == "hypocenter"), origin)
    magnitude = _preferred(event.magnitudes, event.preferred_magnitude_id)
    address = str(event.resource_id)
    query = re.search(r"(?:eventid|evid)=([^&]+)", address, re.IGNORECASE)
    return Event(
        *_from_origin(origin),
        getattr(magnitude, "mag", None),
        next((item.text for item in event.event_descriptions if item.text), ""),
        query[1] if query else address.rsplit("/", 1)[-1].removesuffix(".quakeml"),
    )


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
