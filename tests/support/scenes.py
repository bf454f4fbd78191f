"""Seeded synthetic scenes in coherent noise, on arrays of any size, for the choice of settings."""

from dataclasses import dataclass

import numpy as np
import obspy
from obspy.core.event import Event, Origin
from obspy.taup import TauPyModel
from scipy.signal import butter, sosfiltfilt

import seisdoa
from seisdoa.simulation import coherent_noise, wave_train
from tests.support import planted, waves

CENTRE = (48.0, 13.0)


@dataclass(frozen=True)
class Scene:
    """``known`` is what a user knows, and ``settings`` what only the scene's maker does."""

    stream: obspy.Stream
    stations: obspy.Inventory
    azimuth: float
    known: dict
    settings: dict


def event_at(centre, azimuth, degrees, onset):
    """An event 10 km deep whose first P is due at `onset`, and that wave's slowness."""
    first = TauPyModel("ak135").get_travel_times(10, degrees, ["ttp"])[0]
    longitude, latitude, _ = waves.WGS84.fwd(centre[1], centre[0], azimuth, degrees * 111_195)
    origin = Origin(time=onset - first.time, latitude=latitude, longitude=longitude, depth=10_000)
    return Event(origins=[origin]), first.ray_param_sec_degree / 111.195


def scene(seed):
    """Apertures of 50 m to 500 km, crossed by 0.5 to 4 wavelengths of a pulse of 0.03 to 20 Hz.

    Its RMS is 1 to 10 times the noise's in its band. Half of the wider arrays are given an event.
    """
    random = np.random.default_rng([23, seed])

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    aperture_km, azimuth = spread(0.05, 500), random.uniform(0, 360)
    onset, known = waves.START + 10_000, {}
    slowness = (
        spread(0.5, 3) if aperture_km < 0.4 else spread(0.05, 0.3 if aperture_km < 30 else 0.08)
    )
    if aperture_km > 1 and random.random() < 0.5:
        degrees = random.uniform(3 if aperture_km < 30 else 35, 90)
        known["event"], slowness = event_at(CENTRE, azimuth, degrees, onset + random.normal(0, 1))
    centre_hz = float(np.clip(spread(0.5, 4) / (aperture_km * slowness), 0.05, 12))
    band_hz, rate_hz = (
        (centre_hz / 1.7, centre_hz * 1.7),
        float(2 ** np.ceil(np.log2(6 * centre_hz))),
    )
    rate_hz *= 2 ** random.integers(3)
    positions_km = waves.ring_km(random.integers(6, 17), aperture_km / 2, seed)
    before_s, decay_s = max(250 / centre_hz, 40), random.uniform(2, 6) / centre_hz
    noise_s_km = max(0.3, slowness)
    sources = [(random.uniform(0, 360), noise_s_km * spread(0.8, 1.2), s) for s in (0.3, 0.2)]
    noise = coherent_noise(
        1000 * positions_km,
        round(1.4 * before_s),
        rate_hz,
        sources=sources,
        diffuse_slowness_s_km=noise_s_km,
        incoherent=0.05,
        corner_hz=min(0.5, centre_hz),
        seed=seed,
    )
    start = onset - before_s
    delays_s = waves.delays_s(positions_km, azimuth, slowness)
    since_s = np.arange(noise.shape[1]) / rate_hz - before_s - delays_s[:, None]
    wave = wave_train(since_s, band_hz=band_hz, decay_s=decay_s, seed=seed)
    wave *= random.normal(1, 0.1, (len(wave), 1))
    in_band = sosfiltfilt(butter(4, band_hz, "bandpass", fs=rate_hz, output="sos"), noise).std()
    wave *= spread(1, 10) * in_band / wave[(since_s > 0) & (since_s < 2 * decay_s)].std()
    lead_s = 1 / centre_hz + np.ptp(delays_s) / 2
    settings = {
        "band": band_hz,
        "start": onset - lead_s,
        "duration": 2 * (decay_s + lead_s),
        "max_slowness": 2 * slowness,
    }
    stream = waves.stream_of(noise + wave, rate_hz, start=start)
    return Scene(
        stream, waves.inventory_of(positions_km, CENTRE, rate_hz), azimuth, known, settings
    )


def misses(seed, **options):
    """With no settings and with the true ones. With no direction, a miss is 180."""
    made = scene(seed)
    results = (
        seisdoa.estimate(made.stream, made.stations, **given)
        for given in (made.known | options, made.settings)
    )
    return [
        waves.off_by(found[0], made.azimuth) if found and found[0].back_azimuth_deg else 180
        for found in (result.arrivals for result in results)
    ]


def false_arrival(folder, seed):
    """Whether --auto reports an arrival for an event whose P falls in recorded, quiet noise."""
    array, random = planted.recorded(folder), np.random.default_rng([29, seed])
    onset = array.start + random.choice(array.quiet_s)
    centre = seisdoa.describe_array(array.stations)
    place = (centre.latitude, centre.longitude), random.uniform(0, 360), random.uniform(3, 90)
    stream = array.stream.slice(onset - 900, onset + 120)
    result = seisdoa.estimate(stream, array.stations, event=event_at(*place, onset)[0], auto=True)
    return any(arrival.above_background for arrival in result.arrivals)
