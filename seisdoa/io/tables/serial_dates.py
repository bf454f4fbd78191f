"""Read the numbers that a spreadsheet writes for dates and times when it loses their format.

A serial date counts the days since 30 December 1899, and a time of day is a fraction of a day.
"""

import re
from datetime import datetime, timedelta

from seisdoa.io.tables.rows import BLANK_CELLS
from seisdoa.io.tables.table import Table

_DAY_ZERO = datetime(1899, 12, 30)
_SERIAL_DATE = re.compile(r"[1-9]\d{4,5}([.,]\d+)?")
_MAX_SERIAL_DATE = 100_000  # This is in 2173. A larger number may be a date written as YYMMDD.
# With fewer than three decimals, a number such as 0.30 may be hours and minutes.
_DAY_FRACTION = re.compile(r"0?[.,]\d{3,}|\d([.,]\d+)?[Ee]-\d+")
_SHORT_DAY_FRACTION = re.compile(r"0([.,]\d\d?)?")


def convert_serial_dates(table: Table) -> list[str]:
    """Rewrite the table's serial dates and times in ISO 8601, and return a warning that says so."""
    indices = {column.meaning: index for index, column in enumerate(table.columns)}
    warnings: list[str] = []
    for _, cells in table.body:
        row = {key: cells[index] for key, index in indices.items() if index < len(cells)}
        converted = {key: _date_text(row.get(key, "")) for key in ("start", "end", "date", "time")}
        if any(row.get(key, "").lower() not in BLANK_CELLS for key in ("date", "year")):
            converted["time"] = _clock_text(row.get("time", ""), bool(converted["date"]))
        for key in filter(converted.get, converted):
            cells[indices[key]] = converted[key]
            warnings = warnings or [
                f"{table.name} has numbers for dates or times, which were read as a spreadsheet's "
                f"serial dates. For example, {row[key]} is {converted[key]}."
            ]
    return warnings


def _date_text(cell: str) -> str:
    """Return the date and any time of day, or an empty string if the cell is not a serial date."""
    if not _SERIAL_DATE.fullmatch(cell):
        return ""
    days = float(cell.replace(",", "."))
    moment = _moment(days)
    # An epoch with no end is often given one at the turn of a distant year, such as 2599-12-31.
    if days >= _MAX_SERIAL_DATE and (moment.month, moment.day) not in ((12, 31), (1, 1)):
        return ""
    return moment.isoformat(timespec="milliseconds") if days % 1 else moment.date().isoformat()


def _clock_text(cell: str, beside_serial_date: bool) -> str:
    """Return the time of day, or an empty string if the cell is not a fraction of a day."""
    if _DAY_FRACTION.fullmatch(cell) or (
        beside_serial_date and _SHORT_DAY_FRACTION.fullmatch(cell)
    ):
        moment = _moment(float(cell.replace(",", ".")))
        return (
            moment.time().isoformat("milliseconds") if moment.day == _DAY_ZERO.day else "24:00:00"
        )
    return ""


def _moment(days: float) -> datetime:
    """Convert a serial date, rounded to the millisecond that a spreadsheet resolves."""
    return _DAY_ZERO + timedelta(milliseconds=round(days * 86_400_000))
