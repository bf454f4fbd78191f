"""Read station positions from a table of geographic, projected or local coordinates."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.stations.epochs import MAX_ELEVATION_KM
from seisdoa.io.stations.map_grids import Position, unproject_rows
from seisdoa.io.tables.headings import normalise_heading
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.table import Table

_PLANE_AXES = (("east", "north"), ("x", "y"))


def read_positions(table: Table, rows: list[Row], notes: Notes) -> tuple[list[Position], bool]:
    """Return the positions, and whether they are (east, north) in metres rather than degrees."""
    pairs = [pair for pair in _PLANE_AXES if all(key in table for key in pair)]
    filled = [pair for pair in pairs if all(table[key].values for key in pair)]
    if not filled and "latitude" in table and "longitude" in table:
        return [row.position() for row in rows], False
    keys = (filled or pairs)[0]
    east, north = (table[key] for key in keys)
    names, origin = f"{table.name}: {east.heading!r} and {north.heading!r}", None
    if any(row.has("latitude") or row.has("longitude") for row in rows):
        positions = [row.position() for row in rows]
        if len(set(positions)) > 1 or len(rows) == 1:
            notes.warn(f"{names} went unused, as latitude and longitude are given.")
            return positions, False
        origin = positions[0]  # Every row gives the point from which the offsets are measured.

    unit = east.unit or north.unit
    if not origin and ("zone" in table or "epsg" in table):
        return unproject_rows(rows, keys, unit, names, notes), False
    offsets_m: Any = [
        [row.metres(key, unit or "m") if row.has(key) else row.required_number(key) for key in keys]
        for row in rows
    ]
    width_m, farthest_m = np.ptp(offsets_m, axis=0).max(), np.abs(offsets_m).max()
    max_local_offset_m = 100_000  # Larger values are map coordinates, not offsets within an array.
    if not unit:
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
