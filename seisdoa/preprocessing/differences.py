"""What the steps from one sample to the next reveal: spikes, constant runs and sudden jumps.

Each search first rules out ordinary data in a few passes, since a scan puts days through it.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.segments import Segment

# A digitiser's anti-alias filter spreads any real jump over many samples. So a jump out and back
# that is this many times every step nearby is not ground motion.
_SPIKE_RATIO = 8
_SPIKE_QUANTA = 20  # and it must be more than the rounding of a very quiet channel
_LONGEST_SPIKE = 3
_NEARBY = 10  # steps on each side
_TILE = 20  # runs of `_NEARBY` steps, whose median maximum is the local size of a large step


class SampleDifferences:
    """The absolute differences between neighbouring samples of a segment."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        samples = segment.samples
        if samples.dtype not in (np.int32, np.float32):  # in which differences are exact enough
            samples = samples.astype(float)
        self.sizes = (samples[1:] - samples[:-1]).astype(np.float32, copy=False)
        np.abs(self.sizes, out=self.sizes)

    @cached_property
    def quantum(self) -> float:
        """The smallest step that is not zero: one count, unless the data has been scaled."""
        return float(self.sizes[self.sizes > 0].min(initial=np.inf))

    @cached_property
    def _largest_before(self) -> Array:
        """For each step, the largest of the ten before it."""
        padded = np.concatenate([self.sizes[_NEARBY:0:-1], self.sizes[:-1]])
        two = np.maximum(padded[1:], padded[:-1])
        four = np.maximum(two[2:], two[:-2])
        return np.maximum(np.maximum(four[:-6], four[4:-2]), two[8:])

    def spikes(self) -> Array:
        """The indices of samples in bursts of up to three that jump out and back."""
        sizes, samples = self.sizes, self.segment.samples
        if len(sizes) < 3 * _NEARBY:
            return np.empty(0, int)
        before = self._largest_before
        jumps = np.flatnonzero(sizes > _SPIKE_RATIO * before)
        bad: list[int] = []
        for first in jumps[sizes[jumps] > _SPIKE_QUANTA * self.quantum] if len(jumps) else ():
            for back in range(first + 1, min(first + _LONGEST_SPIKE + 1, len(sizes))):
                nearby = max(sizes[back + 1 : back + 1 + _NEARBY].max(initial=0), before[first])
                returned = abs(float(samples[back + 1]) - float(samples[first])) < sizes[first] / 2
                if returned and min(sizes[first], sizes[back]) > _SPIKE_RATIO * nearby:
                    bad += range(first + 1, back + 1)
                    break
        return np.array(bad, int)

    def interpolated(self, bad: Array) -> "SampleDifferences":
        """The same with some samples replaced by a straight line between their neighbours."""
        samples = self.segment.samples.astype(float)
        good = np.setdiff1d([bad - 1, bad + 1], bad)
        samples[bad] = np.interp(bad, good, samples[good])
        return SampleDifferences(replace(self.segment, samples=samples))

    @cached_property
    def constant_runs(self) -> Array:
        """The first sample and the stop of each run of three or more equal samples."""
        still = self.sizes == 0
        twice = still[1:] & still[:-1]
        return runs(twice) + np.array([0, 2]) if twice.any() else np.empty((0, 2), int)

    def jumps(self, ratio: float) -> Array:
        """About where a step is `ratio` times the large steps of a stretch beside it."""
        if len(self.sizes) < 3 * _NEARBY:
            return np.array([len(self.sizes) // 2])
        largest = np.append(self._largest_before[_NEARBY::_NEARBY], self.sizes[-_NEARBY:].max())
        size = min(_TILE, len(largest))
        tiles = np.sort(largest[: len(largest) // size * size].reshape(-1, size))[:, size // 2]
        if largest.max() <= ratio * tiles.min():
            return np.empty(0, int)
        tiles = np.concatenate([tiles[:1], tiles, tiles[-1:], tiles[-1:]])
        lowest = np.minimum(np.minimum(tiles[:-2], tiles[2:]), tiles[1:-1]).repeat(size)
        blocks = np.flatnonzero(largest > ratio * lowest[: len(largest)])
        return (blocks[:, None] * _NEARBY + np.array([0, _NEARBY])).ravel()
