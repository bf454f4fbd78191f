"""Times. Inside the package a time is a float: seconds since 1970, UTC."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from seisdoa.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[T ,]+(.*))?")
_CLOCK = re.compile(r"(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?) *([AP]M)? *(.*)")


def parse_time(value: Any) -> float:
    """A time from text, a datetime or an ObsPy time. With no offset it is UTC.

    >>> format_time(parse_time("29.12.2020 12:19:54,762+01:00"))
    '2020-12-29T11:19:54.762Z'
    """
    if isinstance(getattr(value, "timestamp", None), float):
        return float(value.timestamp)
    try:
        moment = datetime.fromisoformat(_as_iso(str(value)))
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{value!r} is not a time. Write it as 2020-12-29T11:19:54.") from error
    if not 1700 <= moment.year <= 2250:
        raise InputError(f"{value!r} is not between the years 1700 and 2250.")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _as_iso(original: str) -> str:
    text = re.sub(r" *(UTC|GMT)$", "Z", " ".join(original.upper().split()))
    if ordinal := re.fullmatch(r"(\d{4})[-.,](\d{3})([T ,].*)?", text):
        day_of_year = datetime.strptime(f"{ordinal[1]} {ordinal[2]}", "%Y %j")
        text = f"{day_of_year:%Y-%m-%d}{ordinal[3] or ''}"
    parts = _DATE.fullmatch(text)
    if not parts:
        return text
    year, separator, month, day, clock = parts.groups("")
    if len(year) < 4:
        year, day = day, year
        if separator != "." and int(month) > 12:
            month, day = day, month
        elif len(year) < 4 or (separator != "." and int(day) <= 12 and int(day) != int(month)):
            raise InputError(f"The date {original!r} is ambiguous. Write it as YYYY-MM-DD.")
    if reading := _CLOCK.fullmatch(clock):
        hour, rest, half, zone = reading.groups("")
        hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
        clock = f"{hours:02}{rest}{zone}"
    return f"{year}-{int(month):02}-{int(day):02}T{clock or '00:00'}"


def format_time(seconds: float) -> str:
    """ISO 8601, with only the decimals needed."""
    moment = _EPOCH + timedelta(seconds=float(seconds))
    return moment.isoformat(timespec="microseconds")[:-6].rstrip("0").rstrip(".") + "Z"
