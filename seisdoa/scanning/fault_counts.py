"""The number of windows in which each channel had each fault, and its report to the user."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from seisdoa.common.errors import join_names
from seisdoa.common.faults import WAVE_COMPARISON_FAULTS, FaultKind, IntermittentFault
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.preprocessing.coverage import Coverage

_KINDS = list(FaultKind)
_WINDY_SHARE = 0.01  # In calm weather, bursts of noise reach fewer than this share of the windows.
_PERSISTENT_SHARE = 0.05  # A fault that is seen in this share of windows is probably always there.


class FaultCounts:
    """``counts`` has the shape (channel, repaired or left out, kind of fault)."""

    def __init__(self, channels: int) -> None:
        self.counts = np.zeros((channels, 2, len(_KINDS)), int)

    def add(self, channel: int, kind: FaultKind, windows: Array, *, left_out: bool) -> None:
        self.counts[channel, int(left_out), _KINDS.index(kind)] += np.count_nonzero(windows)

    def add_screening(self, channel: int, coverage: Coverage, counted: Array) -> None:
        """Count what the screening found in a mask of the windows."""
        for fault, windows in coverage.rejections:
            self.add(channel, fault.kind, windows & counted, left_out=True)
        for fault, windows in coverage.repairs:
            self.add(channel, fault.kind, windows & counted & coverage.usable, left_out=False)

    def report(self, channels: Sequence[str], total: int, notes: Notes) -> None:
        """Note each channel's faults. Gusts of wind are no fault, and share one line."""
        counts = self.counts.copy()
        rescaled = counts[:, 0, _KINDS.index(FaultKind.OTHER_GAIN)]
        is_passing = (rescaled > 0) & (rescaled < total / 2)
        if is_passing.sum() > 1 and (most := rescaled[is_passing].max()) > _WINDY_SHARE * total:
            notes.warn(
                f"The levels of {join_names(compress(channels, is_passing), 3)} differed at times "
                f"from the others', as in gusts of wind. Each was rescaled in at most {most} of "
                f"{total} windows."
            )
            rescaled[is_passing] = 0
        for channel, left_out, number in np.argwhere(counts):
            kind, windows = _KINDS[number], int(counts[channel, left_out, number])
            notes.repair(
                channels[channel], IntermittentFault(kind, (), windows, total, bool(left_out))
            )
            if kind in WAVE_COMPARISON_FAULTS and _PERSISTENT_SHARE * total < windows < total:
                notes.warn(
                    f"{channels[channel]} was left out only where a clear wave showed its fault. "
                    "If the fault is lasting, leave it out everywhere with --select."
                )
