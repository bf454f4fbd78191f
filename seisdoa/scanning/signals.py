"""Which windows of a batch stand above the background, and the waves in those."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdoa.arrivals.background import DOMINANT, is_loud, loading_for
from seisdoa.arrivals.snapshots import RIVAL_PEAK
from seisdoa.common.notes import FEWEST_SENSORS
from seisdoa.common.numeric import Array, column_powers, squared
from seisdoa.estimators.counting import could_be_a_wave, is_one_wave
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.geometry.whitening import Whitening
from seisdoa.noise.calibration import Calibration, calibrate
from seisdoa.noise.model import NoiseModel
from seisdoa.preprocessing.record import TAPER_REDUNDANCY
from seisdoa.scanning.beams import Beams, BeamSearch
from seisdoa.scanning.whitened_fit import LoadedWhitening, WaveFits

_PARALLEL = 1e-4  # of a steering vector's power: with less across the first, it is the same one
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
    def is_plain(self) -> Array:
        """Which windows are as good as unwhitened."""
        return self.fits.whitening.loadings > (self.noise.power if self.noise else -1)

    @property
    def power_fractions(self) -> Array:
        fits, noise = self.fits, self.calibration.level if self.calibration else 0
        level = np.minimum(fits.misfit / (self.members.sum() - 1), noise)
        return np.minimum(fits.wave_powers(level) / _window_powers(self.spectra), 1)


def _window_powers(spectra: Array) -> Array:
    return squared(spectra).mean(axis=(0, 1), dtype=float)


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
        hoped = np.minimum(power / RIVAL_PEAK, (power + energy) / 2)
        chosen = np.flatnonzero(self._passes(hoped, energy) | self._dominate(spectra))
        starts = points[chosen], plain.points[rows[chosen]]
        found = (
            self._signals(spectra.take(chosen, axis=2), rows[chosen], *starts)
            if len(chosen)
            else None
        )
        if found is not None:  # whitening may null a strong wave, so the plain beam's counts too
            at, fits = rows.searchsorted(found.rows), found.fits
            plain_statistic = found.is_plain * (sensors - 1) * fits.explained / fits.misfit
            statistic[at] = np.maximum(statistic[at], plain_statistic)
        return power / level, statistic, found

    def _signals(
        self, spectra: Array, rows: Array, points: Array, plain_points: Array
    ) -> Signals | None:
        """The candidates that pass the test once fitted, or hold a source that has grown."""
        fits = self._fit(spectra, points, plain_points)
        passed = self._passes(fits.explained, fits.energy)
        grown = self._has_grown(spectra, plain_points, self._dominate(spectra) & ~passed)
        if not (above := passed | grown).any():
            return None
        loadings, noise_power = fits.whitening.loadings, self.noise.power
        as_plain = grown | (loadings > noise_power)
        loadings = np.where(as_plain, _AS_PLAIN * (loadings + noise_power), loadings)[above]
        points = np.where(grown[:, None], plain_points, fits.points)[above]
        spectra = spectra.compress(above, axis=2)
        fits = _fits_at(spectra, points, self.steering, LoadedWhitening(self.noise, loadings))
        fits = fits.climbed().climbed()
        test = self.calibration.independent(len(spectra)), self.false_alarm
        second = _second_waves(fits, self.search, self.members, self.whitening, *test)
        return Signals(
            rows[above], self.members, spectra, fits, second, self.noise, self.calibration
        )

    def _dominate(self, spectra: Array) -> Array:
        return np.asarray(_window_powers(spectra) > DOMINANT * self.noise.power)

    def _passes(self, explained: Array, energy: Array) -> Array:
        bins, sensors, _ = self.steering.shape
        test = self.calibration.independent(bins), self.steering.trials, self.false_alarm
        return is_one_wave(explained, energy, sensors, *test, self.calibration.level)

    def _fit(self, spectra: Array, *starts: Array) -> WaveFits:
        """From the better of two starts, with the loading that the wave found there calls for."""
        window_power = _window_powers(spectra)
        wave_power = np.zeros_like(window_power)
        for _ in range(2):
            whitening = LoadedWhitening(
                self.noise, loading_for(wave_power, window_power, self.noise)
            )
            fits = _fits_at(spectra, starts[0], self.steering, whitening)
            fits = fits.or_better(fits.at(starts[1]))
            wave_power = fits.wave_powers(self.calibration.level)
        return fits.climbed()  # one step recovers nearly all that the grid loses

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
    spectra: Array,
    rows: Array,
    members: Array,
    plain: Beams,
    search: BeamSearch,
    false_alarm: float | None,
) -> Signals:
    """The same for unwhitened windows. With no `false_alarm` rate, one wave is sought."""
    spectra = spectra.take(rows, axis=2).compress(members, axis=1)
    fits = plain_fits(spectra, plain.points[rows], search.steering.of_sensors(members))
    second = np.nan * fits.points
    if false_alarm is not None:
        independent = len(spectra) / TAPER_REDUNDANCY
        second = _second_waves(fits, search, members, None, independent, false_alarm)
    return Signals(rows, members, spectra, fits, second)


def _fits_at(
    spectra: Array, points: Array, steering: PlaneWaves, whitening: LoadedWhitening
) -> WaveFits:
    return WaveFits(whitening(spectra), points, steering, whitening)


def _second_waves(
    fits: WaveFits,
    search: BeamSearch,
    members: Array,
    whitening: Whitening | None,
    independent: float,
    false_alarm: float,
) -> Array:
    """The highest look of what the first wave leaves, where that could be a wave. Elsewhere NaN."""
    left = np.zeros((len(fits.data), len(members), len(fits.points)), np.complex64)
    left[:, members] = fits.whitening(fits.residual, undo=True)
    points, _ = search.coarse_peak(whitening(left) if whitening else left, whitening)
    columns = fits.across(fits.at(points).columns)
    gains = np.maximum(squared(columns).sum(axis=1), _PARALLEL * fits.norms)
    drop = (squared((columns.conj() * fits.residual).sum(axis=1)) / gains).mean(axis=0)
    test = int(members.sum()), independent, fits.steering.trials, false_alarm
    promising = could_be_a_wave(drop, fits.misfit, fits.energy, 1, *test)
    return np.where(promising[:, None], points, np.nan)
