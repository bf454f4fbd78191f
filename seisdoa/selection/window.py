"""Plan the channels and the time spans that an estimate needs, before any samples are read."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, covering_span, format_time
from seisdoa.geometry.layout import bearing
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.selection.bands import WINDOW_PERIODS, shortest_window_s
from seisdoa.selection.search import max_delay_s, require_affordable
from seisdoa.selection.sites import SensorArray, assemble_array
from seisdoa.selection.travel_times import (
    CELERITIES_KM_S,
    Prediction,
    expected_phases,
    predict_phase,
)

# This is the time-bandwidth product of the noise sample. At ARCES, three minutes of noise from 1 to
# 3 Hz give nearly all the improvement that ten minutes do.
_NOISE_TIME_BANDWIDTH = 360
_MIN_NOISE_S = 60.0  # A minute of noise outlasts most bursts.
_NOISE_WINDOWS = (15, 40)  # The noise is up to doubled to hold 15 windows, and is cut at 40.


@dataclass(frozen=True)
class WindowPlan:
    """The channels and times to read. ``padding_s`` allows for filter ringing and moveout."""

    array: SensorArray
    window: Span
    padding_s: float
    prediction: Prediction | None
    noise: Span
    phases: tuple[tuple[str, float], ...] = ()  # Each predicted phase has a name and an onset time.

    def stretches(self, margin_s: float = 0.0) -> list[tuple[Span, Span]]:
        """Return the time spans to read, each paired with the part of it that is essential."""
        window = self.window.widened(self.padding_s).widened(margin_s)
        noise = self.noise.widened(self.padding_s)
        if noise.overlaps(window.widened(self.padding_s)):
            return [(covering_span([window, noise]), window)]
        return [(window, window), (noise, noise)]


def approximate_span(options: Options, event: Event | None) -> Span:
    """Return the time span whose metadata applies, as far as it is known without the array."""
    time = event.time if event and options.start is None else options.start
    return ALL_TIME if time is None else Span(time, time + (options.duration or 0))


def including_noise(span: Span, options: Options) -> Span:
    """Extend `span` to include the noise interval, if the user gave one."""
    return span if options.noise is None else covering_span([span, Span(*options.noise)])


def plan_window(inputs: Inputs, event: Event | None, options: Options, notes: Notes) -> WindowPlan:
    time = approximate_span(options, event).start
    array = assemble_array(inputs, time, options, notes, any_epoch=True)
    prediction, window = _choose_window(inputs, array, event, options, notes)
    duration_s = window.duration_s
    limits.require(duration_s, limits.WINDOW_S, "s of window", "Give --start and --duration.")
    require_window_of_one_period(duration_s, options)
    data = covering_span(inputs.archive.spans[site[0]] for site in array.sites)
    if not window.overlaps(data):
        raise InputError(f"The window is outside the data. {describe_coverage(window, data)}")
    require_affordable(options, array.layout, array.pressure, duration_s)
    phases = {}
    if event and event.time is not None and prediction:
        for phase in (*main_phases(array, event), prediction):
            onset = event.time + phase.travel_time_s
            phases[round(phase.travel_time_s, 1)] = (phase.phase, onset)
            if window.start < onset < window.end:
                _warn_of_interference(phase, prediction, notes)
    padding_s = ringing_s(options.band_hz) + max_delay_s(options, array.layout, array.pressure)
    noise = noise_span(window, options)
    return WindowPlan(array, window, padding_s, prediction, noise, tuple(phases.values()))


def noise_span(window: Span, options: Options) -> Span:
    """Return the user's noise interval, or one that ends before the filtered signal begins."""
    if options.noise is not None:
        if (noise := Span(*options.noise)).overlaps(window):
            raise InputError(
                f"--noise overlaps the window, which starts at {format_time(window.start)}. "
                "A signal that is taken for noise cancels itself, so give a stretch without it."
            )
        return noise
    low, high = options.band_hz
    length_s = max(_NOISE_TIME_BANDWIDTH / (high - low), _MIN_NOISE_S)
    wanted_s, longest_s = (count * window.duration_s for count in _NOISE_WINDOWS)
    length_s = min(max(length_s, min(wanted_s, 2 * length_s)), longest_s, limits.WINDOW_S)
    end = window.start - round(ringing_s(options.band_hz) / 2, 2)
    return Span(end - round(length_s, 2), end)


def ringing_s(band_hz: tuple[float, float]) -> float:
    """Return the time in which the band-pass filter's impulse response decays by 60 dB."""
    low, high = band_hz
    return 6 / (high - low) + 3 / low


def require_window_of_one_period(window_s: float, options: Options) -> None:
    if window_s * options.band_hz[1] < 1:
        raise InputError(
            f"A window of {window_s:g} s is shorter than one period of the band. "
            "Lengthen the window or raise the frequency."
        )


def describe_coverage(window: Span, data: Span) -> str:
    start, end = (format_time(t) if math.isfinite(t) else "any time" for t in astuple(data))
    return (
        f"The window runs from {format_time(window.start)} to {format_time(window.end)}, and the "
        f"data from {start} to {end}. Check the event, --start and --duration."
    )


