"""Which windows of a batch stand above the background, and the waves in those."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdoa.analysis.background import DOMINANT, is_loud, loading_for
from seisdoa.analysis.calibration import Calibration, calibrate
from seisdoa.analysis.noise_model import NoiseModel
from seisdoa.analysis.snapshots import debiased_powers
from seisdoa.estimators.counting import REFINEMENT_GAIN, could_be_a_wave, is_one_wave
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.geometry.whitening import Whitening
from seisdoa.notes import FEWEST_SENSORS
from seisdoa.numeric import Array, column_powers, squared
from seisdoa.prepare.record import TAPER_REDUNDANCY
from seisdoa.scanning.beams import Beams, BeamSearch
from seisdoa.scanning.whitened_fit import LoadedWhitening, WaveFits

_STEPS = 3  # of Gauss-Newton from a grid point, which leave under a hundredth of a grid step
_AS_PLAIN = 1e4  # times the loading, for a wave whose departures from a plane outweigh the noise


@dataclass(frozen=True, eq=False)
class Signals:
    """The windows ``rows`` of a batch, which hold a signal, and the sensors that they all have.

    ``spectra`` are their bins at those ``members``, in the noise model's units. ``second`` is the
    point of a further wave that may be there, or NaN. With no ``noise`` nothing is whitened.
    """

    rows: Array
    members: Array
    spectra: Array
    fits: WaveFits
    second: Array
    noise: NoiseModel | None = None
    calibration: Calibration | None = None

    @property
    def power_fractions(self) -> Array:
        level = np.minimum(
            (self.fits.energy - self.fits.explained) / (len(self.spectra[0]) - 1),
            self.calibration.level if self.calibration else 0,
        )
        powers = debiased_powers(
            squared(self.fits.amplitudes) * self.fits.norms, level, self.fits.norms
        )
        return np.minimum(powers / squared(self.spectra).mean(axis=(0, 1)), 1)


def alike_windows(present: Array, rows: Array) -> Iterator[tuple[Array, Array]]:
    """Some rows, grouped by the sensors that they have, each with that set of sensors."""
    rows = rows[present[:, rows].sum(axis=0) >= FEWEST_SENSORS]
    while len(rows):
        members = present[:, rows[0]]
        alike = (present[:, rows] == members[:, None]).all(axis=0)
        yield rows[alike], members
        rows = rows[~alike]


class Detector:
    """The whitened beam of one noise model, for one set of sensors."""

    def __init__(
        self, search: BeamSearch, members: Array, noise: NoiseModel, false_alarm: float
    ) -> None:
        self.search, self.members, self.false_alarm = search, members, false_alarm
        self.steering = search.steering.of_sensors(members)
        self.noise, self.calibration = calibrate(noise, self.steering)
        self.whitening = self.noise.quick_whitening().among(np.flatnonzero(members))

    def examine(
        self, spectra: Array, rows: Array, plain: Beams
    ) -> tuple[Array, Array, Signals | None]:
        """The whitened beam's power over the noise's, the detection statistic, and the signals.

        The statistic is that power over the level of the window's own whitened noise, so a gust of
        wind does not raise it. `spectra` are those of the `rows`.
        """
        whitened, sensors = self.whitening(spectra), int(self.members.sum())
        points, power = self.search.coarse_peak(whitened, self.whitening)
        energy, level = column_powers(whitened).mean(axis=0, dtype=float), self.calibration.level
        statistic = (sensors - 1) * power / np.maximum(energy - power, 1e-6 * energy)

        spectra = spectra.compress(self.members, axis=1)
        window_power = squared(spectra).mean(axis=(0, 1), dtype=float)
        loud = window_power > DOMINANT * self.noise.power
        hoped = np.minimum(REFINEMENT_GAIN * power, (power + energy) / 2)
        chosen = np.flatnonzero(self._passes(hoped, energy) | loud)
        if not len(chosen):
            return power / level, statistic, None
        spectra, starts = spectra.take(chosen, axis=2), (points[chosen], plain.points[rows[chosen]])
        fits = self._fit(spectra, window_power[chosen], *starts)
        above = self._passes(fits.explained, fits.energy)
        grown = self._has_grown(spectra, starts[1], loud[chosen] & ~above)
        above |= grown
        if not above.any():
            return power / level, statistic, None
        loadings = fits.whitening.loadings
        loadings = np.where(
            grown | (loadings > self.noise.power),
            _AS_PLAIN * self.noise.power + _AS_PLAIN * loadings,
            loadings,
        )
        points = np.where(grown[:, None], starts[1], fits.points)[above]
        spectra = spectra.compress(above, axis=2)
        fits = _fits_at(
            spectra, points, self.steering, LoadedWhitening(self.noise, loadings[above])
        )
        fits = fits.climbed()
        misfit = np.maximum(fits.energy - fits.explained, 1e-6 * fits.energy) / (sensors - 1)
        strong = loadings[above] > self.noise.power
        statistic[chosen[above]] = np.maximum(
            statistic[chosen[above]], strong * fits.explained / misfit
        )
        second = _second_waves(fits, self.search, self.members, self.whitening)
        found = Signals(
            rows[chosen[above]], self.members, spectra, fits, second, self.noise, self.calibration
        )
        return power / level, statistic, found

    def _passes(self, explained: Array, energy: Array) -> Array:
        bins, sensors, _ = self.steering.shape
        test = self.calibration.independent(bins), self.steering.trials, self.false_alarm
        return is_one_wave(explained, energy, sensors, *test, self.calibration.level)

    def _fit(self, spectra: Array, window_power: Array, *starts: Array) -> WaveFits:
        """From the better of two starts, with the loading that the wave found there calls for."""
        wave_power: Array = np.zeros(len(window_power))
        for _ in range(2):
            whitening = LoadedWhitening(
                self.noise, loading_for(wave_power, window_power, self.noise)
            )
            fits = _fits_at(spectra, starts[0], self.steering, whitening)
            fits = fits.or_better(fits.at(starts[1]))
            beams = squared(fits.amplitudes) * fits.norms
            wave_power = debiased_powers(beams, self.calibration.level, fits.norms)
        for _ in range(_STEPS - 1):
            fits = fits.climbed()
        return fits

    def _has_grown(self, spectra: Array, points: Array, wanted: Array) -> Array:
        """Which of the `wanted` windows hold a wave that the noise holds too, but far weaker."""
        grown = np.zeros(len(points), bool)
        if wanted.any():
            fits = plain_fits(spectra.compress(wanted, axis=2), points[wanted], self.steering)
            bins, sensors, _ = self.steering.shape
            test = bins / TAPER_REDUNDANCY, self.steering.trials, self.false_alarm
            delays_s = self.steering.delays_s(fits.points)
            grown[wanted] = is_one_wave(fits.explained, fits.energy, sensors, *test) & is_loud(
                fits.explained / sensors, delays_s, self.noise, self.false_alarm
            )
        return grown


def plain_fits(spectra: Array, points: Array, steering: PlaneWaves) -> WaveFits:
    return WaveFits(spectra, points, steering, LoadedWhitening(None, np.zeros(len(points))))


def plain_signals(
    spectra: Array, rows: Array, members: Array, plain: Beams, search: BeamSearch, several: bool
) -> Signals:
    """The same for windows that stand out with no whitening."""
    spectra = spectra.take(rows, axis=2).compress(members, axis=1)
    fits = plain_fits(spectra, plain.points[rows], search.steering.of_sensors(members))
    second = _second_waves(fits, search, members, None) if several else np.nan * fits.points
    return Signals(rows, members, spectra, fits, second)


def _fits_at(
    spectra: Array, points: Array, steering: PlaneWaves, whitening: LoadedWhitening
) -> WaveFits:
    return WaveFits(whitening(spectra), points, steering, whitening)


def _second_waves(
    fits: WaveFits, search: BeamSearch, members: Array, whitening: Whitening | None
) -> Array:
    """The highest look of what the first wave leaves, where that could be a wave. Elsewhere NaN."""
    left = np.zeros((len(fits.data), len(members), len(fits.points)), np.complex64)
    left[:, members] = fits.whitening(fits.residual, 0.5)
    points, _ = search.coarse_peak(whitening(left) if whitening else left, whitening)
    columns = fits.across(fits.at(points).columns)
    gains = np.maximum(squared(columns).sum(axis=1), 1e-4 * fits.norms)
    drop = (squared((columns.conj() * fits.residual).sum(axis=1)) / gains).mean(axis=0)
    promising = could_be_a_wave(drop, fits.energy - fits.explained, fits.energy)
    return np.where(promising[:, None], points, np.nan)
