"""Split text, a workbook or a DataFrame into cells, without interpreting them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.io.plugins import error_summary
from seisdoa.io.text import decode
from seisdoa.io.unpacking import is_zip, require_unpacked_size

_MAX_LINES_IN_ROW = 200  # A quote that is still open after this many lines was never closed.
_INVISIBLE = re.compile("[\0\u200b-\u200f]|\x1b\\[[0-9;]*m")  # The last are a terminal's colours.
_PLAIN = re.compile(r"[-+.:\w]*", re.ASCII)  # Most cells are like this, and need no cleaning.


@dataclass(frozen=True)
class Sheet:
    """Lines of text with a candidate ``delimiter``, or lists of cells if the delimiter is empty."""

    name: str
    lines: list[Any]
    delimiter: str = ""

    def cells(self, index: int, max_length: int = 10_000) -> list[str]:
        """Split one line alone, so that an unmatched quote in a title affects no later line."""
        line = self.lines[index][:max_length]
        return self._split_line(line) if self.delimiter else list(line)

    def rows(self, first: int, width: int) -> Iterator[tuple[str, list[str]]]:
        """Yield the label (for messages) and the cells of each row from index `first` onwards.

        `width` is the number of columns of the table.
        """
        index, word = first, "line" if self.delimiter else "row"
        while index < len(self.lines):
            cells, count = self._row_at(index, width) if self.delimiter else (self.lines[index], 1)
            yield f"{self.name}, {word} {index + 1}", cells
            index += count

    def _row_at(self, index: int, width: int) -> tuple[list[str], int]:
        """Return the cells of the row that starts at a line, and the number of lines that it takes.

        A quoted cell may contain line breaks. But if two of the lines are whole rows in themselves,
        the quote is a stray one, and must not join them.
        """
        line = self.lines[index]
        if '"' in line and self._split_quoted(line) is None:
            lines = self.lines[index : index + _MAX_LINES_IN_ROW]
            reader = self._reader(lines, strict=True)
            with suppress(csv.Error):
                cells = next(reader)
                widths = [len(self._split_plain(part)) for part in lines[: reader.line_num]]
                if sum(count >= width for count in widths) < 2:
                    return [_cell_text(cell).replace("\n", " ") for cell in cells], reader.line_num
        # FDSN text has no quoting, so even a pair of quotes does not join its cells.
        is_fdsn = self.delimiter == "|" and line.count("|") == width - 1
        return self._split_plain(line) if is_fdsn else self._split_line(line), 1

    def _split_line(self, line: str) -> list[str]:
        cells = self._split_quoted(line) if '"' in line else None
        return self._split_plain(line) if cells is None else list(map(_cell_text, cells))

    def _split_quoted(self, line: str) -> list[str] | None:
        """Split a line at the delimiters outside quotes. Return None if a quote is left open."""
        reader = self._reader([line, ""])
        with suppress(csv.Error):
            cells: list[str] = next(reader)
            return cells if reader.line_num == 1 else None
        return None

    def _split_plain(self, line: str) -> list[str]:
        """Split a line at every delimiter."""
        cells = self._tidy(line).split(self.delimiter)
        if '"' in line:
            cells = [re.sub(r'^\s*"([^"]*)"?\s*$', r"\1", cell) for cell in cells]
        return list(map(_cell_text, cells))

    def _reader(self, lines: list[str], strict: bool = False) -> Any:
        tidied = (self._tidy(line) + "\n" for line in lines)
        return csv.reader(tidied, delimiter=self.delimiter, skipinitialspace=True, strict=strict)

    def _tidy(self, line: str) -> str:
        """Join runs of spaces that separate cells. A unit in brackets stays with its heading."""
        return re.sub(r" (?=[(\[])", "", " ".join(line.split())) if self.delimiter == " " else line


def is_dataframe(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def is_workbook(content: bytes) -> bool:
    is_xls = content.startswith(b"\xd0\xcf\x11\xe0")
    has_sheets = b"xl/workbook" in content or b"opendocument" in content[:200]
    return is_xls or (is_zip(content) and has_sheets)


def read_sheets(source: Any, name: str) -> list[Sheet]:
    """Return one sheet for a DataFrame, for each worksheet, or for each delimiter of a text."""
    if is_dataframe(source):
        if source.index.name is not None and source.index.name not in source.columns:
            source = source.reset_index()
        elif all(isinstance(label, str) for label in source.index):
            source = source.reset_index(names="code")
        values = source.astype(object).where(source.notna(), None).itertuples(index=False)
        rows_by_name = {name: [source.columns, *values]}
    elif is_workbook(source):
        worksheets = _load_workbook(source, name).worksheets
        rows_by_name = {f"{name}, sheet {sheet.title!r}": sheet.values for sheet in worksheets}
    else:
        lines = decode(source).split("\n")
        return [Sheet(name, lines, delimiter) for delimiter in ",;\t| "]
    return [
        Sheet(sheet_name, [list(map(_cell_text, row)) for row in rows])
        for sheet_name, rows in rows_by_name.items()
    ]


def _load_workbook(content: bytes, name: str) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpacked_size(sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many types of exception.
        problem = f"{name} is a workbook that cannot be read ({error_summary(error)})."
        raise InputError(f"{problem} Save it as .xlsx or as CSV.") from error


def _cell_text(value: Any) -> str:
    """Return a value as text, without invisible characters or spreadsheet notation."""
    if isinstance(value, float) and value.is_integer():  # A spreadsheet turns code 1 into 1.0.
        value = int(value)
    text = "" if value is None else str(value)
    if _PLAIN.fullmatch(text):
        return text
    text = text.replace("\u00ba", "°").replace("\u02da", "°")  # NFKC would make letters of these.
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)).strip()
    return re.sub(r'^="(.*)"$', r"\1", text).removeprefix("'")  # ="01" and '01 keep leading zeros.
