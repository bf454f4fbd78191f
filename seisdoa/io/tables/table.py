"""Tables as people and spreadsheets save them.

A column that could change a position or a time is used, or named in a warning.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from seisdoa.common.errors import InputError, join_names
from seisdoa.io.tables.grids import Grid
from seisdoa.io.tables.headings import Column, column_of, squashed
from seisdoa.io.tables.rows import BLANK, Row

_TITLE_LINES = 200
_FIRST_WILL_DO = ("name", "site", "sensor", "id", "magnitude")  # which move nothing
_UNIT = re.compile(
    r"[(\[]?(°|deg\w*|dd|dms|rad\w*|k?m|cm|ft|feet|(kilo)?met\w+) ?[NSEW]?[)\]]?", re.I
)
_PLACING = ("latitude", "longitude", "east", "north", "x", "y", "elevation", "depth")
_SIDES = {"latitude": {"N", "S", "NORTH", "SOUTH"}, "longitude": {"E", "W", "EAST", "WEST"}}
_SIDE_HEADING = re.compile("^$|^ns|^ew|^we|hem|dir|ref|sign|side|^lat|^lon")


@dataclass
class Table:
    """The cells under each of the ``columns``, and each row's place in the file."""

    name: str
    columns: list[Column]
    body: list[tuple[str, list[str]]]

    def __contains__(self, meaning: str) -> bool:
        return any(column.meaning == meaning for column in self.columns)

    def column(self, meaning: str) -> Column:
        return next(column for column in self.columns if column.meaning == meaning)

    def values(self, column: Column) -> list[str]:
        """The cells that are not blank."""
        index = next(index for index, own in enumerate(self.columns) if own is column)
        cells = (cells[index] for _, cells in self.body if index < len(cells))
        return [cell for cell in cells if cell.lower() not in BLANK]

    def assign(self, column: Column, meaning: str) -> None:
        self.columns = [replace(c, meaning=meaning) if c is column else c for c in self.columns]

    def unused(self) -> list[Column]:
        return [column for column in self.columns if not column.meaning and self.values(column)]

    def rows(self) -> Iterator[Row]:
        keys = [column.key for column in self.columns]
        columns, decimal = dict(zip(keys, self.columns, strict=True)), self._decimal_mark()
        for where, cells in self.body:
            yield Row(dict(zip(keys, cells, strict=False)), columns, where, decimal)

    def _decimal_mark(self) -> str:
        """That of the coordinates, or else a comma that cannot be parting thousands."""
        angles = [c for c in self.columns if c.meaning in _SIDES]
        text = "".join(value for column in angles for value in self.values(column))
        if "," in text or "." in text:
            return "," if "," in text else "."
        numbers = (
            value for column in self.columns if column.meaning for value in self.values(column)
        )
        return (
            ","
            if any(re.fullmatch(r"[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))", n) for n in numbers)
            else "."
        )


def unused_column_warnings(table: Table, columns: Sequence[Column]) -> list[str]:
    """The warning, if there are any."""
    names = join_names(repr(column.heading) for column in columns)
    warning = f"{table.name}: {names} went unused, and could change a position or a time."
    return [f"{warning} Check the headings."] if columns else []


def find_table(
    grids: Sequence[Grid], meanings: Collection[str], needs: Sequence[Collection[str]]
) -> Table | None:
    """The rows under the first line that names all the columns of one of the `needs`."""
    for index in range(_TITLE_LINES):
        for grid in (grid for grid in grids if index < len(grid.lines)):
            headings = grid.cells(index)
            if grid.delimiter == " " and headings[:1] == ["#"]:
                headings = headings[1:]
            found = {column_of(heading, meanings).meaning for heading in headings}
            if any(set(needed) <= found for needed in needs):
                return table_under(grid, index + 1, headings, meanings)
    return None


def table_under(grid: Grid, first: int, headings: list[str], meanings: Collection[str]) -> Table:
    table = Table(grid.name, [column_of(heading, meanings) for heading in headings], [])
    # The ISC's lists repeat their last three columns for each magnitude, and end with STOP.
    open_ended = [squashed(heading) for heading in headings[-3:]] == ["author", "type", "mag"]
    for where, cells in grid.rows(first):
        if cells[:1] == ["STOP"] and not any(cells[1:]):
            break
        if not table.body and _is_units(cells, table.columns):
            table.columns = _with_units(table.columns, cells, meanings, where)
        elif any(cells) and not cells[0].startswith("#") and not _repeats(cells, headings):
            if any(cells[len(headings) :]) and not open_ended:
                raise InputError(
                    f"{where} has {len(cells)} cells under {len(headings)} headings. Put text that "
                    "holds the separator in quotes, and if numbers have decimal commas, separate "
                    "the columns with semicolons."
                )
            table.body.append((where, cells))
    _find_hemispheres(table)
    _drop_repeats(table, first)
    return table


def _repeats(cells: list[str], headings: list[str]) -> bool:
    """Whether a row is the headings again, or a rule under them."""
    ruled = all(re.fullmatch(r"[-=_:+]*", cell) for cell in cells)
    return ruled or list(map(squashed, cells)) == list(map(squashed, headings))


def _is_units(cells: list[str], columns: list[Column]) -> bool:
    placed = [
        cell for cell, column in zip(cells, columns, strict=False) if column.meaning in _PLACING
    ]
    return any(map(_UNIT.fullmatch, placed)) and not any(re.search(r"\d", c) for c in placed)


def _with_units(
    columns: list[Column], units: list[str], meanings: Collection[str], where: str
) -> list[Column]:
    columns = list(columns)
    for index, (column, unit) in enumerate(zip(columns, units, strict=False)):
        if squashed(unit) and (column.meaning in _PLACING or column.meaning == "time"):
            stated = column_of(f"{column.meaning} ({unit})", meanings)
            if not stated.meaning or column.unit not in ("", stated.unit or column.unit):
                raise InputError(f"{where}: {unit!r} is not a unit for {column.heading!r}.")
            columns[index] = replace(column, unit=stated.unit or column.unit)
    return columns


def _find_hemispheres(table: Table) -> None:
    """A column of compass letters that stands beside its coordinate, or says so in its heading."""
    for index, column in enumerate(table.columns):
        if column.meaning or not (letters := {value.upper() for value in table.values(column)}):
            continue
        for axis, sides in _SIDES.items():
            beside = index and table.columns[index - 1].meaning == axis
            if letters <= sides and (beside or _SIDE_HEADING.search(squashed(column.heading))):
                table.assign(column, f"{axis} side")


def _drop_repeats(table: Table, line: int) -> None:
    seen: dict[str, Column] = {}
    for column in sorted((c for c in table.columns if c.meaning), key=lambda c: c.loose):
        first = seen.setdefault(column.key, column)
        if first is column:
            continue
        if first.loose == column.loose and column.meaning not in _FIRST_WILL_DO:
            raise InputError(f"{table.name}, line {line}: two columns both mean {column.meaning}.")
        table.assign(column, "")
