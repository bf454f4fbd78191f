"""Read stations from CSV, FDSN text, a list without headings, a workbook or a DataFrame."""

import math
import re
from itertools import chain
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span
from seisdoa.io.stations.coordinates import default_elevation_unit, read_positions
from seisdoa.io.stations.epochs import ChannelEpoch, correct_for_burial, height_m, is_impossible
from seisdoa.io.stations.headerless import NUMBER, infer_headings
from seisdoa.io.stations.map_grids import Position
from seisdoa.io.stations.quantities import parse_unit
from seisdoa.io.tables.cells import Sheet, read_sheets
from seisdoa.io.tables.headings import Column, normalise_heading
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.serial_dates import convert_serial_dates
from seisdoa.io.tables.table import RowCheck, Table, find_table, read_table

_STATION_COLUMNS = ("station", "site", "name", "sensor", "id")  # The first one present is used.
_COORDINATE_PAIRS = (("latitude", "longitude"), ("east", "north"), ("x", "y"))
_REQUIRED = [(name, *pair) for name in _STATION_COLUMNS for pair in _COORDINATE_PAIRS]
_MEANINGS = {*chain(*_REQUIRED), "network", "location", "channel", "zone", "epsg"}
_MEANINGS |= {"elevation", "depth", "dip", "scale", "units", "rate", "start", "end"}
# A date of -1, or one in a year before 1700 or after 2299, marks the open end of an epoch.
_OPEN_EPOCH = re.compile(r"(?<![\d.:,])(2[3-9]|[3-9]\d)\d\d(\d{3})?(?!\d)|^-1$|^(000|1[0-6]\d)\d-")
_WHOLE_NUMBER_AS_FLOAT = re.compile(r"\d+\.0")  # pandas may write the code 12 as 12.0.
_LOCATION_CODE = re.compile(r"[A-Z\d]{,8}|\d+\.0+")
_AZIMUTH_HEADING = re.compile("azimuth(in)?(deg|degrees?)?")


def read_station_table(
    source: bytes | Any, name: str, notes: Notes, max_sensors: float = math.inf
) -> list[ChannelEpoch]:
    """Return one epoch per row, and warn of any ignored column that could affect a position."""
    sheets, count_sensors = read_sheets(source, name), _sensor_counter(name, max_sensors)
    table = find_table(sheets, _MEANINGS, _REQUIRED, count_sensors)
    table = table or _read_without_header(sheets, count_sensors, notes)
    if table is None:
        raise InputError(
            f"{name} has no header row with the columns station + latitude + longitude, or "
            "station + east_m + north_m."
        )
    next(table[key] for key in _STATION_COLUMNS if key in table).meaning = "station"
    locations = table["location"].values if "location" in table else []
    if places := [v for v in locations if len(v) > 2 and not _LOCATION_CODE.fullmatch(v)]:
        notes.warn(
            f"{table.name}: {table['location'].heading!r} contains names such as {places[0]!r}, "
            "and was not used as the location code."
        )
        table["location"].meaning = "remark"
    for column in table.unused_columns():  # A second azimuth column is not an error.
        if _AZIMUTH_HEADING.fullmatch(normalise_heading(column.heading)) and "azimuth" not in table:
            column.meaning = "azimuth"
    notes.warn(*convert_serial_dates(table))
    if not (rows := table.rows()):
        return []
    suspect = [c for c in table.unused_columns() if c.could_matter or _may_be_coordinate(c)]
    notes.warn(*table.unused_column_warnings(suspect))
    unit = default_elevation_unit(table, rows, notes)
    positions, local = read_positions(table, rows, notes)
    if wrong := [r.text("station") for r in rows if is_impossible(r.metres("elevation", unit))]:
        notes.warn(
            f"{table.name}: the elevation of {join_names(wrong)} cannot be right, and went unused."
        )
    depths_m = [row.metres("depth", unit) for row in rows]
    # FDSN text gives the elevation of the channel. Other tables give that of the ground.
    is_fdsn = any(normalise_heading(c.heading).startswith("scalefreq") for c in table.columns)
    epochs = []
    for row, position, depth_m in zip(rows, positions, depths_m, strict=True):
        if "elevation" not in table and any(depths_m):
            height = height_m(0, depth_m)
        else:
            height = height_m(row.metres("elevation", unit), None if is_fdsn else depth_m)
        epochs.append(_row_to_epoch(row, position, height, local))
    return correct_for_burial(epochs, depths_m) if is_fdsn else epochs


def _may_be_coordinate(column: Column) -> bool:
    """Return whether a column contains compass letters, or numbers other than a row count."""
    values = column.values
    is_compass = set(values) <= set("NS") or set(values) <= set("EW")
    first = 0 if values[0] == "0" else 1
    is_row_count = all(value == str(number) for number, value in enumerate(values, first))
    is_numeric = all(map(NUMBER.fullmatch, values)) and not is_row_count
    return (is_compass or is_numeric) and not column.is_harmless


def _row_to_epoch(row: Row, position: Position, height: float | None, local: bool) -> ChannelEpoch:
    if not row.text("station"):
        raise row.error("station", "is empty")
    codes = [row.text(key) for key in ("network", "station", "location", "channel")]
    parts = row.text("station").split(".")  # The cell may contain NET.STA, up to NET.STA.LOC.CHA.
    has_network = len(parts[0]) <= 2 and not _WHOLE_NUMBER_AS_FLOAT.fullmatch(row.text("station"))
    if 2 <= len(parts) <= 4 and has_network and row.text("network") in ("", parts[0]):
        codes[: len(parts)] = parts
    network, station, location, channel = codes
    dates = map(row.text, ("start", "end"))
    span = Span.between(*(None if _OPEN_EPOCH.search(date) else row.time(date) for date in dates))
    return ChannelEpoch(
        network or None,
        station,
        "" if location == "--" else location or None,
        channel or None,
        position,
        height,
        local,
        span.start,
        span.end,
        dip=row.number("dip", "°", "deg"),
        sensitivity=row.number("scale") or None,
        rate_hz=row.number("rate", "hz") or None,
        azimuth=_read_azimuth(row),
        unit=parse_unit(row.text("units")),
    )


def _read_azimuth(row: Row) -> float | None:
    """Return the azimuth in degrees, or None if it is unreadable or a null value such as -999."""
    try:
        azimuth = row.required_number("azimuth", "°", "deg")
    except InputError:
        return None
    return azimuth if abs(azimuth) <= 360 else None


def _read_without_header(sheets: list[Sheet], check: RowCheck, notes: Notes) -> Table | None:
    for sheet in sheets:
        if headings := infer_headings(sheet, notes):
            return read_table(sheet, 0, headings, _MEANINGS, check)
    return None


def _sensor_counter(name: str, max_sensors: float) -> RowCheck:
    """Return a check that stops the reading at the first sensor past the limit.

    The channels and the epochs of one sensor count once.
    """
    sensors: set[tuple[str | None, ...]] = set()

    def count(columns: list[Column], cells: list[str]) -> None:
        codes = {column.meaning: cell for column, cell in zip(columns, cells, strict=False)}
        station = next((codes[key] for key in _STATION_COLUMNS if key in codes), None)
        sensors.add((codes.get("network"), station, codes.get("location")))
        if len(sensors) > max_sensors:
            raise InputError(
                f"{name} lists more than {max_sensors:,} sensors, which is past the limit. "
                "Keep only the rows of the array, or choose them with --select."
            )

    return count
