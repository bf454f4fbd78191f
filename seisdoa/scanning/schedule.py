"""When the windows are, and how they are grouped for the work."""

from dataclasses import dataclass

import numpy as np

from seisdoa.common.numeric import Array


@dataclass(frozen=True)
class Schedule:
    """``count`` windows, worked in batches of ``batch``.

    All arithmetic is done a batch at a time, and batches are counted from the first window. A
    chunk, the unit of reading and of work shared out, is a whole number of batches. That is why
    no result depends on the size of the chunks, to the last bit.
    """

    start: float
    window_s: float
    step_s: float
    count: int
    batch: int

    def offsets_s(self, windows: range) -> Array:
        """Each window's start, in seconds after the scan's."""
        return np.arange(windows.start, windows.stop) * self.step_s


def beam_times_s(window_s: float, step_s: float, samples: int) -> Array:
    """When the beam is sampled, about a window's middle: over a step, but clear of the taper."""
    return ((np.arange(samples) + 0.5) / samples - 0.5) * min(step_s, 0.8 * window_s)


def split(windows: range, size: int) -> list[range]:
    """
    >>> split(range(2, 7), 2)
    [range(2, 4), range(4, 6), range(6, 7)]
    """
    return [windows[first : first + size] for first in range(0, len(windows), size)]
