"""Find the header row of a table, and assign a meaning and a unit to each column."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from operator import eq

from seisdoa.common.errors import InputError, join_names
from seisdoa.io.tables.cells import Sheet
from seisdoa.io.tables.headings import COORDINATES, Column, normalise_heading, parse_heading
from seisdoa.io.tables.rows import BLANK_CELLS, Row

_UNIT = re.compile(
    r"[(\[]?(°|deg\w*|dd|dms|rad\w*|k?m|cm|ft|feet|(kilo)?met\w+) ?[NSEW]?[)\]]?", re.I
)
_HEMISPHERES = {"latitude": {"N", "S", "NORTH", "SOUTH"}, "longitude": {"E", "W", "EAST", "WEST"}}
_HEMISPHERE_HEADING = re.compile(
    r"^$|^hem|hemis|hem$|^(gps)?(lat|lon)|(lat|latitude|lon|long|longitude)$|"
    r"^(n(or)?s|sn|[eo](or)?w|w[eo]|north(or)?south|east(or)?west)(ind\w*|flag)?$"
)
# These headings denote a hemisphere only in the column that follows the coordinate.
_VAGUE_HEMISPHERE_HEADING = re.compile(r"([nsewh]|dir|direction|ref|sign|side|unnamed)\d*")
# A comment, a Markdown fence or a row of totals begins so. SUM and MEAN could be station codes.
_NOT_DATA = re.compile("#|```|((?i:(grand )?totals?)|Sum|Mean|Average):?$")
_DECIMAL_COMMA = re.compile(r"[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))")  # It cannot separate thousands.

RowCheck = Callable[[list[Column], list[str]], None]  # It sees each row's cells as they are read.
HeadingParser = Callable[[str, Collection[str]], Column]


@dataclass
class Table:
    """A table whose columns can be looked up by meaning, as in ``table["depth"]``."""

    name: str
    columns: list[Column]
    body: list[tuple[str, list[str]]]  # Each item holds the label and the cells of a row.

    def __contains__(self, meaning: str) -> bool:
        return any(column.meaning == meaning for column in self.columns)

    def __getitem__(self, meaning: str) -> Column:
        return next(column for column in self.columns if column.meaning == meaning)

    def unused_columns(self) -> list[Column]:
        return [column for column in self.columns if column.values and not column.meaning]

    def unused_column_warnings(self, columns: Sequence[Column]) -> list[str]:
        names = join_names(repr(column.heading) for column in columns)
        warning = f"{self.name}: {names} went unused, and could change a position or a time."
        return [f"{warning} Check the headings."] if columns else []

    def rows(self) -> list[Row]:
        keys, mark = [column.key for column in self.columns], self._decimal_mark()
        units = {column.key: column.unit for column in self.columns}
        return [
            Row(dict(zip(keys, cells, strict=False)), units, label, mark)
            for label, cells in self.body
        ]

    def _decimal_mark(self) -> str:
        """Infer the decimal mark from latitude and longitude, or else from the other numbers."""
        angles = "".join("".join(c.values) for c in self.columns if c.meaning in _HEMISPHERES)
        if "," in angles or "." in angles:
            return "," if "," in angles else "."
        # An azimuth column may contain anything, so it must not affect the other columns.
        values = (
            value for c in self.columns if c.meaning not in ("", "azimuth") for value in c.values
        )
        return "," if any(map(_DECIMAL_COMMA.fullmatch, values)) else "."


def find_table(
    sheets: Sequence[Sheet],
    meanings: Collection[str],
    required: Sequence[Collection[str]],
    check: RowCheck | None = None,
    parse: HeadingParser = parse_heading,
) -> Table | None:
    """Return the table under the first line whose headings include one of the `required` sets."""
    max_title_lines = 200
    for index in range(max_title_lines):
        for sheet in (sheet for sheet in sheets if index < len(sheet.lines)):
            headings = sheet.cells(index)
            if sheet.delimiter == " " and headings[:1] == ["#"]:
                headings = headings[1:]
            found = {parse(heading, meanings).meaning for heading in headings}
            if any(map(found.issuperset, required)):
                return read_table(sheet, index + 1, headings, meanings, check, parse)
    return None


def read_table(
    sheet: Sheet,
    first: int,
    headings: list[str],
    meanings: Collection[str],
    check: RowCheck | None = None,
    parse: HeadingParser = parse_heading,
) -> Table:
    """Read the rows from index `first`, skipping comments, totals, rules and repeated headings."""
    columns = [parse(heading, meanings) for heading in headings]
    table, header = Table(sheet.name, columns, []), list(map(normalise_heading, headings))
    # An ISC catalogue repeats its last three columns for each magnitude, and ends with STOP.
    allows_extra_cells = header[-3:] == ["author", "type", "mag"]
    for label, cells in sheet.rows(first, len(headings)):
        if cells[:1] == ["STOP"] and not any(cells[1:]):
            break
        if not table.body and _apply_unit_row(columns, cells, label):
            for column, unit in zip(columns, cells, strict=False):  # A slowness has a unit too.
                stated = parse(f"{column.heading} ({unit})", meanings)
                if column.meaning and stated.unit and not column.unit:
                    column.meaning, column.unit = stated.meaning, stated.unit
            continue
        is_empty_or_ruled = not "".join(cells).strip("-=_:+")
        is_header = len(cells) == len(header) and all(
            map(eq, map(normalise_heading, cells), header)
        )
        if is_empty_or_ruled or is_header or _NOT_DATA.match(cells[0]):
            continue
        if any(cells[len(headings) :]) and not allows_extra_cells:
            raise InputError(
                f"{label} has {len(cells)} cells under {len(headings)} headings. Put text that "
                "contains the separator in quotes, and if numbers have decimal commas, separate "
                "the columns with semicolons."
            )
        if check:
            check(columns, cells)
        table.body.append((label, cells))
        for column, cell in zip(columns, cells, strict=False):
            if cell.lower() not in BLANK_CELLS:
                column.values.append(cell)
    _find_hemisphere_columns(columns)
    _ignore_duplicate_columns(columns, f"{sheet.name}, line {first}")
    return table


def _apply_unit_row(columns: list[Column], cells: list[str], label: str) -> bool:
    """Return whether this row lists the columns' units, and assign them if it does."""
    pairs = list(zip(columns, cells, strict=False))
    units = [cell for column, cell in pairs if column.meaning in COORDINATES]
    if not any(map(_UNIT.fullmatch, units)) or re.search(r"\d", "".join(units)):
        return False
    for column, unit in pairs:
        if normalise_heading(unit) and column.meaning in (*COORDINATES, "time"):
            stated = parse_heading(f"{column.meaning} ({unit})", [column.meaning])
            if not stated.meaning or (column.unit and stated.unit not in ("", column.unit)):
                raise InputError(f"{label}: {unit!r} is not a unit for {column.heading!r}.")
            column.unit = stated.unit or column.unit
    return True


