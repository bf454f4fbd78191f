"""Station metadata from files, inventories and DataFrames."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.files import expand, is_name, read_bytes
from seisdoa.io.plugins import reason
from seisdoa.io.stations.epochs import ChannelEpoch, height_m
from seisdoa.io.stations.tables import sensors_in_table
from seisdoa.io.tables.grids import is_frame, is_workbook
from seisdoa.io.text import is_xml

_RANGES = {"Latitude": 90, "Longitude": 180, "Elevation": math.inf, "Depth": math.inf, "Dip": 90}
_SAME_ELEVATION_M = 0.051  # a channel repeats its station's, but perhaps to fewer decimals


def read_stations(stations: Any, notes: Notes | None = None) -> list[ChannelEpoch]:
    """The sensors of an inventory, a DataFrame, a file, a folder, a pattern, or a list."""
    sensors = list(_each(stations, notes or Notes()))
    if not sensors:
        raise InputError("The station metadata lists no station.")
    return sensors


def _each(stations: Any, notes: Notes) -> Iterator[ChannelEpoch]:
    if is_frame(stations):
        yield from sensors_in_table(stations, "The station table", notes)
    elif hasattr(stations, "networks"):
        yield from _from_inventory(stations)
    elif hasattr(stations, "stations"):
        yield from _from_inventory([stations])
    elif isinstance(stations, list | tuple):
        for item in stations:
            yield from _each(item, notes)
    elif is_name(stations):
        for path in expand([stations]):
            yield from parse_stations(read_bytes(path), str(path), notes)
    else:
        raise InputError(
            f"Stations are an Inventory, a DataFrame or paths, not {type(stations).__name__}."
        )


def parse_stations(content: bytes, name: str, notes: Notes | None = None) -> list[ChannelEpoch]:
    dataless = content[6:7] == b"V" and content[:6].isdigit()
    if is_workbook(content) or not (is_xml(content) or dataless):
        return sensors_in_table(content, name, notes or Notes())
    from obspy import read_inventory

    try:
        with warnings.catch_warnings(action="ignore"):
            return _from_inventory(read_inventory(io.BytesIO(content.lstrip())))
    except Exception as error:  # ObsPy's readers raise all kinds
        raise InputError(f"{name}{_fault_in(content.lstrip(), error)}.") from error


def _fault_in(content: bytes, error: Exception) -> str:
    """ObsPy does not say which station it stumbled on."""
    from lxml import etree

    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError:
        return " is not StationXML, or is cut short"
    for station in root.iter("{*}Station"):
        where = f", station {station.get('code')}"
        for item in station.iter(*(f"{{*}}{tag}" for tag in (*_RANGES, "Azimuth"))):
            tag = etree.QName(item).localname
            if not _is_within(
                item.text, 0 if tag == "Azimuth" else -_RANGES[tag], _RANGES.get(tag, 360)
            ):
                return (
                    f"{where}, line {item.sourceline}: {tag.lower()} {item.text!r} is not possible"
                )
        for tag in ("Latitude", "Longitude", "Elevation"):
            if station.find(f"{{*}}{tag}") is None:
                return f"{where}, has no {tag.lower()}"
    if re.search(rb"<(\w+:)?FDSNStationXML", content[:2000]):
        return f" is StationXML with a value that cannot be read ({reason(error)})"
    return " is not StationXML, nor any inventory that ObsPy reads"


def _is_within(text: str | None, low: float, high: float) -> bool:
    try:
        return low <= float(text or "") <= high
    except ValueError:
        return False


def _from_inventory(networks: Any) -> list[ChannelEpoch]:
    return [
        _sensor(network.code, station, item)
        for network in networks
        for station in network
        for item in station.channels or [station]
    ]


def _sensor(network: str, station: Any, item: Any) -> ChannelEpoch:
    """A channel's elevation is its sensor's, unless it only repeats the station's."""
    response = getattr(item, "response", None)
    sensitivity = getattr(response, "instrument_sensitivity", None)
    of_the_ground = abs(item.elevation - station.elevation) < _SAME_ELEVATION_M
    return ChannelEpoch(
        network,
        station.code,
        getattr(item, "location_code", None),
        None if item is station else item.code,
        (float(item.latitude), float(item.longitude)),
        height_m(item.elevation, getattr(item, "depth", None) if of_the_ground else None),
        start=item.start_date.timestamp if item.start_date else -math.inf,
        end=item.end_date.timestamp if item.end_date else math.inf,
        dip=getattr(item, "dip", None),
        sensitivity=getattr(sensitivity, "value", None) or None,
        response=response,
        rate_hz=float(getattr(item, "sample_rate", None) or 0) or None,
    )
