"""Polarised waves and near sources, planted in recorded noise with errors of gain and timing."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import obspy

import seisdoa
from seisdoa.io.stations.reading import read_stations
from tests.support import planted, waves
from tests.support.polarised import Wave, axis

ORIENTATION_ERROR_DEG = 3


@dataclass(frozen=True)
class Setting:
    band_hz: tuple
    window_s: float
    before_s: float


MICROSEISM, SHORT_PERIOD = Setting((0.4, 1), 20, 600), Setting((1, 3), 6, 150)
# The slowness in s/km, and the incidence or the ellipticity.
WAVES = {"P": (0.1, 30), "SH": (0.25, 0), "Rayleigh": (0.3, 0.7)}


@cache
def psar(root):
    """Return the three-component hour, its station file, and each trace's position and angles."""
    folder = root / "psar-hour"
    stream = obspy.read(folder / "waveforms.mseed") + obspy.read(folder / "horizontals.mseed")
    sensors = {sensor.id: sensor for sensor in read_stations(folder / "stations-3c.txt")}
    found = [sensors[trace.id] for trace in stream]
    positions_km = waves.about_the_mean_km(np.array([(*s.position, s.height_m) for s in found]))
    return stream, folder / "stations-3c.txt", positions_km, [(s.azimuth, s.dip) for s in found]


def plant(stream, positions_km, angles, planted_waves, start, setting, amplitude, random):
    """Add waves, each with `amplitude` times the RMS of the noise in the band and the window.

    Both are averaged over the components of the median site.
    """
    sites = sorted({trace.stats.station for trace in stream})
    late_s = dict(zip(sites, random.normal(0, planted.CLOCK_ERROR_S, len(sites)), strict=True))
    turn = dict(zip(sites, random.normal(0, ORIENTATION_ERROR_DEG, len(sites)), strict=True))
    gains = random.normal(1, planted.GAIN_ERROR, len(stream))

    def level(traces):
        powers = dict.fromkeys(sites, 0)
        for trace in traces:
            since = trace.times() + (trace.stats.starttime - start)
            inside = (since >= 0) & (since < setting.window_s)
            powers[trace.stats.station] += planted.in_band(trace, setting.band_hz)[inside].var()
        return np.sqrt(np.median(list(powers.values())))

    noise, form = level(stream), {"band_hz": setting.band_hz, "decay_s": setting.window_s / 4}
    for wave in planted_waves:
        added, motions = stream.copy(), {}
        for trace, position, (azimuth, dip), gain in zip(
            added, positions_km, angles, gains, strict=True
        ):
            site = trace.stats.station
            since = trace.times() + (trace.stats.starttime - start) - setting.window_s / 6
            if site not in motions:
                motions[site] = wave.motion(since - late_s[site], position, **form)
            trace.data = gain * axis(azimuth + turn[site], dip) @ motions[site]
        scale = amplitude * noise / level(added)
        for trace, own in zip(stream, added, strict=True):
            trace.data = trace.data + scale * own.data


def psar_trial(root, seed, kinds, amplitude=1.0, setting=MICROSEISM):
    """Plant waves of some types from one direction. Return them, and the result of an estimate.

    A second wave differs from the first in slowness by up to 10%.
    """
    whole, stations, positions_km, angles = psar(root)
    random = np.random.default_rng([21, seed])
    start = whole[0].stats.starttime + random.integers(setting.before_s + 30, 3520)
    stream = whole.slice(start - setting.before_s - 25, start + setting.window_s + 40).copy()
    azimuth, planted_waves = random.uniform(0, 360), []
    for kind in kinds:
        slowness, shape = WAVES[kind]
        if planted_waves:
            slowness = planted_waves[0].slowness * random.uniform(0.9, 1)
        planted_waves.append(Wave(kind, azimuth, slowness, shape, seed=random.integers(2**31)))
    plant(stream, positions_km, angles, planted_waves, start, setting, amplitude, random)
    window = {"start": start, "duration": setting.window_s, "band": setting.band_hz}
    result = seisdoa.estimate(stream, stations, **window, max_slowness=0.4, components="three")
    return planted_waves, result


def near_trial(root, seed, apertures, amplitude):
    """Plant a surface source at ARCES, or a plane wave if `apertures` is None.

    The amplitude at the centre is relative to the noise, and the wave travels at 3 km/s.
    """
    array, random = planted.recorded(root / "arces-four-hours"), np.random.default_rng([22, seed])
    start = array.start + random.choice(array.quiet_s)
    stream = array.stream.slice(start - SHORT_PERIOD.before_s, start + 30).copy()
    offsets_km = array.positions_km[:, None, :2] - array.positions_km[:, :2]
    distance_km = apertures and apertures * np.linalg.norm(offsets_km, axis=2).max()
    azimuth = random.uniform(0, 360)
    wave = Wave("P", azimuth, 1 / 3, seed=random.integers(2**31), distance_km=distance_km)
    verticals = [(0, -90)] * len(stream)
    plant(stream, array.positions_km, verticals, [wave], start, SHORT_PERIOD, amplitude, random)
    window = {"start": start, "duration": SHORT_PERIOD.window_s, "band": SHORT_PERIOD.band_hz}
    return wave, seisdoa.estimate(stream, array.stations, **window, max_slowness=0.4)
