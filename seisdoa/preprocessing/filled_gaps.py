"""Find the gaps that a logger or a program has filled, and cut them out."""

import numpy as np

from seisdoa.common.faults import FaultKind
from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.differences import SampleDifferences

_CONTEXT_SAMPLES = 100  # A constant run is compared with this many samples on each side.

ChannelDifferences = dict[Coverage, list[SampleDifferences]]  # A list has an item for each segment.


def remove_filled_gaps(differences: ChannelDifferences, windows: Windows) -> None:
    """Split the segments at filled gaps, and update `differences`."""
    _remove_constant_runs(differences, windows)
    _remove_straight_lines(differences)


def _cut_out(channel: Coverage, gaps: list[Array], differences: ChannelDifferences) -> None:
    """Remove the samples between the start and stop indices that `gaps` lists for each segment."""
    if not any(map(len, gaps)):
        return
    pieces = []
    for segment, bounds in zip(channel.segments, gaps, strict=True):
        edges = np.reshape([0, *bounds.ravel(), len(segment.samples)], (-1, 2)).tolist()
        pieces += [segment.part(start, stop) for start, stop in edges if stop > start]
    channel.replace_segments(pieces, FaultKind.FILLED_GAP())
    differences[channel] = [SampleDifferences(piece) for piece in pieces]


