"""From a window's FFT bins to the snapshots that an estimator takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.estimators.cbf import beam_power
from seisdoa.estimators.fitting import Fit, fit_at, refine
from seisdoa.estimators.model import Snapshots
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.noise.calibration import Calibration
from seisdoa.preprocessing.record import TAPER_REDUNDANCY, Record

ONE_FREQUENCY = 0.3  # aperture x slowness x bandwidth up to which bins can share their steering
RIVAL_PEAK = 0.7  # of the highest: the grid may undersell a peak by a quarter


def as_snapshots(spectra: Array) -> Snapshots:
    """One snapshot a bin, with the most independent samples that the bins could hold."""
    return Snapshots(spectra[:, :, None], len(spectra) / TAPER_REDUNDANCY)


def strongest_wave(snapshots: Snapshots, steering: PlaneWaves, *hints: Array) -> Fit:
    """The one plane wave that fits best. Several peaks are tried, as a grid can undersell one."""
    power = beam_power(snapshots, steering)
    peaks = [p for p in steering.peaks(power, 4) if power[p] >= RIVAL_PEAK * power.max()] or [0]
    starts = [*(steering.points[[peak]] for peak in peaks), *hints]
    fits = (fit_at(snapshots, steering, start) for start in starts)
    return min((refine(snapshots, steering, fit) for fit in fits), key=lambda fit: fit.misfit)


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """A window's bins (frequency, sensor), their steering, and the point of its strongest wave.

    The bins are as recorded. If the steering is whitened the snapshots are too, and then
    ``calibration`` says how white their noise is.
    """

    spectra: Array
    steering: PlaneWaves
    pilot: Array
    calibration: Calibration | None = None

    @cached_property
    def _pilot_phases(self) -> Array:
        return self.steering.phases(self.pilot)[:, :, 0]

    @cached_property
    def whitened(self) -> Array:
        whitening = self.steering.whitening
        return self.spectra if whitening is None else whitening(self.spectra[:, :, None])[:, :, 0]

    @cached_property
    def unit(self) -> float:
        """The power in a bin that the snapshots call 1."""
        return float(squared(self.whitened).mean()) or 1.0

    @cached_property
    def snapshots(self) -> Snapshots:
        """Each bin at its own frequency, at unit mean power.

        Noise that is bunched in frequency or in time holds fewer independent samples than
        duration x bandwidth. Both are measured on what the strongest wave leaves over.
        """
        values = self.whitened[:, :, None] / np.sqrt(self.unit)
        wave = fit_at(as_snapshots(values[:, :, 0]), self.steering, self.pilot)
        noise = wave.residual[:, :, 0] * self._pilot_phases.conj()
        envelope = np.fft.ifft(noise, 2 * len(noise), axis=0)
        bunching = _bunching(squared(noise)) * max(_bunching(squared(envelope)), TAPER_REDUNDANCY)
        independent = max(1.0, len(noise) / bunching)
        if self.calibration is None:
            return Snapshots(values, independent)
        independent = min(independent, self.calibration.independent(len(noise)))
        return Snapshots(values, independent, self.calibration.level / self.unit)

    def grouped(self, size: int, centre_hz: float | None = None) -> tuple[Snapshots, PlaneWaves]:
        """Runs of `size` bins as the snapshots of one steering frequency.

        The bins are focused: the strongest wave's phases are moved to the group's frequency, so
        that grouping costs that wave nothing. They are whitened as the group's middle bin is.
        """
        if size == 1 and centre_hz is None:
            return self.snapshots, self.steering
        count = len(self.spectra)
        used = (count % size // 2 + np.arange(count // size * size)).reshape(-1, size)
        frequencies = self.steering.frequencies_hz[used].mean(axis=1)
        if centre_hz is not None:
            frequencies[:] = centre_hz
        whitening = self.steering.whitening and self.steering.whitening.of_bins(used[:, size // 2])
        steering = PlaneWaves(
            self.steering.positions_km, frequencies, self.steering.looks, whitening
        )
        aligned = (self.spectra * self._pilot_phases.conj())[used]
        values = aligned.swapaxes(1, 2) * steering.phases(self.pilot) / np.sqrt(self.unit)
        independent = max(1.0, self.snapshots.independent * used.size / count)
        values = whitening(values) if whitening else values
        return Snapshots(values, independent, self.snapshots.noise_power), steering

    def wave_powers(self, fit: Fit) -> Array:
        """Each fitted wave's power in a bin at one sensor."""
        level = min(self.snapshots.noise_power, fit.misfit / (self.snapshots.sensors - len(fit)))
        beams = squared(fit.amplitudes).sum(axis=2) * len(self.spectra) / fit.noise_gains
        gains = self.steering.gains(fit.points) / fit.noise_gains
        return self.unit * debiased_powers(beams, level, gains)


def debiased_powers(beams: Array, level: Array | float, gains: Array) -> Array:
    """Waves' mean power in a bin at one sensor, from their whitened `beams` (frequency, wave).

    A beam's power is the wave's times its gain, plus the noise's `level`. Where noise swamps some
    bins that difference is unsteady, so it is kept above half of what a flat spectrum would need.
    """
    least = beams.mean(axis=0) / gains.mean(axis=0) / 2
    return np.maximum(((beams - level) / gains).mean(axis=0), least)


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
