"""The metadata of channels through time, for data that span several epochs.

A deployment is one channel at one position. Its gain, polarity and response may change from one
period to the next. A sensor that moves has two deployments, as has a component that is
turned, which are analysed as two channels that
never record at the same time. The geometry of an analysis is therefore constant.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from seisdoa.common.notes import Notes
from seisdoa.common.times import Span
from seisdoa.geometry.layout import orientation_vectors
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import Archive
from seisdoa.io.waveforms.segments import Segment
from seisdoa.selection.components import as_component
from seisdoa.selection.metadata import match_sensors

# Epochs are dated to the second, so that one often ends at 23:59:59 and the next begins at
# midnight. An epoch therefore also applies to data this near to it that have no other.
_DATE_RESOLUTION_S = 1.0
_SAME_COMPONENT_DEG = 45  # An axis that has turned further is nearer to another component.

_History = list[tuple[Span, ChannelEpoch]]


@dataclass(frozen=True, eq=False)
class Deployment:
    """A channel at one position. Each of the ``epochs`` is in force for one of the ``periods``.

    Deployments with the same ``site`` number take each other's place in the array.
    """

    channel: str
    periods: tuple[Span, ...]
    epochs: tuple[ChannelEpoch, ...]
    site: int = 0

    @cached_property
    def spans(self) -> list[Span]:
        """The periods, joined wherever one follows directly on another."""
        spans: list[Span] = []
        for period in self.periods:
            continues = spans and spans[-1].end == period.start
            spans.append(Span(spans.pop().start, period.end) if continues else period)
        return spans

    def covers(self, span: Span) -> bool:
        return any(own.start <= span.start and span.end <= own.end for own in self.spans)

    def seconds_in(self, span: Span) -> float:
        return sum(max(own.within(span).duration_s, 0) for own in self.spans)

    def epoch_at(self, time: float) -> ChannelEpoch:
        """Return the last epoch to begin by this time, or else the first."""
        return self.epochs[bisect_right([period.start for period in self.periods[1:]], time)]

    def during(self, span: Span) -> "Deployment":
        """Keep only the periods that overlap a span."""
        kept = [period.overlaps(span) for period in self.periods]
        periods, epochs = tuple(compress(self.periods, kept)), tuple(compress(self.epochs, kept))
        return replace(self, periods=periods, epochs=epochs)

    def limited_to(self, span: Span) -> "Deployment":
        """Cut the periods at the ends of a span."""
        kept = self.during(span)
        return replace(kept, periods=tuple(period.within(span) for period in kept.periods))

    def own_parts(self, segments: Iterable[Segment]) -> list[Segment]:
        """Return the parts of the channel's data that were recorded in this deployment."""
        parts = (samples_in(segment, span) for segment in segments for span in self.spans)
        return [part for part in parts if len(part.samples)]


def read_deployments(
    archive: Archive, deployments: Sequence[Deployment], span: Span
) -> list[list[Segment]]:
    """Read each channel once, and return the segments of each deployment within the span."""
    read = archive.read({deployment.channel for deployment in deployments}, span.start, span.end)
    return [deployment.own_parts(read[deployment.channel]) for deployment in deployments]


def samples_in(segment: Segment, span: Span) -> Segment:
    """Keep the samples from the start of a span up to, but not including, its end."""
    if span.start <= segment.start and segment.end <= span.end:
        return segment
    times = np.clip([span.start, span.end], segment.start, segment.end)
    rounding_samples = 0.01  # A sample at the very time of a change belongs to the new epoch.
    first, stop = np.ceil(segment.clock.sample_number(times) - rounding_samples) - segment.first
    return segment.part(int(first), int(stop))


