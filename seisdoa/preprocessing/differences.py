"""Find spikes, constant runs and sudden jumps in the steps between consecutive samples.

A scan processes days of data, so each search first rules out normal data in a few fast passes.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, runs
from seisdoa.io.waveforms.segments import Segment

_NEIGHBOURS = 10  # A step is compared with this many steps on each side.
# Ranges of steps are ranked together as the rows of a table. Its size is limited, since long
# windows that overlap would fill it with many copies of the data.
_MAX_TABLE_STEPS = 200_000


class SampleDifferences:
    """The absolute first differences of a segment, ``steps[n] = |x[n + 1] - x[n]|``."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        samples = segment.samples
        if samples.dtype not in (np.int32, np.float32):  # These two subtract accurately enough.
            samples = samples.astype(float)
        self.steps = (samples[1:] - samples[:-1]).astype(np.float32, copy=False)
        np.abs(self.steps, out=self.steps)

    @cached_property
    def one_count(self) -> float:
        """Return the size of one digitiser count, which is the smallest nonzero step."""
        return float(self.steps[self.steps > 0].min(initial=np.inf))

    @cached_property
    def _preceding_max(self) -> Array:
        """Return the running maximum of the ten steps that precede each step."""
        padded = np.concatenate([self.steps[_NEIGHBOURS:0:-1], self.steps[:-1]])
        max_of_two = np.maximum(padded[1:], padded[:-1])
        max_of_four = np.maximum(max_of_two[2:], max_of_two[:-2])
        return np.maximum(np.maximum(max_of_four[:-6], max_of_four[4:-2]), max_of_two[8:])

    def spikes(self, ratio: float = 8, min_counts: int = 20, max_length: int = 3) -> Array:
        """Return the indices of the samples in spikes of up to `max_length` samples.

        A digitiser's anti-alias filter spreads a real jump over many samples, so a jump out and
        back that exceeds `ratio` times every neighbouring step is not ground motion. It must also
        exceed `min_counts`, which rules out the quantisation noise of a very quiet channel.
        """
        steps, samples = self.steps, self.segment.samples
        if len(steps) < 3 * _NEIGHBOURS:
            return np.empty(0, int)
        jumps = np.flatnonzero(steps > ratio * self._preceding_max)
        indices: list[int] = []
        for out in jumps[steps[jumps] > min_counts * self.one_count] if len(jumps) else ():
            for back in range(out + 1, min(out + max_length + 1, len(steps))):
                nearby = steps[back + 1 :][:_NEIGHBOURS].max(initial=self._preceding_max[out])
                returns = abs(float(samples[back + 1]) - float(samples[out])) < steps[out] / 2
                if returns and min(steps[out], steps[back]) > ratio * nearby:
                    indices += range(out + 1, back + 1)
                    break
        return np.array(indices, int)

    def interpolated(self, indices: Array) -> "SampleDifferences":
        """Return a copy in which the samples at `indices` are replaced by linear interpolation."""
        samples = self.segment.samples.astype(float)
        neighbours = np.setdiff1d([indices - 1, indices + 1], indices)
        samples[indices] = np.interp(indices, neighbours, samples[neighbours])
        return SampleDifferences(replace(self.segment, samples=samples))

    @cached_property
    def constant_runs(self) -> Array:
        """Return one row of start and stop indices for each run of three or more equal samples."""
        is_zero = self.steps == 0
        two_zeros = is_zero[1:] & is_zero[:-1]
        return runs(two_zeros) + np.array([0, 2]) if two_zeros.any() else np.empty((0, 2), int)

    def crest_factors(self, starts: Array, stops: Array, margin: int) -> Array:
        """Compare the largest step near each range of steps with the nonzero steps in it.

        The ratio is to their 95th percentile, and "near" means within `margin` steps.
        """
        if not len(self.steps):
            return np.ones(len(starts))
        offsets = np.arange(-margin, (stops - starts).max() + margin + 1)
        if (half := len(starts) // 2) and len(starts) * len(offsets) > _MAX_TABLE_STEPS:
            halves = slice(half), slice(half, None)
            return np.concatenate([self.crest_factors(starts[h], stops[h], margin) for h in halves])
        indices = starts[:, None] + offsets
        steps = self.steps.take(indices, mode="clip") * (indices >= 0)
        steps *= indices < np.minimum(stops + margin, len(self.steps))[:, None]
        ranked = np.sort(steps * ((indices >= starts[:, None]) & (indices < stops[:, None])))
        nonzero = np.count_nonzero(ranked, axis=1)
        rank = np.minimum(np.rint(0.95 * (nonzero - 1)).astype(int) - nonzero, -1)
        usual = ranked[np.arange(len(starts)), rank]
        return np.divide(steps.max(axis=1), usual, np.ones(len(starts)), where=nonzero > 0)

    def jumps(self, ratio: float, tile_blocks: int = 20) -> Array:
        """Return the start and stop indices of the blocks of ten steps that contain a jump.

        A jump exceeds `ratio` times the median of the block maxima in its own tile of `tile_blocks`
        blocks, or in an adjacent tile.
        """
        if len(self.steps) < 3 * _NEIGHBOURS:
            return np.array([len(self.steps) // 2])
        last_block = self.steps[-_NEIGHBOURS:]
        maxima = np.append(self._preceding_max[_NEIGHBOURS::_NEIGHBOURS], last_block.max())
        size = min(tile_blocks, len(maxima))
        medians = np.sort(maxima[: len(maxima) // size * size].reshape(-1, size))[:, size // 2]
        if maxima.max() <= ratio * medians.min():
            return np.empty(0, int)
        medians = np.concatenate([medians[:1], medians, medians[-1:], medians[-1:]])
        local = np.minimum(np.minimum(medians[:-2], medians[2:]), medians[1:-1]).repeat(size)
        blocks = np.flatnonzero(maxima > ratio * local[: len(maxima)])
        return (blocks[:, None] * _NEIGHBOURS + np.array([0, _NEIGHBOURS])).ravel()
