"""The noise model of some windows of a scan, made from the quiet windows around them.

A window is never part of its own model. The model's windows are spread over the better part of an
hour, so that a signal of some minutes is a small part of them and can be told from the rest.
"""

from collections.abc import Sequence

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.noise.calibration import apart_from
from seisdoa.noise.model import NoiseModel, noise_model, quiet_windows
from seisdoa.scanning.batch import Bins

_WINDOWS = 160  # six a sensor at 25 sensors: more add time, and under half a decibel


class NoisePool:
    """The quiet windows of some batches. ``unit`` is their usual RMS, in which models are given."""

    def __init__(self, batches: Sequence[Bins], given: bool) -> None:
        """Noise that was `given` serves every window, even those that it was taken from."""
        self.batches, self.given = batches, given
        self.starts = np.concatenate([batch.starts for batch in batches])
        self.quiet = quiet_windows(np.hstack([batch.powers for batch in batches]), self.starts)
        levels = np.concatenate([batch.rms for batch in batches])[self.quiet]
        self.unit = float(np.median(levels)) if len(levels) else 1.0

    def model(self, starts: Array, members: Array, steering: PlaneWaves) -> NoiseModel | None:
        """For the windows at `starts`, and the sensors that are their `members`."""
        usable = np.flatnonzero(self.quiet & (self.given | apart_from(self.starts, starts)))
        chosen = usable[np.linspace(0, len(usable) - 1, min(len(usable), _WINDOWS)).astype(int)]
        parts, first = [], 0
        for batch in self.batches:
            own = chosen[(chosen >= first) & (chosen < first + len(batch.rms))] - first
            scale = (batch.rms[own] / self.unit).astype(np.float32)
            parts.append(batch.spectra.take(own, axis=2) * scale)
            first += len(batch.rms)
        spectra = np.concatenate(parts, axis=2).compress(members, axis=1)
        positions_km = steering.positions_km[members]
        return noise_model(steering.frequencies_hz, spectra, self.starts[chosen], positions_km)
