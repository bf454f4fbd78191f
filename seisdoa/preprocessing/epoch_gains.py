"""The gain corrections of deployments, which change whenever their metadata do."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from seisdoa.common.notes import Notes
from seisdoa.common.times import Span
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.gains import Correction, gain_corrections
from seisdoa.selection.deployments import Deployment, samples_in

Gain = TypeVar("Gain")


@dataclass(frozen=True, eq=False)
class GainHistory(Generic[Gain]):
    """The gain corrections of one deployment, and the times at which each gives way to the next."""

    gains: tuple[Gain, ...]
    changes: tuple[float, ...]

    def in_force(self, time: float) -> Gain:
        return self.gains[bisect_right(self.changes, time)]

    def period_at(self, time: float) -> Span:
        """Return the time between the last change and the next."""
        edges, index = (-math.inf, *self.changes, math.inf), bisect_right(self.changes, time)
        return Span(edges[index], edges[index + 1])

    def split(self, segment: Segment) -> Iterator[tuple[Segment, Gain]]:
        """Yield the part of a segment in each epoch, with its correction."""
        edges = (-math.inf, *self.changes, math.inf)
        for span, gain in zip(map(Span, edges, edges[1:]), self.gains, strict=True):
            if len((part := samples_in(segment, span)).samples):
                yield part, gain


def gain_histories(
    deployments: Sequence[Deployment],
    compute: Callable[[dict[str, ChannelEpoch], Notes], dict[str, Gain]],
    reported: Span,
    notes: Notes,
) -> list[GainHistory[Gain]]:
    """Compute the corrections of all epochs together, so that all lead to the same quantity.

    Repairs are noted only for the epochs that are in force during the `reported` span.
    """
    epochs: dict[str, ChannelEpoch] = {}
    names: list[list[str]] = []
    for deployment in deployments:
        names.append([])
        for epoch in deployment.epochs:
            # Further epochs get a prefix, which leaves the station and channel codes readable.
            prefix = f"{len(epochs)}:" if deployment.channel in epochs else ""
            names[-1].append(prefix + deployment.channel)
            epochs[names[-1][-1]] = epoch
    remarks, histories = Notes(), []
    gains = compute(epochs, remarks)
    notes.warn(*remarks.warnings)
    notes.choices += [line for line in remarks.choices if line not in notes.choices]
    for deployment, own in zip(deployments, names, strict=True):
        for name, period in zip(own, deployment.periods, strict=True):
            for fault in remarks.repaired.get(name, ()) if period.overlaps(reported) else ():
                notes.repair(deployment.channel, fault)
        changes = tuple(period.start for period in deployment.periods[1:])
        histories.append(GainHistory(tuple(gains[name] for name in own), changes))
    return histories


def correction_histories(
    deployments: Sequence[Deployment], band_hz: tuple[float, float], reported: Span, notes: Notes
) -> list[GainHistory[Correction]]:
    """Return the corrections of each deployment for filtering in a band."""
    return gain_histories(
        deployments, lambda epochs, own: gain_corrections(epochs, band_hz, own), reported, notes
    )
