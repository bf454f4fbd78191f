"""One row of a table, read as numbers, a position and times."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from seisdoa.common.errors import InputError
from seisdoa.common.notation import angle, quantity
from seisdoa.common.times import parse_time
from seisdoa.io.tables.headings import METRES, Column

BLANK = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--"}


@dataclass(frozen=True)
class Row:
    """``cells`` and ``columns`` are keyed by meaning. ``decimal`` is the file's mark."""

    cells: Mapping[str, str]
    columns: Mapping[str, Column]
    where: str
    decimal: str

    def text(self, key: str) -> str:
        return self.cells.get(key, "")

    def has(self, key: str) -> bool:
        return self.text(key).lower() not in BLANK

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Turn the cause in a ValueError into a refusal that quotes the cell."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where}: {error.for_command_line}") from error
        except ValueError as error:
            problem = f"{self.text(key)!r} {error}" if self.has(key) else "is empty"
            raise InputError(f"{self.where}: {key} {problem}.".replace("?.", "?")) from error

    def number(self, key: str, *units: str) -> float | None:
        """None if the cell is blank. It may repeat one of the column's `units`."""
        return self.required(key, *units) if self.has(key) else None

    def required(self, key: str, *units: str) -> float:
        with self.blaming(key):
            value, unit = quantity(self.text(key), self.decimal)
            if unit not in ("", *units):
                raise ValueError("is not in the column's unit")
        return value

    def metres(self, key: str, usual: str = "m") -> float | None:
        """A length, in the unit of its heading or else the `usual` one."""
        if not self.has(key):
            return None
        unit = self.columns[key].unit or usual
        return self.required(key, unit) * METRES[unit]

    def position(self) -> tuple[float, float]:
        latitude, longitude = self._degrees("latitude"), self._degrees("longitude")
        with self.blaming("latitude"):
            if abs(latitude) > 90:
                raise ValueError("is not within -90 to 90. Are the columns swapped?")
        with self.blaming("longitude"):
            if not -360 <= longitude <= 360:
                raise ValueError("is not within -180 to 360")
        return latitude, longitude

    def _degrees(self, axis: str) -> float:
        """The hemisphere, the minutes and the seconds may each have a column of their own."""
        unit, side = self.columns[axis].unit, self.text(f"{axis} side")[:1].upper()
        parts = [self.text(key) for key in (axis, f"{axis} minutes", f"{axis} seconds")]
        with self.blaming(axis):
            if unit == "radians":
                return math.degrees(angle(parts[0], axis))
            if parts[2] and not parts[1]:
                raise ValueError("has seconds and no minutes")
            return angle(" ".join(filter(None, parts)) + side, axis, unit)

    def time(self, text: str) -> float | None:
        with self.blaming("time"):
            return None if text.lower() in BLANK else parse_time(text)