def predicted_onset(
    array: SensorArray, event: Event | None, options: Options, notes: Notes
) -> tuple[Prediction | None, Span | None]:
    """Return the requested phase and the interval in which its onset may lie, if they are known."""
    distance_km = _distance_km(array, event)
    if event is None or event.time is None or distance_km is None:
        if options.phase is not None and options.start is None:
            raise InputError("--phase needs an event with an origin time, and station latitudes.")
        return None, None
    if array.pressure and options.phase is None:
        return None, Span(*(event.time + distance_km / celerity for celerity in CELERITIES_KM_S))
    prediction = predict_phase(distance_km, event.depth_km, options.phase, notes)
    onset = event.time + prediction.travel_time_s
    return prediction, Span(onset, onset).widened(prediction.tolerance_s)


def _distance_km(array: SensorArray, event: Event | None) -> float | None:
    """Return the epicentral distance, rounded so that the plan does not vary with azimuth."""
    if event is None or event.position is None or array.layout.centre is None:
        return None
    _, distance_km = bearing(array.layout.centre, event.position)
    return round(distance_km, 3)


def is_near_onset(onsets: Span, window: Span, margin_s: float = 30) -> bool:
    """Return whether the user's window is close enough to be meant for the predicted onset."""
    return window.start - margin_s < (onsets.start + onsets.end) / 2 < window.end + margin_s


def _choose_window(
    inputs: Inputs, array: SensorArray, event: Event | None, options: Options, notes: Notes
) -> tuple[Prediction | None, Span]:
    """Return the expected phase and the window, with defaults for its start and duration."""
    prediction, onsets = predicted_onset(array, event, options, notes)
    data, start = common_data_span(inputs, array), options.start
    period_s = 1 / math.sqrt(math.prod(options.band_hz))
    default_s = shortest_window_s(options.band_hz, WINDOW_PERIODS)
    lead_s = period_s  # A default window starts this long before the earliest possible onset.
    if prediction:
        moveout_s = array.layout.aperture_km * prediction.slowness_s_km
        # The margin is one period, or the error of a local travel time up to one second.
        margin_s = max(period_s, min(prediction.time_error_s, 1.0))
        default_s = max(default_s, WINDOW_PERIODS * margin_s, prediction.duration_s) + moveout_s
        lead_s = min(2 * margin_s + moveout_s / 2, (options.duration or default_s) / 4)
        lead_s -= prediction.tolerance_s
    if start is None:
        if onsets is None:
            require_finite_span(data)
            notes.warn(
                "With no --start or event time, the window begins where the data does. "
                "To put it on the strongest signal, use --auto."
            )
            return None, Span(data.start, data.start + (options.duration or data.duration_s))
        start = round(onsets.start - lead_s, 2)
        default_s += 0 if prediction else onsets.duration_s
    window = Span(start, start + (options.duration or round(default_s, 2)))
    if (
        onsets
        and options.start is not None
        and not options.phase
        and not is_near_onset(onsets, window)
    ):
        prediction = None
    if options.duration is None and window.end > data.end:
        # The window is cut short only if two periods remain after the onset.
        available_s = math.floor(100 * (data.end - start)) / 100
        to_onset_s = max(lead_s + (prediction.tolerance_s if prediction else 0), 0)
        if available_s >= to_onset_s + 2 * period_s:
            notes.warn(f"The data ends early, so the window was cut to {available_s:g} s.")
            window = Span(start, start + available_s)
    return prediction, window


def main_phases(array: SensorArray, event: Event) -> list[Prediction]:
    distance_km = _distance_km(array, event)
    assert distance_km is not None
    return [phase for phase, _ in expected_phases(distance_km, event.depth_km, False, Notes())]


def _warn_of_interference(other: Prediction, wanted: Prediction, notes: Notes) -> None:
    """Warn of a second phase, unless its slowness is too similar to matter, as with pP and P."""
    if not math.isclose(other.slowness_s_km, wanted.slowness_s_km, rel_tol=0.15):
        delay_s = other.travel_time_s - wanted.travel_time_s
        notes.warn(
            f"{other.phase} is due inside the window, {abs(delay_s):.0f} s "
            f"{'after' if delay_s > 0 else 'before'} {wanted.phase} and at "
            f"{other.slowness_s_km:.4f} s/km, so the slowness may be a blend of the two. "
            "Separate them with --start and --duration."
        )


def common_data_span(inputs: Inputs, array: SensorArray) -> Span:
    """Return the time span that the channels share, ignoring those that are much shorter."""
    if not inputs.archive.rates_hz:  # Only the epochs of a data centre's channels are known.
        return ALL_TIME
    spans = [inputs.archive.spans[site[0]] for site in array.sites]
    starts, ends = np.array([(span.start, span.end) for span in spans]).T
    median_start, median_end = np.median(starts), np.median(ends)
    allowance = abs(median_end - median_start) / 4  # The two ends together lose at most half.
    starts, ends = starts[starts <= median_start + allowance], ends[ends >= median_end - allowance]
    return Span(float(starts.max()), float(ends.min()))


def require_finite_span(data: Span) -> None:
    if not math.isfinite(data.duration_s):
        raise InputError("To fetch waveforms, give --start, or an event with an origin time.")
