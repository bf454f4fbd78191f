"""Which channels and which stretch of time an estimate needs, decided before any is read."""

import math
from dataclasses import dataclass

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, extent, format_time
from seisdoa.geometry.projection import bearing
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.selection.search import coarse_plane, require_affordable
from seisdoa.selection.sites import SensorArray, assemble_array
from seisdoa.selection.travel_times import CELERITIES_KM_S, Prediction, expected_phases, predict

_NEAR_S = 30  # a given window this close to the first P is taken to hold it
_PERIODS = 10  # in a default window: the onset and the strongest cycles of a body wave
_FEWEST_PERIODS = 2  # after the onset, in a window that is cut short by the end of the data
_OTHER_SLOWNESS = 0.15  # a phase that differs by less, as pP does from P, changes no answer
_BINS = 5  # in a default window, at least: fewer cannot tell a wave from noise
# The noise's duration x bandwidth: at ARCES, three minutes of 1 to 3 Hz give nearly all the gain
# that ten do. It lasts at least a minute, which outlasts most bursts. It is up to doubled to hold
# 15 windows, and cut to hold no more than 40.
_NOISE_SAMPLES, _SHORTEST_NOISE_S, _NOISE_WINDOWS = 360, 60.0, (15, 40)
_TRAVEL_TIME_ERROR = 0.05  # of a local travel time, and at most:
_TRAVEL_TIME_ERROR_S = 1.0


@dataclass(frozen=True)
class WindowPlan:
    """The channels, the window, and what is read beyond each end for the filter and moveout."""

    array: SensorArray
    window: Span
    padding_s: float
    prediction: Prediction | None
    noise: Span
    phases: tuple[tuple[str, float], ...] = ()  # the name and the time of each that is due

    @property
    def padded(self) -> Span:
        return self.window.widened(self.padding_s)

    def stretches(self, margin_s: float = 0.0) -> list[tuple[Span, Span]]:
        """What to read, each with the part of it that cannot be done without."""
        window, noise = self.padded.widened(margin_s), self.noise.widened(self.padding_s)
        if noise.overlaps(window.widened(self.padding_s)):
            return [(extent([window, noise]), window)]
        return [(window, window), (noise, noise)]


def approximate_span(options: Options, event: Event | None) -> Span:
    """The time whose metadata applies, as far as it is known before the array is."""
    time = event.time if event and options.start is None else options.start
    return ALL_TIME if time is None else Span(time, time + (options.duration or 0))


def with_noise(span: Span, options: Options) -> Span:
    """The time whose files are needed, if the noise was given and lies outside `span`."""
    return span if options.noise is None else extent([span, Span(*options.noise)])


def plan_window(inputs: Inputs, event: Event | None, options: Options, notes: Notes) -> WindowPlan:
    array = assemble_array(inputs, approximate_span(options, event).start, options.checks, notes)
    prediction, window = _choose_window(inputs, array, event, options, notes)
    limits.require(
        window.duration_s, limits.WINDOW_S, "s of window", "Give --start and --duration."
    )
    require_a_period(window.duration_s, options)
    held = extent(inputs.archive.spans[site[0]] for site in array.sites)
    if not window.overlaps(held):
        raise InputError(f"The window is outside the data. {describe_coverage(window, held)}")
    require_affordable(options, array.layout, array.pressure, window.duration_s)
    phases = {}
    if event and event.time is not None and prediction:
        others = main_phases(array, event)
        _warn_of_other_phases(others, event.time, prediction, window, notes)
        phases = {
            round(p.travel_time_s, 1): (p.phase, event.time + p.travel_time_s)
            for p in (*others, prediction)
        }
    reach_km = float(np.linalg.norm(array.layout.positions_km, axis=1).max())
    moveout_s = reach_km * coarse_plane(options, array.layout, array.pressure).largest_s_km
    padding_s, noise = ringing_s(options.band_hz) + moveout_s, noise_span(window, options)
    return WindowPlan(array, window, padding_s, prediction, noise, tuple(phases.values()))


def noise_span(window: Span, options: Options) -> Span:
    """The stretch that was given, or one that ends before the filter feels the window."""
    if options.noise is not None:
        if (noise := Span(*options.noise)).overlaps(window):
            raise InputError(
                f"--noise overlaps the window, which starts at {format_time(window.start)}. "
                "A signal that is taken for noise cancels itself, so give a stretch without it."
            )
        return noise
    low, high = options.band_hz
    length_s = max(_NOISE_SAMPLES / (high - low), _SHORTEST_NOISE_S)
    fewest, most = (count * window.duration_s for count in _NOISE_WINDOWS)
    length_s = min(max(length_s, min(fewest, 2 * length_s)), most, limits.WINDOW_S)
    end = window.start - round(ringing_s(options.band_hz) / 2, 2)
    return Span(end - round(length_s, 2), end)


def ringing_s(band_hz: tuple[float, float]) -> float:
    """How long the band-pass rings, until it is below a thousandth of its peak."""
    low, high = band_hz
    return 6 / (high - low) + 3 / low


def require_a_period(window_s: float, options: Options) -> None:
    if window_s * options.band_hz[1] < 1:
        raise InputError(
            f"A window of {window_s:g} s is shorter than one period of the band. "
            "Lengthen the window or raise the frequency."
        )


