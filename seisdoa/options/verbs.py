"""The options that are specific to one command, and the full set that each command accepts."""

from dataclasses import dataclass, replace

from seisdoa.common import limits
from seisdoa.options import values
from seisdoa.options.declaring import Option, option, options_of
from seisdoa.options.shared import InputOptions, Options
from seisdoa.options.values import Pair, number

_DISTANCE = number("DEG", 0, 180, closed=True)


@dataclass(frozen=True)
class ExecutionOptions:
    """Where a long computation runs, and whether it may replace existing output."""

    overwrite: bool = option(values.TRUTH_VALUE, "Replace another run's output.", False)
    workers: int = option(
        values.count_up_to(limits.WORKERS, "workers"), "How many local processes to use.", 1
    )
    scheduler: str | None = option(values.ADDRESS, "A Dask scheduler to use instead of --workers.")


@dataclass(frozen=True)
class TimeRangeOptions:
    start: float | None = option(values.TIME, "The start time. Default: the start of the data.")
    end: float | None = option(values.TIME, "The end time. Default: the end of the data.")
    duration: float | None = option(values.SECONDS, "The length in s, in place of --end.")


@dataclass(frozen=True)
class BeamOptions(TimeRangeOptions):
    back_azimuth: float | None = option(
        number("DEG", -360, 360, closed=True),
        "The steering direction. Default: toward the event or source, or else the estimated one.",
    )
    slowness: float | None = option(
        values.SLOWNESS_OR_ZERO,
        "The steering slowness: in s/km, or as 6.5s/deg or 340m/s. Default: that of the predicted "
        "phase, or else the estimated one.",
    )
    band: Pair | None = option(values.BAND, "The corners of a band-pass, in Hz. Default: none.")
    stack: str = option(
        values.one_of("linear", "nth-root", "phase-weighted", "noise-weighted"),
        "The type of stack: linear, nth-root, phase-weighted or noise-weighted.",
        "linear",
    )
    stack_order: float | None = option(
        number("N"), "The order of the nth-root (default 4) or phase-weighted (default 2) stack."
    )


@dataclass(frozen=True)
class VespagramOptions:
    over: str | None = option(
        values.one_of("slowness", "back-azimuth"),
        "What to vary: slowness or back-azimuth. Default: slowness, unless --slowness is given.",
    )


@dataclass(frozen=True)
class ScanOptions(TimeRangeOptions):
    window: float | None = option(
        number("S", 0, limits.WINDOW_S), "The window length in s. Default: derived from the band."
    )
    step: float | None = option(values.SECONDS, "The window spacing in s. Default: half a window.")
    band: tuple[Pair, ...] = option(values.BANDS, "One or more frequency bands, in Hz.", ())
    chunk: float | None = option(
        values.SECONDS, "How many seconds to read at a time. It does not affect the result."
    )


@dataclass(frozen=True)
class DetectOptions:
    sigmas: float = option(
        number("N"),
        "The detection threshold, in standard deviations of the log of the detection statistic "
        "above its background level.",
        4.0,
    )
    background: float = option(
        values.SECONDS, "The length in s of the moving window for the background level.", 3600.0
    )
    min_windows: int = option(
        values.COUNT,
        "The minimum number of consecutive windows in a detection. With exactly this number, the "
        "threshold is twice --sigmas.",
        2,
    )


@dataclass(frozen=True)
class SurveyOptions:
    start: float | None = option(values.TIME, "The earliest origin time.")
    end: float | None = option(values.TIME, "The latest origin time.")
    min_magnitude: float | None = option(number("M", -10, 12), "The minimum magnitude.")
    min_distance: float = option(_DISTANCE, "The minimum epicentral distance, in degrees.", 0.0)
    max_distance: float = option(_DISTANCE, "The maximum epicentral distance, in degrees.", 180.0)


