"""What stands above the noise, and which steady waves the noise is made of."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammainccinv

from seisdoa.arrivals.arrivals import Arrival, MethodArrivals, describe
from seisdoa.arrivals.snapshots import WindowSpectra, as_snapshots, strongest_wave
from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.fitting import fit_at, refine
from seisdoa.estimators.model import Request, Snapshots
from seisdoa.estimators.ssfns_plus import ssfns_plus
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.steering import PlaneWaves, phases
from seisdoa.noise.calibration import Calibration
from seisdoa.noise.model import NoiseModel, effective_bins
from seisdoa.preprocessing.gains import median_over_channels
from seisdoa.preprocessing.record import TAPER_REDUNDANCY, Record

# Of a wave's power, the part that departs from a plane wave: 15% of gain error, and as much in
# phase. Less lets gain errors turn a strong wave, and more costs weak waves some of their gain.
DEPARTURE = 0.05
DOMINANT = 4  # times the noise's power: twice its amplitude, which noise alone does not reach
_LOUD_RATE = 0.1  # of the false-alarm rate goes to the test on the plain beam
_NEAR_ENOUGH = 1.5  # a loading within this factor of the right one gives the same answer
_SAME_WAVE = 0.8  # squared correlation of whitened steering vectors: within 1 dB of the beam's peak
_BACKGROUND_WINDOWS = 8  # enough to tell the steady waves from the passing ones


def dominates(spectra: Array, noise: NoiseModel) -> bool:
    """Whether the typical sensor's bins (frequency, sensor) hold mostly signal."""
    return bool(median_over_channels(squared(spectra).mean(axis=0)) > DOMINANT * noise.power)


def loading_for(wave_power: Any, window_power: Any, noise: NoiseModel) -> Any:
    """The power of the waves' departures from a plane. All powers are in a bin at one sensor.

    Too little loading makes a strong wave cancel itself, so the window's own power counts too.
    """
    return DEPARTURE * np.maximum(wave_power, window_power - DOMINANT * noise.power)


def _loading(window: WindowSpectra, noise: NoiseModel) -> float:
    wave = window.wave_powers(fit_at(window.snapshots, window.steering, window.pilot))[0]
    return float(loading_for(wave, squared(window.spectra).mean(), noise))


def is_loud(power: Array, delays_s: Array, noise: NoiseModel, false_alarm: float) -> Array:
    """Whether each plain beam, with its power in a bin and its delays, is louder than on noise.

    Whitening nulls a wave that the noise holds too, so this is how a steady source that has grown
    stands out. The beam's power on noise is taken as a gamma variate.
    """
    columns = phases(noise.frequencies_hz, delays_s.astype(noise.spectra.real.dtype))
    before = squared(adjoint(noise.spectra) @ columns / noise.measured.sum()).mean(axis=0)
    usual = before.mean(axis=0)
    # The spread is itself uncertain, so it is raised by about its standard error.
    spread = (before / usual).var(axis=0) * (1 + 2 / np.sqrt(noise.independent))
    shape = 1 / np.maximum(spread, TAPER_REDUNDANCY / len(columns))
    limit = gammainccinv(shape, _LOUD_RATE * false_alarm) / shape
    return np.asarray(power > usual * np.maximum(limit, DOMINANT))


@dataclass(frozen=True, eq=False)
class Background:
    """The noise of one window. ``coarse`` steers to the fewest looks that lose no peak."""

    record: Record
    plain: WindowSpectra
    noise: NoiseModel
    calibration: Calibration
    coarse: PlaneWaves

    @cached_property
    def whitened(self) -> WindowSpectra:
        """The window, whitened for a wave of its own strength.

        The sensors' windows follow the wave only if that fits better. They were not shifted when
        the noise was measured, and on a small array shifting them lets some of it through.
        """
        spectra, plain = self.record.spectra(), self.plain.steering
        pilot = plain_pilot = self.plain.pilot
        load = loading_for(0, squared(spectra).mean(), self.noise)
        for _ in range(2):
            whitening = self.noise.whitening(plain.frequencies_hz, load)
            steering = plain.whitened(whitening)
            snapshots = as_snapshots(whitening(spectra[:, :, None])[:, :, 0])
            wave = strongest_wave(snapshots, self.coarse.whitened(whitening), pilot, plain_pilot)
            window = WindowSpectra(spectra, steering, pilot := wave.points, self.calibration)
            if (needed := _loading(window, self.noise)) < _NEAR_ENOUGH * load:
                break
            load = needed
        followed = replace(window, spectra=self.record.spectra(plain.delays_s(pilot)[:, 0]))
        fit = refine(followed.snapshots, steering, fit_at(followed.snapshots, steering, pilot))
        if fit.misfit / followed.snapshots.energy < wave.misfit / snapshots.energy:
            return replace(followed, pilot=fit.points)
        return window

    def flagged(self, found: MethodArrivals, above: Array) -> MethodArrivals:
        """The arrivals with `above_background` and `snr_db` filled in."""
        ratio = squared(self.plain.spectra).mean() / self.noise.power
        arrivals = tuple(
            replace(a, above_background=bool(flag), snr_db=_decibels(a.power_fraction * ratio))
            for a, flag in zip(found.arrivals, above, strict=True)
        )
        return replace(found, arrivals=arrivals)

    def is_loud(self, points: Array, false_alarm: float) -> Array:
        steering = self.plain.steering
        beams = adjoint(self.plain.spectra[:, :, None]) @ steering.at(points) / steering.shape[1]
        power = squared(beams).mean(axis=0)[0]
        return is_loud(power, steering.delays_s(points), self.noise, false_alarm)

    def is_among(self, points: Array, others: Array) -> Array:
        """Whether each point lies on the peak of the whitened beam toward one of the others."""
        if not len(others) or not len(points):
            return np.zeros(len(points), bool)
        steering = self.whitened.steering
        overlap = squared(adjoint(steering.at(points)) @ steering.at(others)).mean(axis=0)
        return np.asarray(overlap.max(axis=1) > _SAME_WAVE * steering.shape[1] ** 2)

    def steady_waves(self, looks: Looks, false_alarm: float) -> tuple[Arrival, ...]:
        """The waves in the noise, strongest first, each with its share of the noise's power."""
        noise = self.noise
        count = min(_BACKGROUND_WINDOWS, int(noise.independent))
        some = np.linspace(0, len(noise.starts) - 1, count).round().astype(int)
        values = noise.spectra[:, noise.measured][:, :, some] / np.sqrt(noise.power)
        snapshots = Snapshots(values, count * effective_bins(squared(values).mean(axis=(1, 2))))
        positions_km = self.plain.steering.positions_km[noise.measured]
        steering = PlaneWaves(positions_km, noise.frequencies_hz, looks)
        request = Request(false_alarm=false_alarm, real_waves=True, thorough=False)
        points = ssfns_plus(snapshots, steering, request).points
        assert points is not None
        fit = fit_at(snapshots, steering, points)
        shares = fit.powers / (fit.powers.sum() or 1) * (1 - fit.misfit / snapshots.energy)
        return tuple(
            replace(wave, above_background=False, snr_db=_decibels(wave.power_fraction))
            for wave in describe(fit, steering, shares)
        )


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-30)))
