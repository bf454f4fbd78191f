"""Convert positions on a map grid, named by an EPSG code or a UTM zone, to latitude and longitude.

Grids differ in their axes. In Gauss-Krüger grids x points north, in the South African and Krovak
grids it points south, and many grids of the United States are in feet.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.tables.rows import METRES_PER_UNIT, Row

Position = tuple[float, float]
Directions = tuple[str, ...]  # These are the compass directions in which two columns increase.

_UNIT_VECTORS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
_BORDER_DEG = 0.5  # A position this near the area of a grid counts as inside it.
_MAX_OVERLAP_DEG = 3  # A grid is commonly used up to half a UTM zone beyond its area.


@dataclass(frozen=True)
class _Grid:
    """A projected coordinate system, with its transformer to latitude and longitude on WGS84."""

    crs: Any
    transformer: Any

    @property
    def axes(self) -> Directions:
        """Return the direction of each axis by its name, since both point north at a pole."""
        named = ((a.name.lower().removesuffix("ing"), a.direction) for a in self.crs.axis_info[:2])
        return tuple(name if name in _UNIT_VECTORS else direction for name, direction in named)

    @property
    def xy_directions(self) -> Directions:
        """Return the directions of x and y. If the grid has no such letters, x is the easting."""
        letters = [axis.abbrev.upper() for axis in self.crs.axis_info[:2]]
        in_order = letters[0] == "X" if "X" in letters else self.axes[0] in ("east", "west")
        return self.axes if in_order else self.axes[::-1]

    def coordinates(self, row: Row, keys: Sequence[str], unit: str) -> list[float]:
        """Return a row's coordinates in the grid's unit, which applies if no heading has one."""
        axis = self.crs.axis_info[0]
        own_unit = "ft" if "foot" in axis.unit_name else "m" if axis.unit_name == "metre" else ""
        values = []
        for key in keys:
            stated = row.units[key] or unit or own_unit
            factor = METRES_PER_UNIT[stated] / axis.unit_conversion_factor if stated else 1
            values.append(row.required_number(key, stated) * (1 if stated == own_unit else factor))
        return values

    def unproject(self, coordinates: Any, directions: Directions) -> Any:
        """Return a row of latitude and longitude for each point, infinite if there is none."""
        given, own = (np.array([_UNIT_VECTORS[d] for d in ds]) for ds in (directions, self.axes))
        first, second = (coordinates @ given @ own.T).T
        return np.column_stack(self.transformer.transform(first.tolist(), second.tolist()))

    def degrees_outside(self, positions: Any) -> float:
        """Return the median distance of the positions from the area that the grid is meant for."""
        if not np.isfinite(positions).all():
            return np.inf
        west, south, east, north = self.crs.area_of_use.bounds
        width = east - west if east > west else east - west + 360
        latitudes, longitudes = positions.T
        across = np.abs((longitudes - west - width / 2 + 180) % 360 - 180) - width / 2
        return float(np.median(np.max([across, south - latitudes, latitudes - north], axis=0)))


def unproject_rows(
    rows: list[Row], keys: Sequence[str], unit: str, names: str, notes: Notes
) -> list[Position]:
    """Return the latitude and longitude of each row. `names` names the two columns in messages."""
    indices_by_code = defaultdict(list)
    for index, row in enumerate(rows):
        indices_by_code[_epsg_code(row, keys)].append(index)
    positions = np.empty((len(rows), 2))
    for code, indices in indices_by_code.items():
        first = rows[indices[0]]
        grid = _load_grid(code, first)
        coordinates = np.array([grid.coordinates(rows[index], keys, unit) for index in indices])
        directions = _choose_directions(grid, coordinates, keys, names, notes)
        positions[indices] = grid.unproject(coordinates, directions)
        if (grid_unit := grid.crs.axis_info[0].unit_name) != "metre" and not unit:
            notes.warn(
                f"{names} were taken in the unit of {grid.crs.name}, the {grid_unit}. An elevation "
                "is still in metres, unless its heading gives another unit."
            )
    for row, position in zip(rows, positions, strict=True):
        if not np.isfinite(position).all():
            raise row.error(_grid_column(row), "is not a map grid that covers this position")
    return [(latitude, longitude) for latitude, longitude in positions.tolist()]


def _choose_directions(
    grid: _Grid, coordinates: Any, keys: Sequence[str], names: str, notes: Notes
) -> Directions:
    """Return the directions of the two columns, checked against the area of the grid.

    Mapping software often calls the easting x in every grid. So x and y follow the grid's own axes
    unless only another convention puts the stations in its area.
    """
    is_xy = keys[0] == "x"
    stated = grid.xy_directions if is_xy else tuple(keys)
    candidates = [stated, grid.axes, grid.axes[::-1], ("east", "north"), ("north", "east")]
    outside_deg = {d: grid.degrees_outside(grid.unproject(coordinates, d)) for d in candidates}
    best = min(outside_deg, key=lambda directions: max(outside_deg[directions], _BORDER_DEG))
    misplaced = f"{names} put the stations outside the area of {grid.crs.name}."
    if outside_deg[best] > _MAX_OVERLAP_DEG:
        notes.warn(f"{misplaced} Check the grid and the units.")
        best = stated
    elif not is_xy and outside_deg[stated] > _MAX_OVERLAP_DEG:
        raise InputError(
            f"{misplaced} They would fit if they pointed {' and '.join(best)}. Correct the "
            "headings, or name the columns x and y."
        )
    if not is_xy:
        return stated
    reason = "as in" if best == stated else "since only then are the stations in the area of"
    notes.warn(f"{names} were taken to point {' and '.join(best)}, {reason} {grid.crs.name}.")
    return best


def _load_grid(code: str, row: Row) -> _Grid:
    import pyproj

    try:
        crs = pyproj.CRS(f"EPSG:{code}")
        grid = _Grid(crs, pyproj.Transformer.from_crs(crs, "EPSG:4326"))
    except pyproj.exceptions.ProjError as error:
        raise row.error(_grid_column(row), "is not a map grid that PROJ can convert") from error
    if not (crs.is_projected and crs.area_of_use and set(grid.axes) <= set(_UNIT_VECTORS)):
        problem = "is not a map grid. If the positions are degrees, name the columns longitude"
        raise row.error(_grid_column(row), f"{problem} and latitude")
    return grid


def _grid_column(row: Row) -> str:
    return "epsg" if row.has("epsg") or "zone" not in row.units else "zone"


def _epsg_code(row: Row, keys: Sequence[str]) -> str:
    if _grid_column(row) == "zone":
        return _utm_epsg(row, max(row.metres(key, "m") or 0 for key in keys))
    return re.sub(r"^EPSG[: ]*|\.0$", "", row.text("epsg").upper())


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
