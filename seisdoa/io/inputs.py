"""From what the user named to an archive and its sensors, on disk or at a data centre."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from glob import has_magic
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError, join_names, nearest
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, extent
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.downloads import FdsnArchive, fetch_stations
from seisdoa.io.fdsn.service import service_for
from seisdoa.io.files import is_name, user_path
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.stations.named_arrays import find_array, known_arrays
from seisdoa.io.stations.reading import parse_stations, read_stations
from seisdoa.io.waveforms.archive import Archive, MemoryArchive, matches
from seisdoa.io.waveforms.file_archive import FileArchive
from seisdoa.options import Options


@dataclass(frozen=True)
class Inputs:
    """The waveforms, the selected channels among them, and the metadata with its StationXML."""

    archive: Archive
    channels: list[str]
    sensors: list[ChannelEpoch]
    station_xml: bytes = b""
    warnings: tuple[str, ...] = ()  # on the metadata

    def part(self, span: Span) -> "Inputs":
        """What a worker needs for this stretch of time."""
        return replace(self, archive=self.archive.part(span), station_xml=b"")


@dataclass(frozen=True)
class StationSource:
    """Where the metadata comes from: a file or an inventory, or else a station service.

    ``select`` and ``centre`` are those of a named array.
    """

    inventory: Any
    select: tuple[str, ...] = ()
    centre: str | None = None


def open_archive(waveforms: Any, options: Options, within: Span = ALL_TIME) -> Archive | None:
    """The archive of some paths or an ObsPy stream, or None if waveforms are to be fetched."""
    if waveforms is None:
        return None
    single = is_name(waveforms) or not isinstance(waveforms, Iterable)
    items = [waveforms] if single or hasattr(waveforms, "stats") else list(waveforms)
    if all(hasattr(item, "stats") for item in items):
        archive: Archive = MemoryArchive(items)
    elif all(is_name(item) for item in items):
        archive = FileArchive(items, options.select, within)
    else:
        raise InputError(f"Waveforms are an ObsPy Stream or paths, not {type(waveforms).__name__}.")
    if not archive.spans:
        raise InputError(" ".join(["No waveforms were found for that time.", *archive.warnings]))
    return archive


def station_source(stations: Any, *, fetching: bool) -> StationSource:
    """A named array's shipped coordinates serve, unless its channels are to be fetched.

    Then the station service must say which channels there were at the time.
    """
    if isinstance(stations, list | tuple) and len(stations) == 1:
        (stations,) = stations
    named = find_array(str(stations)) if is_name(stations) else None
    if named is None:
        return StationSource(stations)
    if named.coordinates and not (fetching and named.select):
        return StationSource(named.coordinates, centre=named.service)
    return StationSource(None, named.select, named.service)


def open_inputs(archive: Archive | None, stations: Any, options: Options, within: Span) -> Inputs:
    """Find the metadata, and with no archive, the waveform service too."""
    source = station_source(stations, fetching=archive is None)
    if archive is None and not math.isfinite(within.start):
        raise InputError("Give waveform files or, to fetch them, an event or a --start time.")
    if archive is not None and not math.isfinite(within.duration_s):
        within = extent(archive.spans.values())
    notes, station_xml = Notes(), b""
    sensors = _header_sensors(archive, notes) if archive and stations is None else []
    if not sensors:
        listed = list(archive.spans) if archive else []
        sensors, station_xml = find_channel_epochs(source, options, within, listed, notes)
        sensors = _in_order(archive.headers.numbered if archive else [], sensors, notes)
    if archive is None:
        service = service_for("waveform", options, source.centre)
        archive = FdsnArchive(service, Cache(options.cache), _spans(sensors, options, within))

    channels = [
        channel
        for channel in sorted(archive.spans)
        if matches(channel, options.select) and matches(channel, source.select)
    ]
    if not channels:
        wanted = join_names(options.select or source.select)
        alike = nearest(wanted.replace("*", ""), archive.spans)
        raise InputError(
            f"No channel matches {wanted}. {f'The nearest is {alike}. ' if alike else ''}"
            f"There are {join_names(archive.spans)}."
        )
    return Inputs(archive, channels, sensors, station_xml, tuple(notes.warnings))


def _header_sensors(archive: Archive, notes: Notes) -> list[ChannelEpoch]:
    sensors, warnings = archive.headers.sensors()
    if warnings and not sensors:
        raise InputError(warnings[0])
    notes.warn(*warnings)
    return sensors


def _in_order(numbered: list[str], sensors: list[ChannelEpoch], notes: Notes) -> list[ChannelEpoch]:
    """Traces with no names go with the stations of their numbers, or else with as many in order."""
    numbers = list(dict.fromkeys(channel.split(".")[1] for channel in numbered))
    names = list(dict.fromkeys(sensor.station for sensor in sensors))
    if not numbers:
        return sensors
    renamed = {name: name.lstrip("0") for name in names}
    if not set(numbers) <= set(renamed.values()):
        if len(names) != len(numbers):
            raise InputError(
                f"The {len(numbers)} traces have no station names, and there are {len(names)} "
                "stations. List as many in the traces' order, or number the stations from 1."
            )
        renamed = dict(zip(names, numbers, strict=True))
        notes.warn(
            "The traces have no station names, so they were numbered, and paired in order with "
            f"{join_names(names, 4)}."
        )
    return [
        replace(sensor, station=renamed[sensor.station], network=None, location=None, channel=None)
        for sensor in sensors
    ]


def find_channel_epochs(
    source: StationSource, options: Options, within: Span | None, listed: list[str], notes: Notes
) -> tuple[list[ChannelEpoch], bytes]:
    """The sensors of a file or an inventory, or of a station service with its reply."""
    if (stations := source.inventory) is not None:
        if is_name(stations) and not (user_path(stations).exists() or has_magic(str(stations))):
            raise InputError(
                f"{str(stations)!r} is neither a station file nor a named array "
                f"({join_names(sorted(known_arrays()), 30)})."
            )
        return read_stations(stations, notes), b""
    patterns = source.select or options.select or listed
    if not patterns or not (source.select or options.station_service or options.service):
        raise InputError(
            "The sensors' positions are unknown. Give --stations (a file or an array's name), "
            "or --select and --service to fetch them."
        )
    service = service_for("station", options, source.centre)
    content = fetch_stations(service, Cache(options.cache), patterns, within)
    return parse_stations(content, service.label), content


def array_sensors(
    stations: Any, options: Options, notes: Notes
) -> tuple[list[ChannelEpoch], tuple[str, ...]]:
    """The sensors of an array with no waveforms, and the patterns of a named one.

    Traces, or files that are no station files, are read for the positions in their headers.
    """
    if _are_traces(stations):
        return _in_headers(stations, options, notes), ()
    source = station_source(stations, fetching=False)
    try:
        return find_channel_epochs(source, options, None, [], notes)[0], source.select
    except InputError as refusal:
        try:
            return _in_headers(source.inventory, options, notes), ()
        except InputError:
            raise refusal from None


def _are_traces(stations: Any) -> bool:
    names = stations if isinstance(stations, list | tuple) else [stations]
    if not names or not all(map(is_name, names)):
        return hasattr(stations, "traces")
    return Path(names[0]).suffix.lower() in (".sac", ".mseed")


def _in_headers(waveforms: Any, options: Options, notes: Notes) -> list[ChannelEpoch]:
    archive = open_archive(waveforms, options)
    if archive is None or not (sensors := _header_sensors(archive, notes)):
        raise InputError("Those files have no coordinates in their headers. Give a station file.")
    notes.warn(*archive.warnings)
    return sensors


def _spans(sensors: list[ChannelEpoch], options: Options, within: Span) -> dict[str, Span]:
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


def describe_inputs(**inputs: Any) -> dict[str, Any]:
    """The inputs given, as the settings record them: by name, or None for a Python object."""
    return {key: _name_of(value) for key, value in inputs.items() if value is not None}


def _name_of(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(map(is_name, value)):
        return [str(item) for item in value]
    return str(value) if is_name(value) else None
