"""Records whose metadata change part-way, with a wave before the change and one after it."""

import numpy as np
from obspy.core.inventory import Response

from tests.support.waves import START, inventory_of, plane_waves, ring_km

RING, RATE_HZ = ring_km(7), 40
WAVES = [(70, 0.15, 1, 60, 1), (200, 0.15, 1, 160, 2)]
GEOPHONE_POLES = [-8.9 + 8.9j, -8.9 - 8.9j]  # The corner is at 2 Hz.
BROADBAND_POLES = [-0.037 + 0.037j, -0.037 - 0.037j]


def record(positions_km=RING, rate=RATE_HZ, noise=0.05):
    return plane_waves(positions_km, WAVES, noise=noise, seconds=200, rate=rate, band_hz=(1, 4))


def response(gain=1.0, poles=BROADBAND_POLES):
    """A velocity sensor whose response tends to `gain` at high frequencies."""
    return Response.from_paz([0j, 0j], poles, gain, 1e3, "M/S", "COUNTS", 1e3)


def stations():
    inventory = inventory_of(RING)
    for station in inventory[0]:
        station[0].response = response()
    return inventory


def begin_epoch(station, time_s, **changes):
    """End the last epoch one second early, as network operators do, and begin another."""
    earlier, later = station[-1], station[-1].copy()
    earlier.end_date, later.start_date = START + time_s - 1, START + time_s
    for name, value in changes.items():
        setattr(later, name, value)
    station.channels.append(later)


def changed(kind, sensors, time_s=110):
    """Return the records and the metadata after a change of one kind at some sensors."""
    stream, inventory, first = record(), stations(), round(time_s * RATE_HZ)
    moved_km = RING + np.array([0.9, -0.6, 0])
    for number in sensors:
        data, station = stream[number].data, inventory[0][number]
        if kind == "polarity":
            data[first:] *= -1
            begin_epoch(station, time_s, dip=90)
        elif kind == "gain":
            data[first:] *= 8
            begin_epoch(station, time_s, response=response(8))
        elif kind == "response":
            s = 2j * np.pi * np.fft.rfftfreq(len(data), 1 / RATE_HZ)[:, None]
            ratio = np.prod((s - BROADBAND_POLES) / (s - GEOPHONE_POLES), axis=1)
            data[first:] = np.fft.irfft(np.fft.rfft(data) * ratio)[first:]
            begin_epoch(station, time_s, response=response(poles=GEOPHONE_POLES))
        elif kind == "position":
            data[first:] = record(moved_km)[number].data[first:]
            place = inventory_of(moved_km)[0][number]
            begin_epoch(station, time_s, latitude=place.latitude, longitude=place.longitude)
    return stream, inventory


def with_rates(first_hz, second_hz):
    """Return records whose sampling rate changes after 110 s."""
    earlier = record(rate=first_hz).slice(endtime=START + 110 - 1 / first_hz)
    return earlier + record(rate=second_hz).slice(START + 110)
