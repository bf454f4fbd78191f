"""Stations from a table: CSV, FDSN text, a bare list, a workbook or a DataFrame."""

import math
import re
from dataclasses import replace
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notation import quantity
from seisdoa.common.notes import FEWEST_SENSORS, Notes
from seisdoa.io.stations.coordinates import Place, elevation_unit, places_of
from seisdoa.io.stations.epochs import ChannelEpoch, height_m, is_absurd, off_the_ground
from seisdoa.io.tables.grids import Grid, grids_of
from seisdoa.io.tables.headings import Column, squashed
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.table import Table, find_table, table_under, unused_column_warnings

_NAMING = ("station", "site", "name", "sensor", "id")  # the first that it has names the station
_PLACING = (("latitude", "longitude"), ("east", "north"), ("x", "y"))
_MEANINGS = {
    *(*_NAMING, "network", "location", "channel", *(key for pair in _PLACING for key in pair)),
    *("zone", "epsg", "elevation", "depth", "dip", "scale", "rate", "start", "end"),
}
_NEEDS = [(name, *pair) for name in _NAMING for pair in _PLACING]
_OPEN_EPOCH = re.compile(r"(?<![\d.:,])(2[3-9]|[3-9]\d)\d\d(\d{3})?(?!\d)|^-1$|^(000|1[0-6]\d)\d-")
_NUMBER = re.compile(r"[-+]?[\d.,:]*\d")
_FDSN_TEXT = {
    8: "network station latitude longitude elevation_m sitename start end",
    17: "network station location channel latitude longitude elevation_m depth_m azimuth dip "
    "sensordescription scale scalefreq scaleunits samplerate start end",
}
_WIDEST_DEG = 15  # numbers that span more are not the latitudes of one array


def sensors_in_table(source: bytes | Any, name: str, notes: Notes) -> list[ChannelEpoch]:
    grids = grids_of(source, name)
    table = find_table(grids, _MEANINGS, _NEEDS) or _bare_list(grids, notes)
    if table is None:
        raise InputError(
            f"{name} has no header row with the columns station + latitude + longitude, or "
            "station + east_m + north_m."
        )
    table.assign(table.column(next(key for key in _NAMING if key in table)), "station")
    _drop_place_names(table, notes)
    if not (rows := list(table.rows())):
        return []
    unused = [c for c in table.unused() if c.could_matter or _holds_numbers(table, c)]
    notes.warn(*unused_column_warnings(table, unused))
    unit, places = elevation_unit(table, rows, notes), places_of(table, rows, notes)
    if absurd := [row.text("station") for row in rows if is_absurd(row.metres("elevation", unit))]:
        notes.warn(
            f"{table.name}: the elevation of {join_names(absurd)} cannot be right, and went unused."
        )
    depths_m = [row.metres("depth", unit) for row in rows]
    # In FDSN text the elevation is the channel's. In other tables it is the ground's.
    of_channels = "scalefreq" in {squashed(column.heading)[:9] for column in table.columns}
    sensors = [
        _sensor(row, place, height_m(row.metres("elevation", unit), None if of_channels else depth))
        for row, place, depth in zip(rows, places, depths_m, strict=True)
    ]
    if any(depths_m) and "elevation" not in table:
        sensors = [
            replace(s, height_m=height_m(0, d)) for s, d in zip(sensors, depths_m, strict=True)
        ]
    return off_the_ground(sensors, depths_m) if of_channels else sensors


def _holds_numbers(table: Table, column: Column) -> bool:
    """Numbers or compass letters under a heading that is not known."""
    values = table.values(column)
    suspect = (
        all(map(_NUMBER.fullmatch, values)) or set(values) <= set("NS") or set(values) <= set("EW")
    )
    counting = values == [
        str(n) for n in range(int(values[0] != "0"), len(values) + (values[0] != "0"))
    ]
    return suspect and not counting and not column.is_harmless


def _drop_place_names(table: Table, notes: Notes) -> None:
    if "location" in table:
        column = table.column("location")
        if names := [
            v for v in table.values(column) if len(v) > 2 and not re.fullmatch(r"[A-Z\d]{,8}", v)
        ]:
            table.assign(column, "remark")
            notes.warn(
                f"{table.name}: {column.heading!r} holds names such as {names[0]!r}, and was not "
                "taken for the location code."
            )


def _sensor(row: Row, place: Place, height: float | None) -> ChannelEpoch:
    if not row.text("station"):
        raise InputError(f"{row.where}: station is empty.")
    codes = [row.text(key) for key in ("network", "station", "location", "channel")]
    if (
        2 <= len(parts := codes[1].split(".")) <= 4
        and len(parts[0]) <= 2
        and codes[0] in ("", parts[0])
    ):
        codes[: len(parts)] = parts
    network, station, location, channel = codes
    start, end = (
        None if _OPEN_EPOCH.search(text) else row.time(text)
        for text in map(row.text, ("start", "end"))
    )
    return ChannelEpoch(
        network or None,
        station,
        "" if location == "--" else location or None,
        channel or None,
        place[0],
        height,
        place[1],
        -math.inf if start is None else start,
        math.inf if end is None else end,
        row.number("dip", "°", "deg"),
        row.number("scale") or None,
        rate_hz=row.number("rate", "hz") or None,
    )


def _bare_list(grids: list[Grid], notes: Notes) -> Table | None:
    """With no headings: one or two codes, latitude, longitude, and perhaps an elevation."""
    for grid in grids:
        lines = (grid.cells(index) for index in range(len(grid.lines)))
        rows = [cells for cells in lines if any(cells) and not cells[0].startswith("#")]
        if len(rows) < FEWEST_SENSORS or len({len(cells) for cells in rows}) > 1:
            continue
        if grid.delimiter == "|" and len(rows[0]) in _FDSN_TEXT:
            return table_under(grid, 0, _FDSN_TEXT[len(rows[0])].split(), _MEANINGS)
        if headings := _guess_headings(list(zip(*rows, strict=True))):
            notes.warn(f"{grid.name} has no headings, and was read as {', '.join(headings)}.")
            return table_under(grid, 0, headings, _MEANINGS)
    return None


def _guess_headings(columns: list[tuple[str, ...]]) -> list[str] | None:
    is_angle = [
        all(re.fullmatch(r"[-+]?\d+[.,]\d+°?[NSEW]?", cell) for cell in cells) for cells in columns
    ]
    codes = is_angle.index(True) if True in is_angle else 0
    rest = columns[codes + 2 :]
    if codes not in (1, 2) or is_angle[codes : codes + 2] != [True, True] or len(rest) > 1:
        return None
    if codes == 2 and max(map(len, columns[0])) > 2:
        return None
    first, second = (
        [quantity(cell, None)[0] for cell in cells] for cells in columns[codes : codes + 2]
    )
    if max(first) - min(first) > _WIDEST_DEG or max(map(abs, first + second)) > 360:
        return None
    angles = ["latitude", "longitude"]
    if max(map(abs, first)) > 90 or columns[codes][0][-1] in "EW":
        angles.reverse()
    last = ["elevation" if all(map(_NUMBER.fullmatch, cells)) else "remark" for cells in rest]
    return [*["network", "station"][-codes:], *angles, *last]
