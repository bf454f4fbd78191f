"""The bands and the times in which to search for a signal, and the data that the search needs."""

import math
from dataclasses import dataclass, replace

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, covering_span
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.io.waveforms.archive import load_into_memory
from seisdoa.options import Options
from seisdoa.options.shared import PAPER_FREQUENCY_HZ
from seisdoa.options.values import Pair
from seisdoa.selection.bands import SearchLimits, median_site_rate_hz, to_two_digits
from seisdoa.selection.sites import SensorArray, assemble_array
from seisdoa.selection.travel_times import Prediction, matches_slowness
from seisdoa.selection.window import (
    approximate_span,
    common_data_span,
    describe_coverage,
    is_near_onset,
    main_phases,
    noise_span,
    predicted_onset,
    require_finite_span,
    ringing_s,
)

# At most this much data is read to choose settings. It holds enough windows of the lowest band.
LONGEST_SAMPLE_S = 3600


@dataclass(frozen=True)
class BandCandidate:
    """A quick scan of one band. Its windows start at every ``step_s`` within ``starts``."""

    band_hz: Pair
    max_slowness_s_km: float
    window_s: float
    step_s: float
    starts: Span
    noise: Span | None


@dataclass(frozen=True)
class SignalSearch:
    """What is known about the signal before any sample is read.

    ``onsets`` is the time in which it may begin, or None if that is anywhere in ``data_span``.
    ``next_phase_time`` is when a phase with a clearly different slowness is predicted to follow.
    """

    array: SensorArray
    limits: SearchLimits
    data_span: Span
    prediction: Prediction | None = None
    onsets: Span | None = None
    next_phase_time: float = math.inf

    @property
    def options(self) -> Options:
        return self.limits.options

    def candidates(self) -> list[BandCandidate]:
        """Return a candidate for each band whose windows fit the data."""
        longest_s = self.options.duration or self.data_span.duration_s
        every = [self.candidate(band_hz) for band_hz in self.limits.bands(longest_s)]
        if not (fitting := [candidate for candidate in every if candidate.starts.duration_s >= 0]):
            window = Span(every[0].starts.start, every[0].starts.start + every[0].window_s)
            raise InputError(
                f"The window is outside the data. {describe_coverage(window, self.data_span)}"
            )
        return fitting

    def candidate(self, band_hz: Pair) -> BandCandidate:
        """Plan the scan of one band, which continues for two windows after the latest onset."""
        options, data, onsets = self.options, self.data_span, self.onsets
        window_s = min(options.duration or self.limits.window_s(band_hz), data.duration_s)
        starts, step_s, noise = data, window_s / 2, options.noise and Span(*options.noise)
        if onsets is not None:
            first = onsets.start - window_s / 2 if options.start is None else options.start
            last = min(
                onsets.end + (0 if options.duration else 2 * window_s),
                self.next_phase_time - window_s,
            )
            starts, step_s = Span(first, max(first, last)), window_s / 4
            noise = noise_span(Span(first, first + window_s), replace(options, band=band_hz))
            noise = Span(max(noise.start, data.start, noise.end - LONGEST_SAMPLE_S), noise.end)
        starts = starts.within(Span(data.start, data.end - window_s))
        if onsets is not None and starts.start > onsets.end:  # The data begin after the onset.
            starts = Span(starts.start, -math.inf)
        return BandCandidate(
            band_hz, self.limits.first_scan_limit_s_km(band_hz[1]), window_s, step_s, starts, noise
        )

    def needed_span(self) -> Span:
        """Return the time whose data the candidates depend on."""
        return covering_span(
            span.widened(ringing_s(candidate.band_hz))
            for candidate in self.candidates()
            for span in (candidate.starts.widened(candidate.window_s), candidate.noise)
            if span is not None
        )

    def load(self, inputs: Inputs) -> Inputs:
        """Read the needed data once, since every candidate scans them."""
        channels, span = self.array.channels, self.needed_span()
        limits.require(
            sum(map(inputs.archive.rate_hz, channels)) * span.duration_s,
            limits.WINDOW_SAMPLES,
            "samples to choose the settings from",
            "Give --start or --event, or use seisdoa scan.",
        )
        archive = load_into_memory(inputs.archive, channels, span)
        if not archive.spans:
            raise InputError(
                f"No channel covers the window. {describe_coverage(span, self.data_span)}"
            )
        return replace(inputs, archive=archive, channels=sorted(archive.spans))


def plan_signal_search(inputs: Inputs, event: Event | None, options: Options) -> SignalSearch:
    time = approximate_span(options, event).start
    array = assemble_array(inputs, time, options, Notes(), any_epoch=True)
    data_span = common_data_span(inputs, array)
    prediction, onsets = predicted_onset(array, event, options, Notes())
    if (start := options.start) is not None:
        given_window = Span(start, start + (options.duration or 0))
        if onsets is None or not (options.phase or is_near_onset(onsets, given_window)):
            prediction = None
        onsets = Span(start, start)
    elif onsets is None:
        require_finite_span(data_span)
    elif prediction:
        onsets = Span(onsets.start, onsets.end + prediction.duration_s / 2)
    at_onset = inputs.part(onsets.widened(1)) if onsets else inputs  # Its rates are those in force.
    bounds, next_phase_time = search_limits(at_onset, array, prediction, options), math.inf
    if event and event.time is not None and prediction:
        later_times_s = [
            phase.travel_time_s
            for phase in main_phases(array, event)
            if phase.travel_time_s > prediction.travel_time_s + prediction.tolerance_s
            and not matches_slowness(phase.slowness_s_km, prediction.slowness_s_km)
        ]
        # The sensor nearest to the source records the phase this long before the centre.
        lead_s = bounds.aperture_km * bounds.min_limit_s_km / 2
        next_phase_time = event.time + min(later_times_s, default=math.inf) - lead_s
    return SignalSearch(array, bounds, data_span, prediction, onsets, next_phase_time)


def search_limits(
    inputs: Inputs, array: SensorArray, prediction: Prediction | None, options: Options
) -> SearchLimits:
    rate_hz = median_site_rate_hz(array, inputs.archive.rates_hz) or inputs.archive.rate_hz(
        array.channels[0]
    )
    predicted_s_km = prediction.slowness_s_km if prediction else None
    return SearchLimits(array.layout.aperture_km, array.pressure, rate_hz, predicted_s_km, options)


def shared_false_alarm(candidates: list[BandCandidate], false_alarm: float) -> float:
    """Divide the false-alarm rate among all half windows of all bands (Bonferroni correction)."""
    tests = sum(
        1 + 2 * candidate.starts.duration_s / candidate.window_s for candidate in candidates
    )
    return false_alarm if tests == 1 else to_two_digits(false_alarm / tests)


def default_candidate(candidates: list[BandCandidate]) -> BandCandidate:
    """Return the candidate whose band is centred nearest to 1 Hz."""
    return min(
        candidates, key=lambda c: abs(math.log(math.prod(c.band_hz) / PAPER_FREQUENCY_HZ**2))
    )