def find_deployments(
    matched: Mapping[str, ChannelEpoch],
    sensors: Sequence[ChannelEpoch],
    spans: Mapping[str, Span],
    notes: Notes,
) -> dict[str, list[Deployment]]:
    """Follow the metadata of each channel through its span, given one epoch that it has `matched`.

    No deployment includes a time with missing or ambiguous metadata, or a time in which the channel
    recorded another component.
    """
    deployments = {}
    for channel, history in _histories(matched, sensors, spans, notes).items():
        places: dict[object, _History] = defaultdict(list)
        for period, epoch in _joined(history):
            place = epoch.position, epoch.height_m
            if not matched[channel].is_component:
                if _is_same_component(epoch, matched[channel]):
                    places[place].append((period, epoch))
            elif component := as_component(channel, epoch):
                places[place, component.orientation_deg].append((period, component))
        deployments[channel] = [
            Deployment(channel, tuple(p for p, _ in place), tuple(e for _, e in place))
            for place in places.values()
        ]
    return deployments


def _histories(
    matched: Mapping[str, ChannelEpoch],
    sensors: Sequence[ChannelEpoch],
    spans: Mapping[str, Span],
    notes: Notes,
) -> dict[str, _History]:
    """Match each channel anew in every interval between two dates of its station's metadata."""
    dates: dict[str, set[float]] = defaultdict(set)
    for sensor in (*sensors, *matched.values()):
        dates[sensor.station.upper()].update((sensor.start, sensor.end))
    histories: dict[str, _History] = {channel: [] for channel in matched}
    rounds: dict[int, dict[str, Span]] = defaultdict(dict)  # Each has one interval per channel.
    for channel, epoch in matched.items():
        stations = epoch.station.upper(), channel.split(".")[1].upper()
        edges = sorted({-math.inf, math.inf}.union(*(dates[station] for station in stations)))
        reach = spans[channel].widened(_DATE_RESOLUTION_S)
        intervals = [span for span in map(Span, edges, edges[1:]) if span.overlaps(reach)]
        if len(intervals) == 1 and reach.overlaps(Span(epoch.start, epoch.end)):
            histories[channel].append((intervals[0], epoch))
            continue
        for number, interval in enumerate(intervals):
            rounds[number][channel] = interval
    for pending in rounds.values():
        # The direction of a channel is worked out together with the others of its instrument.
        times, remarks = {c: _time_inside(interval) for c, interval in pending.items()}, Notes()
        by_instrument = {channel[:-1]: time for channel, time in times.items()}
        others = {c: by_instrument[c[:-1]] for c in spans if c[:-1] in by_instrument}
        for channel, epoch in match_sensors(others | times, sensors, remarks, False).items():
            if channel not in pending:
                continue
            histories[channel].append(
                (pending[channel].within(Span(epoch.start, epoch.end)), epoch)
            )
            for fault in remarks.repaired.get(channel, ()):
                notes.repair(channel, fault)
    return histories


def _time_inside(interval: Span) -> float:
    margin_s = min(interval.duration_s / 2, _DATE_RESOLUTION_S)
    return min(max(0.0, interval.start + margin_s), interval.end - margin_s)


def _joined(history: _History) -> _History:
    """Close the gaps that the rounding of dates leaves, and join periods with equal metadata."""
    joined: _History = []
    for interval, epoch in history:
        period = interval.widened(_DATE_RESOLUTION_S)
        if joined and joined[-1][0].end >= period.start:
            earlier, earlier_epoch = joined.pop()
            if _is_unchanged(earlier_epoch, epoch):
                period, epoch = Span(earlier.start, period.end), earlier_epoch
            else:
                joined.append((Span(earlier.start, interval.start), earlier_epoch))
                period = Span(interval.start, period.end)
        joined.append((period, epoch))
    return joined


def _is_unchanged(first: ChannelEpoch, second: ChannelEpoch) -> bool:
    if first is second:
        return True
    stages = [getattr(epoch.response, "response_stages", None) for epoch in (first, second)]
    is_alike = first.rate_hz == second.rate_hz and stages[0] == stages[1]
    return is_alike and not first.differs_from(second) and _is_same_component(first, second)


def _is_same_component(first: ChannelEpoch, second: ChannelEpoch) -> bool:
    """Tell whether two epochs record along about the same axis, as far as the metadata say."""
    if first is second:
        return True
    axes = orientation_vectors(*np.transpose([first.orientation_deg, second.orientation_deg]))
    return not abs(axes[0] @ axes[1]) < math.cos(math.radians(_SAME_COMPONENT_DEG))
