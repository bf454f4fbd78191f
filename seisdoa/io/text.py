"""Text and tables as people and spreadsheets save them."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from seisdoa.errors import InputError
from seisdoa.times import parse_time

_BLANK = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
_NUMBER = re.compile(r"([NSEW])? ?([-+]?[\d.,]+(?:E[-+]?\d+)?) ?(°|DEG|M|KM)? ?([NSEW])?")


def decode(content: bytes) -> str:
    """Text from UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a\0")


def is_xml(content: bytes) -> bool:
    return decode(content[:400]).lstrip().startswith("<")


@dataclass(frozen=True)
class Row:
    """One row of a table, by the standard names of its columns."""

    cells: Mapping[str, str]
    where: str
    decimal: str | None  # the mark that the file's coordinates use

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def refusal(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.where}: {column} {self.text(column)!r} {problem}.")

    def number(self, column: str) -> float | None:
        """The cell as a number, or None if it is blank. S and W make it negative."""
        if self.text(column).lower() in _BLANK:
            return None
        text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", self.text(column).upper())
        parts = _NUMBER.fullmatch(re.sub("[\u2212\u2013]", "-", text))
        if not parts:
            raise self.refusal(column, "is not a decimal number")
        digits, side = parts[2], parts[1] or parts[4] or ""
        sides = {"latitude": "NS", "longitude": "EW"}.get(column, "")
        if side and (side not in sides or digits[0] == "-"):
            raise self.refusal(column, "has a compass letter that does not fit it")
        if parts[3] in ("M", "KM") and not column.endswith(f"_{parts[3].lower()}"):
            raise self.refusal(column, "is not in the column's unit")
        if "." in digits and "," in digits:
            digits = digits.replace(min(".,", key=digits.rindex), "")
        elif (grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", digits)) and (
            not sides and grouped[1] != (self.decimal or ".")
        ):
            raise self.refusal(column, "is ambiguous. Save it with no thousands separator")
        try:
            value = float(digits.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.refusal(column, "is not a decimal number")
        return -value if side in ("S", "W") else value

    def required(self, column: str) -> float:
        value = self.number(column)
        if value is None:
            raise InputError(f"{self.where}: {column} is empty.")
        return value

    def position(self) -> tuple[float, float]:
        latitude, longitude = self.required("latitude"), self.required("longitude")
        if abs(latitude) > 90:
            raise self.refusal("latitude", "is not within -90 to 90. Are the columns swapped?")
        if not -180 <= longitude <= 360:
            raise self.refusal("longitude", "is not within -180 to 360")
        return latitude, longitude

    def time(self, *columns: str) -> float | None:
        """A time from one cell, or from a date's cell and a clock's."""
        text = " ".join(filter(None, map(self.text, columns)))
        try:
            return None if text.lower() in _BLANK else parse_time(text)
        except InputError as error:
            raise InputError(f"{self.where}: {error.for_command_line}") from error


def read_table(
    text: str, name: str, aliases: Mapping[str, str], needs: Sequence[Sequence[str]]
) -> Iterator[Row]:
    """The rows under the first line that names all the columns of one of the `needs`.

    `aliases` gives, for each standard column, the space-separated headings that mean it.
    """
    standard = {alias: column for column, words in aliases.items() for alias in words.split()}
    lines = text.split("\n")
    header = _find_header(lines, standard, needs)
    if header is None:
        wanted = ", or ".join(" + ".join(columns) for columns in needs)
        raise InputError(f"{name} has no header row with the columns {wanted}.")
    first, delimiter, columns = header
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise InputError(f"{name}, line {first + 1}: two columns both mean {column}.")

    rows = []
    for number, cells in _split(lines[first + 1 :], delimiter, name):
        where = f"{name}, line {first + 1 + number}"
        if not any(cells) or cells[0].startswith("#") or _columns(cells, standard) == columns:
            continue
        if any(cells[len(columns) :]):
            raise InputError(
                f"{where} has {len(cells)} cells under {len(columns)} headings. "
                "If numbers have decimal commas, separate the columns with semicolons."
            )
        rows.append((dict(zip(columns, cells, strict=False)), where))
    coordinates = "".join(row.get(c, "") for row, _ in rows for c in ("latitude", "longitude"))
    decimal = "," if "," in coordinates else "." if "." in coordinates else None
    if decimal is None and delimiter == ";":  # no coordinates: see which mark the numbers use
        numbers = " ".join(cell for row, _ in rows for cell in row.values())
        decimal = "," if re.search(r"\d,(\d{1,2}|\d{4,})\b", numbers) else None
    return (Row(row, where, decimal) for row, where in rows)


def _find_header(
    lines: list[str], standard: Mapping[str, str], needs: Sequence[Sequence[str]]
) -> tuple[int, str, list[str]] | None:
    for index, line in enumerate(lines[:200]):
        for delimiter in ",;\t| ":
            for _, cells in _split([line[:10_000]], delimiter, ""):
                columns = _columns(cells, standard)
                if any(set(needed) <= set(columns) for needed in needs):
                    return index, delimiter, columns
    return None


def _columns(cells: list[str], standard: Mapping[str, str]) -> list[str]:
    headings = (re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells)
    return [standard.get(re.sub("(deg|degrees|utc|wgs84)$", "", word), "") for word in headings]


def _split(lines: list[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [" ".join(line.removeprefix("# ").split()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [_clean(cell) for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}.") from error


def _clean(cell: str) -> str:
    """Drop invisible characters, and the guards that keep a spreadsheet from eating zeros."""
    cell = re.sub("[\u200b-\u200f]", "", unicodedata.normalize("NFKC", cell)).strip()
    return re.sub(r'^="(.*)"$', r"\1", cell).removeprefix("'")


def as_text_cell(value: object) -> object:
    """Keep text from being run as a formula when a CSV file is opened in a spreadsheet."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
