"""A batch of windows in one band, screened and levelled, before any beam is formed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdoa.common.faults import FaultKind
from seisdoa.common.numeric import Array, squared
from seisdoa.io.waveforms.segments import Segment
from seisdoa.noise.model import mean_powers
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.gains import level_factors, median_over_channels
from seisdoa.preprocessing.record import odd_rates
from seisdoa.preprocessing.screening import screen
from seisdoa.preprocessing.spectra import window_spectra
from seisdoa.scanning.job import Band


@dataclass(frozen=True, eq=False)
class Bins:
    """Bins (frequency, sensor, window), in units of each window's ``rms`` at its median sensor.

    That keeps data in m/s from underflowing in single precision. An absent sensor's bins are zero.
    ``starts`` is when each window begins, in window lengths. ``powers`` is a sensor's mean power in
    each (frequency, window), in the data's units.
    """

    spectra: Array
    rms: Array
    starts: Array
    powers: Array


@dataclass(frozen=True, eq=False)
class Batch:
    """``factors`` is what each (sensor, window) was rescaled by, and 0 where it is absent."""

    bins: Bins
    factors: Array
    channels: Sequence[Coverage]
    mostly_clipped: bool


def prepare_batch(
    segments: Sequence[Sequence[Segment]], windows: Windows, bands: Sequence[Band]
) -> list[Batch]:
    """One for each band. They share the screening."""
    checks, high_hz = bands[0].options.checks, max(band.options.band_hz[1] for band in bands)
    channels = [Coverage(parts, windows, high_hz) for parts in segments]
    if held := [channel for channel in channels if channel.segments]:
        for row in np.flatnonzero(odd_rates([channel.segments[0].rate for channel in held])):
            held[row].repair(FaultKind.OTHER_RATE(), held[row].usable)
    mostly_clipped = checks and screen(channels, windows)
    return [Batch(*_levelled(channels, band), channels, mostly_clipped) for band in bands]


def _levelled(channels: Sequence[Coverage], band: Band) -> tuple[Bins, Array]:
    spectra, broadband = window_spectra(channels, band.bins, band.options.band_hz)
    gain = float(np.abs(band.gains).mean())
    peak = float(np.abs(spectra.view(np.float32)).max()) or 1.0
    spectra *= (band.gains / gain / peak).astype(np.complex64)[:, :, None]
    rms = np.sqrt(squared(spectra).sum(axis=0))
    usual, factors = median_over_channels(rms), (rms > 0).astype(np.float32)
    if band.options.checks:
        broadband *= np.abs(band.gains).mean(axis=0)[:, None]
        factors *= level_factors(rms, broadband, len(spectra))
    spectra *= (factors / usual).astype(np.float32)
    level, windows = usual.astype(float) * peak * gain, channels[0].windows
    powers = mean_powers(spectra) * level**2 if band.whitens else np.empty((0, len(level)))
    return Bins(spectra, level, windows.offsets_s / windows.length_s, powers), factors