def describe_coverage(window: Span, held: Span) -> str:
    ends = [format_time(t) if math.isfinite(t) else "any time" for t in (held.start, held.end)]
    return (
        f"The window runs from {format_time(window.start)} to {format_time(window.end)}, and the "
        f"data from {ends[0]} to {ends[1]}. Check the event, --start and --duration."
    )


def predicted_onset(
    array: SensorArray, event: Event | None, options: Options, notes: Notes
) -> tuple[Prediction | None, Span | None]:
    """The phase that is asked for, and from when to when its onset may come, if that is known."""
    distance_km = _distance_km(array, event)
    if event is None or event.time is None or distance_km is None:
        if options.phase is not None and options.start is None:
            raise InputError("--phase needs an event with an origin time, and station latitudes.")
        return None, None
    if array.pressure and options.phase is None:
        return None, Span(*(event.time + distance_km / celerity for celerity in CELERITIES_KM_S))
    prediction = predict(distance_km, event.depth_km, options.phase, notes)
    onset = event.time + prediction.travel_time_s
    return prediction, Span(onset, onset).widened(prediction.tolerance_s)


def _distance_km(array: SensorArray, event: Event | None) -> float | None:
    """Rounded, so that the same distance in another direction gives the very same plan."""
    if event is None or event.position is None or array.layout.centre is None:
        return None
    return round(bearing(array.layout.centre, event.position)[1], 3)


def is_near(onsets: Span, window: Span) -> bool:
    """Whether a window that was given is meant for the phase that is due."""
    onset = (onsets.start + onsets.end) / 2
    return window.start - _NEAR_S < onset < window.end + _NEAR_S


def _choose_window(
    inputs: Inputs, array: SensorArray, event: Event | None, options: Options, notes: Notes
) -> tuple[Prediction | None, Span]:
    low, high = options.band_hz
    period_s = 1 / math.sqrt(low * high)
    usual_s, lead_s = max(_PERIODS * period_s, _BINS / (high - low)), period_s
    prediction, onsets = predicted_onset(array, event, options, notes)
    if prediction:
        moveout_s = array.layout.aperture_km * prediction.slowness_s_km
        error_s = min(_TRAVEL_TIME_ERROR_S, _TRAVEL_TIME_ERROR * prediction.travel_time_s)
        slack_s = max(period_s, error_s)
        usual_s = max(usual_s, _PERIODS * slack_s, prediction.duration_s) + moveout_s
        lead_s = min(2 * slack_s + moveout_s / 2, (options.duration or usual_s) / 4)
        lead_s -= prediction.tolerance_s
    elif onsets and options.start is None:
        usual_s += onsets.duration_s
    held, start = common_data_span(inputs, array), options.start
    if start is None and onsets is None:
        require_times(held)
        notes.warn(
            "With no --start or event time, the window begins where the data does. "
            "To put it on the strongest signal, use --auto."
        )
        return None, Span(held.start, held.start + (options.duration or held.duration_s))
    if start is None and onsets is not None:
        start = round(onsets.start - lead_s, 2)
    assert start is not None
    window = Span(start, start + (options.duration or round(usual_s, 2)))
    if onsets and options.start is not None and not options.phase and not is_near(onsets, window):
        prediction = None
    if options.duration is None and window.end > held.end:
        length_s = math.floor(100 * (held.end - start)) / 100
        if length_s >= max(lead_s + (prediction.tolerance_s if prediction else 0), 0) + (
            _FEWEST_PERIODS * period_s
        ):
            notes.warn(f"The data ends early, so the window was cut to {length_s:g} s.")
            window = Span(start, start + length_s)
    return prediction, window


def main_phases(array: SensorArray, event: Event) -> list[Prediction]:
    distance_km = _distance_km(array, event)
    assert distance_km is not None
    return [phase for phase, _ in expected_phases(distance_km, event.depth_km, False, Notes())]


def _warn_of_other_phases(
    others: list[Prediction], origin: float, prediction: Prediction, window: Span, notes: Notes
) -> None:
    for other in others:
        late_s = other.travel_time_s - prediction.travel_time_s
        inside = window.start < origin + other.travel_time_s < window.end
        if inside and not math.isclose(
            other.slowness_s_km, prediction.slowness_s_km, rel_tol=_OTHER_SLOWNESS
        ):
            notes.warn(
                f"{other.phase} is due inside the window, {abs(late_s):.0f} s "
                f"{'after' if late_s > 0 else 'before'} {prediction.phase} and at "
                f"{other.slowness_s_km:.4f} s/km, so the slowness may be a blend of the two. "
                "Part them with --start and --duration."
            )


def common_data_span(inputs: Inputs, array: SensorArray) -> Span:
    """The time that the channels share, ignoring any that would cut it by more than half."""
    spans = [inputs.archive.spans[site[0]] for site in array.sites]
    if not inputs.archive.rates_hz:  # a data centre's channels, of which only the epochs are known
        return ALL_TIME
    starts, ends = np.array([(span.start, span.end) for span in spans]).T
    usual_start, usual_end = np.median(starts), np.median(ends)
    allowance = abs(usual_end - usual_start) / 4
    start, end = starts[starts <= usual_start + allowance], ends[ends >= usual_end - allowance]
    return Span(float(start.max()), float(end.min()))


def require_times(held: Span) -> None:
    if not math.isfinite(held.duration_s):
        raise InputError("To fetch waveforms, give --start, or an event with an origin time.")
