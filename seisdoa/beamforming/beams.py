"""Beams over any length of time, a chunk at a time, so that memory stays flat."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from seisdoa.beamforming import stacks
from seisdoa.beamforming.noise_weighted import NOISE_FRAMES, NoiseWeighting
from seisdoa.beamforming.plan import BeamPlan
from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.numeric import Array, mean_ignoring_gaps, runs
from seisdoa.common.progress import progress
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.noise.model import TOO_LITTLE_NOISE
from seisdoa.options.verbs import BeamOptions
from seisdoa.preprocessing.alignment import Aligner, in_band
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.filtering import unfiltered
from seisdoa.preprocessing.gains import corrections, scalar_gains
from seisdoa.preprocessing.record import nominal_rate
from seisdoa.preprocessing.screening import MOSTLY_CLIPPED, screen
from seisdoa.scanning.tally import Tally
from seisdoa.selection.window import ringing_s

_CHUNK_SAMPLES = 1_500_000  # over all channels, which keeps the work under 200 MB
_LEAST_CHUNK = 4096  # samples a channel
_TILE_SAMPLES = 400  # a fault costs a channel whole tiles, each like an estimate's window
_UNFILTERED_MARGIN = 512  # samples, over which the Hilbert transform forgets a chunk's end
_IN_THE_SAMPLES = (FaultKind.DEAD, FaultKind.CLIPPED, FaultKind.GLITCH)
_TOO_LITTLE = (
    "There is too little noise to measure, so the stack is linear in places or throughout."
)


class Beamformer:
    """``start`` and ``rate_hz`` give the times of the beams' ``count`` samples."""

    def __init__(self, plan: BeamPlan, asked: BeamOptions) -> None:
        self.plan, self.asked, self.channels = plan, asked, list(plan.sensors)
        rates = [nominal_rate(_rate_hz(plan, channel)) for channel in self.channels]
        # Unfiltered, the faster channels would alias at the slowest one's rate.
        self.rate_hz = min(rates) if plan.band_hz else max(rates)
        self.start, self.count = plan.span.start, round(plan.span.duration_s * self.rate_hz)
        self.weighting = NoiseWeighting(plan.layout.positions_km, plan.band_hz, self.rate_hz)
        self.tally, self.tiles = Tally(len(self.channels)), 0
        self.offsets: dict[str, float] = {}

    def beams(self, delays_s: Sequence[Array]) -> Array:
        """A row for each set of delays, with NaN where no channel has data."""
        plan, cure = self.plan, "Narrow --start and --end."
        limits.require(len(delays_s) * self.count, limits.WINDOW_SAMPLES, "samples of beam", cure)
        beams = np.empty((len(delays_s), self.count), np.float32)
        reach_s = float(np.abs(delays_s).max())
        weighted = self.asked.stack == "noise-weighted"
        noise = self._given_noise(reach_s) if weighted and plan.options.noise else None
        after = math.ceil(self._margin_s * self.rate_hz) + weighted * self.weighting.length
        before = after + (weighted and not noise) * NOISE_FRAMES * self.weighting.length
        size = max(_CHUNK_SAMPLES // len(self.channels), _LEAST_CHUNK, 2 * before)
        edges = np.linspace(0, self.count, math.ceil(self.count / size) + 1).astype(int)
        with progress("Beamforming", beams.size) as advance:
            for first, stop in pairwise(edges.tolist()):
                after_s = np.arange(first - before, stop + after) / self.rate_hz
                aligner = self._read(
                    Span(self.start + after_s[0], self.start + after_s[-1]), reach_s
                )
                for row, delays in enumerate(delays_s):
                    quiet = noise and noise[0].along(*noise[1:], delays)
                    stacked = self._stack(aligner.along(self.start, after_s, delays), quiet)
                    beams[row, first:stop] = stacked[before:-after]
                    advance(stop - first)
        self.tally.report(self.channels, self.tiles, plan.notes)
        if np.isnan(beams).all():
            raise InputError("No channel has usable data between --start and --end.")
        return beams

    @property
    def _margin_s(self) -> float:
        band_hz = self.plan.band_hz
        return ringing_s(band_hz) if band_hz else _UNFILTERED_MARGIN / self.rate_hz

    def _stack(self, aligned: Array, noise: Array | None) -> Array:
        name, order = self.asked.stack, self.asked.stack_order
        if name == "nth-root":
            return stacks.nth_root(aligned, order or stacks.ROOT_ORDER)
        if name == "phase-weighted":
            return stacks.phase_weighted(aligned, order or stacks.PHASE_ORDER)
        if name == "noise-weighted":
            if (weighed := self.weighting.stack(aligned, noise)) is not None:
                return weighed
            if noise is not None:
                raise InputError(TOO_LITTLE_NOISE)
            self.plan.notes.warn(_TOO_LITTLE)
        return mean_ignoring_gaps(aligned)

    def _given_noise(self, reach_s: float) -> tuple[Aligner, float, Array]:
        assert self.plan.options.noise is not None
        span = Span(*self.plan.options.noise)
        count = min(
            span.duration_s * self.rate_hz, _CHUNK_SAMPLES / len(self.channels) + _LEAST_CHUNK
        )
        after_s = np.arange(int(count)) / self.rate_hz
        read = Span(span.start, span.start + count / self.rate_hz).widened(self._margin_s)
        return self._read(read, reach_s), span.start, after_s

    def _read(self, span: Span, reach_s: float) -> Aligner:
        plan, read = self.plan, span.widened(reach_s + 1 / self.rate_hz)
        found = plan.archive.read(self.channels, read.start, read.end)
        if plan.options.checks:
            found = dict(zip(self.channels, self._screened(found, read), strict=True))
        if plan.band_hz is None:
            return self._unfiltered(found)
        gains = corrections(plan.sensors, plan.band_hz, plan.notes)
        gains = {channel: gain.times(plan.levels[channel]) for channel, gain in gains.items()}
        return in_band(found, gains, plan.band_hz, self.rate_hz, span)

    def _unfiltered(self, found: dict[str, list[Segment]]) -> Aligner:
        """Each channel loses the level that it starts at, or the beam would jump at its gaps."""
        plan, parts = self.plan, []
        gains = scalar_gains(plan.sensors, plan.notes)
        for channel, segments in found.items():
            if segments and channel not in self.offsets:
                self.offsets[channel] = float(np.median(segments[0].samples))
            gain = gains[channel] * plan.levels[channel]
            parts.append([unfiltered(part, gain, self.offsets[channel]) for part in segments])
        return Aligner(parts)

    def _screened(self, found: dict[str, list[Segment]], span: Span) -> list[list[Segment]]:
        """The screen of an estimate, tile by tile. A channel serves right up to a gap."""
        count = max(round(span.duration_s * self.rate_hz / _TILE_SAMPLES), 1)
        length_s = span.duration_s / count
        tiles = Windows(span.start, np.arange(count) * length_s, length_s, 0.0)
        channels = [Coverage(found[channel], tiles, 0.0) for channel in self.channels]
        if screen(channels, tiles):
            self.plan.notes.warn(MOSTLY_CLIPPED)
        # Where all are absent or constant, as in a record with no noise, none is at fault.
        live = np.sum([channel.usable for channel in channels], axis=0) > 0
        told = live & tiles.near(self.plan.span.start, self.plan.span.end)
        self.tiles += int(told.sum())
        kept = []
        for row, channel in enumerate(channels):
            bad = np.zeros(count, bool)
            for fault, touched in channel.rejections:
                self.tally.left_out(row, fault, touched & told)
                bad |= touched & live & (fault.kind in _IN_THE_SAMPLES)
            for fault, touched in channel.repairs:
                self.tally.repaired(row, fault, touched & told)
            good = [(tiles.starts[first], tiles.ends[stop - 1]) for first, stop in runs(~bad)]
            parts = (segment.between(*ends) for segment in channel.segments for ends in good)
            kept.append([part for part in parts if len(part.samples) > 1])
        return kept


def _rate_hz(plan: BeamPlan, channel: str) -> float:
    archive = plan.archive
    return (
        archive.rates_hz.get(channel) or plan.sensors[channel].rate_hz or archive.rate_hz(channel)
    )
