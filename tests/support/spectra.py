"""Synthetic FFT bins of plane waves in white noise, with the shape (window, frequency, channel)."""

import numpy as np

from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering
from seisdoa.geometry.layout import Layout
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.model import coarsest_step_s_km
from tests.support import waves

FREQUENCIES_HZ = np.arange(6, 19) / 6


def gaussian(random, *shape):
    """Return complex Gaussian values of unit power."""
    return random.normal(0, np.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]


def spectra_of(positions_km, planted, windows, noise=1.0, seed=0):
    """Each planted wave is a back-azimuth, a slowness and an amplitude."""
    random = np.random.default_rng(seed)
    spectra = noise * gaussian(random, windows, len(FREQUENCIES_HZ), len(positions_km))
    for azimuth, slowness, amplitude in planted:
        delays_s = waves.delays_s(positions_km, azimuth, slowness)
        signal = amplitude * gaussian(random, windows, len(FREQUENCIES_HZ), 1)
        spectra += signal * np.exp(-2j * np.pi * np.outer(FREQUENCIES_HZ, delays_s))
    return spectra


def steering_of(layout):
    """Return a free search to 0.4 s/km, for a layout or for positions in km."""
    layout = layout if isinstance(layout, Layout) else Layout.of_sites(layout)
    step = coarsest_step_s_km(layout, FREQUENCIES_HZ[-1])
    return ArraySteering(layout, FREQUENCIES_HZ, FreeSlowness(0.4, step, 5.8))


def snapshots_of(spectra):
    """These bins have had no taper, so they are all independent."""
    return Snapshots.from_samples(spectra[..., None], len(FREQUENCIES_HZ))
