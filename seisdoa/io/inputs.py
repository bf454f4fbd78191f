"""Opening the waveforms and station metadata that a user names, on disk or at a data centre."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from glob import has_magic
from itertools import product
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError, closest_name, join_names
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, covering_span
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.downloads import FdsnArchive, fetch_stations
from seisdoa.io.fdsn.service import service_for
from seisdoa.io.files import is_name_or_path, user_path
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.stations.named_arrays import find_array, known_arrays
from seisdoa.io.stations.quantities import SampleState
from seisdoa.io.stations.reading import parse_stations, read_stations
from seisdoa.io.waveforms.archive import Archive, MemoryArchive, channel_matches
from seisdoa.io.waveforms.file_archive import FileArchive
from seisdoa.io.waveforms.ground_motion import check_against_samples
from seisdoa.options import Options


@dataclass(frozen=True)
class Inputs:
    """The waveforms, the IDs of the selected channels, and the station metadata.

    ``sensors`` includes the epochs of the trace headers that add to the station metadata.
    """

    archive: Archive
    channels: list[str]
    sensors: list[ChannelEpoch]
    station_xml: bytes = b""
    warnings: tuple[str, ...] = ()  # These concern the metadata.

    def part(self, span: Span) -> "Inputs":
        """Return a copy with only what a worker process needs for this time span."""
        return replace(self, archive=self.archive.part(span), station_xml=b"")


@dataclass(frozen=True)
class StationSource:
    """The origin of the station metadata."""

    inventory: Any  # This is a file name or an object, or None to query a station service.
    select: tuple[str, ...] = ()  # A named array supplies these channel patterns.
    centre: str | None = None  # A named array supplies this default data centre.

    def with_horizontals(self) -> "StationSource":
        """Widen the patterns for vertical channels to all components of their instruments."""
        return replace(self, select=tuple(re.sub("[Zz]$", "?", p) for p in self.select))


def open_archive(waveforms: Any, options: Options, within: Span = ALL_TIME) -> Archive | None:
    """Open paths or an ObsPy stream. Return None if there are none and data must be fetched."""
    if waveforms is None:
        return None
    single = is_name_or_path(waveforms) or not isinstance(waveforms, Iterable)
    items = [waveforms] if single or hasattr(waveforms, "stats") else list(waveforms)
    if all(hasattr(item, "stats") for item in items):
        archive: Archive = MemoryArchive(items)
    elif all(is_name_or_path(item) for item in items):
        archive = FileArchive(items, options.select, within)
    else:
        raise InputError(f"Waveforms are an ObsPy Stream or paths, not {type(waveforms).__name__}.")
    if not archive.spans:
        raise InputError(" ".join(["No waveforms were found for that time.", *archive.warnings]))
    return archive


def station_source(stations: Any, *, fetching: bool) -> StationSource:
    """Decide where the metadata comes from.

    A named array uses its shipped coordinates unless its waveforms are to be fetched, in which
    case the station service must list the channels that operated at the time.
    """
    if isinstance(stations, list | tuple) and len(stations) == 1:
        (stations,) = stations
    array = find_array(str(stations)) if is_name_or_path(stations) else None
    if array is None:
        return StationSource(stations)
    if array.coordinates and not (fetching and array.select):
        return StationSource(array.coordinates, centre=array.service)
    return StationSource(None, array.select, array.service)


def open_inputs(archive: Archive | None, stations: Any, options: Options, within: Span) -> Inputs:
    """Load the station metadata and select channels. Without an archive, use a data centre."""
    source = station_source(stations, fetching=archive is None)
    if options.has_three_components:
        source = source.with_horizontals()
    if archive is None and not math.isfinite(within.start):
        raise InputError("Give waveform files or, to fetch them, an event or a --start time.")
    if archive is not None and not math.isfinite(within.duration_s):
        within = covering_span(archive.spans.values())
    notes, station_xml = Notes(), b""
    sensors = archive.headers.sensors(notes) if archive and stations is None else []
    if not sensors:
        channel_ids = list(archive.spans) if archive else []
        sensors, station_xml = _load_metadata(source, options, within, channel_ids, notes)
        if archive and archive.headers.numbered:
            sensors = _pair_with_numbered_traces(sensors, archive.headers.numbered, notes)
    if archive is None:
        service = service_for("waveform", options, source.centre)
        spans = _channels_to_request(sensors, options, within)
        archive = FdsnArchive(service, Cache(options.cache), spans)

    channels = [
        channel
        for channel in sorted(archive.spans)
        if channel_matches(channel, options.select) and channel_matches(channel, source.select)
    ]
    if not channels:
        wanted = join_names(options.select or source.select)
        similar = closest_name(wanted.replace("*", ""), archive.spans)
        raise InputError(
            f"No channel matches {wanted}. {f'The nearest is {similar}. ' if similar else ''}"
            f"There are {join_names(archive.spans)}."
        )
    sensors = sensors + _header_epochs(archive, channels, sensors)
    return Inputs(archive, channels, sensors, station_xml, tuple(notes.warnings))


def _header_epochs(
    archive: Archive, channels: list[str], sensors: list[ChannelEpoch]
) -> list[ChannelEpoch]:
    """Return the epochs of the trace headers, except for channels whose headers say nothing."""
    epochs = archive.headers.epochs()
    if any(map(_describes_counts, sensors)):
        epochs = check_against_samples(epochs, archive, channels)
    blank = (None, None, SampleState())
    informative = {e.id for e in epochs if (e.dip, e.azimuth, e.samples) != blank} & set(channels)
    return [epoch for epoch in epochs if epoch.id in informative]


def _describes_counts(sensor: ChannelEpoch) -> bool:
    fewest_counts = 100  # Any digitiser gives more counts than this for one SI unit.
    return abs(sensor.sensitivity or 0) > fewest_counts * (sensor.unit.size if sensor.unit else 1)


def _pair_with_numbered_traces(
    sensors: list[ChannelEpoch], numbers: list[str], notes: Notes
) -> list[ChannelEpoch]:
    """Match stations to unnamed traces by number if possible, and otherwise by their order."""
    names = list(dict.fromkeys(sensor.station for sensor in sensors))
    renamed = {name: name.removesuffix(".0").lstrip("0") for name in names}
    if not set(numbers) <= set(renamed.values()):
        if len(names) != len(numbers):
            raise InputError(
                f"The {len(numbers)} traces have no station names, and there are {len(names)} "
                "stations. List one for each trace, in order, or number the stations from 1."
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


def _load_metadata(
    source: StationSource, options: Options, within: Span | None, ids: list[str], notes: Notes
) -> tuple[list[ChannelEpoch], bytes]:
    """Return the channel epochs, and the StationXML if they came from a station service."""
    if (stations := source.inventory) is not None:
        if is_name_or_path(stations) and not (
            user_path(stations).exists() or has_magic(str(stations))
        ):
            raise InputError(
                f"{str(stations)!r} is neither a station file nor a named array "
                f"({join_names(sorted(known_arrays()), 30)})."
            )
        return read_stations(stations, notes, all_are_used=not (ids or options.select)), b""
    patterns = source.select or options.select or ids
    if not patterns or not (source.select or options.station_service or options.service):
        raise InputError(
            "The sensors' positions are unknown. Give --stations (a file or an array's name), "
            "or --select and --service to fetch them."
        )
    service = service_for("station", options, source.centre)
    content = fetch_stations(service, Cache(options.cache), patterns, within, ids)
    return parse_stations(content, service.label), content


def array_sensors(
    stations: Any, options: Options, notes: Notes
) -> tuple[list[ChannelEpoch], tuple[str, ...]]:
    """Return an array's sensors and, if it is a named array, its channel patterns.

    If `stations` turns out to be waveforms, the positions are read from their headers.
    """
    names = stations if isinstance(stations, list | tuple) else [stations]
    suffix = Path(names[0]).suffix.lower() if names and all(map(is_name_or_path, names)) else ""
    if hasattr(stations, "traces") or suffix in (".sac", ".mseed"):
        return _sensors_from_waveforms(stations, options, notes), ()
    source = station_source(stations, fetching=False)
    try:
        sensors, _ = _load_metadata(source, options, None, [], notes)
    except InputError:
        with suppress(InputError):
            return _sensors_from_waveforms(source.inventory, options, notes), ()
        raise
    return sensors, source.select


def _sensors_from_waveforms(waveforms: Any, options: Options, notes: Notes) -> list[ChannelEpoch]:
    archive = open_archive(waveforms, options)
    if archive is None or not (sensors := archive.headers.sensors(notes)):
        raise InputError("Those files have no coordinates in their headers. Give a station file.")
    notes.warn(*archive.warnings)
    return sensors


def _channels_to_request(
    sensors: list[ChannelEpoch], options: Options, within: Span
) -> dict[str, Span]:
    """Map channel IDs to operating periods. Missing codes come from each select pattern."""
    patterns = options.select or ("...",)
    epochs: dict[str, list[Span]] = {}
    for pattern, sensor in product(patterns, sensors):
        network, _, location, channel = pattern.replace("--", "").split(".")
        named = replace(
            sensor,
            network=sensor.network or network,
            location=location.strip("*") if sensor.location is None else sensor.location,
            channel=sensor.channel or channel,
        )
        if not (named.network and named.channel) or set(named.id) & set("*?["):
            if pattern != patterns[0]:  # It can still select among the channels that others name.
                continue
            raise InputError(
                f"The metadata does not name the channels of {sensor.station}. "
                "Spell out their codes with --select, such as GR.*..SHZ, once for each component."
            )
        if sensor.start <= within.end and sensor.end >= within.start:
            epochs.setdefault(named.id, []).append(Span(sensor.start, sensor.end))
    return {name: covering_span(spans) for name, spans in epochs.items()}


def describe_inputs(**inputs: Any) -> dict[str, Any]:
    """Return the given inputs as the settings record them: by name, or None for an object."""
    return {key: _name_of(value) for key, value in inputs.items() if value is not None}


def _name_of(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(map(is_name_or_path, value)):
        return [str(item) for item in value]
    return str(value) if is_name_or_path(value) else None
