"""In how many of a scan's windows each channel had each fault, and what the user is told of it."""

from collections.abc import Sequence

import numpy as np

from seisdoa.common.faults import SEEN_ON_A_WAVE, Fault, FaultKind, PassingFault
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array

_KINDS = list(FaultKind)
_REPAIRED, _LEFT_OUT = range(2)
_LASTING = 0.05  # of the windows: a fault that is seen this often is likely there throughout


class Tally:
    """``counts`` is (channel, repaired or left out, kind of fault). Chunks' counts add up."""

    def __init__(self, channels: int) -> None:
        self.counts = np.zeros((channels, 2, len(_KINDS)), int)

    def repaired(self, row: int, fault: Fault, windows: Array) -> None:
        self.counts[row, _REPAIRED, _KINDS.index(fault.kind)] += np.count_nonzero(windows)

    def left_out(self, row: int, fault: Fault, windows: Array) -> None:
        self.counts[row, _LEFT_OUT, _KINDS.index(fault.kind)] += np.count_nonzero(windows)

    def report(self, channels: Sequence[str], total: int, notes: Notes) -> None:
        for row, action, number in np.argwhere(self.counts):
            kind, windows = _KINDS[number], int(self.counts[row, action, number])
            notes.repair(channels[row], PassingFault(kind, (), windows, total, action == _LEFT_OUT))
            if kind in SEEN_ON_A_WAVE and _LASTING * total < windows < total:
                notes.warn(
                    f"{channels[row]} was left out only where a clear wave showed its fault. "
                    "If the fault is lasting, leave it out everywhere with --select."
                )
