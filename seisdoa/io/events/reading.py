"""Read events from a table, from any format that ObsPy supports, or from ObsPy objects."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.common.times import format_time
from seisdoa.io.events.origin_times import read_origin_times
from seisdoa.io.files import is_name_or_path, read_bytes, temporary_file
from seisdoa.io.plugins import detect, error_summary, load_plugin
from seisdoa.io.tables.cells import is_dataframe, is_workbook, read_sheets
from seisdoa.io.tables.headings import normalise_heading
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.table import Table, find_table
from seisdoa.io.text import is_xml

MAX_EVENT_DEPTH_KM = 800  # No earthquake is deeper.
_REQUIRED = [("latitude", "longitude")]
_MEANINGS = {"id", "name", "latitude", "longitude", "depth", "magnitude", "date", "time", "offset"}
_MEANINGS |= {"year", "month", "day", "ordinal", "hour", "minute", "second"}
_NOT_EXISTING = "not existing"  # An agency gives this type to an event that it has withdrawn.
_WITHDRAWN_MARKS = {"notexisting", "rejected", "deleted"}  # These may be a type or a status.


@dataclass(frozen=True)
class Event:
    """A catalogue event, with the ``warnings`` that arose when its file was read."""

    position: tuple[float, float] | None  # This is (latitude, longitude), or None with no origin.
    time: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    name: str = ""
    id: str = ""
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def label(self) -> str:
        when = "" if self.time is None else format_time(self.time)
        return " ".join(filter(None, (self.id, when, self.name))) or "an unnamed event"


def read_events(source: Any) -> list[Event]:
    """Read the events of a file, a DataFrame, or an ObsPy catalogue, event or origin.

    Withdrawn events are skipped. They have the type "not existing", or only rejected origins.
    """
    listed = _read(source)
    if listed and not any(listed):
        raise InputError(
            f"Every event given was withdrawn: its type is {_NOT_EXISTING!r}, or its origins were "
            "rejected. To use its position regardless, give --source and --start."
        )
    return list(filter(None, listed))


def parse_events(content: bytes, name: str) -> list[Event]:
    """Read the content of a file or of a service's reply, skipping withdrawn events."""
    return list(filter(None, _parse(content, name)))


def _read(source: Any) -> Sequence[Event | None]:
    """Return the events, with None for each one that was withdrawn."""
    if is_dataframe(source):
        return _parse(source, "The event table")
    if hasattr(source, "events"):
        return [_from_obspy(event) for event in source]
    if hasattr(source, "origins"):
        return [_from_obspy(source)]
    if hasattr(source, "latitude"):
        return [_from_origin(source)]
    if not is_name_or_path(source):
        raise InputError(f"An event is an ObsPy object, a path or an id, not {source!r}.")
    return _parse(read_bytes(source), str(source))


def _parse(content: bytes | Any, name: str) -> Sequence[Event | None]:
    if isinstance(content, bytes) and re.search(rb"<(\w+:)?quakeml", content[:4000]):
        return _from_quakeml(content.lstrip(), name)
    sheets = read_sheets(content, name)
    # Bulletins resemble space-separated tables, so such tables are tried only after ObsPy.
    if table := find_table([s for s in sheets if s.delimiter != " "], _MEANINGS, _REQUIRED):
        return _from_table(table)
    if isinstance(content, bytes) and not is_workbook(content):
        with temporary_file(content) as path, warnings.catch_warnings(action="ignore"):
            if kind := detect("event", path, never=("CSV", "EVENTTXT")):
                try:
                    return _read(load_plugin("event", kind)(path))
                except Exception as error:  # ObsPy's readers raise many types of exception.
                    message = f"{name} is a damaged {kind} file ({error_summary(error)})."
                    raise InputError(message) from error
        if is_xml(content):
            raise InputError(f"{name} is not QuakeML, or is cut short.")
    if table := find_table(sheets, _MEANINGS, _REQUIRED):
        return _from_table(table)
    raise InputError(
        f"{name} has no header row with the columns latitude + longitude, and is in no event "
        "format that ObsPy reads."
    )


