"""Gap-free segments of one channel's samples."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.clocks import Clock, same_rate


@dataclass(frozen=True, eq=False)
class Segment:
    """Consecutive samples, starting at sample number ``first`` of ``clock``.

    Trimming changes only ``first``, so a sample's time does not depend on how it was read.
    """

    clock: Clock
    first: int
    samples: Array
    overlaps: tuple[tuple[float, float], ...] = ()  # Records overlapped from each start to end.

    @property
    def origin(self) -> float:
        return self.clock.origin

    @property
    def rate(self) -> float:
        return self.clock.rate

    @cached_property
    def start(self) -> float:
        return float(self.times(0))

    @cached_property
    def end(self) -> float:
        """The time one sample after the last."""
        return float(self.times(len(self.samples)))

    def part(self, first: int, stop: int) -> "Segment":
        first = min(max(first, 0), len(self.samples))
        return replace(self, first=self.first + first, samples=self.samples[first : max(stop, 0)])

    def between(self, start: float, end: float) -> "Segment":
        return self.part(*map(int, self.indices(start, end)))

    def indices(self, starts: Any, ends: Any) -> tuple[Any, Any]:
        """Return the slice bounds that cover each time span. They may lie outside the segment."""
        firsts = np.floor(self.clock.sample_number(starts)).astype(int)
        lasts = np.ceil(self.clock.sample_number(ends)).astype(int)
        return firsts - self.first, lasts + 1 - self.first

    def times(self, indices: Any) -> Any:
        return self.clock.times(self.first + indices)


def trace_samples(trace: Any) -> Array:
    """Return an ObsPy trace's samples, with NaN in place of masked ones."""
    masked = np.ma.isMaskedArray(trace.data)
    return np.asarray(np.ma.filled(trace.data.astype(float), np.nan) if masked else trace.data)


def join_segments(pieces: Iterable[Segment]) -> list[Segment]:
    """Merge contiguous or overlapping pieces, and split them at gaps, which are never filled.

    Samples that are not finite, and overlaps whose two versions disagree, count as gaps.
    """
    queue = deque(sorted((p for p in pieces if len(p.samples)), key=lambda piece: piece.start))
    segments = []
    while queue:
        head = queue.popleft()
        group, length = [(0, head)], len(head.samples)
        while queue and same_rate(head.rate, queue[0].rate):
            offset = round(head.clock.sample_number(queue[0].start)) - head.first
            if offset > length:
                break
            length = max(length, offset + len(queue[0].samples))
            group.append((offset, queue.popleft()))
        merged = _merge(head, group, length) if len(group) > 1 else head
        if merged.samples.dtype.kind in "iu":
            segments.append(merged)
        else:
            segments += [merged.part(*bounds) for bounds in runs(np.isfinite(merged.samples))]
    return segments


def _merge(head: Segment, group: list[tuple[int, Segment]], length: int) -> Segment:
    """Combine (sample offset, piece) pairs on the clock of `head`, with NaN where they disagree."""
    if length == sum(len(piece.samples) for _, piece in group):
        return replace(head, samples=np.concatenate([piece.samples for _, piece in group]))
    samples, filled, overlaps = np.empty(length), 0, []
    for offset, piece in group:
        shared = min(filled - offset, len(piece.samples))
        existing = samples[offset : offset + shared]
        if shared:
            overlaps.append((piece.start, piece.start + shared / piece.rate))
        if not np.allclose(existing, piece.samples[:shared], rtol=1e-6, atol=0):
            existing[:] = np.nan
        samples[offset + shared : offset + len(piece.samples)] = piece.samples[shared:]
        filled = max(filled, offset + len(piece.samples))
    return replace(head, samples=samples, overlaps=tuple(overlaps))
