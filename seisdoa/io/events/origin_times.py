"""Read origin times from one column, from a date and a time of day, or from their components."""

import re

from seisdoa.common.errors import InputError
from seisdoa.common.times import is_time_of_day, parse_time
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.serial_dates import convert_serial_dates
from seisdoa.io.tables.table import Table

_OTHER_TIME_ZONE = re.compile(r"(?i:lo[ck]al)|[(\[+]|\b[A-Z]{1,3}[SDE]T\b")
_DATE_WITH_TIME = re.compile(r"\d[T ,_:]+\d{1,2}[:.]\d|\d{8}T?\d{4}|^\d{9,10}\.")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")  # A workbook adds this to a date.


def read_origin_times(table: Table) -> tuple[list[float | None], list[str]]:
    """Return the origin time of each row, and warnings about any assumptions that were made."""
    warnings = convert_serial_dates(table)
    if not any(map(has_time_of_day, table.rows())):
        warnings += _find_time_column(table)
    rows = table.rows()
    times = list(map(row_time, rows))
    if any(t is not None and not has_time_of_day(row) for row, t in zip(rows, times, strict=True)):
        warnings += [f"{table.name} has a date with no time of day, which was taken as midnight."]
    return times, warnings


def _find_time_column(table: Table) -> list[str]:
    """Use the first unrecognised column that contains times, and return a warning about it."""
    for column in table.unused_columns():
        first = column.values[0]
        if not column.is_harmless and (":" in first or column.could_matter) and _is_time(first):
            if _OTHER_TIME_ZONE.search(column.heading):
                raise InputError(
                    f"{table.name}: {column.heading!r} may not be in UTC. Give the time of day in "
                    "UTC or with its offset, as in 12:19:54+01:00, under the heading 'time'."
                )
            dates = [c for c in table.columns if c.meaning in ("date", "time")]
            for other in dates:  # None of them has a time of day, so one at most gives the date.
                other.meaning = ""
            if date := next((other for other in dates if other.values), None):
                date.meaning = "date"
            column.meaning = "time"
            return [f"{table.name}: {column.heading!r} was taken for the origin time, in UTC."]
    return []


def has_time_of_day(row: Row) -> bool:
    cells = map(row.text, ("time", "date"))
    return row.has("hour") or _time_lacks_date(row) or any(map(_DATE_WITH_TIME.search, cells))


def _time_lacks_date(row: Row) -> bool:
    """Return whether the time cell is a time of day, as any non-date next to a date is."""
    text, has_date = row.text("time"), row.has("date") or row.has("year")
    return row.has("time") and (is_time_of_day(text) or (has_date and not _is_time(text)))


def _is_time(text: str) -> bool:
    try:
        parse_time(f"2000-01-01 {text}" if is_time_of_day(text) else text)
    except InputError:
        return False
    return True


def row_time(row: Row) -> float | None:
    date = row.text("date")
    if row.has("year") and row.has("ordinal"):  # The ordinal is the day of the year.
        date = f"{row.text('year')}-{row.text('ordinal').zfill(3)}"
    elif row.has("year"):
        date = "-".join(map(row.text, ("year", "month", "day")))
    zone = row.text("offset") if row.has("offset") else ""
    if row.has("hour") and date:
        midnight = row.time(f"{_MIDNIGHT.sub('', date)} 00:00 {zone}") or 0
        seconds = 3600 * row.required_number("hour") + 60 * row.required_number("minute")
        return midnight + seconds + (row.number("second") or 0)
    text = row.text("time") if row.has("time") else date
    if _time_lacks_date(row):
        text = f"{_MIDNIGHT.sub('', date)} {text}"
    return row.time(f"{text} {zone}".strip()) if text else None
