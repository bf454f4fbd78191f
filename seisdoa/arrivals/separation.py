"""Each arrival's own waveform."""

import numpy as np

from seisdoa.common.numeric import Array, adjoint
from seisdoa.geometry.steering import phases
from seisdoa.preprocessing.filtering import band_pass
from seisdoa.preprocessing.record import Record

_STOPBAND = 1e-4  # of the band-pass's gain, below which nothing is left to separate
_DAMPING = 1e-4  # caps the gain on noise at 50 times that of a plain beam


def separate(record: Record, delays_s: Array) -> Array:
    """The final filter at every frequency: each wave passed whole, with the others nulled.

    A little damping keeps noise in check at frequencies too low to tell two waves apart.
    """
    sensors, total = record.samples.shape
    frequencies = np.fft.rfftfreq(total, 1 / record.rate_hz)
    spectra = np.fft.rfft(record.samples)
    waves = np.zeros((delays_s.shape[1], len(frequencies)), complex)
    passed = np.flatnonzero(band_pass(frequencies, record.band_hz) > _STOPBAND)
    for bins in np.array_split(passed, 1 + len(passed) * sensors // 200_000):
        columns = phases(frequencies[bins], delays_s)
        gram = adjoint(columns) @ columns + _DAMPING * sensors * np.eye(len(waves))
        waves[:, bins] = np.linalg.solve(gram, adjoint(columns) @ spectra.T[bins, :, None])[
            ..., 0
        ].T
    return np.fft.irfft(waves, total)[:, record.padding : -record.padding]
