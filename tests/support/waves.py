"""Synthetic arrays and plane waves, made with none of the package's geometry."""

import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station
from pyproj import Geod

from seisdoa.simulation import wave_train
from seisdoa.waves.slowness import SLOWNESS_COLUMNS, Slowness

ROOT = Path(__file__).parents[2]
START = UTCDateTime(2021, 1, 1)
WGS84 = Geod(ellps="WGS84")
WINDOW = {"start": START + 28, "duration": 12, "band": (0.5, 4)}


def geres():
    """Station codes, and rows of latitude, longitude and elevation."""
    rows = list(csv.reader((ROOT / "stations/geres.csv").read_text().splitlines()))[2:]
    return [row[0] for row in rows], np.array([row[1:] for row in rows], float)


def geres_km():
    return about_the_mean_km(geres()[1])


def about_the_mean_km(places):
    """East, north and height of rows of latitude, longitude and metres, from geodesics."""
    centre = np.tile(places.mean(axis=0), (len(places), 1))
    azimuth, _, metres = WGS84.inv(centre[:, 1], centre[:, 0], places[:, 1], places[:, 0])
    east, north = metres * np.sin(np.radians(azimuth)), metres * np.cos(np.radians(azimuth))
    return np.column_stack([east, north, places[:, 2] - places[:, 2].mean()]) / 1000


def ring_km(sensors, radius_km=1.5, seed=0):
    """An uneven ring about a central sensor."""
    random = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(sensors) + random.uniform(0, 0.4, sensors)) / (sensors - 1)
    radii = radius_km * random.uniform(0.7, 1, sensors) * (np.arange(sensors) > 0)
    positions = np.column_stack([radii * np.sin(angles), radii * np.cos(angles), 0 * radii])
    return positions - positions.mean(axis=0)


def delays_s(positions_km, back_azimuth, slowness, velocity=5.8):
    toward = np.radians(back_azimuth)
    east, north, height = positions_km.T
    upward = np.sqrt(max(0, velocity**-2 - slowness**2))
    return -(east * np.sin(toward) + north * np.cos(toward)) * slowness + height * upward


def stream_of(records, rate=40.0, names=None, start=START):
    names = names or [f"S{number:03}" for number in range(len(records))]
    header = {"network": "XX", "channel": "SHZ", "sampling_rate": rate, "starttime": start}
    return Stream([Trace(r, header | {"station": n}) for r, n in zip(records, names, strict=True)])


def plane_waves(positions_km, waves, noise=0.05, seed=0, rate=40.0, seconds=70, **shape):
    """A stream of waves (back-azimuth, slowness[, amplitude[, time[, seed]]]) in white noise."""
    times = np.arange(round(seconds * rate)) / rate
    records = noise * np.random.default_rng(seed).normal(size=(len(positions_km), len(times)))
    for number, wave in enumerate(waves):
        azimuth, slowness, amplitude, time, key = (
            *wave,
            *(1, 30, 100 * seed + number)[len(wave) - 2 :],
        )
        since = times - time - delays_s(positions_km, azimuth, slowness)[:, None]
        records += amplitude * wave_train(since, seed=key, **shape)
    return stream_of(records, rate)


def inventory_of(positions_km, centre=(48.0, 13.0), rate=40.0):
    east, north, height = 1000 * positions_km.T
    origin = np.tile(centre, (len(east), 1))
    azimuth = np.degrees(np.arctan2(east, north))
    longitude, latitude, _ = WGS84.fwd(origin[:, 1], origin[:, 0], azimuth, np.hypot(east, north))
    stations = []
    for number, place in enumerate(zip(latitude, longitude, 500 + height, strict=True)):
        channel = Channel("SHZ", "", *place, depth=0, dip=-90, sample_rate=rate)
        stations.append(Station(f"S{number:03}", *place, channels=[channel]))
    return Inventory([Network("XX", stations)], source="synthetic")


def slowness_of(back_azimuth, slowness, error_deg=1.0, error_s_km=0.002):
    """Return measured slowness vectors. The arguments are broadcast against each other."""
    values = np.broadcast_arrays(back_azimuth, error_deg, slowness, error_s_km, 0.0)
    return Slowness.from_columns(
        SimpleNamespace(**dict(zip(SLOWNESS_COLUMNS, values, strict=True)))
    )


def off_by(arrival, back_azimuth):
    return abs((arrival.back_azimuth_deg - back_azimuth + 180) % 360 - 180)
