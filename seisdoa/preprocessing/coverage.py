"""Which unbroken segment of a channel holds each window, and what is wrong where none does.

An estimate asks this of one window and a scan of many, by the same rules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.numeric import Array, runs
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.selection.sites import nyquist_fault

_SLACK_SAMPLES = 1.01  # a window may overhang the data by one sample


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of one length, in order of time. The filter reaches ``padding_s`` beyond each."""

    origin: float
    offsets_s: Array
    length_s: float
    padding_s: float

    def __len__(self) -> int:
        return len(self.offsets_s)

    @cached_property
    def starts(self) -> Array:
        return self.origin + self.offsets_s

    @cached_property
    def ends(self) -> Array:
        return self.starts + self.length_s

    @cached_property
    def padded(self) -> tuple[Array, Array]:
        return self.starts - self.padding_s, self.ends + self.padding_s

    @cached_property
    def span(self) -> Span:
        """All that the windows depend on."""
        return Span(float(self.padded[0][0]), float(self.padded[1][-1]))

    def near(self, start: float, end: float) -> Array:
        """Which padded windows reach into a stretch of time."""
        return (self.padded[0] <= end) & (self.padded[1] >= start)

    def count_near(self, times: Array) -> Array:
        """How many of some sorted times lie in each padded window."""
        return times.searchsorted(self.padded[1], "right") - times.searchsorted(self.padded[0])


class Coverage:
    """One channel over some windows.

    ``holder`` is the index of the segment that serves each window, or -1. ``rejections`` and
    ``repairs`` list each fault with a mask of the windows that it touches.
    """

    def __init__(self, segments: Sequence[Segment], windows: Windows, high_hz: float) -> None:
        """The segments are cut to the windows, so that nothing depends on how much was read."""
        parts = (segment.between(windows.span.start, windows.span.end) for segment in segments)
        self.windows = windows
        self.segments = segments = [part for part in parts if len(part.samples)]
        self.holder = self._holders()
        self.rejections: list[tuple[Fault, Array]] = []
        self.repairs: list[tuple[Fault, Array]] = []
        if self.holder.min() < 0:
            self._explain_absence()
        for index, segment in enumerate(segments):
            if fault := nyquist_fault(segment.rate, high_hz):
                self.reject(fault, self.holder == index)
        if overlaps := {overlap for segment in segments for overlap in segment.overlaps}:
            self.repair(FaultKind.OVERLAP(), np.any([windows.near(*o) for o in overlaps], axis=0))
        if len(segments) > 1:
            self.repair(FaultKind.GAP_NEARBY(), self._segments_near() > 1)

    @property
    def usable(self) -> Array:
        return self.holder >= 0

    def reject(self, fault: Fault, windows: Array) -> None:
        """Leave the channel out of some windows. The first fault found in each is its reason."""
        if (lost := windows & self.usable).any():
            self.rejections.append((fault, lost))
            self.holder[lost] = -1

    def repair(self, fault: Fault, windows: Array) -> None:
        if windows.any():
            self.repairs.append((fault, windows))

    def cut(self, parts: Sequence[Segment], fault: Fault) -> None:
        """Keep only these parts of the segments. Windows that are no longer held have `fault`."""
        self.segments = list(parts)
        holder = self._holders()
        self.reject(fault, holder < 0)
        self.holder = np.where(self.usable, holder, -1)

    def stretches(self) -> Iterator[tuple[Segment, slice]]:
        """Each run of windows in a row that one segment serves."""
        for index, segment in enumerate(self.segments):
            for first, stop in runs(self.holder == index):
                yield segment, slice(int(first), int(stop))

    def _holders(self) -> Array:
        holder = np.full(len(self.windows), -1)
        for index, segment in reversed(list(enumerate(self.segments))):
            slack_s = _SLACK_SAMPLES / segment.rate
            first = self.windows.starts.searchsorted(segment.start - slack_s)
            holder[first : self.windows.ends.searchsorted(segment.end + slack_s, "right")] = index
        return holder

    def _segments_near(self) -> Array:
        nearby = (self.windows.near(segment.start, segment.end) for segment in self.segments)
        return sum(nearby, np.zeros(len(self.windows), int))

    def _explain_absence(self) -> None:
        before, after = np.zeros((2, len(self.windows)), bool)
        for segment in self.segments:
            near = self.windows.near(segment.start, segment.end)
            before |= near & (segment.start <= self.windows.starts)
            after |= near & (segment.end >= self.windows.ends)
        some = self._segments_near() > 0
        for kind, applies in (
            (FaultKind.NO_DATA, ~some),
            (FaultKind.NOT_COVERED, some & ~(before & after)),
            (FaultKind.GAP, before & after),
        ):
            if (lost := applies & ~self.usable).any():
                self.rejections.append((kind(), lost))
