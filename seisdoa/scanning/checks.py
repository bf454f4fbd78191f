"""The channel checks of a batch of windows. Arrays are (frequency, sensor, window)."""

import numpy as np

from seisdoa.analysis.sensor_checks import faulty_sensors
from seisdoa.faults import Fault
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.numeric import Array, squared
from seisdoa.prepare.gains import level_factors, usual_level
from seisdoa.scanning.beams import Beams

_MOST_SENSORS = 0.7  # of a batch's best: a window with fewer would leave too many unjudged


def level(spectra: Array, broadband: Array, rescale: bool) -> tuple[Array, Array, Array]:
    """Scale each window to its median sensor's RMS.

    Returns that RMS, and which (sensor, window) are present and which were rescaled.
    """
    peak = float(np.abs(spectra.view(np.float32)).max()) or 1.0
    spectra /= peak  # data in m/s would underflow when squared in single precision
    rms = np.sqrt(squared(spectra).sum(axis=0))
    usual = usual_level(rms)
    factors = level_factors(rms, broadband, len(spectra)) if rescale else np.ones_like(rms)
    spectra *= (factors / usual).astype(np.float32)
    return usual.astype(float) * peak, rms > 0, factors != 1


def semblance_of(spectra: Array, present: Array, beams: Beams) -> Array:
    total = np.maximum(squared(spectra).sum(axis=(0, 1)), 1e-30)
    return np.minimum(squared(beams.spectra).sum(axis=0) * present.sum(axis=0) / total, 1)


def batch_faults(
    spectra: Array, present: Array, beams: Beams, rms: Array, looks: Looks, plane: PlaneWaves
) -> dict[int, Fault]:
    """The sensors that the batch's most coherent window rejects, or failing that its loudest."""
    sensors = present.sum(axis=0)
    full = sensors >= max(_MOST_SENSORS * sensors.max(), 4)
    tried = (semblance_of(spectra, present, beams) * full).argmax(), (rms * full).argmax()
    for window in dict.fromkeys(tried) if sensors.max() > 3 else ():
        members = present[:, window]
        steering = plane if members.all() else plane.of_sensors(members)
        point = -looks.vectors(beams.points[[window]])[:, :2]
        faults = faulty_sensors(spectra[:, members, window].astype(complex), steering, point)
        if faults is not None:
            rows = np.flatnonzero(members)
            return {int(rows[sensor]): fault for sensor, fault in faults.items()}
    return {}
