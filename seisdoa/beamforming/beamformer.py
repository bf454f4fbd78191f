"""Forming beams over any length of time, one chunk at a time so that memory use stays constant."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from seisdoa.beamforming.noise_weighted import NoiseWeightedStack
from seisdoa.beamforming.plan import BeamPlan
from seisdoa.beamforming.stacks import NONLINEAR_STACKS
from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.numeric import Array, mean_ignoring_gaps, runs
from seisdoa.common.progress import progress
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.noise.model import TOO_LITTLE_NOISE
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.filtering import (
    FilteredSegment,
    align,
    band_pass,
    nominal_rate,
    without_filter,
)
from seisdoa.preprocessing.gains import gain_corrections, scalar_gains
from seisdoa.preprocessing.screening import MOSTLY_CLIPPED, screen_channels
from seisdoa.scanning.fault_counts import FaultCounts
from seisdoa.selection.window import ringing_s

CHUNK_SAMPLES = 1_500_000  # Summed over the channels, this keeps the memory under 200 MB.
_NOISE_FRAMES = 30  # This many frames before a chunk give even a short chunk a noise estimate.
_SAMPLE_FAULTS = (FaultKind.DEAD, FaultKind.CLIPPED, FaultKind.GLITCH)


class Beamformer:
    """Forms beams of ``count`` samples at ``rate_hz``, from the start of the plan's span."""

    def __init__(self, plan: BeamPlan) -> None:
        self.plan, self.channels, archive = plan, list(plan.epochs), plan.archive
        rates_hz = [
            nominal_rate(archive.rates_hz.get(channel) or epoch.rate_hz or archive.rate_hz(channel))
            for channel, epoch in plan.epochs.items()
        ]
        # Without a filter, the faster channels would alias at the slowest one's rate.
        self.rate_hz = min(rates_hz) if plan.band_hz else max(rates_hz)
        self.count = round(plan.span.duration_s * self.rate_hz)
        # Without a filter, the margin keeps the edge effects of the Hilbert transform outside.
        self._margin_s = ringing_s(plan.band_hz) if plan.band_hz else 512 / self.rate_hz
        self._weighted = NoiseWeightedStack(plan.layout.positions_km, plan.band_hz, self.rate_hz)
        self._fault_counts, self._screened_windows = FaultCounts(len(self.channels)), 0
        self._offsets: dict[str, float] = {}

    def beams(self, delays_s: Sequence[Array]) -> Array:
        """Return one beam for each set of delays, with NaN where no channel has data."""
        plan, start, advice = self.plan, self.plan.span.start, "Narrow --start and --end."
        limits.require(len(delays_s) * self.count, limits.WINDOW_SAMPLES, "samples of beam", advice)
        beams = np.empty((len(delays_s), self.count), np.float32)
        max_delay_s = np.abs(delays_s).max()
        chunk_samples = max(CHUNK_SAMPLES // len(self.channels), 4096)
        before = after = math.ceil(self._margin_s * self.rate_hz)
        noise = None
        if plan.beam_options.stack == "noise-weighted":
            after += self._weighted.frame_samples
            before = after + (
                0 if plan.options.noise else _NOISE_FRAMES * self._weighted.frame_samples
            )
            if plan.options.noise:
                noise_start, noise_end = plan.options.noise
                noise_s = (
                    np.arange(int(min((noise_end - noise_start) * self.rate_hz, chunk_samples)))
                    / self.rate_hz
                )
                noise = (
                    self._read(noise_start, noise_s, max_delay_s + self._margin_s),
                    noise_start,
                    noise_s,
                )
        chunks = math.ceil(self.count / max(chunk_samples, 2 * before))
        with progress("Beamforming", beams.size) as advance:
            for first, stop in pairwise(
                np.linspace(0, self.count, chunks + 1).astype(int).tolist()
            ):
                times_s = np.arange(first - before, stop + after) / self.rate_hz
                filtered = self._read(start, times_s, max_delay_s)
                for beam, delays in zip(beams, delays_s, strict=True):
                    aligned = align(filtered, start, times_s, delays)
                    beam[first:stop] = self._stack(
                        aligned, align(*noise, delays) if noise else None
                    )[before:-after]
                    advance(stop - first)
        self._fault_counts.report(self.channels, self._screened_windows, plan.notes)
        if np.isnan(beams).all():
            raise InputError("No channel has usable data between --start and --end.")
        return beams

    def _stack(self, aligned: Array, given_noise: Array | None) -> Array:
        name, order = self.plan.beam_options.stack, self.plan.beam_options.stack_order
        if stack := NONLINEAR_STACKS.get(name):
            return stack(aligned, order) if order else stack(aligned)
        if name == "noise-weighted":
            if (beam := self._weighted.stack(aligned, given_noise)) is not None:
                return beam
            if given_noise is not None:
                raise InputError(TOO_LITTLE_NOISE)
            self.plan.notes.warn(
                "There is too little noise to measure, so the stack is linear in places or "
                "throughout."
            )
        return mean_ignoring_gaps(aligned)

    def _read(self, start: float, times_s: Array, margin_s: float) -> list[list[FilteredSegment]]:
        """Read, screen and filter each channel around some times."""
        plan, needed = self.plan, Span(start + times_s[0], start + times_s[-1])
        span = needed.widened(margin_s + 1 / self.rate_hz)
        segments = plan.archive.read(self.channels, span.start, span.end)
        if plan.options.checks:
            segments = self._screen(segments, span)
        if band_hz := plan.band_hz:
            gains = gain_corrections(plan.epochs, band_hz, plan.notes)
            return [
                [
                    band_pass(
                        part,
                        gains[name].scaled_by(plan.levels[name]),
                        band_hz,
                        needed,
                        self.rate_hz,
                    )
                    for part in parts
                ]
                for name, parts in segments.items()
            ]
        # Each channel's initial offset is subtracted, or the beam would jump at its gaps.
        self._offsets |= {
            n: float(np.median(p[0].samples))
            for n, p in segments.items()
            if p and n not in self._offsets
        }
        factors = scalar_gains(plan.epochs, plan.notes)
        return [
            [
                without_filter(part, factors[name] * plan.levels[name], self._offsets[name])
                for part in parts
            ]
            for name, parts in segments.items()
        ]

    def _screen(self, segments: dict[str, list[Segment]], span: Span) -> dict[str, list[Segment]]:
        """Remove the faulty parts of each channel, which is screened in windows of 400 samples.

        Unlike in an estimate, a channel is used right up to a gap.
        """
        count = max(round(span.duration_s * self.rate_hz / 400), 1)
        windows = Windows(
            span.start, np.arange(count) * span.duration_s / count, span.duration_s / count, 0.0
        )
        coverage = [Coverage(parts, windows, 0.0) for parts in segments.values()]
        if screen_channels(coverage, windows):
            self.plan.notes.warn(MOSTLY_CLIPPED)
        # Where all channels are absent or constant, as in a record without noise, none is at fault.
        has_data = np.any([channel.usable for channel in coverage], axis=0)
        reported = has_data & windows.near(self.plan.span.start, self.plan.span.end)
        self._screened_windows += int(reported.sum())
        kept = {}
        for index, (name, channel) in enumerate(zip(segments, coverage, strict=True)):
            self._fault_counts.add_screening(index, channel, reported)
            is_faulty = np.zeros(count, bool)
            for fault, affected in channel.rejections:
                is_faulty |= affected & has_data & (fault.kind in _SAMPLE_FAULTS)
            good = [
                (windows.starts[first], windows.ends[stop - 1]) for first, stop in runs(~is_faulty)
            ]
            parts = (segment.between(*ends) for segment in channel.segments for ends in good)
            kept[name] = [part for part in parts if len(part.samples) > 1]
        return kept
