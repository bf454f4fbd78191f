"""Synthetic noise that is coloured and coherent, as real noise is."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.simulation.layouts import Seed

_SOURCES = ((300.0, 0.28, 0.35), (20.0, 0.25, 0.2), (140.0, 0.3, 0.1))
_DIFFUSE_WAVES = 4  # at each FFT bin, each from its own direction, so a window holds hundreds
_SLOWNESS_SPREAD = 0.15  # of the diffuse field: higher modes and dispersion


def coherent_noise(
    positions_m: ArrayLike,
    duration_s: float,
    rate_hz: float,
    *,
    sources: Sequence[tuple[float, float, float]] = _SOURCES,
    diffuse_slowness_s_km: float = 0.3,
    incoherent: float = 0.02,
    corner_hz: float = 0.5,
    slope: float = 3.0,
    seed: Seed = None,
) -> Array:
    """Steady noise: a few directional sources over a diffuse field, and each sensor's own.

    Parameters
    ----------
    positions_m
        A row of (east, north) for each sensor.
    duration_s, rate_hz
        The records' length and sampling rate.
    sources
        The back-azimuth in degrees, the slowness in s/km and the share of the power of each.
    diffuse_slowness_s_km
        The slowness of the waves from all sides, which have the share that is left.
    incoherent
        The share of the power that no two sensors have in common.
    corner_hz, slope
        The spectrum is flat up to the corner, and its power falls as ``f^-slope`` above.
    seed
        The same seed gives the same noise.

    Returns
    -------
    numpy.ndarray
        Of shape (sensors, samples), with an RMS of 1.

    Examples
    --------
    >>> noise = coherent_noise([[0, 0], [100, 0], [3000, 0]], 600, 20, seed=1)
    >>> near, far = np.corrcoef(noise)[0, 1:]
    >>> bool(near > 0.9 > far)
    True
    """
    diffuse = 1 - incoherent - sum(share for *_, share in sources)
    if min(diffuse + 1e-9, incoherent, *(share for *_, share in sources)) < 0:
        raise InputError("The shares of the sources and of incoherent noise must sum to 1 at most.")
    random, count = np.random.default_rng(seed), round(duration_s * rate_hz)
    east_km, north_km = np.asarray(positions_m, float)[:, :2].T[:, :, None] / 1000
    frequencies = np.fft.rfftfreq(count, 1 / rate_hz)

    def gaussian(*shape: int) -> Array:
        return random.normal(size=(*shape, 2 * len(frequencies))).view(complex)

    waves: list[tuple[ArrayLike, ArrayLike, float]] = [*sources]
    for _ in range(_DIFFUSE_WAVES):
        slowness = diffuse_slowness_s_km * random.normal(1, _SLOWNESS_SPREAD, len(frequencies))
        waves.append((random.uniform(0, 360, len(frequencies)), slowness, diffuse / _DIFFUSE_WAVES))
    spectra = np.sqrt(incoherent) * gaussian(len(east_km))
    for azimuth_deg, slowness_s_km, share in waves:
        toward = np.radians(azimuth_deg)
        lead_s = (east_km * np.sin(toward) + north_km * np.cos(toward)) * slowness_s_km
        spectra += np.sqrt(max(share, 0)) * gaussian() * np.exp(2j * np.pi * frequencies * lead_s)
    spectra *= (frequencies > 0) / np.sqrt(1 + (frequencies / corner_hz) ** slope)
    noise = np.fft.irfft(spectra, count)
    return np.asarray(noise / noise.std())
