"""The origin times of a table of events: in one cell, as a date and a clock, or part by part."""

import re

from seisdoa.common.errors import InputError
from seisdoa.common.times import is_clock, parse_time
from seisdoa.io.tables.headings import Column
from seisdoa.io.tables.rows import Row
from seisdoa.io.tables.table import Table

MEANINGS = (
    *("id", "name", "latitude", "longitude", "depth", "magnitude", "date", "time", "offset"),
    *("year", "month", "day", "ordinal", "hour", "minute", "second"),
)
_ANOTHER_ZONE = re.compile(r"(?i:lo[ck]al)|[(\[+]|\b[A-Z]{1,3}[SDE]T\b")
_HOLDS_A_CLOCK = re.compile(r"\d[T ,_:]+\d{1,2}[:.]\d|\d{8}T?\d{4}|^\d{9,10}\.")


def origin_times(table: Table) -> tuple[list[float | None], list[str]]:
    """With the warnings. A date alone is never taken for midnight in silence."""
    warnings = []
    if not any(_has_clock(row) for row in table.rows()) and (column := _unknown_times(table)):
        if _ANOTHER_ZONE.search(column.heading):
            raise InputError(
                f"{table.name}: {column.heading!r} may not be in UTC. Give the time of day in UTC "
                "or with its offset, as in 12:19:54+01:00, under the heading 'time'."
            )
        if "time" in table and "date" not in table:
            table.assign(table.column("time"), "date")
        table.assign(column, "time")
        warnings.append(f"{table.name}: {column.heading!r} was taken for the origin time, in UTC.")
    rows = list(table.rows())
    times = [_origin_time(row) for row in rows]
    if any(time is not None and not _has_clock(row) for row, time in zip(rows, times, strict=True)):
        warnings.append(
            f"{table.name} has a date with no time of day, which was taken as midnight."
        )
    return times, warnings


def _has_clock(row: Row) -> bool:
    cells = map(row.text, ("time", "date"))
    return row.has("hour") or _is_clock(row) or any(map(_HOLDS_A_CLOCK.search, cells))


def _is_clock(row: Row) -> bool:
    """Beside a date, whatever is not a date itself is meant as the time of day."""
    if not row.has("time") or is_clock(text := row.text("time")):
        return row.has("time")
    return (row.has("date") or row.has("year")) and not _is_time(text)


def _unknown_times(table: Table) -> Column | None:
    for column in table.unused():
        first = table.values(column)[0]
        if not column.is_harmless and (":" in first or column.could_matter) and _is_time(first):
            return column
    return None


def _is_time(text: str) -> bool:
    try:
        parse_time(f"2000-01-01 {text}" if is_clock(text) else text)
    except InputError:
        return False
    return True


def _origin_time(row: Row) -> float | None:
    date = row.text("date")
    if row.has("year"):
        parts = (
            [row.text("ordinal").zfill(3)]
            if row.has("ordinal")
            else map(row.text, ("month", "day"))
        )
        date = "-".join([row.text("year"), *parts])
    zone = row.text("offset") if row.has("offset") else ""
    if row.has("hour") and date:
        midnight = row.time(f"{date} 00:00 {zone}") or 0
        clock_s = 3600 * row.required("hour") + 60 * row.required("minute")
        return midnight + clock_s + (row.number("second") or 0)
    text = row.text("time") if row.has("time") else date
    if _is_clock(row):
        text = f"{date} {text}"
    return row.time(f"{text} {zone}".strip()) if text else None
