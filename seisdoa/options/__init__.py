"""The options that the command line, recipes and Python keywords share, checked in one place."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from seisdoa import limits
from seisdoa.errors import InputError, unknown
from seisdoa.times import format_time, parse_time

METHODS = ("ssfns-plus", "ssfns", "cbf", "mvdr", "music", "l1svd")
ARRAY_OPTIONS = (  # those that bear on an array's description
    *("select", "start", "checks"),
    *("frequency", "slowness", "elevation_angle", "velocity"),
    *("service", "cache", "timeout"),
)
NARROW_BAND = (0.75, 1.25)  # times the frequency

# Each group is one choice, made in different ways. Only one way may be used.
_ALTERNATIVES = (
    (("frequency",), ("band",)),
    (("elevation_angle",), ("slowness",), ("max_slowness", "slowness_step")),
)


@dataclass(frozen=True)
class Options:
    """Checked options. ``docs/commands.md`` describes each."""

    select: tuple[str, ...] = ()
    source: tuple[float, float] | None = None
    phase: str | None = None
    start: float | None = None
    duration: float | None = None
    frequency: float | None = None
    band: tuple[float, float] | None = None
    steering: str = "auto"
    elevation_angle: float | None = None
    velocity: float = 5.8
    slowness: float | None = None
    max_slowness: float | None = None
    slowness_step: float | None = None
    method: tuple[str, ...] = ("ssfns-plus",)
    sources: int | None = None
    max_iterations: int | None = None
    threshold: float | None = None
    false_alarm: float = 0.01
    checks: bool = True
    synthetic: bool = False
    service: str | None = None
    waveform_service: str | None = None
    station_service: str | None = None
    event_service: str | None = None
    cache: str | None = None
    timeout: float = 60.0

    @property
    def band_hz(self) -> tuple[float, float]:
        frequency = self.frequency or 1.0
        return self.band or (NARROW_BAND[0] * frequency, NARROW_BAND[1] * frequency)

    def as_settings(self) -> dict[str, Any]:
        """The options that are set and bear on the answer, as plain values that parse back."""
        values = {name: getattr(self, name) for name in NAMES if name not in ("cache", "timeout")}
        if self.start is not None:
            values["start"] = format_time(self.start)
        if self.band is None:
            values["frequency"] = self.frequency or 1.0
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in values.items()
            if value is not None and value != ()
        }


NAMES = tuple(field.name for field in fields(Options))


def parse_options(given: Mapping[str, Any]) -> Options:
    """Check options by name. None means not given."""
    values = {}
    for name, value in given.items():
        if name not in NAMES:
            raise unknown("option", name, NAMES)
        if value is not None:
            values[name] = check(name, value, _PARSERS[name])
    for group in _ALTERNATIVES:
        used = [next(n for n in way if n in values) for way in group if values.keys() & set(way)]
        if len(used) > 1:
            raise InputError(f"Give {flag(used[0])} or {flag(used[1])}, not both.")
    return Options(**values)


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay changes over a recipe. A change replaces the recipe's other ways of saying the same."""
    changes = {name: value for name, value in changes.items() if value is not None}
    replaced: set[str] = set()
    for group in (*_ALTERNATIVES, (("event",), ("source",))):
        for way in group:
            if changes.keys() & set(way):
                replaced.update(name for other in group if other != way for name in other)
    if "service" in changes:
        replaced.update(("waveform_service", "station_service", "event_service"))
    return {name: value for name, value in base.items() if name not in replaced} | changes


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def check(name: str, value: Any, parser: Callable[[Any], Any]) -> Any:
    """Parse one option, and name it if its value will not do."""
    try:
        return parser(value)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{flag(name)} cannot be {value!r}: {error}.") from error


def number(low: float = 0.0, high: float = math.inf) -> Callable[[Any], float]:
    """A parser of numbers strictly between two bounds."""

    def parse(value: Any) -> float:
        if isinstance(value, bool) or not low < float(value) < high:
            upper = f" and below {high:g}" if high < math.inf else ""
            raise ValueError(f"it must be a number above {low:g}{upper}")
        return float(value)

    return parse


def count(value: Any) -> int:
    if not number()(value).is_integer():
        raise ValueError("it must be a whole number")
    return int(value)


def _pair(value: Any) -> tuple[float, float]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError("it takes two numbers")
    return float(value[0]), float(value[1])


def _band(value: Any) -> tuple[float, float]:
    low, high = _pair(value)
    if not 0 < low < high < math.inf:
        raise ValueError("it takes LOW and HIGH in Hz, with 0 < LOW < HIGH")
    return low, high


def _source(value: Any) -> tuple[float, float]:
    latitude, longitude = _pair(value)
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise ValueError("it takes a latitude (-90 to 90), then a longitude (-180 to 360)")
    return latitude, longitude


def _slowness(value: Any) -> float:
    if float(value) == 0:
        raise ValueError("at zero slowness a wave has no back-azimuth")
    return number()(value)


def _duration(value: Any) -> float:
    seconds = number()(value)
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
    patterns = _words(value)
    if any(pattern.count(".") != 3 for pattern in patterns):
        raise ValueError("a pattern is NET.STA.LOC.CHA, such as GR.GR??.*.BHZ")
    return patterns


def _steering(value: Any) -> str:
    if value not in ("auto", "centre", "per-bin"):
        raise ValueError("it is auto, centre or per-bin")
    return str(value)


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("it is true or false")
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("it must be text")
    return str(value)


def service_name(value: Any) -> str:
    if re.search(r"//[^/]*@", _text(value)):
        raise InputError(
            "A service's URL may not hold credentials. "
            "Set SEISDOA_FDSN_USER and SEISDOA_FDSN_PASSWORD."
        )
    return str(value).strip()


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "select": _patterns,
    "source": _source,
    "phase": _text,
    "start": parse_time,
    "duration": _duration,
    "frequency": number(1e-6),
    "band": _band,
    "steering": _steering,
    "elevation_angle": number(-90, 90),
    "velocity": number(1e-3, 100),
    "slowness": _slowness,
    "max_slowness": number(),
    "slowness_step": number(),
    "method": _methods,
    "sources": count,
    "max_iterations": count,
    "threshold": number(),
    "false_alarm": number(0, 1),
    "checks": _switch,
    "synthetic": _switch,
    "service": service_name,
    "waveform_service": service_name,
    "station_service": service_name,
    "event_service": service_name,
    "cache": _text,
    "timeout": number(0, 1e6),
}
