"""Read station metadata from files, ObsPy inventories and DataFrames."""

import io
import math
import re
import warnings
from contextlib import suppress
from typing import Any

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.files import expand_paths, is_name_or_path, read_bytes
from seisdoa.io.plugins import error_summary
from seisdoa.io.stations.epochs import ChannelEpoch, height_m
from seisdoa.io.stations.quantities import parse_unit
from seisdoa.io.stations.tables import read_station_table
from seisdoa.io.tables.cells import is_dataframe, is_workbook
from seisdoa.io.text import is_xml

_STATIONXML_RANGES = {
    "Latitude": (-90, 90),
    "Longitude": (-180, 180),
    "Elevation": (-math.inf, math.inf),
    "Depth": (-math.inf, math.inf),
    "Dip": (-90, 90),
    "Azimuth": (0, 360),
}


def read_stations(
    stations: Any, notes: Notes | None = None, *, all_are_used: bool = True
) -> list[ChannelEpoch]:
    """Read an inventory, a network, a DataFrame, a file, a folder, a glob pattern, or a list.

    If `all_are_used`, a table is refused at its first sensor past the limit. A larger one is valid
    where waveforms or a selection pick an array from it.
    """
    max_sensors = limits.SENSORS if all_are_used else math.inf
    if not (epochs := _read_epochs(stations, notes or Notes(), max_sensors)):
        raise InputError("The station metadata lists no station.")
    return epochs


def _read_epochs(source: Any, notes: Notes, max_sensors: float = math.inf) -> list[ChannelEpoch]:
    if is_dataframe(source):
        return read_station_table(source, "The station table", notes, max_sensors)
    if hasattr(source, "networks") or hasattr(source, "stations"):
        return [
            _epoch_from_obspy(network.code, station, channel)
            for network in getattr(source, "networks", [source])
            for station in network
            for channel in station.channels or [station]
        ]
    if isinstance(source, list | tuple):
        return [epoch for item in source for epoch in _read_epochs(item, notes, max_sensors)]
    if not is_name_or_path(source):
        kind = type(source).__name__
        raise InputError(f"Stations are an Inventory, a DataFrame or paths, not {kind}.")
    files = (
        parse_stations(read_bytes(path), str(path), notes, max_sensors)
        for path in expand_paths([source])
    )
    return [epoch for epochs in files for epoch in epochs]


def parse_stations(
    content: bytes, name: str, notes: Notes | None = None, max_sensors: float = math.inf
) -> list[ChannelEpoch]:
    notes = notes or Notes()
    is_dataless_seed = content[6:7] == b"V" and content[:6].isdigit()
    if is_workbook(content) or not (is_xml(content) or is_dataless_seed):
        return read_station_table(content, name, notes, max_sensors)
    from obspy import read_inventory

    try:
        with warnings.catch_warnings(action="ignore"):
            return _read_epochs(read_inventory(io.BytesIO(content.lstrip())), notes)
    except Exception as error:  # ObsPy's readers raise many types of exception.
        raise InputError(_diagnose_stationxml(content.lstrip(), name, error)) from error


def _diagnose_stationxml(content: bytes, name: str, error: Exception) -> str:
    """Explain why ObsPy rejected a file, since its own error does not name the station."""
    from lxml import etree

    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError:
        return f"{name} is not StationXML, or is cut short."
    for station in root.iter("{*}Station"):
        label = f"{name}, station {station.get('code')}"
        for item in station.iter(*("{*}" + tag for tag in _STATIONXML_RANGES)):
            tag = etree.QName(item).localname
            low, high = _STATIONXML_RANGES[tag]
            with suppress(ValueError):
                if low <= float(item.text or "") <= high:
                    continue
            return f"{label}, line {item.sourceline}: {tag.lower()} {item.text!r} is not possible."
        for tag in ("Latitude", "Longitude", "Elevation"):
            if station.find("{*}" + tag) is None:
                return f"{label}, has no {tag.lower()}."
    if re.search(rb"<(\w+:)?FDSNStationXML", content[:2000]):
        return f"{name} is StationXML with a value that cannot be read ({error_summary(error)})."
    return f"{name} is not StationXML, nor any inventory that ObsPy reads."


def _epoch_from_obspy(network: str, station: Any, channel: Any) -> ChannelEpoch:
    """Convert an ObsPy channel. A station that lists no channels is passed as its own channel."""
    response = getattr(channel, "response", None)
    sensitivity = getattr(response, "instrument_sensitivity", None)
    stages = getattr(response, "response_stages", [])
    gains = [stage.stage_gain for stage in stages if stage.stage_gain]
    units = (parse_unit(getattr(part, "input_units", None)) for part in (sensitivity, *stages[:1]))
    azimuth = getattr(channel, "azimuth", None)
    # The elevation is the sensor's, unless it repeats the station's, perhaps rounded to 0.1 m.
    is_ground = abs(channel.elevation - station.elevation) < 0.051
    return ChannelEpoch(
        network,
        station.code,
        getattr(channel, "location_code", None),
        None if channel is station else channel.code,
        (float(channel.latitude), float(channel.longitude)),
        height_m(channel.elevation, getattr(channel, "depth", None) if is_ground else None),
        start=channel.start_date.timestamp if channel.start_date else -math.inf,
        end=channel.end_date.timestamp if channel.end_date else math.inf,
        dip=getattr(channel, "dip", None),
        sensitivity=getattr(sensitivity, "value", None) or (math.prod(gains) if gains else None),
        response=response,
        rate_hz=float(getattr(channel, "sample_rate", None) or 0) or None,
        azimuth=None if azimuth is None else float(azimuth),
        unit=next(filter(None, units), None),
    )