def _find_hemisphere_columns(columns: list[Column]) -> None:
    """Mark columns of compass letters whose heading fits a hemisphere, unlike "component"."""
    for index, column in enumerate(columns):
        letters = {value.upper() for value in column.values}
        for axis, hemispheres in _HEMISPHERES.items():
            if letters and letters <= hemispheres and not column.meaning:
                follows_axis = index > 0 and columns[index - 1].meaning == axis
                heading = normalise_heading(column.heading)
                if _HEMISPHERE_HEADING.search(heading) or (
                    follows_axis and _VAGUE_HEMISPHERE_HEADING.fullmatch(heading)
                ):
                    column.meaning = f"{axis} hemisphere"
                else:
                    column.may_be_hemisphere = follows_axis or not letters <= {"N", "E"}


def _ignore_duplicate_columns(columns: list[Column], label: str) -> None:
    """Keep one column per meaning. A tie is an error if it could affect a position or a time."""
    may_repeat = ("name", "site", "sensor", "id", "magnitude")
    kept: dict[str, Column] = {}
    for column in sorted(columns, key=lambda column: column.is_fallback):
        if column.meaning and (first := kept.setdefault(column.key, column)) is not column:
            if first.is_fallback == column.is_fallback and column.meaning not in may_repeat:
                raise InputError(f"{label}: two columns both mean {column.meaning}.")
            column.meaning = ""
