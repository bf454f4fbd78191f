"""Read the cells of one table row as numbers, positions and times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from seisdoa.common.errors import InputError
from seisdoa.common.notation import parse_angle, parse_quantity
from seisdoa.common.times import parse_time

BLANK_CELLS = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--"}
METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "cm": 0.01}


@dataclass(frozen=True)
class Row:
    """One row. ``cells`` and ``units`` are keyed by the meaning of the column, such as "depth"."""

    cells: Mapping[str, str]
    units: Mapping[str, str]
    label: str  # The label gives the file and the line, for messages.
    decimal_mark: str

    def text(self, key: str) -> str:
        return self.cells.get(key, "")

    def has(self, key: str) -> bool:
        return self.text(key).lower() not in BLANK_CELLS

    def error(self, key: str, problem: object) -> InputError:
        """Return an error that quotes a cell, followed by the problem with it."""
        problem = f"{self.text(key)!r} {problem}" if self.has(key) else "is empty"
        return InputError(f"{self.label}: {key} {problem}.".replace("?.", "?"))

    def number(self, key: str, *allowed_units: str) -> float | None:
        return self.required_number(key, *allowed_units) if self.has(key) else None

    def required_number(self, key: str, *allowed_units: str) -> float:
        try:
            value, unit = parse_quantity(self.text(key), self.decimal_mark)
        except ValueError as error:
            raise self.error(key, error) from error
        if unit not in ("", *allowed_units):
            raise self.error(key, "is not in the column's unit")
        return value

    def metres(self, key: str, default_unit: str) -> float | None:
        """Return a length in metres. `default_unit` applies if the heading states no unit."""
        unit = self.units.get(key) or default_unit
        return self.required_number(key, unit) * METRES_PER_UNIT[unit] if self.has(key) else None

    def position(self) -> tuple[float, float]:
        latitude, longitude = self._degrees("latitude"), self._degrees("longitude")
        if abs(latitude) > 90:
            raise self.error("latitude", "is not within -90 to 90. Are the columns swapped?")
        if abs(longitude) > 360:
            raise self.error("longitude", "is not within -360 to 360")
        return latitude, longitude

    def _degrees(self, axis: str) -> float:
        """Return a coordinate. Its hemisphere, minutes and seconds may be in separate columns."""
        if axis not in self.units:
            raise InputError(f"{self.label}: no column gives the degrees of {axis}.")
        unit, hemisphere = self.units[axis], self.text(f"{axis} hemisphere")[:1].upper()
        degrees, minutes, seconds = map(self.text, (axis, f"{axis} minutes", f"{axis} seconds"))
        try:
            if unit == "radians":
                return math.degrees(parse_angle(degrees, axis))
            if seconds and not minutes:
                raise ValueError("has seconds and no minutes")
            return parse_angle(f"{degrees} {minutes} {seconds}".strip() + hemisphere, axis, unit)
        except ValueError as error:
            raise self.error(axis, error) from error

    def time(self, text: str) -> float | None:
        """Parse a time that was assembled from this row's cells, and name the row in any error."""
        try:
            return None if text.lower() in BLANK_CELLS else parse_time(text)
        except InputError as error:
            raise InputError(f"{self.label}: {error.for_command_line}") from error
