"""Find the continuous segment of a channel that covers each window, or the reason that none does.

The same rules apply to the single window of an estimate and to the many windows of a scan.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.numeric import Array, runs
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.selection.deployments import Deployment
from seisdoa.selection.sites import nyquist_fault


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of equal length, sorted by time. The filter needs ``padding_s`` more at each end."""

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
    def middles(self) -> Array:
        return self.starts + self.length_s / 2

    @cached_property
    def padded_starts(self) -> Array:
        return self.starts - self.padding_s

    @cached_property
    def padded_ends(self) -> Array:
        return self.ends + self.padding_s

    @cached_property
    def span(self) -> Span:
        return Span(float(self.padded_starts[0]), float(self.padded_ends[-1]))

    def near(self, start: float, end: float) -> Array:
        """Return a mask of the padded windows that overlap the time from `start` to `end`."""
        return (self.padded_starts <= end) & (self.padded_ends >= start)

    def inside(self, spans: Sequence[Span]) -> Array:
        """Return a mask of the windows that lie entirely within one of the spans."""
        masks = [(span.start <= self.starts) & (self.ends <= span.end) for span in spans]
        return np.asarray(np.any(masks, axis=0))

    def contain_any(self, times: Array) -> Array:
        """Return a mask of the padded windows that contain at least one of the sorted `times`."""
        earlier = times.searchsorted(self.padded_starts)
        return times.searchsorted(self.padded_ends, "right") > earlier


class Coverage:
    """The data and the faults of one channel over a set of windows.

    `segment_index` identifies the segment that covers each window, and is -1 if the channel is
    unusable there. `rejections` and `repairs` pair each fault with a mask of the windows affected.
    """

    def __init__(self, segments: Sequence[Segment], windows: Windows, high_hz: float) -> None:
        # Trimming the segments makes the result independent of how much data was read.
        parts = (segment.between(windows.span.start, windows.span.end) for segment in segments)
        self.windows = windows
        self.segments = segments = [part for part in parts if len(part.samples)]
        self.segment_index = self._find_covering_segments()
        self.rejections: list[tuple[Fault, Array]] = []
        self.repairs: list[tuple[Fault, Array]] = []
        if overlaps := {overlap for segment in segments for overlap in segment.overlaps}:
            self.repair(FaultKind.OVERLAP(), np.any([windows.near(*o) for o in overlaps], axis=0))
        if len(segments) > 1 or self.segment_index.min() < 0:
            self._record_gaps()
        for index, segment in enumerate(segments):
            if fault := nyquist_fault(segment.rate, high_hz):
                self.reject(fault, self.segment_index == index)

    @property
    def usable(self) -> Array:
        return self.segment_index >= 0

    def reject(self, fault: Fault, mask: Array) -> None:
        """Exclude the channel from the masked windows. Each window records only its first fault."""
        if (rejected := mask & self.usable).any():
            self.rejections.append((fault, rejected))
            self.segment_index[rejected] = -1

    def repair(self, fault: Fault, mask: Array) -> None:
        if mask.any():
            self.repairs.append((fault, mask))

    def replace_segments(self, segments: Sequence[Segment], fault: Fault) -> None:
        """Replace the segments, and reject with `fault` the windows that are no longer covered."""
        self.segments = list(segments)
        covering = self._find_covering_segments()
        self.reject(fault, covering < 0)
        self.segment_index = np.where(self.usable, covering, -1)

    def stretches(self) -> Iterator[tuple[Segment, slice]]:
        """Yield each segment with each run of consecutive usable windows that it covers."""
        for index, segment in enumerate(self.segments):
            for first, stop in runs(self.segment_index == index):
                yield segment, slice(int(first), int(stop))

    def _find_covering_segments(self) -> Array:
        covering, windows = np.full(len(self.windows), -1), self.windows
        for index, segment in reversed(list(enumerate(self.segments))):
            overhang_s = 1.01 / segment.rate  # A window may extend one sample beyond the data.
            first = windows.starts.searchsorted(segment.start - overhang_s)
            covering[first : windows.ends.searchsorted(segment.end + overhang_s, "right")] = index
        return covering

    def _record_gaps(self) -> None:
        """Record why each uncovered window lacks data, and which windows have a gap nearby."""
        segments_near = np.zeros(len(self.windows), int)
        data_before, data_after = np.zeros((2, len(self.windows)), bool)
        for segment in self.segments:
            near = self.windows.near(segment.start, segment.end)
            segments_near += near
            data_before |= near & (segment.start <= self.windows.starts)
            data_after |= near & (segment.end >= self.windows.ends)
        for kind, applies in (
            (FaultKind.NO_DATA, segments_near == 0),
            (FaultKind.NOT_COVERED, (segments_near > 0) & ~(data_before & data_after)),
            (FaultKind.GAP, data_before & data_after),
        ):
            if (rejected := applies & ~self.usable).any():
                self.rejections.append((kind(), rejected))
        self.repair(FaultKind.GAP_NEARBY(), segments_near > 1)


def cover_deployments(
    deployments: Sequence[Deployment],
    segments: Sequence[Sequence[Segment]],
    windows: Windows,
    high_hz: float,
) -> list[Coverage]:
    """Return the coverage of each deployment by its own data.

    It is no fault that a deployment lacks data while another one serves its site. A window in which
    none does is recorded once for the site, as lacking metadata.
    """
    coverage = [Coverage(parts, windows, high_hz) for parts in segments]
    served: dict[int, tuple[Coverage, Array]] = {}
    for deployment, channel in zip(deployments, coverage, strict=True):
        if not deployment.covers(windows.span):
            is_own = windows.inside(deployment.spans) | channel.usable
            channel.rejections = [(fault, mask & is_own) for fault, mask in channel.rejections]
            first, is_served = served.get(deployment.site, (channel, is_own))
            served[deployment.site] = first, is_served | is_own
    covered = {d.site for d in deployments if d.covers(windows.span)} if served else set()
    for site, (channel, is_served) in served.items():
        if site not in covered:
            channel.rejections.append((FaultKind.NO_EPOCH("that time"), ~is_served))
    return coverage
