"""From what the user named to an archive, its sensors and an event, on disk or at a data centre."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from seisdoa.errors import InputError, listing
from seisdoa.io.archive import Archive, MemoryArchive, Span, matches
from seisdoa.io.arrays import NamedArray, find_array, known_arrays
from seisdoa.io.cache import Cache
from seisdoa.io.events import Event, parse_events, read_events
from seisdoa.io.fdsn import FdsnArchive, fetch_events, fetch_stations
from seisdoa.io.files import user_path
from seisdoa.io.service import Service
from seisdoa.io.stations import Sensor, parse_stations, read_stations
from seisdoa.io.waveforms import FileArchive
from seisdoa.notes import Notes
from seisdoa.options import Options

ALL_TIME = Span(-math.inf, math.inf)
_LONGEST_TRAVEL_S = 1800


@dataclass(frozen=True)
class Inputs:
    """The waveforms, the selected channels among them, and the metadata with its StationXML."""

    archive: Archive
    channels: list[str]
    sensors: list[Sensor]
    station_xml: bytes = b""


def open_archive(waveforms: Any, options: Options, within: Span = ALL_TIME) -> Archive | None:
    """The archive of some paths or an ObsPy stream, or None if waveforms are to be fetched."""
    if waveforms is None:
        return None
    single = _is_name(waveforms) or not isinstance(waveforms, Iterable)
    items = [waveforms] if single or hasattr(waveforms, "stats") else list(waveforms)
    if all(hasattr(item, "stats") for item in items):
        archive: Archive = MemoryArchive(items)
    elif all(_is_name(item) for item in items):
        archive = FileArchive(items, options.select, within)
    else:
        raise InputError(f"Waveforms are an ObsPy Stream or paths, not {type(waveforms).__name__}.")
    if not archive.spans:
        raise InputError(" ".join(["No waveforms were found for that time.", *archive.warnings]))
    return archive


def open_inputs(archive: Archive | None, stations: Any, options: Options, within: Span) -> Inputs:
    """Find the metadata, and with no archive, the waveform service too."""
    named = find_array(str(stations)) if _is_name(stations) else None
    if archive is None and not math.isfinite(within.start):
        raise InputError("Give waveform files or, to fetch them, an --event or a --start time.")
    if archive is not None and not math.isfinite(within.end - within.start):
        within = extent(archive.spans.values())
    if archive is not None and named and named.coordinates:
        stations, named = named.coordinates, None
    if archive is not None and stations is None and archive.header_sensors:
        sensors, station_xml = archive.header_sensors, b""
    else:
        listed = list(archive.spans) if archive else []
        sensors, station_xml = find_sensors(stations, named, options, within, listed)
    if archive is None:
        service = service_for("waveform", options, named)
        archive = FdsnArchive(service, Cache(options.cache), _spans(sensors, options, within))

    channels = [
        channel
        for channel in sorted(archive.spans)
        if matches(channel, options.select) and matches(channel, named.select if named else ())
    ]
    if not channels:
        wanted = listing(options.select or (named.select if named else ()))
        raise InputError(f"No channel matches {wanted}. There are {listing(archive.spans)}.")
    return Inputs(archive, channels, sensors, station_xml)


def find_sensors(
    stations: Any,
    named: NamedArray | None,
    options: Options,
    within: Span | None,
    listed: list[str],
) -> tuple[list[Sensor], bytes]:
    """The sensors of a file or an inventory, or of a station service with its reply."""
    if named and named.coordinates and not named.select:
        stations, named = named.coordinates, None
    if stations is not None and not named:
        if not (_is_name(stations) or hasattr(stations, "networks")):
            raise InputError(f"Stations are an Inventory or a path, not {type(stations).__name__}.")
        if _is_name(stations) and not user_path(stations).exists():
            raise InputError(
                f"{str(stations)!r} is neither a station file nor a named array "
                f"({listing(sorted(known_arrays()))})."
            )
        return read_stations(stations), b""
    patterns = named.select if named else options.select or listed
    if not patterns or not (named or options.station_service or options.service):
        raise InputError(
            "The sensors' positions are unknown. Give --stations (a file or an array's name), "
            "or --select and --service to fetch them."
        )
    service = service_for("station", options, named)
    content = fetch_stations(service, Cache(options.cache), patterns, within)
    return parse_stations(content, service.label), content


def service_for(kind: str, options: Options, named: NamedArray | None = None) -> Service:
    usual = "USGS" if kind == "event" else named and named.service
    centre = getattr(options, f"{kind}_service") or options.service or usual
    if not centre:
        raise InputError(f"Give {kind} files, or --service with a data centre's name or URL.")
    return Service(kind, str(centre), options.timeout)


def _spans(sensors: list[Sensor], options: Options, within: Span) -> dict[str, Span]:
    """The channels to ask for. Codes that the metadata lacks come from the first pattern."""
    network, _, location, channel = (options.select or ("...",))[0].replace("--", "").split(".")
    epochs: dict[str, list[Span]] = {}
    for sensor in sensors:
        named = replace(
            sensor,
            network=sensor.network or network,
            location=location.strip("*") if sensor.location is None else sensor.location,
            channel=sensor.channel or channel,
        )
        if not (named.network and named.channel) or set(named.id) & set("*?["):
            raise InputError(
                f"The metadata does not name the channels of {sensor.station}. "
                "Spell out their codes with --select, such as GR.*..SHZ."
            )
        if sensor.start <= within.end and sensor.end >= within.start:
            epochs.setdefault(named.id, []).append(Span(sensor.start, sensor.end))
    return {name: extent(spans) for name, spans in epochs.items()}


def extent(spans: Iterable[Span]) -> Span:
    """From the earliest start to the latest end."""
    listed = list(spans)
    return Span(min(span.start for span in listed), max(span.end for span in listed))


def find_event(
    event: Any, options: Options, archive: Archive | None, notes: Notes
) -> tuple[Event | None, bytes]:
    """The one event meant, with its QuakeML if that was fetched."""
    if event is None:
        return (Event(options.source) if options.source else None), b""
    if options.source:
        raise InputError("Give --event or --source, not both.")
    content, wanted = b"", ""
    if isinstance(event, str) and "#" in event and not Path(event).is_file():
        event, _, wanted = event.rpartition("#")
    if isinstance(event, str) and _is_identifier(event):
        service = service_for("event", options)
        content = fetch_events(service, Cache(options.cache), {"eventid": event})
        events = parse_events(content, service.label)
    else:
        events = [item for item in read_events(event) if wanted in ("", item.id)]
    if not events:
        raise InputError(f"The catalogue holds no event{wanted and f' with the id {wanted!r}'}.")
    chosen = events[0] if len(events) == 1 else _event_in_data(events, options, archive, notes)
    if chosen.position is None:
        raise InputError(f"The event ({chosen.label}) has no origin with a position.")
    return chosen, content


def _event_in_data(
    events: list[Event], options: Options, archive: Archive | None, notes: Notes
) -> Event:
    """Choose among several events by time alone."""
    span = ALL_TIME
    if options.start is not None:
        span = Span(options.start, options.start + (options.duration or 0))
    elif archive is not None:
        span = extent(archive.spans.values())
    near = [e for e in events if span.start - _LONGEST_TRAVEL_S <= (e.time or 0) <= span.end]
    if len(near) != 1:
        raise InputError(
            f"The catalogue holds {len(events)} events, and {len(near)} fit the data's time: "
            f"{listing((e.label for e in near or events), 5)}. Choose one with --event FILE#ID, "
            "or use seisdoa survey."
        )
    notes.warn(f"Of {len(events)} events, the one that fits the data's time is {near[0].label}.")
    return near[0]


def _is_identifier(text: str) -> bool:
    """A name with no folder or extension that is not a file."""
    plain = not Path(text).suffix[1:].isalpha() and "/" not in text and os.sep not in text
    return text.startswith(("smi:", "quakeml:")) or (plain and not Path(text).exists())


def _is_name(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def describe_inputs(**inputs: Any) -> dict[str, Any]:
    """The inputs given, as the settings record them: by name, or None for a Python object."""
    return {key: _name_of(value) for key, value in inputs.items() if value is not None}


def _name_of(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(map(_is_name, value)):
        return [str(item) for item in value]
    return str(value) if _is_name(value) else None