def _remove_straight_lines(differences: ChannelDifferences) -> None:
    """Cut out an outage of most channels that was interpolated, or filled and then detrended.

    Three channels are examined first, because an outage of most channels shows on two of them.
    """
    usable = [channel for channel in differences if channel.usable.any()]
    for channels in (usable[:: len(usable) // 3 + 1], usable):
        lines = [[_straight_lines(segment) for segment in c.segments] for c in channels]
        times = [
            np.concatenate([s.times(bounds) for s, bounds in zip(c.segments, found, strict=True)])
            for c, found in zip(channels, lines, strict=True)
        ]
        majority = max(len(channels) / 2, 1)
        if sum(len(own) > 0 for own in times) <= majority:
            return
    for channel, found in zip(usable, lines, strict=True):
        gaps = [
            bounds[_count_matches(segment.times(bounds), segment.rate, times) > majority]
            for segment, bounds in zip(channel.segments, found, strict=True)
        ]
        _cut_out(channel, gaps, differences)


def _straight_lines(segment: Segment) -> Array:
    """Return the start and stop indices of the runs of samples that lie on a line amid noise.

    Their second differences vanish to within rounding, and those on both sides are ten times that.
    Whole numbers line up by chance more often, so they need six samples in a row and others four.
    """
    samples = segment.samples
    if len(samples) < _CONTEXT_SAMPLES:
        return np.empty((0, 2), int)
    bends = np.abs(np.diff(samples.astype(float), 2))
    rounding, shortest = 1.0, 6
    if samples.dtype.kind == "f":
        rounding, shortest = 4 * np.finfo(samples.dtype).eps * float(np.abs(samples).max()), 4
    bounds = runs(bends <= rounding)
    bounds = bounds[bounds[:, 1] - bounds[:, 0] + 2 >= shortest]
    if len(bounds):
        bounds = bounds[_level_beside(bends, bounds) > 10 * rounding]
    return bounds + np.array([0, 2])


def _level_beside(values: Array, bounds: Array) -> Array:
    """Return the median of the values on the quieter side of each range of indices."""
    (starts, stops), offsets = bounds.T, np.arange(_CONTEXT_SAMPLES)
    sides = np.stack([starts[:, None] - 2 - offsets, stops[:, None] + offsets])
    return np.asarray(np.median(values.take(sides, mode="wrap"), axis=2).min(axis=0))


def _count_matches(times: Array, rate_hz: float, channels: list[Array]) -> Array:
    """Count, for each row of a start and an end, the channels with that run to within a sample."""
    tolerance_s, count = 0.99 / rate_hz, np.zeros(len(times), int)
    for other in filter(len, channels):
        nearest = other[:, 0].searchsorted(times[:, 0] - tolerance_s)
        differences_s = other.take(nearest, axis=0, mode="clip") - times
        count += (np.abs(differences_s) < tolerance_s).all(axis=1)
    return count


def _remove_constant_runs(differences: ChannelDifferences, windows: Windows) -> None:
    """Cut out the gaps that were filled with a constant.

    A run of equal samples is a filled gap in three cases:

    1. It is too long for the adjacent noise, and most other channels are not constant at about that
       time. If they are, they are clipped or the record is free of noise.
    2. Its value lies far from the adjacent data.
    3. It begins and ends at the same moments on most channels, as a logger's outage does and a wave
       that crosses the array does not.
    """
    runs_of = {
        channel: [_ConstantRuns(part) for part in parts]
        for channel, parts in differences.items()
        if any(len(part.constant_runs) for part in parts)
    }
    if not runs_of:
        return
    usable = [channel for channel in differences if channel.usable.any()]
    majority = len(usable) / 2
    every = [runs_of[channel] for channel in usable if channel in runs_of]
    long_times = [
        np.concatenate([found.times[found.is_long] for found in parts]) for parts in every
    ]
    all_times = [np.concatenate([found.times for found in parts]) for parts in every]
    margin_s = windows.length_s + 2 * windows.padding_s
    for channel, parts in runs_of.items():
        gaps = []
        for found in parts:
            is_gap = found.is_long & (found.count_overlaps(long_times, margin_s) <= majority)
            is_gap |= found.are_far_from_adjacent_data()
            if len(all_times) > max(majority, 1):
                is_gap |= found.are_in_noise(
                    _count_matches(found.times, found.part.segment.rate, all_times) > majority
                )
            gaps.append(found.bounds[is_gap])
        _cut_out(channel, gaps, differences)


class _ConstantRuns:
    """The runs of equal samples in one segment. Each method returns a value for each run.

    ``bounds`` has a row with the start and the stop index of each run, and ``times`` their times.
    """

    def __init__(self, part: SampleDifferences) -> None:
        self.part, self.bounds = part, part.constant_runs
        self.times = part.segment.times(self.bounds)
        # Noise of a few counts or more is never constant for over 8 samples. Quieter noise can be,
        # but not for over 50 samples and one second.
        lengths = self.bounds[:, 1] - self.bounds[:, 0]
        self.is_long = self.are_in_noise(lengths > 8) | (lengths > max(50, part.segment.rate))

    def are_in_noise(self, asked: Array) -> Array:
        """Tell, for the `asked` runs, whether the steps on both sides exceed two counts."""
        answers = np.zeros(len(self.bounds), bool)
        if asked.any():
            steps = _level_beside(self.part.steps, self.bounds[asked])
            answers[asked] = steps > 2 * self.part.one_count
        return answers

    def are_far_from_adjacent_data(self) -> Array:
        # A short run is examined only if both its ends are jumps, which rules out nearly all.
        steps, (starts, stops) = self.part.steps, self.bounds.T
        jumps = np.minimum(steps.take(starts - 1, mode="clip"), steps.take(stops - 1, mode="clip"))
        beside = np.maximum(steps.take(starts - 2, mode="clip"), steps.take(stops, mode="clip"))
        answers = self.is_long | (jumps > beside + 10 * self.part.one_count)
        for run in np.flatnonzero(answers):
            answers[run] = _is_far_from_adjacent_data(self.part.segment.samples, *self.bounds[run])
        return np.asarray(answers)

    def count_overlaps(self, channels: list[Array], margin_s: float) -> Array:
        """Count the channels that have a run within a margin, given the times of their runs."""
        (starts, ends), count = self.times.T, np.zeros(len(self.times), int)
        for other in channels if self.is_long.any() else ():
            begun = other[:, 0].searchsorted(ends + margin_s)
            count += begun > other[:, 1].searchsorted(starts - margin_s)
        return count


def _is_far_from_adjacent_data(samples: Array, start: int, stop: int) -> bool:
    sides = samples[:start][-_CONTEXT_SAMPLES:], samples[stop:][:_CONTEXT_SAMPLES]
    adjacent = np.concatenate(sides, dtype=float)
    return bool(len(adjacent) and abs(samples[start] - np.median(adjacent)) > np.ptp(adjacent))
