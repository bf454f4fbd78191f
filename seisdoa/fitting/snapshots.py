"""The data that waves are fitted to: complex snapshots, and what is known about their noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, adjoint, mean_power, scaled_copy, total_power
from seisdoa.fitting.steering import ArraySteering

TAPER_SHARE = 0.11  # The share of a window that is tapered at each end, as in ObsPy.
# The taper w correlates neighbouring FFT bins, so mean(w^4) / mean(w^2)^2 of them (about 1.13)
# hold one independent sample.
BINS_PER_SAMPLE = (1 - TAPER_SHARE * 93 / 64) / (1 - TAPER_SHARE * 5 / 4) ** 2
# Stationary noise seldom exceeds 1.5 times its median amplitude. This is that ratio in power.
NOISE_FLUCTUATION = 1.5**2


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Complex samples with the shape (..., frequency, channel, snapshot).

    Attributes
    ----------
    values
        The samples, scaled so that a sum over frequencies and snapshots gives a mean power.
    count
        The number of snapshots. ``values`` may have fewer columns with the same covariance.
    independent
        The number of independent noise samples in one channel. After a filter or a taper, that is
        less than the number of frequencies times the number of snapshots.
    noise_power
        The expected power of the noise in one channel, or zero if it has not been measured.
    unit
        The power in the data's own units that corresponds to a power of one in ``values``.
    """

    values: Array
    count: int
    independent: Any
    noise_power: Any = 0.0
    unit: Any = 1.0

    @classmethod
    def from_samples(cls, samples: Array, independent: Any, noise_power: Any = 0.0) -> "Snapshots":
        """Scale the samples, and compress them by QR if there are more snapshots than channels."""
        frequencies, channels, count = samples.shape[-3:]
        values = samples * (frequencies * count) ** -0.5
        if count > channels:
            values = adjoint(np.asarray(np.linalg.qr(adjoint(values), mode="r")))
        return cls(values, count, independent, noise_power)

    @classmethod
    def from_spectra(cls, spectra: Array, steering: ArraySteering) -> "Snapshots":
        """Whiten FFT bins (..., frequency, channel) like the steering, and normalise their power.

        The scaling comes first, since squares of data in m/s would underflow in single precision.
        """
        unit = np.maximum(mean_power(spectra), 1e-300)
        scale = (unit * spectra.shape[-2])[..., None, None] ** -0.5
        values, noise_power = scaled_copy(spectra, scale, steering.dtype)[..., None], 0.0
        if steering.whitening is not None:
            values = steering.whitening(values)
            gain = np.maximum(total_power(values) / spectra.shape[-1], 1e-30)
            values *= gain[..., None, None, None].astype(values.real.dtype) ** -0.5
            unit = unit * gain
            noise_power = steering.whitening.noise_power / unit
        return cls(values, 1, max(spectra.shape[-2] / BINS_PER_SAMPLE, 1), noise_power, unit)

    def __getitem__(self, windows: Any) -> "Snapshots":
        """Select windows from a batch. The index None makes a batch of one from a single window."""
        per_window = {
            name: value[windows]
            for name in ("independent", "noise_power", "unit")
            if np.ndim(value := getattr(self, name))
        }
        return replace(self, values=self.values[windows], **per_window)

    def weighted(self, weights: Array | None) -> "Snapshots":
        """Multiply the values by a weight for each (..., channel), if there are weights."""
        if weights is None:
            return self
        return replace(self, values=self.values * weights[..., None, :, None])

    @property
    def channels(self) -> int:
        return int(self.values.shape[-2])

    @cached_property
    def energy(self) -> Any:
        """The power summed over the channels, which is the misfit of a model with no wave."""
        return total_power(self.values)

    @cached_property
    def eigensystem(self) -> tuple[Array, Array]:
        """The eigenvectors and eigenvalues of the covariance at each frequency, largest first."""
        vectors, singular_values, _ = np.linalg.svd(self.values, full_matrices=False)
        return vectors, singular_values**2

    @property
    def max_noise_energy(self) -> Any:
        """The largest misfit that the measured noise could account for."""
        return NOISE_FLUCTUATION * self.noise_power * self.channels
