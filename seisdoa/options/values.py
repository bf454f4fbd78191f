"""The types of value that options take, each with its parser."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from seisdoa.common import limits
from seisdoa.common.errors import InputError, unknown
from seisdoa.common.notation import angle, quantity, side_of
from seisdoa.common.times import parse_time
from seisdoa.common.units import TO_KM_S, as_s_km
from seisdoa.estimators.registry import METHODS

Pair = tuple[float, float]
# The shapes of SEED codes, by which a pattern of fewer than four parts is understood.
_CHANNEL = re.compile(r"[BSHELMDC?][HLNDP?][ZNERTF12?*]|\*[HLNDP]?[ZNERTF]|[BSHELMDC]\*[ZNE]", re.I)
_NETWORK = re.compile(r"[A-Z\d][A-Z]", re.I)


@dataclass(frozen=True)
class ValueType:
    """``parse`` checks a value, and raises ValueError with the reason if it will not do.

    ``typed`` is what the command line makes of the user's words, and ``annotation`` is what
    Python accepts, where that is more.
    """

    parse: Callable[[Any], Any]
    typed: Any
    annotation: Any = None


def number(low: float = 0.0, high: float = math.inf, *, closed: bool = False) -> ValueType:
    """Numbers between two bounds, which are themselves allowed only if `closed`."""

    def parse(value: Any) -> float:
        amount = _float(value)
        if isinstance(value, bool) or not (
            low < amount < high or (closed and amount in (low, high) and amount < math.inf)
        ):
            upper = f" and below {high:g}" if high < math.inf else ""
            bounds = f"from {low:g} to {high:g}" if closed else f"above {low:g}{upper}"
            raise ValueError(f"it must be a number {bounds}")
        return amount

    return ValueType(parse, str, float)


def _float(value: Any) -> float:
    """A decimal comma will do. A difference of times is its seconds."""
    if isinstance(value, str):
        amount, unit = _saying_it(quantity, value)
        if unit:
            raise ValueError("it takes a number with no unit")
        return float(amount)
    if hasattr(value, "total_seconds"):
        return float(value.total_seconds())
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return float(value.astype("timedelta64[us]").astype(float)) / 1e6
    return float(value)


def _saying_it(read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except ValueError as error:
        raise ValueError(f"it {error}") from error


POSITIVE = number()


def _count(value: Any) -> int:
    if not POSITIVE.parse(value).is_integer():
        raise ValueError("it must be a whole number")
    return int(_float(value))


def _pair(value: Any) -> Pair:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value := list(value)) != 2:
        raise ValueError("it takes two numbers")
    return _float(value[0]), _float(value[1])


def _band(value: Any) -> Pair:
    low, high = _pair(value)
    if not 0 < low < high < math.inf:
        raise ValueError("it takes LOW and HIGH in Hz, with 0 < LOW < HIGH")
    return low, high


def _bands(value: Any) -> tuple[Pair, ...]:
    several = hasattr(value, "__len__") and any(
        hasattr(item, "__len__") and not isinstance(item, str) for item in value
    )
    return tuple(map(_band, value if several else [value]))


def _position(value: Any) -> Pair:
    words = re.split(r"[;,] +|;|(?<=[NSEWnsew]) +", value) if isinstance(value, str) else value
    if isinstance(value, str) and len(words) != 2:
        words = value.replace(",", " ").split()
    if hasattr(words, "__len__") and len(words) == 2 and all(isinstance(w, str) for w in words):
        words = sorted(
            (w.strip().rstrip(",") for w in words), key=lambda w: side_of(w) in ("E", "W")
        )
        words = [
            _saying_it(angle, *pair) for pair in zip(words, ("latitude", "longitude"), strict=True)
        ]
    latitude, longitude = _pair(words)
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise ValueError("it takes a latitude (-90 to 90), then a longitude (-180 to 360)")
    return latitude, longitude


def _stretch(value: Any) -> Pair:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError("it takes two times")
    start, end = map(parse_time, value)
    if not 0 < end - start <= limits.WINDOW_S:
        raise ValueError("it takes START and then END, at most a day later")
    return start, end


def _any_slowness(value: Any) -> float:
    s_km = as_s_km(*_saying_it(quantity, value)) if isinstance(value, str) else value
    return float(number(closed=True).parse(s_km))


def _slowness(value: Any) -> float:
    if (s_km := _any_slowness(value)) == 0:
        raise ValueError("at zero slowness a wave has no back-azimuth")
    return float(POSITIVE.parse(s_km))


def _speed(value: Any) -> float:
    if isinstance(value, str):
        amount, unit = _saying_it(quantity, value)
        if unit not in ("", *TO_KM_S):
            raise ValueError("it takes km/s or m/s")
        value = amount * TO_KM_S[unit or "km/s"]
    return float(number(1e-3, 100).parse(value))


def _window_length(value: Any) -> float:
    seconds = POSITIVE.parse(value)
    limits.require(seconds, limits.WINDOW_S, "s of window", "Shorten it, or use seisdoa scan.")
    return seconds


def _words(value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) else value
    return tuple(word.strip() for item in items for word in _text(item).split(",") if word.strip())


def _methods(value: Any) -> tuple[str, ...]:
    names = [m for word in _words(value) for m in (METHODS if word == "all" else [word.lower()])]
    for name in names or [""]:
        if name not in METHODS:
            raise unknown("method", name, METHODS)
    return tuple(dict.fromkeys(names))


def _patterns(value: Any) -> tuple[str, ...]:
    return tuple(map(_whole_pattern, _words(value)))


def _whole_pattern(pattern: str) -> str:
    """
    >>> [_whole_pattern(short) for short in ("SHZ", "*Z", "GR", "GEA?", "XX.*", "XX.A?.BHZ")]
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


def one_of(*choices: str) -> ValueType:
    def parse(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"it is {', '.join(choices[:-1])} or {choices[-1]}")
        return str(value)

    return ValueType(parse, str)


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("it is true or false")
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


COUNT = ValueType(_count, int)
BAND = ValueType(_band, tuple[str, str], Pair)
BANDS = ValueType(_bands, list[str], Pair | Sequence[Pair])
POSITION = ValueType(_position, tuple[str, str], Pair | str)
SLOWNESS = ValueType(_slowness, str, float | str)
ANY_SLOWNESS = ValueType(_any_slowness, str, float | str)
SPEED = ValueType(_speed, str, float | str)
WINDOW_LENGTH = ValueType(_window_length, str, float)
METHOD_NAMES = ValueType(_methods, list[str], str | Sequence[str])
PATTERNS = ValueType(_patterns, list[str], str | Sequence[str])
SWITCH = ValueType(_switch, bool)
FLAG = ValueType(bool, bool)
TEXT = ValueType(_text, str)
PATH = ValueType(_text, str, str | os.PathLike[str])
TIME = ValueType(parse_time, str, Any)
STRETCH = ValueType(_stretch, tuple[str, str], tuple[Any, Any])
SERVICE = ValueType(_service, str)
INPUTS = ValueType(lambda value: value, list[str], Any)
INPUT = ValueType(lambda value: value, str, Any)  # a name or an object, which `io` looks into
