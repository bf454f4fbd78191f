"""Synthetic signals and noise. They use none of the steering code, so they can test it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.simulation.layouts import Seed, require_affordable

_DEFAULT_NOISE_SOURCES = ((300.0, 0.28, 0.35), (20.0, 0.25, 0.2), (140.0, 0.3, 0.1))


def wave_train(
    times_s: ArrayLike,
    *,
    band_hz: tuple[float, float] = (0.5, 4.0),
    decay_s: float = 3.0,
    seed: int = 0,
) -> Array:
    """Return a random, band-limited wave train that starts at time zero and peaks at about one.

    It is a sum of sinusoids of random frequency and phase, under the envelope
    ``(1 - exp(-(t / rise)^2)) exp(-t / decay)``. It can be evaluated at any time, so a delay of a
    fraction of a sample is exact. The same `seed` gives the same wave.

    >>> times = np.arange(0, 20, 0.025)
    >>> records = wave_train(times - np.array([[5.0], [5.25]]))
    >>> bool(np.allclose(records[0, :-10], records[1, 10:])), float(records[0, 199])
    (True, 0.0)
    """
    random = np.random.default_rng(seed)
    times = np.asarray(times_s, float)
    active = (times > 0) & (times < 12 * decay_s)
    elapsed, count = times[active], 40
    edges_hz = np.geomspace(*band_hz, count + 1)
    frequencies = random.uniform(edges_hz[:-1], edges_hz[1:])
    sinusoids = np.zeros(len(elapsed))
    for frequency, phase in zip(frequencies, random.uniform(0, 2 * np.pi, count), strict=True):
        sinusoids += np.cos(2 * np.pi * frequency * elapsed + phase)
    rise_s = min(0.5 / np.sqrt(band_hz[0] * band_hz[1]), decay_s)
    onset = -np.expm1(-((elapsed / rise_s) ** 2))
    wave = np.zeros(times.shape)
    wave[active] = sinusoids / np.sqrt(count / 2) * onset * np.exp(-elapsed / decay_s)
    return wave


def coherent_noise(
    positions_m: ArrayLike,
    duration_s: float,
    rate_hz: float,
    *,
    sources: Sequence[tuple[float, float, float]] = _DEFAULT_NOISE_SOURCES,
    diffuse_slowness_s_km: float = 0.3,
    incoherent: float = 0.02,
    corner_hz: float = 0.5,
    slope: float = 3.0,
    seed: Seed = None,
) -> Array:
    """Return stationary, coloured noise from directional sources, a diffuse field and the sensors.

    Parameters
    ----------
    positions_m
        The (east, north) position of each sensor.
    duration_s, rate_hz
        The records' length and sampling rate.
    sources
        The back-azimuth in degrees, slowness in s/km and power fraction of each directional source.
    diffuse_slowness_s_km
        The mean slowness of the isotropic diffuse field, which has the remaining power.
    incoherent
        The fraction of the power that is uncorrelated between sensors.
    corner_hz, slope
        The spectrum is flat up to the corner, and its power falls as ``f^-slope`` above.
    seed
        The same seed gives the same noise.

    Returns
    -------
    numpy.ndarray
        The records, with shape (sensors, samples) and an RMS of 1.

    Examples
    --------
    >>> noise = coherent_noise([[0, 0], [100, 0], [3000, 0]], 600, 20, seed=1)
    >>> near, far = np.corrcoef(noise)[0, 1:]
    >>> bool(near > 0.9 > far)
    True
    """
    fractions = [fraction for *_, fraction in sources]
    diffuse = 1 - incoherent - sum(fractions)
    if min(diffuse + 1e-9, incoherent, *fractions) < 0:
        raise InputError("The source and incoherent power fractions must sum to 1 at most.")
    east_km, north_km = np.asarray(positions_m, float)[:, :2].T[:, :, None] / 1000
    if not (rate_hz > 0 and duration_s * rate_hz >= 2):
        raise InputError(f"{duration_s} s at {rate_hz} Hz must give at least two samples.")
    require_affordable(len(east_km) * duration_s * rate_hz, "samples of noise")
    random, count = np.random.default_rng(seed), round(duration_s * rate_hz)
    frequencies = np.fft.rfftfreq(count, 1 / rate_hz)

    def gaussian(*shape: int) -> Array:
        return random.normal(size=(*shape, 2 * len(frequencies))).view(complex)

    waves: list[tuple[ArrayLike, ArrayLike, float]] = [*sources]
    # Each FFT bin has its own random directions, so even a short window contains hundreds. The
    # relative spread of the slowness stands for higher modes and dispersion.
    waves_per_bin, spread = 4, 0.15
    for _ in range(waves_per_bin):
        slowness = diffuse_slowness_s_km * random.normal(1, spread, len(frequencies))
        waves.append((random.uniform(0, 360, len(frequencies)), slowness, diffuse / waves_per_bin))
    spectra = np.sqrt(incoherent) * gaussian(len(east_km))
    for azimuth_deg, slowness_s_km, fraction in waves:
        toward = np.radians(azimuth_deg)
        lead_s = (east_km * np.sin(toward) + north_km * np.cos(toward)) * slowness_s_km
        amplitudes = np.sqrt(max(fraction, 0)) * gaussian()
        spectra += amplitudes * np.exp(2j * np.pi * frequencies * lead_s)
    spectra *= (frequencies > 0) / np.sqrt(1 + (frequencies / corner_hz) ** slope)
    noise = np.fft.irfft(spectra, count)
    return np.asarray(noise / noise.std())
