"""Where to look for a signal: in which bands and at which times, and the data that this needs."""

import math
from dataclasses import dataclass, replace

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, extent
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.io.waveforms.archive import load_into_memory
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.selection.bands import SearchLimits, usual_rate_hz
from seisdoa.selection.sites import SensorArray, assemble_array
from seisdoa.selection.travel_times import Prediction, fits_slowness
from seisdoa.selection.window import (
    approximate_span,
    common_data_span,
    describe_coverage,
    is_near,
    main_phases,
    noise_span,
    predicted_onset,
    require_times,
    ringing_s,
)
from seisdoa.signal_search.signals import BandCandidate

_LONGEST_NOISE_S = 3600  # which holds enough windows of even the lowest band
_FOLLOWED = 2  # windows past the latest onset, over which a signal is followed


@dataclass(frozen=True)
class SignalSearch:
    """What is known before any sample is read.

    ``onsets`` is when the signal may begin, or None if that is anywhere in the ``held`` data.
    ``next_phase`` is when a wave of quite another slowness is due after it.
    """

    array: SensorArray
    reach: SearchLimits
    held: Span
    prediction: Prediction | None
    onsets: Span | None
    next_phase: float = math.inf

    @property
    def options(self) -> Options:
        return self.reach.options

    def trials(self) -> list[BandCandidate]:
        """A scan for each band, but for those whose windows do not fit the data."""
        longest_s = self.options.duration or self.held.duration_s
        trials = [self.trial(band_hz) for band_hz in self.reach.bands(longest_s)]
        if not (fitting := [trial for trial in trials if trial.starts.duration_s >= 0]):
            window = Span(trials[0].starts.start, trials[0].starts.start + trials[0].window_s)
            raise InputError(
                f"The window is outside the data. {describe_coverage(window, self.held)}"
            )
        return fitting

    def trial(self, band_hz: Pair) -> BandCandidate:
        options, held, onsets = self.options, self.held, self.onsets
        window_s = min(options.duration or self.reach.window_s(band_hz), held.duration_s)
        starts, step_s, noise = held, window_s / 2, None
        if onsets is not None:
            later_s = 0 if options.duration else _FOLLOWED * window_s
            starts, step_s = Span(onsets.start - window_s / 2, onsets.end + later_s), window_s / 4
            if options.start is not None:
                starts = Span(options.start, options.start + later_s)
            last = max(starts.start, min(starts.end, self.next_phase - window_s))
            starts = Span(starts.start, last)
            first = Span(starts.start, starts.start + window_s)
            noise = noise_span(first, replace(options, band=band_hz))
            noise = Span(max(noise.start, held.start, noise.end - _LONGEST_NOISE_S), noise.end)
            latest = onsets.end
        else:
            latest = held.end
            noise = options.noise and Span(*options.noise)
        first_start = max(starts.start, held.start)
        last_start = min(starts.end, held.end - window_s)
        starts = Span(first_start, last_start if first_start <= latest else -math.inf)
        return BandCandidate(
            band_hz, self.reach.scanned_s_km(band_hz[1]), window_s, step_s, starts, noise
        )

    def needs(self) -> Span:
        """All the data that the trials depend on."""
        return extent(
            span.widened(ringing_s(trial.band_hz))
            for trial in self.trials()
            for span in (trial.starts.widened(trial.window_s), trial.noise)
            if span is not None
        )

    def load(self, inputs: Inputs) -> Inputs:
        channels, span = self.array.channels, self.needs()
        limits.require(
            sum(map(inputs.archive.rate_hz, channels)) * span.duration_s,
            limits.WINDOW_SAMPLES,
            "samples to choose the settings from",
            "Give --start or --event, or use seisdoa scan.",
        )
        archive = load_into_memory(inputs.archive, channels, span)
        if not archive.spans:
            raise InputError(f"No channel covers the window. {describe_coverage(span, self.held)}")
        return replace(inputs, archive=archive, channels=sorted(archive.spans))


def plan_hunt(inputs: Inputs, event: Event | None, options: Options) -> SignalSearch:
    array = assemble_array(inputs, approximate_span(options, event).start, options.checks, Notes())
    held = common_data_span(inputs, array)
    prediction, onsets = predicted_onset(array, event, options, Notes())
    if (start := options.start) is not None:
        given = Span(start, start + (options.duration or 0))
        if onsets is None or not (options.phase or is_near(onsets, given)):
            prediction = None
        onsets = Span(start, start)
    elif onsets is None:
        require_times(held)
    elif prediction:
        onsets = Span(onsets.start, onsets.end + prediction.duration_s / 2)
    reach, later = reach_of(inputs, array, prediction, options), math.inf
    if event and event.time is not None and prediction:
        later = event.time + _next_phase_s(prediction, main_phases(array, event))
        later -= reach.aperture_km * reach.least_s_km / 2  # when it reaches the nearest sensor
    return SignalSearch(array, reach, held, prediction, onsets, later)


def _next_phase_s(wanted: Prediction, phases: list[Prediction]) -> float:
    times_s = (
        phase.travel_time_s
        for phase in phases
        if phase.travel_time_s > wanted.travel_time_s + wanted.tolerance_s
        and not fits_slowness(phase.slowness_s_km, wanted.slowness_s_km)
    )
    return min(times_s, default=math.inf)


def reach_of(
    inputs: Inputs, array: SensorArray, prediction: Prediction | None, options: Options
) -> SearchLimits:
    archive = inputs.archive
    usual_hz = usual_rate_hz(array, archive.rates_hz) or archive.rate_hz(array.channels[0])
    predicted_s_km = prediction.slowness_s_km if prediction else None
    return SearchLimits(array.layout.aperture_km, array.pressure, usual_hz, predicted_s_km, options)
