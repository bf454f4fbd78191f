"""Channels with gaps, filtered once and then read along any wave's delays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.filtering import FilteredSegment, band_passed
from seisdoa.preprocessing.gains import Correction


@dataclass(frozen=True, eq=False)
class Aligner:
    """Each channel's smooth parts."""

    channels: Sequence[Sequence[FilteredSegment]]

    def along(self, start: float, after_s: Array, delays_s: Array) -> Array:
        """As (channel, time), with NaN where a channel has no data. Times are at the centre."""
        aligned = np.full((len(self.channels), len(after_s)), np.nan)
        for row, parts in enumerate(self.channels):
            for part in parts:
                held, values = part.at(start, after_s + delays_s[row])
                aligned[row, held] = values
        return aligned


def in_band(
    segments: Mapping[str, Sequence[Segment]],
    gains: Mapping[str, Correction],
    band_hz: tuple[float, float],
    rate_hz: float,
    wanted: Span,
) -> Aligner:
    """A segment that ends within what is `wanted` is continued, for the filter's sake."""
    return Aligner(
        [
            [
                band_passed(part, gains[channel], band_hz, rate_hz / 2, cut_short)
                for part in parts
                for cut_short in [part.start > wanted.start or part.end < wanted.end]
            ]
            for channel, parts in segments.items()
        ]
    )
