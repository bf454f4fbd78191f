"""Where a table puts its stations: by latitude and longitude, on a map grid, or by offsets."""

import re
from functools import cache
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.stations.epochs import HIGHEST_KM
from seisdoa.io.tables.headings import squashed
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.table import Table

Place = tuple[tuple[float, float], bool]  # a position, and whether it is in local metres
_MAP_GRID_M = 100_000  # offsets from a point in the array are smaller than this
_SURELY_METRES = 1000  # no array is so many km across
_BAND_S_M = (3_540_000, 4_440_000)  # the northings of UTM's band S, from 32 to 40 degrees north


def places_of(table: Table, rows: list[Row], notes: Notes) -> list[Place]:
    keys = ("east", "north") if "east" in table and "north" in table else ("x", "y")
    has_offsets = all(key in table and table.values(table.column(key)) for key in keys)
    if not has_offsets:
        return [(row.position(), False) for row in rows]
    names = " and ".join(repr(table.column(key).heading) for key in keys)
    if any(row.has("latitude") or row.has("longitude") for row in rows):
        positions = [row.position() for row in rows]
        if len(set(positions)) > 1 or len(rows) == 1:
            notes.warn(f"{table.name}: {names} went unused, as latitude and longitude are given.")
            return [(position, False) for position in positions]
        return _about(positions[0], _offsets_m(table, rows, keys, names, notes))
    offsets_m = _offsets_m(table, rows, keys, names, notes)
    if "zone" in table or "epsg" in table:
        return [_on_the_globe(row, *at) for row, at in zip(rows, offsets_m, strict=True)]
    if np.abs(offsets_m.mean(axis=0)).max() > max(_MAP_GRID_M, np.ptp(offsets_m, axis=0).max()):
        notes.warn(
            f"{table.name}: {names} look like UTM or another map grid, so back-azimuths are from "
            "grid north, which may be 3 degrees from true north. Add a column 'zone' or 'epsg'."
        )
    return [((east, north), True) for east, north in offsets_m.tolist()]


def _offsets_m(
    table: Table, rows: list[Row], keys: tuple[str, str], names: str, notes: Notes
) -> Any:
    units = [table.column(key).unit for key in keys]
    usual = units[0] or units[1] or "m"
    offsets_m = np.array(
        [
            [row.metres(key, usual) if row.has(key) else row.required(key) for key in keys]
            for row in rows
        ]
    )
    extent, far = np.ptp(offsets_m, axis=0).max(), np.abs(offsets_m).max()
    if not any(units) and keys[0] == "x" and far <= 360 and extent < far / 2:
        raise InputError(
            f"{table.name}: {names} may be degrees or metres. Head them longitude and latitude, "
            "or east_m and north_m."
        )
    if not any(units) and extent < _SURELY_METRES and far < _MAP_GRID_M:
        notes.warn(
            f"{table.name}: {names} have no unit and were taken as metres, which makes the array "
            f"{extent:.3g} m wide. If they are km, head them east_km and north_km."
        )
    if not any(units) and keys[0] == "x":
        notes.warn(f"{table.name}: x was taken to point east, and y north.")
    return offsets_m


def _about(centre: tuple[float, float], offsets_m: Any) -> list[Place]:
    from pyproj import Geod

    (latitude, longitude), (east, north) = np.tile(centre, (len(offsets_m), 1)).T, offsets_m.T
    azimuth, distance_m = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    longitudes, latitudes, _ = Geod(ellps="WGS84").fwd(longitude, latitude, azimuth, distance_m)
    return [(place, False) for place in zip(latitudes.tolist(), longitudes.tolist(), strict=True)]


def _on_the_globe(row: Row, east_m: float, north_m: float) -> Place:
    from pyproj.exceptions import ProjError

    key = "epsg" if row.has("epsg") or "zone" not in row.columns else "zone"
    with row.blaming(key):
        code = row.text(key).upper().removeprefix("EPSG:") if key == "epsg" else _utm(row, north_m)
        try:
            longitude, latitude = _from_grid(code).transform(east_m, north_m, errcheck=True)
        except ProjError as error:
            raise ValueError("is no map grid in metres that holds this position") from error
    return (latitude, longitude), False


@cache
def _from_grid(code: str) -> Any:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    grid = CRS(f"EPSG:{code}")
    if grid.axis_info[0].unit_name != "metre":
        raise ProjError(code)
    return Transformer.from_crs(grid, "EPSG:4326", always_xy=True)


def _utm(row: Row, north_m: float) -> str:
    """The EPSG code. The letter is a hemisphere or a band of latitude, and only S can be either."""
    parts = re.fullmatch(r"(\d\d?) ?([C-X]|NORTH|SOUTH)?", row.text("zone").upper())
    letter = (parts and parts[2]) or {"N": "NORTH", "S": "SOUTH"}.get(
        row.text("latitude side")[:1].upper()
    )
    if not parts or not letter or not 1 <= int(parts[1]) <= 60:
        raise ValueError("is not a UTM zone with its hemisphere, such as 33N or 19 south")
    if letter == "S" and _BAND_S_M[0] < north_m < _BAND_S_M[1]:
        raise ValueError("may be the UTM band S or the southern hemisphere. Write north or south")
    south = letter in ("S", "SOUTH") or letter < "N"
    return f"32{7 if south else 6}{int(parts[1]):02}"


def elevation_unit(table: Table, rows: list[Row], notes: Notes) -> str:
    """For a heading that gives none. A site table of the CSS 3.0 schema has km."""
    if "elevation" not in table or (column := table.column("elevation")).unit:
        return "m"
    values = {row.number("elevation", "m") for row in rows} - {None, -999}
    if not all(abs(value or 0) < HIGHEST_KM for value in values):
        return "m"
    if {"dnorth", "ondate"} & {squashed(other.heading) for other in table.columns}:
        return "km"
    if len(values) > 1 and any((value or 0) % 1 for value in values):
        notes.warn(
            f"{table.name}: {column.heading!r} has no unit and was taken as metres, although its "
            "values would suit km. Head it elevation_km or elevation_m."
        )
    return "m"
