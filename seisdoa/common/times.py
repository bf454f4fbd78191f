"""Times. Inside the package a time is a float: seconds since 1970, UTC."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from seisdoa.common.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_THEN = r"(?:(?:[T ,_:.]|-(?=\d\d[-:.]\d\d[-:.]))+(?:AT )?(.*))?"
_DATE = re.compile(r"(\d{1,4})([-/.,])(\d{1,2})\2(\d{1,4})" + _THEN)
_ORDINAL = re.compile(r"(\d{4})[-/.,: ]?(\d{3})" + _THEN)
_NAMED = re.compile(
    r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
    r"(?:(\d{1,4})(?:ST|ND|RD|TH|\.)?[- /]?)?([A-Z]{3,9})"
    r"\.?[- /,]*(\d{1,4})(?:(?:ST|ND|RD|TH)?[ ,]+(\d{4})(?![:.\d]))?" + _THEN
)
_ZONE = r" *([AP]M)? *(Z|[-+]\d\d?(?::?\d\d)?)?"
_CLOCKS = (
    re.compile(r"(\d{1,2})(?::(\d\d?)(?::(\d\d?(?:[.,]\d*)?))?)?" + _ZONE),
    re.compile(r"(\d{1,2})[-., H](\d\d)[-., M](\d\d(?:[.,]\d+)?)S?" + _ZONE),
    re.compile(r"(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)?" + _ZONE),
)
_SINCE_1970 = re.compile(r"\d{9,10}\.\d*")


@dataclass(frozen=True)
class Span:
    """A stretch of time, in seconds since 1970."""

    start: float
    end: float

    @classmethod
    def between(cls, start: float | None, end: float | None) -> "Span":
        """None leaves that end open."""
        return cls(-math.inf if start is None else start, math.inf if end is None else end)

    def widened(self, seconds: float) -> "Span":
        return Span(self.start - seconds, self.end + seconds)

    def within(self, other: "Span") -> "Span":
        return Span(max(self.start, other.start), min(self.end, other.end))

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    @property
    def duration_s(self) -> float:
        return self.end - self.start


ALL_TIME = Span(-math.inf, math.inf)


def extent(spans: Iterable[Span]) -> Span:
    """From the earliest start to the latest end."""
    listed = list(spans)
    return Span(min(span.start for span in listed), max(span.end for span in listed))


def parse_time(value: Any) -> float:
    """A time from text, or from that of Python, NumPy, pandas or ObsPy. With no offset it is UTC.

    >>> format_time(parse_time("29.12.2020 12:19:54,762+01:00"))
    '2020-12-29T11:19:54.762Z'
    """
    if isinstance(getattr(value, "timestamp", None), float):
        return float(value.timestamp)
    text = " ".join(str(getattr(value, "values", value)).upper().split())
    if _SINCE_1970.fullmatch(text):
        return float(text)
    try:
        date, clock = _date(re.sub(r" *\(?(UTC|GMT|UT)\)?(?=[-+]|$)", "", text))
        if not 1700 <= date.year <= 2250:
            raise InputError(f"{value!r} is not between the years 1700 and 2250.")
        return date.replace(tzinfo=UTC).timestamp() + _since_midnight_s(clock)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{value!r} is not a time. Write it as 2020-12-29T11:19:54.") from error


def is_clock(text: str) -> bool:
    """Whether text is a time of day with no date. 11.20 is not: it may be 11:12 or 11:20."""
    return bool(re.match(r"\d{1,2}(:\d|[-., hH]\d\d[-., mM]\d\d(?!\d))|\d{6}(?!\d)", text))


def month_number(name: str) -> int:
    for number, month in enumerate(_MONTHS.split(), 1):
        if len(name) >= 3 and month.startswith(name.upper()):
            return number
    raise ValueError("no such month")


def _date(text: str) -> tuple[datetime, str]:
    """The day, and the text that is left for the time of day."""
    if parts := _ORDINAL.fullmatch(text):
        date = datetime.strptime(f"{parts[1]} {parts[2]}", "%Y %j")
        if date.year != int(parts[1]):
            raise ValueError("no such day")
        return date, parts[3] or ""
    if parts := _NAMED.fullmatch(text):
        before, name, after, last, clock = parts.groups("")
        day, year = sorted(filter(None, (before, after, last)), key=len)
        if len(year) == 4:
            return datetime(int(year), month_number(name), int(day)), clock
    elif parts := _DATE.fullmatch(text):
        year, separator, month, day, clock = parts.groups("")
        day_first = len(year) < 4
        if day_first:
            year, day = day, year
        if day_first and separator != "." and int(month) > 12:
            month, day, day_first = day, month, False
        either = day_first and separator != "." and int(day) <= 12 and int(day) != int(month)
        if len(year) == 4 and not either:
            return datetime(int(year), int(month), int(day)), clock
    else:
        compact = re.fullmatch(r"(\d{8}|\d{4}-?W\d\d-?\d)[T _.-]?(.*)", text)
        return datetime.fromisoformat(compact[1] if compact else ""), compact[2] if compact else ""
    raise InputError(f"The date {text!r} is ambiguous. Write it as YYYY-MM-DD.")


def _since_midnight_s(clock: str) -> float:
    """In UTC. A leap second is counted as the first of the next minute."""
    parts = next(filter(None, (form.fullmatch(clock.strip("Z") or "0") for form in _CLOCKS)), None)
    if not parts:
        raise ValueError("no time of day")
    hour, minute, second = (float(part.replace(",", ".")) for part in parts.groups("0")[:3])
    half, zone = parts.groups("")[3:]
    if hour > (12 if half else 24) or minute >= 60 or second >= 61:
        raise ValueError("no such time of day")
    if half:
        hour = hour % 12 + 12 * (half == "PM")
    ahead_s = 0
    if offset := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", zone):
        ahead_s = int(offset[1] + "60") * (60 * int(offset[2]) + int(offset[3] or 0))
        if abs(ahead_s) > 14 * 3600:
            raise ValueError("no such zone")
    return 3600 * hour + 60 * minute + second - ahead_s


def format_time(seconds: float) -> str:
    """ISO 8601, with only the decimals needed."""
    moment = _EPOCH + timedelta(seconds=float(seconds))
    return moment.isoformat(timespec="microseconds")[:-6].rstrip("0").rstrip(".") + "Z"
