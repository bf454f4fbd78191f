"""The options of an estimate, which recipes and most other verbs share."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.common.times import format_time
from seisdoa.estimators.registry import ESTIMATORS, FALSE_ALARM, METHODS
from seisdoa.options import values
from seisdoa.options.declaring import flag, option, parse
from seisdoa.options.values import Pair, number

PAPER_FREQUENCY_HZ = 1.0
NARROW_BAND = (0.75, 1.25)  # times the frequency: ten periods then hold five FFT bins

_array = partial(option, panel="Array")
_window = partial(option, panel="Event and window")
_search = partial(option, panel="Band and search")
_method = partial(option, panel="Method")
_noise = partial(option, panel="Noise")
_fetching = partial(option, panel="Data centres")

# Each group is one choice, made in different ways. Only one way may be used.
_ALTERNATIVES = (
    (("frequency",), ("band",)),
    (("elevation_angle",), ("slowness",), ("max_slowness", "slowness_step")),
)


@dataclass(frozen=True)
class InputNames:
    """The inputs that the command line takes as options. In Python they may be objects."""

    stations: Any = _array(
        values.INPUTS,
        "FILE|NAME",
        "One or more station files or patterns, or a named array. Default: SAC headers.",
    )
    event: Any = _window(
        values.INPUT, "FILE|ID", "An event file or a catalogue id to check the answer against."
    )


@dataclass(frozen=True)
class Options:
    """Checked options."""

    select: tuple[str, ...] = _array(
        values.PATTERNS,
        "PATTERN",
        "One or more NET.STA.LOC.CHA with wildcards, or a part such as SHZ.",
        (),
    )
    source: Pair | None = _window(
        values.POSITION, "LAT LON", "A known source's latitude and longitude, in place of an event."
    )
    phase: str | None = _window(
        values.TEXT, "NAME", "The phase to put the window on. Default: the first P."
    )
    start: float | None = _window(
        values.TIME, "TIME", "The window's start, in UTC unless it has an offset."
    )
    duration: float | None = _window(
        values.WINDOW_LENGTH, "S", "The window's length in s. Default: ten periods and the moveout."
    )
    auto: bool = _search(
        values.SWITCH,
        "",
        "Choose from the data whichever of band, window and slowness range is not given.",
        False,
    )
    frequency: float | None = _search(
        number(1e-6),
        "HZ",
        f"The centre of a narrow band, in Hz. Default: {PAPER_FREQUENCY_HZ:g} where that gives a "
        "clear answer, and otherwise as --auto chooses.",
    )
    band: Pair | None = _search(values.BAND, "LOW HIGH", "A wide band's corners, in Hz.")
    steering: str = _search(
        values.one_of("auto", "centre", "per-bin"),
        "MODE",
        "Steer at the band's centre, per-bin, or as the aperture needs.",
        "auto",
    )
    elevation_angle: float | None = _search(
        number(-90, 90), "DEG", "Fix the elevation angle, in degrees, negative below the horizon."
    )
    velocity: float = _search(
        values.SPEED, "KM_S", "The wave's speed under the array, in km/s.", 5.8
    )
    slowness: float | None = _search(
        values.SLOWNESS, "S_KM", "Fix the horizontal slowness: in s/km, or as 6.5s/deg or 340m/s."
    )
    max_slowness: float | None = _search(
        values.SLOWNESS,
        "S_KM",
        "The f-k search's limit in s/km. Default: 0.4, or 4 for infrasound.",
    )
    slowness_step: float | None = _search(
        values.SLOWNESS, "S_KM", "The f-k grid's step in s/km. Default: from the beamwidth."
    )
    method: tuple[str, ...] = _method(
        values.METHOD_NAMES, "NAME", f"One or more of {', '.join(METHODS)}, or all.", METHODS[:1]
    )
    sources: int | None = _method(values.COUNT, "COUNT", "The number of sources, if it is known.")
    max_iterations: int | None = _method(
        values.COUNT, "COUNT", "The maximum number of iterations. Each adds one direction."
    )
    threshold: float | None = _method(
        values.POSITIVE, "SHARE", "Stop ssfns below this share of the power."
    )
    false_alarm: float = _method(
        number(0, 1), "RATE", "The accepted chance of a false arrival.", FALSE_ALARM
    )
    whitening: bool | None = _noise(
        values.SWITCH,
        "",
        "Weigh the sensors by the measured noise. Default: on for ssfns-plus alone.",
        negatable=True,
    )
    noise: Pair | None = _noise(
        values.STRETCH, "START END", "A stretch that holds only noise. Default: before the window."
    )
    checks: bool = _array(
        values.SWITCH, "", "Drop faulty and distant channels.", True, negatable=True
    )
    synthetic: bool = _array(values.SWITCH, "", "Label the output as synthetic.", False)
    service: str | None = _fetching(
        values.SERVICE,
        "NAME|URL",
        "The data centre for all three services. USGS keeps its own events.",
    )
    waveform_service: str | None = _fetching(
        values.SERVICE, "NAME|URL", "The data centre for waveforms."
    )
    station_service: str | None = _fetching(
        values.SERVICE, "NAME|URL", "The data centre for station metadata."
    )
    event_service: str | None = _fetching(
        values.SERVICE, "NAME|URL", "The data centre for events. Default: USGS."
    )
    cache: str | None = _fetching(
        values.PATH, "DIR", "Where replies are kept. Default: SEISDOA_CACHE, or your user cache."
    )
    timeout: float = _fetching(number(0, 1e6), "S", "How many seconds to wait for a reply.", 60.0)

    @property
    def centre_hz(self) -> float:
        """The centre of the narrow band."""
        return self.frequency or PAPER_FREQUENCY_HZ

    @property
    def band_hz(self) -> Pair:
        return self.band or (NARROW_BAND[0] * self.centre_hz, NARROW_BAND[1] * self.centre_hz)

    @property
    def has_band(self) -> bool:
        return bool(self.band or self.frequency)

    def whitens(self, method: str) -> bool:
        return ESTIMATORS[method].whitens if self.whitening is None else self.whitening

    def as_settings(self) -> dict[str, Any]:
        """The options that are set and bear on the answer, as plain values that parse back."""
        settings = {name: getattr(self, name) for name in NAMES if name not in ("cache", "timeout")}
        if self.start is not None:
            settings["start"] = format_time(self.start)
        if self.noise is not None:
            settings["noise"] = tuple(map(format_time, self.noise))
        settings["auto"] = self.auto or None
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in settings.items()
            if value is not None and value != ()
        }


NAMES = tuple(field.name for field in fields(Options))


def parse_options(given: Mapping[str, Any]) -> Options:
    """Check the shared options among the given values, each alone and then against each other."""
    options = parse(Options, given)
    named = {name for name, value in given.items() if value is not None}
    for group in _ALTERNATIVES:
        used = [next(name for name in way if name in named) for way in group if named & set(way)]
        if len(used) > 1:
            raise InputError(f"Give {flag(used[0])} or {flag(used[1])}, not both.")
    return options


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
