"""Pulses planted in recorded noise, with the errors of gain and timing that real sensors have."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import obspy
from scipy.signal import butter, sosfiltfilt

import seisdoa
from seisdoa.io.stations.reading import read_stations
from seisdoa.simulation import wave_train
from tests.support import waves

SLOWNESS_S_KM, BAND_HZ, WINDOW_S, BEFORE_S = 0.122, (1, 3), 6, 150
GAIN_ERROR, CLOCK_ERROR_S = 0.1, 0.005
# Each folder's station file, and the seconds from its start that are mostly quiet.
ARRAYS = {
    "arces-four-hours": ("stations.csv", 2400, 11_100),
    "psar-hour": ("stations.txt", 0, 3550),
}


@dataclass(frozen=True)
class NoisyArray:
    """``quiet_s`` lists the seconds after ``start`` at which a pulse may be planted."""

    stream: obspy.Stream
    stations: object
    positions_km: np.ndarray
    start: obspy.UTCDateTime
    quiet_s: np.ndarray


@cache
def recorded(folder):
    """Times within two minutes after a listed signal, or half a minute before, are not quiet."""
    name, first_s, last_s = ARRAYS[folder.name]
    stream = obspy.read(folder / "waveforms.mseed")
    sensors = {sensor.station: sensor for sensor in read_stations(folder / name)}
    found = [sensors[trace.stats.station] for trace in stream]
    positions_km = waves.about_the_mean_km(np.array([(*s.position, s.height_m) for s in found]))
    start, seconds = stream[0].stats.starttime, np.arange(first_s + BEFORE_S, last_s)
    if (folder / "signals.csv").exists():
        for line in (folder / "signals.csv").read_text().splitlines()[1:]:
            since_s = seconds - (obspy.UTCDateTime(line.split(",")[0]) - start)
            seconds = seconds[(since_s < -30) | (since_s > 120)]
    return NoisyArray(stream, folder / name, positions_km, start, seconds)


@cache
def band_pass(band_hz, rate_hz):
    return butter(4, band_hz, "bandpass", fs=rate_hz, output="sos")


def in_band(trace, band_hz):
    return sosfiltfilt(
        band_pass(band_hz, trace.stats.sampling_rate), trace.data - trace.data.mean()
    )


def pulse(stream, positions_km, azimuth, onset, random):
    """A decaying pulse on each trace's time base."""
    delays_s = waves.delays_s(positions_km, azimuth, SLOWNESS_S_KM)
    delays_s += random.normal(0, CLOCK_ERROR_S, len(stream))
    gains, seed = random.normal(1, GAIN_ERROR, len(stream)), random.integers(2**31)
    wave = stream.copy()
    for trace, delay_s, gain in zip(wave, delays_s, gains, strict=True):
        since = trace.times() + (trace.stats.starttime - onset) - delay_s
        trace.data = gain * wave_train(since, band_hz=BAND_HZ, decay_s=1.5, seed=seed)
    return wave


def rms(stream, start, band_hz):
    """That of the median sensor, in the band and the window."""
    levels = []
    for trace in stream:
        since = trace.times() + (trace.stats.starttime - start)
        levels.append(in_band(trace, band_hz)[(since >= 0) & (since < WINDOW_S)].std())
    return np.median(levels)


def trial(array, seed, amplitude, band_hz=BAND_HZ):
    """A stream with a pulse at `amplitude` times the noise, its window's start and its azimuth."""
    random = np.random.default_rng([17, seed])
    start, azimuth = array.start + random.choice(array.quiet_s), random.uniform(0, 360)
    stream = array.stream.slice(start - BEFORE_S, start + 30).copy()
    if amplitude:
        wave = pulse(stream, array.positions_km, azimuth, start + 1, random)
        scale = amplitude * rms(stream, start, band_hz) / rms(wave, start, band_hz)
        for trace, added in zip(stream, wave, strict=True):
            trace.data = trace.data + scale * added.data
    return stream, start, azimuth


def outcome(array, seed, amplitude, narrow=False):
    """What the default method and the Bartlett beam make of a trial. With no wave, a miss is 90."""
    band = {"frequency": 1} if narrow else {"band": BAND_HZ}
    stream, start, azimuth = trial(array, seed, amplitude, (0.75, 1.25) if narrow else BAND_HZ)
    window = {"start": start, "duration": WINDOW_S, "max_slowness": 0.4, **band}
    result = seisdoa.estimate(stream, array.stations, **window, method=["ssfns-plus", "cbf"])
    miss, bartlett = (
        waves.off_by(found[0], azimuth) if found and found[0].back_azimuth_deg is not None else 90
        for found in (result.arrivals, result.comparison["cbf"])
    )
    error = result.arrivals[0].back_azimuth_error_deg if result.arrivals else None
    above = sum(bool(arrival.above_background) for arrival in result.arrivals)
    return {
        "above": above > 0,
        "second": above > 1,
        "held": bool(error and miss <= 1.96 * error),
        "dropped": bool(result.channels.dropped),
        "miss": miss,
        "error": error,
        "bartlett": bartlett,
    }


def disagreement(row, arrival):
    """Return the difference in direction over its error, and the relative one of the errors."""
    names = "back_azimuth_error_deg", "slowness_error_s_km"
    errors = max(abs(float(row[name]) / getattr(arrival, name) - 1) for name in names)
    direction = waves.off_by(arrival, float(row.back_azimuth_deg))
    return direction / arrival.back_azimuth_error_deg, errors


def scan_against_estimate(array, seed, amplitude):
    """Give both commands the same window and noise. Return None if neither finds a signal."""
    stream, start, _ = trial(array, seed, amplitude)
    given = {
        "start": start,
        "duration": WINDOW_S,
        "band": BAND_HZ,
        "noise": (start - 140, start - 5),
    }
    arrivals = seisdoa.estimate(stream, array.stations, **given).arrivals
    row = seisdoa.scan(stream, array.stations, **given, window=WINDOW_S).isel(time=0)
    if bool(row.above_background) != bool(arrivals and arrivals[0].above_background):
        return np.inf, np.inf
    return disagreement(row, arrivals[0]) if row.above_background else None


def beam_gains(array, seed, amplitude=0.5):
    """The noise-weighted beam's SNR over the linear's, and the share of the wave that it keeps."""
    stream, start, azimuth = trial(array, seed, amplitude)
    noise = array.stream.slice(start - BEFORE_S, start + 30)
    steer = {"back_azimuth": azimuth, "slowness": SLOWNESS_S_KM, "band": BAND_HZ, "checks": False}
    levels = []
    for stack in ("linear", "noise-weighted"):
        both, alone = (
            seisdoa.beam(s, array.stations, **steer, stack=stack) for s in (stream, noise)
        )
        wave = both.slice(start, start + WINDOW_S).data - alone.slice(start, start + WINDOW_S).data
        levels.append((wave.std(), alone.slice(start - 30, start + 15).data.std()))
    kept, quieter = np.divide(levels[1], levels[0])
    return kept / quieter, kept