@dataclass(frozen=True)
class FetchOptions:
    margin: float = option(
        number("S", 0, limits.WINDOW_S, closed=True), "Extra seconds to fetch at each end.", 60.0
    )


@dataclass(frozen=True)
class ArrayOptions:
    snr_db: float = option(
        number("DB", -100, 200),
        "The SNR at one sensor, for the Cramér-Rao bound on the back-azimuth error.",
        10.0,
        aliases=("--snr",),
    )
    start: float | None = option(values.TIME, "Use the station metadata valid at this time.")


@dataclass(frozen=True)
class LocateOptions:
    depth: float | None = option(
        number("KM", -9, 800, closed=True),
        "Fix the depth, in km below sea level. Default: the surface, unless the data constrain it.",
    )
    model: str | None = option(
        values.NAME, "A TauP model, by name or as an .npz file. Default: ak135."
    )
    velocities: Pair | None = option(
        values.VELOCITIES, "The P and the S velocity of a uniform medium, in place of --model."
    )


@dataclass(frozen=True)
class DispersionOptions(TimeRangeOptions):
    wave: str | None = option(
        values.WAVE_TYPE, "Measure only rayleigh or love waves. Default: all that the data allow."
    )
    components: str | None = option(
        values.one_of("vertical", "three"),
        "Use the verticals alone (vertical), or require the horizontals too (three). Default: "
        "three if the horizontals are usable.",
    )
    band: Pair | None = option(
        values.BAND, "The frequencies to report, in Hz. Default: those around the reliable points."
    )


def only(options: dict[str, Option], *names: str) -> dict[str, Option]:
    return {name: options[name] for name in names}


def without(options: dict[str, Option], *names: str) -> dict[str, Option]:
    return {name: declaration for name, declaration in options.items() if name not in names}


ESTIMATE = options_of(InputOptions, Options)
RUN = {  # The recipe supplies whatever is not given, so these options have no defaults.
    name: replace(declaration, help=declaration.description, default=None)
    for name, declaration in ESTIMATE.items()
}
FETCH = ESTIMATE | options_of(FetchOptions) | only(options_of(ExecutionOptions), "overwrite")
SCAN = options_of(ScanOptions, ExecutionOptions) | without(
    ESTIMATE, "phase", *options_of(ScanOptions)
)
METHOD_OPTIONS = [name for name, declaration in ESTIMATE.items() if declaration.panel == "Method"]
_BEAM_HELP = {
    "components": "Stack one channel of each site (vertical), or form vertical, radial and "
    "transverse beams (three).",
    "wave": "Estimate the direction from this type of wave: p, sv, sh, love or rayleigh. It "
    "implies three components.",
    "wavefront": "Align on a plane wavefront (plane), on the curved one of the given or estimated "
    "source (curved), or on a curved one only if an estimated direction demands it (auto).",
}
BEAM = (
    options_of(BeamOptions)
    | only(options_of(ExecutionOptions), "overwrite")
    | without(ESTIMATE, *options_of(BeamOptions), *METHOD_OPTIONS, "steering", "whitening")
    | {name: replace(ESTIMATE[name], help=text) for name, text in _BEAM_HELP.items()}
)
VESPAGRAM = options_of(VespagramOptions) | BEAM
DETECT = options_of(DetectOptions)
SURVEY = options_of(SurveyOptions, ExecutionOptions) | without(ESTIMATE, "event", "source", "start")
LOCATE = options_of(LocateOptions) | only(options_of(ExecutionOptions), "overwrite")
DISPERSION = (
    options_of(DispersionOptions, ExecutionOptions)
    | only(ESTIMATE, "stations", "select", "checks", "synthetic")
    | only(ESTIMATE, "service", "waveform_service", "station_service", "cache", "timeout")
)
_WAVE = ("frequency", "slowness", "elevation_angle", "velocity")
ARRAY = options_of(ArrayOptions) | only(
    ESTIMATE, "select", "checks", *_WAVE, "service", "cache", "timeout"
)