def _from_table(table: Table) -> Sequence[Event | None]:
    withdrawn = [None] * _remove_withdrawn_rows(table)
    times, messages = read_origin_times(table)
    messages += table.unused_column_warnings([c for c in table.unused_columns() if c.could_matter])
    events = [
        Event(
            None if _lacks_position(row) else row.position(),
            time,
            None if (depth_m := row.metres("depth", "km")) is None else round(depth_m / 1000, 9),
            row.number("magnitude"),
            row.text("name"),
            row.text("id"),
            tuple(messages),
        )
        for row, time in zip(table.rows(), times, strict=True)
    ]
    return [*events, *withdrawn]


def _lacks_position(row: Row) -> bool:
    return any(axis in row.units and not row.has(axis) for axis in ("latitude", "longitude"))


def _remove_withdrawn_rows(table: Table) -> int:
    """Remove the rows whose type or status marks them as withdrawn, and return their number."""
    headings = (normalise_heading(column.heading) for column in table.columns)
    marks = [bool(re.fullmatch(r"(event|origin|evaluation)*(type|status)", h)) for h in headings]
    count = len(table.body)
    table.body = [
        (label, cells)
        for label, cells in table.body
        if _WITHDRAWN_MARKS.isdisjoint(map(normalise_heading, compress(cells, marks)))
    ]
    return count - len(table.body)


def _from_quakeml(content: bytes, name: str) -> Sequence[Event | None]:
    """Read QuakeML without the types of real events, since ObsPy skips non-standard types."""
    from lxml import etree

    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
        for kind in root.findall("{*}eventParameters/{*}event/{*}type"):
            if normalise_heading(kind.text or "") in _WITHDRAWN_MARKS:
                kind.text = _NOT_EXISTING
            else:
                kind.getparent().remove(kind)
        with warnings.catch_warnings(action="ignore"):
            return _read(load_plugin("event", "QUAKEML")(io.BytesIO(etree.tostring(root))))
    except Exception as error:  # ObsPy's reader raises many types of exception.
        raise InputError(
            f"{name} is not QuakeML, or is cut short ({error_summary(error)})."
        ) from error


def _from_obspy(event: Any) -> Event | None:
    origins = _not_rejected(event.origins)
    if event.event_type == _NOT_EXISTING or (event.origins and not origins):
        return None
    origin = _preferred_or_first(origins, event.preferred_origin_id)
    if getattr(origin, "origin_type", None) == "centroid":  # Onsets come from the hypocentre.
        origin = next((o for o in origins if o.origin_type == "hypocenter"), origin)
    magnitude = _preferred_or_first(_not_rejected(event.magnitudes), event.preferred_magnitude_id)
    address = str(event.resource_id)
    query = re.search(r"(?:eventid|evid)=([^&]+)", address, re.IGNORECASE)
    return replace(
        _from_origin(origin),
        magnitude=getattr(magnitude, "mag", None),
        name=next((item.text for item in event.event_descriptions if item.text), ""),
        id=query[1] if query else address.rsplit("/", 1)[-1].removesuffix(".quakeml"),
    )


def _not_rejected(items: list[Any]) -> list[Any]:
    return [item for item in items if item.evaluation_status != "rejected"]


def _preferred_or_first(items: list[Any], identifier: Any) -> Any:
    return next((item for item in items if item.resource_id == identifier), next(iter(items), None))


def _from_origin(origin: Any) -> Event:
    if origin is None or origin.latitude is None or origin.longitude is None:
        return Event(None)
    return Event(
        (float(origin.latitude), float(origin.longitude)) if abs(origin.latitude) <= 90 else None,
        time=None if origin.time is None else origin.time.timestamp,
        depth_km=None if origin.depth is None else origin.depth / 1000,
    )
