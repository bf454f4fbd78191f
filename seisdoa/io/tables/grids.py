"""The cells of a table, from text, a workbook or a DataFrame, before any has a meaning."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.io.plugins import reason
from seisdoa.io.text import decode
from seisdoa.io.unpacking import is_zip, require_small

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LONGEST_LINE = 10_000


@dataclass(frozen=True)
class Grid:
    """One way to cut a table into cells. ``lines`` are text if there is a ``delimiter``."""

    name: str
    lines: list[Any]
    delimiter: str = ""

    def cells(self, index: int) -> list[str]:
        """One line by itself, so that a stray quote in a title does no harm."""
        try:
            line = self.lines[index]
            return next(self._split([line[:_LONGEST_LINE]]), (0, []))[1]
        except csv.Error:
            return []

    def rows(self, first: int) -> Iterator[tuple[str, list[str]]]:
        """Each row from a line on, with its place for a message."""
        word = "line" if self.delimiter else "row"
        try:
            for number, cells in self._split(self.lines[first:]):
                yield f"{self.name}, {word} {first + number}", cells
        except csv.Error as error:
            raise InputError(f"{self.name} is not a table: {error}.") from error

    def _split(self, lines: list[Any]) -> Iterator[tuple[int, list[str]]]:
        if not self.delimiter:
            yield from enumerate(lines, 1)
            return
        if self.delimiter == " ":  # a unit in brackets belongs to the heading before it
            lines = [re.sub(r" (?=[(\[])", "", " ".join(line.split())) for line in lines]
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        for cells in reader:
            yield reader.line_num, [_clean(cell) for cell in cells]


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def is_workbook(content: bytes) -> bool:
    return content.startswith(_OLD_WORKBOOK) or (
        is_zip(content) and (b"xl/workbook" in content or b"opendocument" in content[:200])
    )


def grids_of(source: Any, name: str) -> list[Grid]:
    """Text with each delimiter, each sheet of a workbook, or a DataFrame with its index."""
    if is_frame(source):
        frame = source
        if source.index.name is not None and source.index.name not in source.columns:
            frame = source.reset_index()
        elif all(isinstance(label, str) for label in source.index):
            frame = source.reset_index(names="code")
        values = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
        return [Grid(name, _as_text([frame.columns, *values]))]
    if is_workbook(source):
        return _sheets(source, name)
    lines = decode(source).split("\n")
    return [Grid(name, lines, delimiter) for delimiter in ",;\t| "]


def _sheets(content: bytes, name: str) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_small(sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises all kinds
        raise InputError(
            f"{name} is a workbook that cannot be read ({reason(error)}). "
            "Save it as .xlsx or as CSV."
        ) from error
    return [
        Grid(f"{name}, sheet {sheet.title!r}", _as_text(sheet.iter_rows(values_only=True)))
        for sheet in book.worksheets
    ]


def _as_text(rows: Iterable[Iterable[Any]]) -> list[list[str]]:
    """A code that a spreadsheet has turned into 1.0 is 1 again."""

    def text(value: Any) -> str:
        whole = isinstance(value, float) and value.is_integer()
        return "" if value is None else _clean(str(int(value) if whole else value))

    return [[text(value) for value in row] for row in rows]


def _clean(cell: str) -> str:
    """Drop invisible characters, and the guards that keep a spreadsheet from eating zeros."""
    cell = cell.replace("\u00ba", "°").replace("\u02da", "°")  # which NFKC would turn into letters
    cell = re.sub("[\u200b-\u200f]", "", unicodedata.normalize("NFKC", cell)).strip()
    return re.sub(r'^="(.*)"$', r"\1", cell).removeprefix("'")
