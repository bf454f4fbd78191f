"""The options that belong to one verb, and the whole set that each verb takes."""

from dataclasses import dataclass, replace

from seisdoa.common import limits
from seisdoa.options import values
from seisdoa.options.declaring import Option, declared, option
from seisdoa.options.shared import InputNames, Options
from seisdoa.options.values import Pair, number


@dataclass(frozen=True)
class WorkOptions:
    """Where a long run is done, and what it may replace."""

    overwrite: bool = option(values.FLAG, "", "Replace another run's output.", False)
    workers: int = option(values.COUNT, "N", "How many local processes to use.", 1)
    scheduler: str | None = option(values.TEXT, "ADDRESS", "A Dask scheduler to run on instead.")


@dataclass(frozen=True)
class Period:
    start: float | None = option(values.TIME, "TIME", "Default: where the data begins.")
    end: float | None = option(values.TIME, "TIME", "Default: where the data ends.")
    duration: float | None = option(values.POSITIVE, "S", "The length in s, in place of --end.")


@dataclass(frozen=True)
class BeamOptions(Period):
    back_azimuth: float | None = option(
        number(-360, 360, closed=True),
        "DEG",
        "Where to steer. Default: to the event or source, or else to the estimate.",
    )
    slowness: float | None = option(
        values.ANY_SLOWNESS,
        "S_KM",
        "In s/km, or as 6.5s/deg or 340m/s. Default: the predicted phase's, or the estimate's.",
    )
    band: Pair | None = option(values.BAND, "LOW HIGH", "A band-pass, in Hz. Default: none.")
    stack: str = option(
        values.one_of("linear", "nth-root", "phase-weighted", "noise-weighted"),
        "NAME",
        "linear, nth-root, phase-weighted or noise-weighted.",
        "linear",
    )
    stack_order: float | None = option(
        values.POSITIVE, "N", "The root (default 4), or the power of the phase weights (default 2)."
    )


@dataclass(frozen=True)
class SweepOptions:
    over: str | None = option(
        values.one_of("slowness", "back-azimuth"),
        "NAME",
        "slowness or back-azimuth. Default: slowness, unless --slowness is given.",
    )


@dataclass(frozen=True)
class ScanOptions(Period):
    window: float | None = option(
        number(0, limits.WINDOW_S), "S", "The windows' length in s. Default: from the band."
    )
    step: float | None = option(values.POSITIVE, "S", "Their spacing. Default: half a window.")
    band: tuple[Pair, ...] = option(values.BANDS, "LOW HIGH", "One or more bands, in Hz.", ())
    chunk: float | None = option(
        values.POSITIVE, "S", "How many seconds to read at a time. It does not affect the result."
    )


@dataclass(frozen=True)
class DetectOptions:
    sigmas: float = option(
        values.POSITIVE,
        "N",
        "How far the log of the statistic must rise above its background, in standard deviations.",
        4.0,
    )
    background: float = option(
        values.POSITIVE, "S", "The length in s of the moving stretch of background.", 3600.0
    )
    min_windows: int = option(
        values.COUNT,
        "COUNT",
        "The fewest windows in a row that make a detection. Just so many need twice --sigmas.",
        2,
    )


@dataclass(frozen=True)
class SurveyOptions:
    start: float | None = option(values.TIME, "TIME", "The earliest event.")
    end: float | None = option(values.TIME, "TIME", "The latest event.")
    min_magnitude: float | None = option(number(-10, 12), "M", "The smallest event.")
    min_distance: float = option(
        number(0, 180, closed=True), "DEG", "The nearest event, in degrees.", 0.0
    )
    max_distance: float = option(
        number(0, 180, closed=True), "DEG", "The farthest event, in degrees.", 180.0
    )


@dataclass(frozen=True)
class FetchOptions:
    margin: float = option(
        number(0, limits.WINDOW_S, closed=True), "S", "Extra seconds at each end.", 60.0
    )


@dataclass(frozen=True)
class ArrayOptions:
    snr_db: float = option(
        number(-100, 200),
        "DB",
        "The SNR at one sensor, for the least possible back-azimuth error.",
        10.0,
        aliases=("--snr",),
    )
    start: float | None = option(values.TIME, "TIME", "Take the array as it was then.")


def only(options: dict[str, Option], *names: str) -> dict[str, Option]:
    return {name: options[name] for name in names}


def without(options: dict[str, Option], *names: str) -> dict[str, Option]:
    return {name: declaration for name, declaration in options.items() if name not in names}


ESTIMATE = declared(InputNames, Options)
RUN = {  # what is not given comes from the recipe, so nothing has a default
    name: replace(declaration, help=declaration.description, default=None)
    for name, declaration in ESTIMATE.items()
}
FETCH = ESTIMATE | declared(FetchOptions) | only(declared(WorkOptions), "overwrite")
SCAN = declared(ScanOptions, WorkOptions) | without(ESTIMATE, "phase", *declared(ScanOptions))
_OF_THE_METHOD = [name for name, declaration in ESTIMATE.items() if declaration.panel == "Method"]
BEAM = (
    declared(BeamOptions)
    | only(declared(WorkOptions), "overwrite")
    | without(ESTIMATE, *declared(BeamOptions), *_OF_THE_METHOD, "steering", "whitening")
)
VESPAGRAM = declared(SweepOptions) | BEAM
DETECT = declared(DetectOptions)
SURVEY = declared(SurveyOptions, WorkOptions) | without(ESTIMATE, "event", "source", "start")
ARRAY = declared(ArrayOptions) | only(
    ESTIMATE,
    *("select", "checks", "frequency", "slowness", "elevation_angle", "velocity"),
    *("service", "cache", "timeout"),
)
