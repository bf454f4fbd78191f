"""Split text, a workbook or a DataFrame into cells, without interpreting them."""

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
from seisdoa.io.plugins import error_summary
from seisdoa.io.text import decode
from seisdoa.io.unpacking import is_zip, require_unpacked_size


@dataclass(frozen=True)
class Sheet:
    """Lines of text with a candidate ``delimiter``, or lists of cells if the delimiter is empty."""

    name: str
    lines: list[Any]
    delimiter: str = ""

    def cells(self, index: int, max_length: int = 10_000) -> list[str]:
        """Split one line alone, so that an unmatched quote in a title affects no later line."""
        try:
            return next((cells for _, cells in self._split([self.lines[index][:max_length]])), [])
        except csv.Error:
            return []

    def rows(self, first: int) -> Iterator[tuple[str, list[str]]]:
        """Yield the label (for messages) and the cells of each row from index `first` onwards."""
        word = "line" if self.delimiter else "row"
        try:
            for number, cells in self._split(self.lines[first:]):
                yield f"{self.name}, {word} {first + number}", cells
        except csv.Error as error:
            raise InputError(f"{self.name} is not a table: {error}.") from error

    def _split(self, lines: list[Any]) -> Iterable[tuple[int, list[str]]]:
        if not self.delimiter:
            return enumerate(lines, 1)
        if self.delimiter == " ":  # A unit in brackets belongs to the heading before it.
            lines = [re.sub(r" (?=[(\[])", "", " ".join(line.split())) for line in lines]
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        return ((reader.line_num, list(map(_cell_text, cells))) for cells in reader)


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
    text = text.replace("\u00ba", "°").replace("\u02da", "°")  # NFKC would make letters of these.
    text = re.sub("[\u200b-\u200f]", "", unicodedata.normalize("NFKC", text)).strip()
    return re.sub(r'^="(.*)"$', r"\1", text).removeprefix("'")  # ="01" and '01 keep leading zeros.
