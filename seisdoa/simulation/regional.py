"""Synthetic records of a regional earthquake 426 km away, as Petrinja is from GERES."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import bearing, project
from seisdoa.simulation.records import coherent_noise, wave_train

# Each phase has its arrival time (s), slowness (s/km), velocity beneath the array (km/s),
# amplitude and decay time (s).
_PHASES = {
    "Pn": (59.0, 0.1237, 5.8, 1.0, 4.0),
    "Pg": (72.5, 0.1700, 5.8, 2.0, 6.0),
    "Sn": (104.5, 0.2220, 3.4, 1.5, 6.0),
    "Lg": (121.5, 0.2850, 3.4, 4.0, 14.0),
}


def regional_records(places: Array, epicentre: tuple[float, float], times_s: Array) -> Array:
    """Return a record for each (latitude, longitude, elevation in m), at times after the origin.

    The delay is ``p d + sqrt(1 / v^2 - p^2) h`` for slowness ``p``, velocity ``v`` and elevation
    ``h``. The distance ``d`` is each sensor's own geodesic distance, so no projection is involved.
    """
    random = np.random.default_rng(2020)
    coordinates, heights_km = places[:, :2], places[:, 2] / 1000
    coherent_noise_rms, white_noise_rms = 0.1, 0.02  # These are relative to the amplitude of Pn.

    def wave(source: Any, slowness: float, velocity: float, time_s: float, decay_s: float) -> Array:
        _, distances_km = np.transpose([bearing(tuple(site), source) for site in coordinates])
        delays_s = slowness * distances_km + np.sqrt(velocity**-2 - slowness**2) * heights_km
        elapsed_s = times_s - time_s - (delays_s - delays_s.mean())[:, None]
        return wave_train(elapsed_s, decay_s=decay_s, seed=int(random.integers(2**31)))

    records = white_noise_rms * random.normal(size=(len(places), len(times_s)))
    for time_s, slowness, velocity, amplitude, decay_s in _PHASES.values():
        records += amplitude * wave(epicentre, slowness, velocity, time_s, decay_s)
        for lag_s in random.uniform(2, 25, 6):  # The coda consists of scattered S waves.
            scatterer = tuple(coordinates[0] + random.normal(0, 0.6, 2))
            coda_slowness = random.uniform(0.2, 0.29)
            records += 0.1 * amplitude * wave(scatterer, coda_slowness, 3.4, time_s + lag_s, 2.5)
    positions_m = 1000 * project(*places.T).positions_km
    rate_hz = 1 / (times_s[1] - times_s[0])
    noise = coherent_noise(positions_m, len(times_s) / rate_hz, rate_hz, seed=random)
    return records + coherent_noise_rms * noise
