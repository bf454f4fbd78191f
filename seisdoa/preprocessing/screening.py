"""Faults that show in raw samples: spikes, dead and clipped channels, filled gaps and glitches.

An estimate screens one window and a scan a batch of them, by the same rules.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from seisdoa.common.faults import FaultKind
from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.differences import SampleDifferences
from seisdoa.preprocessing.gains import median_over_channels

MOSTLY_CLIPPED = "Most channels are clipped. They were kept, since clipping preserves phase."

# The crest of a smooth wave repeats a sample too, but is reached in steps of a few counts.
_ABRUPT_QUANTA = 10
_RAIL_SAMPLES, _LONGEST_REST = 5, 3  # at the rail in one window: in all, and in a row
_FILL_SAMPLES = 8  # noise of a few counts or more stays constant for fewer steps than this
_COARSE_QUANTA = 2  # where the median step is no more than this, values repeat, and it takes:
_COARSE_FILL_SAMPLES = 50  # or a second, if that is more
_BESIDE = 100  # samples that show the level of the data next to a constant run
# The largest step over the 95th percentile of steps is about 2 in noise, and an onset raises it
# on all channels alike. So a channel at this many times the array's median has a glitch.
_GLITCH_RATIO = 6


def screen(channels: Sequence[Coverage], windows: Windows) -> bool:
    """Mend spikes, and reject each channel from the windows in which it is faulty.

    Returns whether, in some window, most channels were clipped and therefore kept.
    """
    steps = [_mend_spikes(channel, windows) for channel in channels]
    clipped = np.zeros((len(channels), len(windows)), bool)
    for row, channel in enumerate(channels):
        for index, part in enumerate(steps[row]):
            if len(part.constant_runs):
                channel.reject(FaultKind.DEAD(), (channel.holder == index) & _dead(part, windows))
                clipped[row] |= _clipped(part, windows, channel.holder == index)
    mostly = clipped.sum(axis=0) > np.sum([channel.usable for channel in channels], axis=0) / 2
    for row in np.flatnonzero(clipped.any(axis=1)).tolist():
        channels[row].reject(FaultKind.CLIPPED(), clipped[row] & ~mostly)
    for row, parts in _without_filled_gaps(channels, steps, windows):
        channels[row].cut(parts, FaultKind.FILLED_GAP())
        steps[row] = [SampleDifferences(part) for part in parts]
    _reject_glitches(channels, steps, windows)
    return bool(mostly.any())


def _mend_spikes(channel: Coverage, windows: Windows) -> list[SampleDifferences]:
    steps = [SampleDifferences(segment) for segment in channel.segments]
    for index, part in enumerate(steps):
        if len(bad := part.spikes()):
            steps[index] = part.interpolated(bad)
            channel.segments[index] = steps[index].segment
            near = windows.count_near(part.segment.times(bad)) > 0
            channel.repair(FaultKind.SPIKES(len(bad)), near & (channel.holder == index))
    return steps


def _bounds(segment: Segment, windows: Windows) -> tuple[Array, Array]:
    firsts, stops = segment.indices(windows.starts, windows.ends)
    return np.maximum(firsts, 0), np.minimum(stops, len(segment.samples))


def _dead(steps: SampleDifferences, windows: Windows) -> Array:
    """The windows that lie wholly within one constant run."""
    run_firsts, run_stops = steps.constant_runs.T
    if (run_stops - run_firsts).max() < windows.length_s * steps.segment.rate - 3:
        return np.zeros(len(windows), bool)
    firsts, stops = _bounds(steps.segment, windows)
    run = run_firsts.searchsorted(firsts, "right") - 1
    return (run >= 0) & (run_stops[run] >= stops)


def _clipped(steps: SampleDifferences, windows: Windows, held: Array) -> Array:
    """The windows in which the samples rest at an extreme, which they reach at speed."""
    samples, rests = steps.segment.samples, steps.constant_runs[:, 0]
    around = samples[np.clip(rests[:, None] + np.arange(-10, 11), 0, len(samples) - 1)]
    rests = rests[(samples[rests] == around.max(axis=1)) | (samples[rests] == around.min(axis=1))]
    clipped = np.zeros(len(windows), bool)
    if len(rests):
        abrupt = _ABRUPT_QUANTA * steps.quantum
        rests = rests[steps.sizes[rests - 1] > abrupt]
        firsts, stops = _bounds(steps.segment, windows)
        for index in np.flatnonzero(
            held & (rests.searchsorted(stops) > rests.searchsorted(firsts))
        ):
            clipped[index] = _rests_at_a_rail(samples[firsts[index] : stops[index]], abrupt)
    return clipped


def _rests_at_a_rail(samples: Array, abrupt: float) -> bool:
    for rail in (float(samples.min()), float(samples.max())):
        if np.count_nonzero(at_rail := samples == rail) < _RAIL_SAMPLES:
            continue
        rests = [
            stop - first
            for first, stop in runs(at_rail)
            if first > 0 and stop - first >= 2 and abs(samples[first - 1] - rail) > abrupt
        ]
        if (
            sum(rests) >= _RAIL_SAMPLES
            and max(rests) >= _LONGEST_REST
            and rail != np.median(samples)
        ):
            return True
    return False


def _without_filled_gaps(
    channels: Sequence[Coverage], steps: Sequence[list[SampleDifferences]], windows: Windows
) -> Iterator[tuple[int, list[Segment]]]:
    """The live parts of each channel that has a gap filled with a constant.

    If most channels are constant at about the same time, they are clipped or the record is free
    of noise. That is no gap, unless the constant lies far from the data beside it.
    """
    fills = {
        row: found
        for row, parts in enumerate(steps)
        if any(map(len, found := [_long_runs(part) for part in parts]))
    }
    times = [
        np.concatenate([p.segment.times(f) for p, f in zip(steps[row], found, strict=True)])
        for row, found in fills.items()
        if channels[row].usable.any()
    ]
    reach_s = windows.length_s + 2 * windows.padding_s
    live = sum(channel.usable.any() for channel in channels) if fills else 0
    for row in fills:
        parts = []
        for part, constant in zip(steps[row], fills[row], strict=True):
            segment = part.segment
            starts, ends = segment.times(constant).T
            sharing = np.zeros(len(constant), int)
            for other in times:
                begun = other[:, 0].searchsorted(ends + reach_s)
                sharing += begun > other[:, 1].searchsorted(starts - reach_s)
            gaps = [
                run
                for run, count in zip(constant, sharing, strict=True)
                if count <= live / 2 or _is_off_level(segment.samples, *run)
            ]
            edges = [0, *np.ravel(gaps).tolist(), len(segment.samples)]
            parts += [segment.part(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
        yield row, [part for part in parts if len(part.samples)]


def _long_runs(steps: SampleDifferences) -> Array:
    """The constant runs that are too long for the noise beside them."""
    found = steps.constant_runs
    if not len(found) or not len(found := found[found[:, 1] - found[:, 0] > _FILL_SAMPLES]):
        return found
    sides = np.stack([found[:, :1] - 2 - np.arange(_BESIDE), found[:, 1:] + np.arange(_BESIDE)])
    usual = np.median(steps.sizes.take(sides, mode="wrap"), axis=2).min(axis=0)
    coarse = usual <= _COARSE_QUANTA * steps.quantum
    return found[
        ~coarse | (found[:, 1] - found[:, 0] > max(_COARSE_FILL_SAMPLES, steps.segment.rate))
    ]


def _is_off_level(samples: Array, first: int, stop: int) -> bool:
    sides = samples[max(first - _BESIDE, 0) : first], samples[stop : stop + _BESIDE]
    beside = np.concatenate(sides, dtype=float)
    return bool(len(beside) and abs(samples[first] - np.median(beside)) > np.ptp(beside))


def _reject_glitches(
    channels: Sequence[Coverage], steps: Sequence[list[SampleDifferences]], windows: Windows
) -> None:
    jumps = [
        part.segment.times(found)
        for parts in steps
        for part in parts
        if len(part.sizes) and len(found := part.jumps(_GLITCH_RATIO))
    ]
    if not jumps:
        return
    suspect = np.flatnonzero(windows.count_near(np.sort(np.concatenate(jumps))))
    crests = np.zeros((len(channels), len(windows)))
    for row, channel in enumerate(channels):
        for index, part in enumerate(steps[row]):
            held = suspect[channel.holder[suspect] == index]
            firsts, stops = part.segment.indices(*(times[held] for times in windows.padded))
            crests[row, held] = [
                _crest(part.sizes[max(first, 0) : stop - 1])
                for first, stop in zip(firsts, stops, strict=True)
            ]
    glitches = crests > _GLITCH_RATIO * median_over_channels(crests)
    for row in np.flatnonzero(glitches.any(axis=1)).tolist():
        channels[row].reject(FaultKind.GLITCH(), glitches[row])


def _crest(sizes: Array) -> float:
    """The largest step, over the 95th percentile of those that are not zero."""
    moving = np.sort(sizes[sizes > 0])
    return float(moving[-1] / moving[round(0.95 * (len(moving) - 1))]) if len(moving) else 1.0
