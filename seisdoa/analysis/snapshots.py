"""From a window's FFT bins to the snapshots that an estimator takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.estimators.cbf import beam_power
from seisdoa.estimators.fitting import Fit, fit_at, refine
from seisdoa.estimators.model import Snapshots
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.numeric import Array, squared
from seisdoa.prepare.record import TAPER_REDUNDANCY, Record

ONE_FREQUENCY = 0.3  # aperture x slowness x bandwidth up to which bins can share their steering
RIVAL_PEAK = 0.7  # of the highest: the grid may undersell a peak by a quarter


def as_snapshots(spectra: Array) -> Snapshots:
    """One snapshot a bin, with the most independent samples that the bins could hold."""
    return Snapshots(spectra[:, :, None], len(spectra) / TAPER_REDUNDANCY)


def strongest_wave(snapshots: Snapshots, steering: PlaneWaves) -> Fit:
    """The one plane wave that fits best. Several peaks are tried, as a grid can undersell one."""
    power = beam_power(snapshots, steering)
    peaks = [p for p in steering.peaks(power, 4) if power[p] >= RIVAL_PEAK * power.max()] or [0]
    fits = (fit_at(snapshots, steering, steering.points[[peak]]) for peak in peaks)
    return min((refine(snapshots, steering, fit) for fit in fits), key=lambda fit: fit.misfit)


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """A window's bins (frequency, sensor), their steering, and the point of its strongest wave."""

    spectra: Array
    steering: PlaneWaves
    pilot: Array

    @cached_property
    def _pilot_phases(self) -> Array:
        return self.steering.at(self.pilot)[:, :, 0]

    @cached_property
    def snapshots(self) -> Snapshots:
        """Each bin at its own frequency.

        Noise that is bunched in frequency or in time holds fewer independent samples than
        duration x bandwidth. Both are measured on what the strongest wave leaves over.
        """
        aligned = self.spectra * self._pilot_phases.conj()
        noise = aligned - aligned.mean(axis=1, keepdims=True)
        envelope = np.fft.ifft(noise, 2 * len(noise), axis=0)
        bunching = _bunching(squared(noise)) * max(_bunching(squared(envelope)), TAPER_REDUNDANCY)
        return Snapshots(self.spectra[:, :, None], max(1.0, len(noise) / bunching))

    def grouped(self, size: int, centre_hz: float | None = None) -> tuple[Snapshots, PlaneWaves]:
        """Runs of `size` bins as the snapshots of one steering frequency.

        The bins are focused: the strongest wave's phases are moved to the group's frequency, so
        that grouping costs that wave nothing.
        """
        if size == 1 and centre_hz is None:
            return self.snapshots, self.steering
        count = len(self.spectra)
        first = count % size // 2
        used = slice(first, first + count // size * size)
        frequencies = self.steering.frequencies_hz[used].reshape(-1, size).mean(axis=1)
        if centre_hz is not None:
            frequencies[:] = centre_hz
        steering = PlaneWaves(self.steering.positions_km, frequencies, self.steering.looks)
        aligned = (self.spectra * self._pilot_phases.conj())[used]
        values = aligned.reshape(len(frequencies), size, -1).swapaxes(1, 2) * steering.at(
            self.pilot
        )
        independent = max(1.0, self.snapshots.independent * len(aligned) / count)
        return Snapshots(values, independent), steering


def _bunching(power: Array) -> float:
    """Mean square over squared mean along the first axis, from products of different sensors."""
    totals = power.mean(axis=0)
    expected = totals.sum() ** 2 - np.square(totals).sum()
    found = np.mean(power.sum(axis=1) ** 2 - np.square(power).sum(axis=1))
    return max(1.0, float(found / expected)) if expected > 0 else 1.0


def follow_wave(record: Record, steering: PlaneWaves) -> WindowSpectra:
    """Find the strongest wave, and cut each sensor's window where that wave passes it."""
    spectra = record.spectra()
    pilot = strongest_wave(as_snapshots(spectra), steering).points
    for _ in range(2):
        spectra = record.spectra(steering.delays_s(pilot)[:, 0])
        snapshots = as_snapshots(spectra)
        pilot = refine(snapshots, steering, fit_at(snapshots, steering, pilot)).points
    return WindowSpectra(spectra, steering, pilot)
