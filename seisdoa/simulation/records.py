"""Synthetic seismograms, made in the time domain with no use of the steering code."""

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common.numeric import Array


def wave_train(
    times_s: ArrayLike,
    *,
    band_hz: tuple[float, float] = (0.5, 4.0),
    decay_s: float = 3.0,
    seed: int = 0,
) -> Array:
    """A random, band-limited wave that starts at time zero, swells to about one and dies away.

    It is a formula, so it can be read at any time: give each sensor's times less its delay, and
    the result is exact to any fraction of a sample. The same `seed` gives the same wave.

    >>> times = np.arange(0, 20, 0.025)
    >>> records = wave_train(times - np.array([[5.0], [5.25]]))
    >>> bool(np.allclose(records[0, :-10], records[1, 10:])), float(records[0, 199])
    (True, 0.0)
    """
    random = np.random.default_rng(seed)
    times = np.asarray(times_s, float)
    alive = (times > 0) & (times < 12 * decay_s)
    since = times[alive]
    frequencies = np.geomspace(*band_hz, 41)
    frequencies = random.uniform(frequencies[:-1], frequencies[1:])
    tones = np.zeros(len(since))
    for frequency, phase in zip(frequencies, random.uniform(0, 2 * np.pi, 40), strict=True):
        tones += np.cos(2 * np.pi * frequency * since + phase)
    rise_s = min(0.5 / np.sqrt(band_hz[0] * band_hz[1]), decay_s)
    wave = np.zeros(times.shape)
    wave[alive] = (
        tones / np.sqrt(20) * -np.expm1(-((since / rise_s) ** 2)) * np.exp(-since / decay_s)
    )
    return wave
