"""Unbroken stretches of one channel's samples."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.clocks import Clock, same_rate


@dataclass(frozen=True, eq=False)
class Segment:
    """Samples whose first is number ``first`` on a ``clock``.

    Cutting changes only ``first``, so a sample's time does not depend on how it was read.
    """

    clock: Clock
    first: int
    samples: Array
    overlaps: tuple[tuple[float, float], ...] = ()  # from when to when records were merged

    @property
    def origin(self) -> float:
        return self.clock.origin

    @property
    def rate(self) -> float:
        return self.clock.rate

    @property
    def start(self) -> float:
        return float(self.times(0))

    @property
    def end(self) -> float:
        """The time at which the next sample is due."""
        return float(self.times(len(self.samples)))

    def part(self, first: int, stop: int) -> "Segment":
        first = min(max(first, 0), len(self.samples))
        return replace(self, first=self.first + first, samples=self.samples[first : max(stop, 0)])

    def between(self, start: float, end: float) -> "Segment":
        return self.part(*map(int, self.indices(start, end)))

    def indices(self, starts: Any, ends: Any) -> tuple[Any, Any]:
        """The first sample and the stop that cover each stretch. They may lie outside."""
        firsts = np.floor(self.clock.ticks(starts)).astype(int)
        lasts = np.ceil(self.clock.ticks(ends)).astype(int)
        return firsts - self.first, lasts + 1 - self.first

    def times(self, indices: Any) -> Any:
        return self.clock.times(self.first + indices)


def samples_of(trace: Any) -> Array:
    """An ObsPy trace's samples, with masked ones as NaN."""
    masked = np.ma.isMaskedArray(trace.data)
    return np.asarray(np.ma.filled(trace.data.astype(float), np.nan) if masked else trace.data)


def join(pieces: Iterable[Segment]) -> list[Segment]:
    """Join what abuts or overlaps, and split at gaps. Nothing is ever filled in.

    Samples that are not finite, and overlaps whose two versions disagree, count as gaps.
    """
    groups: list[list[tuple[int, Segment]]] = []
    length = 0
    for piece in sorted((p for p in pieces if len(p.samples)), key=lambda piece: piece.start):
        if groups and same_rate(groups[-1][0][1].rate, piece.rate):
            head = groups[-1][0][1]
            offset = round(head.clock.ticks(piece.start)) - head.first
            if offset <= length:
                groups[-1].append((offset, piece))
                length = max(length, offset + len(piece.samples))
                continue
        groups.append([(0, piece)])
        length = len(piece.samples)
    return [part for group in groups for part in _finite_parts(_merge(group))]


def _merge(group: list[tuple[int, Segment]]) -> Segment:
    head = group[0][1]
    if len(group) == 1:
        return head
    length = max(offset + len(piece.samples) for offset, piece in group)
    if length == sum(len(piece.samples) for _, piece in group):
        return replace(head, samples=np.concatenate([piece.samples for _, piece in group]))
    samples, filled, overlaps = np.empty(length), 0, []
    for offset, piece in group:
        shared = min(filled - offset, len(piece.samples))
        held = samples[offset : offset + shared]
        if shared:
            overlaps.append((piece.start, piece.start + shared / piece.rate))
        if not np.allclose(held, piece.samples[:shared], rtol=1e-6, atol=0):
            held[:] = np.nan
        samples[offset + shared : offset + len(piece.samples)] = piece.samples[shared:]
        filled = max(filled, offset + len(piece.samples))
    return replace(head, samples=samples, overlaps=tuple(overlaps))


def _finite_parts(segment: Segment) -> list[Segment]:
    if segment.samples.dtype.kind in "iu":
        return [segment]
    return [segment.part(first, stop) for first, stop in runs(np.isfinite(segment.samples))]
