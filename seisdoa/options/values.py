"""The types of value that options take, each with its parser."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from seisdoa.common import limits
from seisdoa.common.errors import InputError, unknown_name_error
from seisdoa.common.notation import compass_letter, parse_angle, parse_quantity
from seisdoa.common.times import parse_time
from seisdoa.common.units import TO_KM_S, to_slowness_s_km
from seisdoa.estimators.registry import METHODS

Pair = tuple[float, float]
# These forms of SEED codes identify the parts of a pattern that has fewer than four.
_CHANNEL = re.compile(r"[BSHELMDC?][HLNDP?][ZNERTF12?*]|\*[HLNDP]?[ZNERTF]|[BSHELMDC]\*[ZNE]", re.I)
_NETWORK = re.compile(r"[A-Z\d][A-Z]", re.I)


@dataclass(frozen=True)
class ValueType:
    """A type of option value. Its parser raises ValueError with the reason for a rejection."""

    parse: Callable[[Any], Any]
    metavar: str | None  # This is the placeholder for the value in --help.
    cli_type: Any = str  # The command line passes this type to the parser.
    python_type: Any = None  # This is the annotation of the Python keyword, where it differs.


def number(metavar: str, low: float = 0, high: float = math.inf, closed: bool = False) -> ValueType:
    """Return the type of the numbers between two bounds, which are included only if `closed`."""
    return ValueType(partial(_in_range, low=low, high=high, closed=closed), metavar, str, float)


def _in_range(value: Any, low: float = 0, high: float = math.inf, closed: bool = False) -> float:
    amount = _float(value)
    on_bound = closed and amount in (low, high) and amount < math.inf
    if isinstance(value, bool) or not (low < amount < high or on_bound):
        upper = f" and below {high:g}" if high < math.inf else ""
        bounds = f"from {low:g} to {high:g}" if closed else f"above {low:g}{upper}"
        raise ValueError(f"it must be a number {bounds}")
    return amount


def _float(value: Any) -> float:
    """Convert text, which may have a decimal comma, or a number, or a timedelta (to seconds)."""
    if isinstance(value, str):
        amount, unit = _read_notation(parse_quantity, value)
        if unit:
            raise ValueError("it takes a number with no unit")
        return float(amount)
    if hasattr(value, "total_seconds"):
        return float(value.total_seconds())
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return float(value.astype("timedelta64[us]").astype(float)) / 1e6
    return float(value)


def _read_notation(read: Callable[..., Any], *arguments: Any) -> Any:
    """Call a reader whose error messages lack a subject, and supply one."""
    try:
        return read(*arguments)
    except ValueError as error:
        raise ValueError(f"it {error}") from error


def _count(value: Any) -> int:
    if not (amount := _in_range(value)).is_integer():
        raise ValueError("it must be a whole number")
    return int(amount)


def count_up_to(limit: int, what: str) -> ValueType:
    """Return the type of the whole numbers from one to a size limit."""

    def parse(value: Any) -> int:
        limits.require(amount := _count(value), limit, what, "Give a smaller number.")
        return amount

    return ValueType(parse, "COUNT", int)


def _is_sequence(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def _pair(value: Any, convert: Callable[[Any], float] = _float, noun: str = "numbers") -> Pair:
    if not _is_sequence(value) or len(value) != 2:
        raise ValueError(f"it takes two {noun}")
    first, second = map(convert, value)
    return first, second


def _band(value: Any) -> Pair:
    low, high = _pair(value)
    if not 0 < low < high < math.inf:
        raise ValueError("it takes LOW and HIGH in Hz, with 0 < LOW < HIGH")
    return low, high


def _velocities(value: Any) -> Pair:
    p_km_s, s_km_s = _pair(value, _speed, "speeds")
    if not s_km_s < p_km_s <= 15:
        raise ValueError("it takes the P and then the slower S velocity, in km/s")
    return p_km_s, s_km_s


def _bands(value: Any) -> tuple[Pair, ...]:
    several = _is_sequence(value) and any(map(_is_sequence, value))
    limits.require(len(value) if several else 1, limits.SCAN_BANDS, "bands", "Give fewer.")
    return tuple(map(_band, value if several else [value]))


def _position(value: Any) -> Pair:
    """Parse a latitude and a longitude. Text with hemisphere letters may have either order."""
    parts = value
    if isinstance(value, str):
        parts = re.split(r"[;,] +|;|(?<=[NSEWnsew]) +", value)
        parts = parts if len(parts) == 2 else value.replace(",", " ").split()
    if _is_sequence(parts) and len(parts) == 2 and all(isinstance(part, str) for part in parts):
        parts = [part.strip().rstrip(",") for part in parts]
        north, east = sorted(parts, key=lambda part: compass_letter(part) in ("E", "W"))
        parts = (
            _read_notation(parse_angle, north, "latitude"),
            _read_notation(parse_angle, east, "longitude"),
        )
    latitude, longitude = _pair(parts)
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise ValueError("it takes a latitude (-90 to 90), then a longitude (-180 to 360)")
    return latitude, longitude


def _time_interval(value: Any) -> Pair:
    start, end = _pair(value, parse_time, "times")
    if not 0 < end - start <= limits.WINDOW_S:
        raise ValueError("it takes START and then END, at most a day later")
    return start, end


def _slowness_or_zero(value: Any) -> float:
    s_km = (
        to_slowness_s_km(*_read_notation(parse_quantity, value))
        if isinstance(value, str)
        else value
    )
    return _in_range(s_km, closed=True)


def _slowness(value: Any) -> float:
    if (s_km := _slowness_or_zero(value)) == 0:
        raise ValueError("at zero slowness a wave has no back-azimuth")
    return s_km


def _speed(value: Any) -> float:
    if isinstance(value, str):
        amount, unit = _read_notation(parse_quantity, value)
        if unit not in ("", *TO_KM_S):
            raise ValueError("it takes km/s or m/s")
        value = amount * TO_KM_S[unit or "km/s"]
    return _in_range(value, 1e-3, 100)


def _window_length(value: Any) -> float:
    seconds = _in_range(value)
    limits.require(seconds, limits.WINDOW_S, "s of window", "Shorten it, or use seisdoa scan.")
    return seconds


def _words(value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) else value
    return tuple(word.strip() for item in items for word in _text(item).split(",") if word.strip())


def _methods(value: Any) -> tuple[str, ...]:
    names = [m for word in _words(value) for m in (METHODS if word == "all" else [word.lower()])]
    for name in names or [""]:
        if name not in METHODS:
            raise unknown_name_error("method", name, METHODS)
    return tuple(dict.fromkeys(names))


def _patterns(value: Any) -> tuple[str, ...]:
    return tuple(map(_full_pattern, _words(value)))


def _full_pattern(pattern: str) -> str:
    """Expand a partial channel pattern to NET.STA.LOC.CHA.

    >>> [_full_pattern(short) for short in ("SHZ", "*Z", "GR", "GEA?", "XX.*", "XX.A?.BHZ")]
    ['*.*.*.SHZ', '*.*.*.*Z', 'GR.*.*.*', '*.GEA?.*.*', 'XX.*.*.*', 'XX.A?.*.BHZ']
    """
    codes, channel = pattern.split("."), "*"
    if len(codes) > 4:
        raise ValueError("a pattern is NET.STA.LOC.CHA, such as GR.GR??.*.BHZ")
    if len(codes) == 4 or _CHANNEL.fullmatch(codes[-1]) or (len(codes) == 3 and len(codes[2]) == 3):
        channel = codes.pop()
    if len(codes) == 1 and not _NETWORK.fullmatch(codes[0]):
        codes.insert(0, "*")
    network, station, location, *_ = (*codes, "*", "*", "*")
    return f"{network}.{station}.{location}.{channel}"


def one_of(*choices: str, metavar: str = "NAME") -> ValueType:
    def parse(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"it must be {', '.join(choices[:-1])} or {choices[-1]}")
        return str(value)

    return ValueType(parse, metavar)


def _wave_type(value: Any) -> str:
    return str(one_of(*WAVE_NAMES).parse(value.lower() if isinstance(value, str) else value))


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("it must be true or false")
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("it must be text")
    return str(value)


def _service(value: Any) -> str:
    if re.search(r"//[^/]*@", _text(value)):
        raise InputError(
            "A service's URL may not hold credentials. "
            "Set SEISDOA_FDSN_USER and SEISDOA_FDSN_PASSWORD."
        )
    return str(value).strip()


SECONDS = number("S")
COUNT = ValueType(_count, "COUNT", int)
BAND = ValueType(_band, "LOW HIGH", tuple[str, str], Pair)
BANDS = ValueType(_bands, "LOW HIGH", list[str], Pair | Sequence[Pair])
POSITION = ValueType(_position, "LAT LON", tuple[str, str], Pair | str)
SLOWNESS = ValueType(_slowness, "S_KM", str, float | str)
SLOWNESS_OR_ZERO = ValueType(_slowness_or_zero, "S_KM", str, float | str)
SPEED = ValueType(_speed, "KM_S", str, float | str)
VELOCITIES = ValueType(_velocities, "VP VS", tuple[str, str], Pair)
WINDOW_LENGTH = ValueType(_window_length, "S", str, float)
METHOD_NAMES = ValueType(_methods, "NAME", list[str], str | Sequence[str])
PATTERNS = ValueType(_patterns, "PATTERN", list[str], str | Sequence[str])
SWITCH = ValueType(_switch, None, bool)
TRUTH_VALUE = ValueType(bool, None, bool)
NAME = ValueType(_text, "NAME")
ADDRESS = ValueType(_text, "ADDRESS")
FOLDER = ValueType(_text, "DIR", str, str | os.PathLike[str])
TIME = ValueType(parse_time, "TIME", str, Any)
TIME_INTERVAL = ValueType(_time_interval, "START END", tuple[str, str], tuple[Any, Any])
SERVICE = ValueType(_service, "NAME|URL")
# Stations and events may be names or objects. The readers in `seisdoa.io` validate them.
STATIONS = ValueType(lambda value: value, "FILE|NAME", list[str], Any)
EVENT = ValueType(lambda value: value, "FILE|ID", str, Any)
WAVE_NAMES = {"p": "P", "sv": "SV", "sh": "SH", "love": "SH", "rayleigh": "Rayleigh"}
WAVE_TYPE = ValueType(_wave_type, "TYPE")
