"""Synthetic records of a regional earthquake 426 km away, as Petrinja is from GERES."""

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.geometry.projection import bearing, project
from seisdoa.simulation.noise import coherent_noise
from seisdoa.simulation.records import wave_train

_NOISE, _SENSOR_NOISE = 0.1, 0.02  # RMS of the coherent and of the white noise, against Pn's onset
# Name: arrival time (s), slowness (s/km), velocity under the array (km/s), amplitude, decay (s).
_PHASES = {
    "Pn": (59.0, 0.1237, 5.8, 1.0, 4.0),
    "Pg": (72.5, 0.1700, 5.8, 2.0, 6.0),
    "Sn": (104.5, 0.2220, 3.4, 1.5, 6.0),
    "Lg": (121.5, 0.2850, 3.4, 4.0, 14.0),
}


def regional_records(places: Array, epicentre: tuple[float, float], times_s: Array) -> Array:
    """A row for each of the `places` (latitude, longitude, metres), at times after the origin.

    Delays follow from each sensor's own geodesic distance, and not from any projection.
    """
    random = np.random.default_rng(2020)
    heights_km = places[:, 2] / 1000

    def wave(
        source: tuple[float, float], slowness: float, velocity: float, time_s: float, decay_s: float
    ) -> Array:
        distances_km = np.array([bearing(tuple(place[:2]), source)[1] for place in places])
        delays_s = slowness * distances_km + np.sqrt(velocity**-2 - slowness**2) * heights_km
        since = times_s - time_s - (delays_s - delays_s.mean())[:, None]
        return wave_train(since, decay_s=decay_s, seed=int(random.integers(2**31)))

    records = _SENSOR_NOISE * random.normal(size=(len(places), len(times_s)))
    for time_s, slowness, velocity, amplitude, decay_s in _PHASES.values():
        records += amplitude * wave(epicentre, slowness, velocity, time_s, decay_s)
        for late_s in random.uniform(2, 25, 6):
            scatterer = tuple(places[0, :2] + random.normal(0, 0.6, 2))
            slow = random.uniform(0.2, 0.29)
            records += 0.1 * amplitude * wave(scatterer, slow, 3.4, time_s + late_s, 2.5)
    positions_m = 1000 * project(*places.T).positions_km
    rate_hz = 1 / (times_s[1] - times_s[0])
    return records + _NOISE * coherent_noise(
        positions_m, len(times_s) / rate_hz, rate_hz, seed=random
    )
