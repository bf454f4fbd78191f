"""The channel checks of a batch of windows. Arrays are (frequency, sensor, window)."""

import numpy as np

from seisdoa.analysis.sensor_checks import faulty_sensors
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.numeric import Array, squared
from seisdoa.prepare.gains import UNEQUAL
from seisdoa.scanning.beams import Beams


def level(spectra: Array, present: Array, turn_down: bool) -> tuple[Array, Array]:
    """Scale each window to its median sensor's RMS. Returns that, and which sensors were loud."""
    peak = float(np.abs(spectra.view(np.float32)).max()) or 1.0
    spectra /= peak  # data in m/s would underflow when squared in single precision
    rms = np.sqrt(squared(spectra).sum(axis=0))
    present &= rms > 0
    ranked = np.sort(np.where(present, rms, np.inf), axis=0)
    usual = ranked[np.maximum(present.sum(axis=0) - 1, 0) // 2, np.arange(rms.shape[1])]
    usual[~np.isfinite(usual)] = 1
    by_chance = 1 + 1 / np.sqrt(len(spectra))
    loud = (rms > UNEQUAL * by_chance * usual) & turn_down
    spectra *= present / np.where(loud, rms, usual)
    return usual.astype(float) * peak, loud


def semblance_of(spectra: Array, present: Array, beams: Beams) -> Array:
    total = np.maximum(squared(spectra).sum(axis=(0, 1)), 1e-30)
    return np.minimum(squared(beams.spectra).sum(axis=0) * present.sum(axis=0) / total, 1)


def batch_faults(
    spectra: Array, present: Array, beams: Beams, rms: Array, looks: Looks, plane: PlaneWaves
) -> dict[int, str]:
    """The sensors that the batch's most coherent window condemns, or failing that its loudest."""
    sensors = present.sum(axis=0)
    full = sensors >= max(0.7 * sensors.max(), 4)
    tried = (semblance_of(spectra, present, beams) * full).argmax(), (rms * full).argmax()
    for window in dict.fromkeys(tried) if sensors.max() > 3 else ():
        members = present[:, window]
        steering = plane if members.all() else plane.of_sensors(members)
        point = -looks.vectors(beams.points[[window]])[:, :2]
        faults = faulty_sensors(spectra[:, members, window].astype(complex), steering, point)
        if faults is not None:
            rows = np.flatnonzero(members)
            return {int(rows[sensor]): why.split(":")[0] for sensor, why in faults.items()}
    return {}
