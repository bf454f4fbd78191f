"""The channel checks of a batch of windows. Arrays are (frequency, sensor, window)."""

import numpy as np

from seisdoa.arrivals.background import DOMINANT
from seisdoa.arrivals.sensor_checks import faulty_sensors
from seisdoa.common.faults import Fault
from seisdoa.common.notes import FEWEST_SENSORS
from seisdoa.common.numeric import Array, squared
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.noise.model import FEWEST_WINDOWS
from seisdoa.scanning.batch import Bins
from seisdoa.scanning.beams import Beams

_MOST_SENSORS = 0.7  # of a batch's best: a window with fewer would leave too many unjudged
_QUIET = 0.3  # the quantile of a batch's levels that stands for its noise
_BURST = 4  # times that power: the loudest of some hundred windows of microseism reaches this


def semblance_of(spectra: Array, present: Array, beams: Beams) -> Array:
    total = np.maximum(squared(spectra).sum(axis=(0, 1)), 1e-30)
    return np.minimum(squared(beams.spectra).sum(axis=0) * present.sum(axis=0) / total, 1)


def batch_faults(
    spectra: Array, present: Array, beams: Beams, bins: Bins, looks: Looks, plane: PlaneWaves
) -> dict[int, Fault]:
    """The sensors that the batch's most coherent signal rejects, or failing that its loudest.

    A window is taken to hold a signal if it is far louder than the quiet part of the batch, or if
    that is too short to have one. On any other, only a reversal counts.
    """
    sensors, rms, length = present.sum(axis=0), bins.rms, np.ptp(bins.starts) + 1
    full = sensors >= max(_MOST_SENSORS * sensors.max(), FEWEST_SENSORS + 1)
    if not full.any():
        return {}
    on_signal = full & (rms**2 > DOMINANT * _BURST * np.quantile(rms[full], _QUIET) ** 2)
    if length < FEWEST_WINDOWS:
        on_signal = full
    semblance = semblance_of(spectra, present, beams) * full
    clearest = (semblance * on_signal if on_signal.any() else semblance).argmax()
    for window in dict.fromkeys([clearest, (rms * full).argmax()][: 1 + on_signal.any()]):
        members = present[:, window]
        steering = plane if members.all() else plane.of_sensors(members)
        point = -looks.vectors(beams.points[[window]])[:, :2]
        values = spectra[:, members, window].astype(complex)
        if (faults := faulty_sensors(values, steering, point, on_signal[window])) is not None:
            rows = np.flatnonzero(members)
            return {int(rows[sensor]): fault for sensor, fault in faults.items()}
    return {}
