"""Read station positions from a table of geographic, projected or local coordinates."""

import re
from functools import cache
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.stations.epochs import MAX_ELEVATION_KM
from seisdoa.io.tables.headings import normalise_heading
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.table import Table

Position = tuple[float, float]


def read_positions(table: Table, rows: list[Row], notes: Notes) -> tuple[list[Position], bool]:
    """Return the positions, and whether they are (east, north) in metres rather than degrees."""
    keys = ("east", "north") if "east" in table and "north" in table else ("x", "y")
    if not all(key in table and table[key].values for key in keys):
        return [row.position() for row in rows], False
    east, north = (table[key] for key in keys)
    names, origin = f"{table.name}: {east.heading!r} and {north.heading!r}", None
    if any(row.has("latitude") or row.has("longitude") for row in rows):
        positions = [row.position() for row in rows]
        if len(set(positions)) > 1 or len(rows) == 1:
            notes.warn(f"{names} went unused, as latitude and longitude are given.")
            return positions, False
        origin = positions[0]  # Every row gives the point from which the offsets are measured.

    unit = east.unit or north.unit or "m"
    offsets_m: Any = [
        [row.metres(key, unit) if row.has(key) else row.required_number(key) for key in keys]
        for row in rows
    ]
    width_m, farthest_m = np.ptp(offsets_m, axis=0).max(), np.abs(offsets_m).max()
    max_local_offset_m = 100_000  # Larger values are map coordinates, not offsets within an array.
    if not east.unit and not north.unit:
        if east.meaning == "x" and farthest_m <= 360 and width_m < farthest_m / 2:
            raise InputError(
                f"{names} may be degrees or metres. Name the columns longitude and latitude, "
                "or east_m and north_m."
            )
        if width_m < 1000 and farthest_m < max_local_offset_m:  # No array is 1000 km wide.
            notes.warn(
                f"{names} have no unit and were taken as metres, which makes the array "
                f"{width_m:.3g} m wide. If they are km, name the columns east_km and north_km."
            )
        if east.meaning == "x":
            notes.warn(f"{table.name}: x was taken to point east, and y north.")

    if origin:
        return [_offset_position(*origin, *offset) for offset in offsets_m], False
    if "zone" in table or "epsg" in table:
        return [_unproject(row, *xy) for row, xy in zip(rows, offsets_m, strict=True)], False
    if np.abs(np.mean(offsets_m, axis=0)).max() > max(max_local_offset_m, width_m):
        notes.warn(
            f"{names} look like UTM or another map grid, so back-azimuths are from grid north, "
            "which may be 3 degrees from true north. Add a column 'zone' or 'epsg'."
        )
    return list(map(tuple, offsets_m)), True


def _offset_position(latitude: float, longitude: float, east_m: float, north_m: float) -> Position:
    """Solve the forward geodesic problem on the WGS84 ellipsoid for an offset from a point."""
    from pyproj import Geod

    azimuth, distance_m = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(longitude, latitude, azimuth, distance_m)
    return latitude, longitude


def _unproject(row: Row, east_m: float, north_m: float) -> Position:
    """Convert map coordinates to latitude and longitude, using the row's EPSG code or UTM zone."""
    from pyproj.exceptions import ProjError

    key = "epsg" if row.has("epsg") or "zone" not in row.units else "zone"
    code = _utm_epsg(row, north_m) if key == "zone" else row.text(key).upper().removeprefix("EPSG:")
    try:
        longitude, latitude = _transformer_from(code).transform(east_m, north_m, errcheck=True)
    except ProjError as error:
        raise row.error(key, "is not a map grid in metres that covers this position") from error
    return latitude, longitude


@cache
def _transformer_from(epsg_code: str) -> Any:
    import pyproj

    projection = pyproj.CRS(f"EPSG:{epsg_code}")
    if projection.axis_info[0].unit_name != "metre":
        raise pyproj.exceptions.ProjError(epsg_code)
    return pyproj.Transformer.from_crs(projection, "EPSG:4326", always_xy=True)


def _utm_epsg(row: Row, north_m: float) -> str:
    """Return the EPSG code of a UTM zone, whose letter is a hemisphere or a latitude band."""
    parts = re.fullmatch(r"(\d\d?) ?([C-X]|NORTH|SOUTH)?", row.text("zone").upper())
    number, letter = parts.groups() if parts else (0, None)
    hemisphere = row.text("latitude hemisphere")[:1].upper()
    letter = letter or {"N": "NORTH", "S": "SOUTH"}.get(hemisphere)
    if not letter or not 1 <= int(number) <= 60:
        raise row.error("zone", "is not a UTM zone with its hemisphere, such as 33N or 19 south")
    if letter == "S" and 3_540_000 < north_m < 4_440_000:  # Band S spans 32 to 40 degrees north.
        problem = "may be the UTM band S or the southern hemisphere. Write north or south"
        raise row.error("zone", problem)
    is_south = letter in ("S", "SOUTH") or letter < "N"
    return f"{327 if is_south else 326}{int(number):02}"


def default_elevation_unit(table: Table, rows: list[Row], notes: Notes) -> str:
    """Return the unit to assume if the heading states none: km in a CSS 3.0 site table, else m."""
    if "elevation" not in table or table["elevation"].unit:
        return "m"
    values = {row.number("elevation", "m") for row in rows} - {None, -999}
    if not all(abs(value or 0) < MAX_ELEVATION_KM for value in values):
        return "m"
    if {"dnorth", "ondate"} & {normalise_heading(column.heading) for column in table.columns}:
        return "km"
    if len(values) > 1 and any((value or 0) % 1 for value in values):
        notes.warn(
            f"{table.name}: {table['elevation'].heading!r} has no unit and was taken as metres, "
            "although its values would suit km. Name the column elevation_km or elevation_m."
        )
    return "m"
