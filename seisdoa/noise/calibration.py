"""How high the whitened beam rises on noise that its model has not seen.

Whitened noise is never quite white: the model rests on few windows, and the noise changes. So each
part of the noise is whitened with a model of the other parts. That gives the level of whitened
noise, and the number of independent samples at which the count's test fits its peaks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdoa.common.numeric import Array, adjoint, column_powers, squared
from seisdoa.estimators.counting import log_chance
from seisdoa.estimators.model import LOUD
from seisdoa.geometry.steering import PlaneWaves, phases
from seisdoa.noise.model import NoiseModel
from seisdoa.preprocessing.record import TAPER_REDUNDANCY

_FOLDS = 5  # each is tested against four fifths of the noise, nearly what a signal is
_AMPLE = 4  # windows a sensor: then half of them make as good a model, and two folds will do
_LEAST_INDEPENDENT = 0.05  # only bounds the search: a large array can need well under one sample
_MOST_LOOKS = 400  # an even sample of a larger grid shows the same statistics


@dataclass(frozen=True)
class Calibration:
    """``level`` is the power of whitened noise in a bin, which would be 1 with a perfect model.

    ``persistence`` is the part of a beam's relative variance that more bins do not average away.
    """

    level: float
    persistence: float

    def independent(self, bins: int) -> float:
        return 1 / (TAPER_REDUNDANCY / bins + self.persistence)


def calibrate(model: NoiseModel, steering: PlaneWaves) -> tuple[NoiseModel, Calibration]:
    """Also returns the model less any windows that hold a signal too weak to have been loud."""
    sample = np.linspace(0, steering.shape[2] - 1, min(steering.shape[2], _MOST_LOOKS)).astype(int)
    delays_s = steering.delays_s(steering.points[sample])
    columns = phases(model.frequencies_hz, delays_s.astype(model.spectra.real.dtype))
    peaks, energies = np.zeros((2, len(model.starts)))
    sensors = int(model.measured.sum())
    count = 2 if model.independent >= _AMPLE * min(sensors, len(model.groups[0])) else _FOLDS
    for tested, others in _folds(model.starts, count):
        whitening = model.of_windows(others).quick_whitening()
        whitened, steered = whitening(model.spectra[:, :, tested]), whitening(columns)
        beams = squared(adjoint(whitened) @ steered) / column_powers(steered)[:, None]
        peaks[tested] = beams.mean(axis=0).max(axis=1)
        energies[tested] = column_powers(whitened).mean(axis=0)
    trials = min(len(sample), steering.trials)
    calibration = _fit(peaks, energies, sensors, len(model.spectra), trials)
    quiet = peaks < LOUD * np.median(peaks)
    return (model if quiet.all() else model.of_windows(quiet)), calibration


def _folds(starts: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """Each run of windows to test, with the windows that share no sample with it."""
    for tested in np.array_split(np.arange(len(starts)), min(count, len(starts))):
        yield tested, apart_from(starts, starts[tested])


def apart_from(starts: Array, run: Array) -> Array:
    """Which windows share no sample with a run of them. Starts are in window lengths."""
    return (starts < run[0] - 0.99) | (starts > run[-1] + 0.99)


def _fit(peaks: Array, energies: Array, sensors: int, bins: int, trials: float) -> Calibration:
    """From the highest beam and the energy of whitened noise windows, each a mean over the bins."""
    nominal = bins / TAPER_REDUNDANCY
    candidates = np.geomspace(nominal, _LEAST_INDEPENDENT, 80)
    surviving = 1 - float(np.median(peaks / energies))
    chances = log_chance(surviving, 0, 1, sensors, candidates, trials)
    # The highest of many trials stays below its median with a chance of exp(-ln 2).
    independent = np.interp(np.log(np.log(2)), np.maximum.accumulate(chances), candidates)
    return Calibration(float(np.median(energies)) / sensors, float(1 / independent - 1 / nominal))
