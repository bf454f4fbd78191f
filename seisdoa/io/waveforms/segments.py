"""Gap-free segments of one channel's samples."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.clocks import Clock, same_rate

_ALIGNMENT_SAMPLES = 0.1  # Two versions whose sample times differ by more are timed differently.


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
        if self.clock.leap_second is not None:  # Later samples move a second earlier when joined.
            end += 1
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

    Where publication versions overlap, the highest is used. Samples that are not finite, and other
    overlaps whose two copies disagree, count as gaps.
    """
    parts = [part for piece in pieces for part in _without_leap_second(piece) if len(part.samples)]
    queue = deque(sorted(_without_superseded(parts), key=lambda piece: piece.start))
    segments = []
    while queue:
        head = queue.popleft()
        group, length = [(0, head)], len(head.samples)
        while queue and same_rate(head.rate, queue[0].rate):
            position = head.clock.sample_number(queue[0].start) - head.first
            offset = round(position)
            is_retimed = abs(position - offset) > _ALIGNMENT_SAMPLES and (
                _supersedes(queue[0], head) or _supersedes(head, queue[0])
            )
            if offset > length or is_retimed:
                break
            length = max(length, offset + len(queue[0].samples))
            group.append((offset, queue.popleft()))
        merged = _merge(head, group, length) if len(group) > 1 else head
        if merged.samples.dtype.kind in "iu":
            segments.append(merged)
        else:
            segments += [merged.part(*bounds) for bounds in runs(np.isfinite(merged.samples))]
    return segments


def _without_leap_second(piece: Segment) -> list[Segment]:
    """Remove the samples of a leap second, which times counted since 1970 cannot represent."""
    if (midnight := piece.clock.leap_second) is None:
        return [piece]
    clock = replace(piece.clock, leap_second=None)
    first, stop = (_first_index_from(piece, time) for time in (midnight, midnight + 1))
    after = replace(piece, clock=replace(clock, origin=clock.origin - 1))
    return [replace(piece, clock=clock).part(0, first), after.part(stop, len(piece.samples))]


def _first_index_from(piece: Segment, time: float) -> int:
    """Return the index of the first sample that is not before `time`, allowing for rounding."""
    return int(np.ceil(piece.clock.sample_number(time) - _ALIGNMENT_SAMPLES)) - piece.first


def _supersedes(piece: Segment, other: Segment) -> bool:
    return piece.clock.version > other.clock.version > 0


def _without_superseded(pieces: list[Segment]) -> Iterator[Segment]:
    """Yield the parts of the pieces that no piece of a higher publication version covers."""
    if len({piece.clock.version for piece in pieces}) < 2:
        yield from pieces
        return
    for piece in pieces:
        is_kept = np.ones(len(piece.samples), bool)
        for other in (other for other in pieces if _supersedes(other, piece)):
            first, stop = (max(_first_index_from(piece, t), 0) for t in (other.start, other.end))
            is_kept[first:stop] = False
        for first, stop in runs(is_kept):
            # A single sample may remain only because the two versions were trimmed differently.
            if stop - first > 1 or is_kept.all():
                yield piece.part(first, stop)


def disagree(earlier: Segment, later: Segment) -> bool:
    """Return whether two pieces of equal standing give different samples for the same times."""
    if _supersedes(earlier, later) or _supersedes(later, earlier):
        return False
    offset = round(earlier.clock.sample_number(later.start)) - earlier.first
    shared = earlier.samples[max(offset, 0) :][: len(later.samples)]
    return same_rate(earlier.rate, later.rate) and not _agree(shared, later.samples[: len(shared)])


def _agree(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, rtol=1e-6, atol=0))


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
        if not _agree(existing, piece.samples[:shared]):
            existing[:] = np.nan
        samples[offset + shared : offset + len(piece.samples)] = piece.samples[shared:]
        filled = max(filled, offset + len(piece.samples))
    return replace(head, samples=samples, overlaps=tuple(overlaps))
