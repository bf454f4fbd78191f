"""Parse and format times. Within the package, a time is a float of seconds since 1970 UTC."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from seisdoa.common.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_OPTIONAL_TIME = r"(?:(?:[T ,_:.]|-(?=\d\d[-:.]\d\d[-:.]))+(?:AT )?(.*))?"
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.,])(\d{1,2})\2(\d{1,4})" + _OPTIONAL_TIME)
_YEAR_AND_DAY = re.compile(r"(\d{4})[-/.,: ]?(\d{3})" + _OPTIONAL_TIME)
_DATE_WITH_MONTH_NAME = re.compile(
    r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
    r"(?:(\d{1,4})(?:ST|ND|RD|TH|\.)?[- /]?)?([A-Z]{3,9})"
    r"\.?[- /,]*(\d{1,4})(?:(?:ST|ND|RD|TH)?[ ,]+(\d{4})(?![:.\d]))?" + _OPTIONAL_TIME
)
_AM_PM_AND_ZONE = r" *([AP]M)? *(Z|[-+]\d\d?(?::?\d\d)?)?"
_TIMES_OF_DAY = (
    re.compile(r"(\d{1,2})(?::(\d\d?)(?::(\d\d?(?:[.,]\d*)?))?)?" + _AM_PM_AND_ZONE),
    re.compile(r"(\d{1,2})[-., H](\d\d)[-., M](\d\d(?:[.,]\d+)?)S?" + _AM_PM_AND_ZONE),
    re.compile(r"(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)?" + _AM_PM_AND_ZONE),
)


@dataclass(frozen=True)
class Span:
    """An interval of time, in seconds since 1970."""

    start: float
    end: float

    @classmethod
    def between(cls, start: float | None, end: float | None) -> "Span":
        """Return a span that is unbounded at any end given as None."""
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


def covering_span(spans: Iterable[Span]) -> Span:
    """Return the span from the earliest start to the latest end."""
    listed = list(spans)
    return Span(min(span.start for span in listed), max(span.end for span in listed))


def parse_time(value: Any) -> float:
    """Convert text or a Python, NumPy, pandas or ObsPy time. It is UTC unless it has an offset.

    >>> format_time(parse_time("29.12.2020 12:19:54,762+01:00"))
    '2020-12-29T11:19:54.762Z'
    """
    if isinstance(getattr(value, "timestamp", None), float):
        return float(value.timestamp)
    text = " ".join(str(getattr(value, "values", value)).upper().split())
    if re.fullmatch(r"\d{9,10}\.\d*", text):  # The text is a number of seconds since 1970.
        return float(text)
    try:
        date, clock = _split_date(re.sub(r" *\(?(UTC|GMT|UT)\)?(?=[-+]|$)", "", text))
        if not 1700 <= date.year <= 2250:
            raise InputError(f"{value!r} is not between the years 1700 and 2250.")
        return date.replace(tzinfo=UTC).timestamp() + _seconds_since_midnight(clock)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{value!r} is not a time. Write it as 2020-12-29T11:19:54.") from error


def is_time_of_day(text: str) -> bool:
    """Return whether text starts with a time of day. 11.20 does not: it may be 11:12 or 11:20."""
    return bool(re.match(r"\d{1,2}(:\d|[-., hH]\d\d[-., mM]\d\d(?!\d))|\d{6}(?!\d)", text))


def _split_date(text: str) -> tuple[datetime, str]:
    """Return the date, and the remaining text, which gives the time of day."""
    if parts := _YEAR_AND_DAY.fullmatch(text):
        date = datetime.strptime(f"{parts[1]} {parts[2]}", "%Y %j")
        if date.year != int(parts[1]):
            raise ValueError("no such day")
        return date, parts[3] or ""
    if parts := _DATE_WITH_MONTH_NAME.fullmatch(text):
        before, name, after, last, clock = parts.groups("")
        day, year = sorted(filter(None, (before, after, last)), key=len)
        if len(year) == 4:
            month_number = [month.startswith(name) for month in _MONTHS.split()].index(True) + 1
            return datetime(int(year), month_number, int(day)), clock
    elif parts := _NUMERIC_DATE.fullmatch(text):
        year, separator, month, day, clock = parts.groups("")
        is_ambiguous = False
        if len(year) < 4:  # The year is last. With dots, the day is always first.
            year, day = day, year
            if separator != "." and int(month) > 12:
                month, day = day, month
            is_ambiguous = separator != "." and int(day) <= 12 and int(day) != int(month)
        if len(year) == 4 and not is_ambiguous:
            return datetime(int(year), int(month), int(day)), clock
    elif parts := re.fullmatch(r"(\d{8}|\d{4}-?W\d\d-?\d)[T _.-]?(.*)", text):
        date_text, clock = parts.groups()
        return datetime.fromisoformat(date_text), clock
    else:
        raise ValueError("no date")
    raise InputError(f"The date {text!r} is ambiguous. Write it as YYYY-MM-DD.")


def _seconds_since_midnight(clock: str) -> float:
    """Convert a time of day to UTC. A leap second counts as the first of the next minute."""
    matches = (pattern.fullmatch(clock.strip("Z") or "0") for pattern in _TIMES_OF_DAY)
    if not (parts := next(filter(None, matches), None)):
        raise ValueError("no time of day")
    *numbers, am_pm, zone = parts.groups("")
    hour, minute, second = (float(part.replace(",", ".") or 0) for part in numbers)
    if hour > (12 if am_pm else 24) or minute >= 60 or second >= 61:
        raise ValueError("no such time of day")
    if am_pm:
        hour = hour % 12 + 12 * (am_pm == "PM")
    offset_s = 0
    if offset := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", zone):
        sign, hours, minutes = offset.groups("0")
        offset_s = (3600 * int(hours) + 60 * int(minutes)) * (-1 if sign == "-" else 1)
        if abs(offset_s) > 14 * 3600:
            raise ValueError("no such zone")
    return 3600 * hour + 60 * minute + second - offset_s


def format_time(seconds: float) -> str:
    """Format a time as ISO 8601, without trailing zeros in the fraction of a second."""
    moment = _EPOCH + timedelta(seconds=float(seconds))
    return moment.isoformat(timespec="microseconds")[:-6].rstrip("0").rstrip(".") + "Z"


def with_equal_decimals(times: Iterable[str]) -> list[str]:
    """Pad the results of `format_time` to one format, which pandas needs to parse a column.

    >>> with_equal_decimals(["2020-12-29T11:19:54Z", "", "2020-12-29T11:20:03.25Z"])
    ['2020-12-29T11:19:54.00Z', '', '2020-12-29T11:20:03.25Z']
    """
    parts = [time.removesuffix("Z").partition(".") for time in times]
    decimals = max((len(fraction) for _, _, fraction in parts), default=0)
    return [
        whole and f"{whole}.{fraction.ljust(decimals, '0')}".rstrip(".") + "Z"
        for whole, _, fraction in parts
    ]
