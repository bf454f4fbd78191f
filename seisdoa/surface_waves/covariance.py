"""The cross-spectral matrices of a long record, summed over its quiet windows in flat memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, squared
from seisdoa.common.parallel import run_tasks
from seisdoa.common.progress import progress
from seisdoa.common.times import Span
from seisdoa.geometry.layout import Layout
from seisdoa.io.waveforms.archive import Archive
from seisdoa.io.waveforms.segments import Segment
from seisdoa.options.verbs import ExecutionOptions
from seisdoa.preprocessing.coverage import Windows, cover_deployments
from seisdoa.preprocessing.epoch_gains import GainHistory
from seisdoa.preprocessing.gains import Correction, median_over_channels
from seisdoa.preprocessing.spectra import band_frequencies_hz, transform_windows
from seisdoa.selection.deployments import Deployment, read_deployments
from seisdoa.selection.window import ringing_s

BLOCKS = 16  # The errors come from the scatter between this many parts of the record.
_PIECE_SAMPLES = 3_000_000  # A block is read in pieces of this size, summed over the channels.
_LOUD_RATIO = 2**2  # A channel is disturbed while it has over twice its usual amplitude.


@dataclass(frozen=True, eq=False)
class Octave:
    """Neighbouring frequency cells, between the ``edges_hz``, that share one length of window."""

    edges_hz: Array
    window_s: float
    corrections: list[GainHistory[Correction]]

    @property
    def band_hz(self) -> tuple[float, float]:
        return float(self.edges_hz[0]), float(self.edges_hz[-1])

    @cached_property
    def cells(self) -> list[Array]:
        """The indices of the FFT bins in each cell that has any."""
        bins_hz = band_frequencies_hz(self.window_s, self.band_hz)
        cells = np.split(np.arange(len(bins_hz)), bins_hz.searchsorted(self.edges_hz[1:-1]))
        return [cell for cell in cells if len(cell)]

    @property
    def frequencies_hz(self) -> list[float]:
        bins_hz = band_frequencies_hz(self.window_s, self.band_hz)
        return [float(bins_hz[cell].mean()) for cell in self.cells]


@dataclass(frozen=True, eq=False)
class RecordPlan:
    """All that a worker needs apart from the data. ``layout`` has a channel for each deployment."""

    span: Span
    deployments: list[Deployment]
    layout: Layout
    octaves: list[Octave]
    samples_per_s: float
    checks: bool

    def pieces(self) -> list[tuple[int, Span]]:
        """Return the spans in which the record is read, each with the number of its block."""
        per_block = math.ceil(self.span.duration_s * self.samples_per_s / BLOCKS / _PIECE_SAMPLES)
        edges = np.linspace(self.span.start, self.span.end, BLOCKS * per_block + 1).tolist()
        return [(n // per_block, Span(*edges[n : n + 2])) for n in range(len(edges) - 1)]

    def data_span(self, piece: Span) -> Span:
        """Return the time that the windows which start in a piece depend on."""
        longest = self.octaves[0]
        return Span(piece.start, piece.end + longest.window_s).widened(ringing_s(longest.band_hz))


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """Sums of ``x x^H``, as (block, frequency, channel, channel), with the numbers of their terms.

    ``possible`` is the number of terms that each frequency would have with no window left out.
    """

    frequencies_hz: Array
    sums: Array
    counts: Array
    possible: Array

    @property
    def used_shares(self) -> Array:
        """The share of the record that each channel contributed, at the median frequency."""
        return np.asarray(np.median(np.einsum("bfii->fi", self.counts) / self.possible[:, None], 0))

    def of_channels(self, channels: Array) -> "CrossSpectra":
        sums, counts = (part[..., channels, :][..., channels] for part in (self.sums, self.counts))
        return replace(self, sums=sums, counts=counts)


def sum_cross_spectra(plan: RecordPlan, archive: Archive, work: ExecutionOptions) -> CrossSpectra:
    frequencies_hz = np.concatenate([octave.frequencies_hz for octave in plan.octaves])
    shape = BLOCKS, len(frequencies_hz), len(plan.deployments), len(plan.deployments)
    sums, counts = np.zeros(shape, np.complex64), np.zeros(shape, np.float32)
    possible, pieces = np.zeros(len(frequencies_hz)), plan.pieces()
    tasks = enumerate((plan, archive.part(plan.data_span(span)), span) for _, span in pieces)
    finished, added = {}, 0
    with progress("Reading", len(pieces)) as advance:
        for number, parts in run_tasks(_sum_piece, tasks, work.workers, work.scheduler):
            finished[number] = parts
            while added in finished:  # A fixed order makes the rounding the same for any workers.
                block = pieces[added][0]
                totals = sums[block], counts[block], possible
                for total, part in zip(totals, finished.pop(added), strict=True):
                    total += part
                added += 1
            advance(1)
    if plan.checks:
        is_kept = ~_disturbed_blocks(sums, counts)
        for values in (sums, counts):
            values *= is_kept[..., None] & is_kept[..., None, :]
    has_data = counts.any(axis=(1, 2, 3))
    if has_data.sum() < BLOCKS / 2:
        raise InputError(
            "Over half of the record is missing or unusable, so errors cannot be estimated from "
            "its parts. Choose a stretch with data by --start and --end."
        )
    return CrossSpectra(frequencies_hz, sums[has_data], counts[has_data], possible)


def _disturbed_blocks(sums: Array, counts: Array) -> Array:
    """Mark where a channel is loud for a whole block, as it is while a sensor settles."""
    powers = np.einsum("bfii->bfi", sums).real / np.maximum(np.einsum("bfii->bfi", counts), 1)
    # Five neighbouring frequencies are averaged, so that chance alone does not mark a block.
    padded = np.pad(powers / median_over_channels(powers), ((0, 0), (2, 2), (0, 0)), "edge")
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, 5, 1).mean(-1) > _LOUD_RATIO)


def _sum_piece(plan: RecordPlan, archive: Archive, piece: Span) -> list[Array]:
    segments = read_deployments(archive, plan.deployments, plan.data_span(piece))
    cells = [cell for octave in plan.octaves for cell in _sum_octave(plan, octave, segments, piece)]
    return [np.array(part) for part in zip(*cells, strict=True)]


def _sum_octave(
    plan: RecordPlan, octave: Octave, segments: list[list[Segment]], piece: Span
) -> Iterator[tuple[Array, Array, int]]:
    """Yield the sum, the counts and the possible count of each cell. Windows overlap by half."""
    step_s, origin = octave.window_s / 2, plan.span.start
    last_start = min(piece.end - 1e-6, plan.span.end - octave.window_s)
    offsets_s = step_s * np.arange(
        math.ceil((piece.start - origin) / step_s), (last_start - origin) // step_s + 1
    )
    spectra = np.zeros((0, octave.cells[-1][-1] + 1, len(segments)), complex)
    if len(offsets_s):
        windows = Windows(origin, offsets_s, octave.window_s, ringing_s(octave.band_hz))
        coverage = cover_deployments(plan.deployments, segments, windows, octave.band_hz[1])
        batch = transform_windows(coverage, octave.corrections, plan.layout, octave.band_hz, False)
        spectra = _evened(batch.spectra, plan.checks)
    is_used = spectra.any(axis=1).astype(float)
    for cell in octave.cells:
        samples = spectra[:, cell].reshape(-1, len(segments))
        yield samples.T @ samples.conj(), len(cell) * is_used.T @ is_used, len(samples)


def _evened(spectra: Array, rejects_bursts: bool) -> Array:
    """Give all windows the same weight, and set a channel to zero while it has a burst or a spike.

    The weight comes from the whole octave. That of one cell would lower its coherence by chance.
    """
    powers = squared(spectra).mean(axis=1)
    is_quiet = (powers <= _LOUD_RATIO * median_over_channels(powers)) | (not rejects_bursts)
    return np.asarray(
        spectra * (is_quiet / np.sqrt(median_over_channels(powers.T))[:, None])[:, None]
    )
