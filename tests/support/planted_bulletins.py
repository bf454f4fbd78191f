"""Bulletins with planted events, for the tests of everything that follows the location."""

import math

import numpy as np
from obspy.geodetics import gps2dist_azimuth
from pyproj import Geod

from seisdoa.io.picks.pick import Pick
from seisdoa.location.bulletin import AssociatedPick, LocatedEvent

START = 1546300800.0  # 2019-01-01T00:00:00
ARRAYS = {"NORTH": (69.5, 25.5), "SOUTH": (61.4, 26.1), "WEST": (60.7, 11.5)}


def moved(position, azimuth_deg, distance_km):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(
        *position[::-1], azimuth_deg, 1e3 * distance_km
    )
    return latitude, longitude


def planted_event(position, seconds=0.0, arrays=ARRAYS, axes_km=(40, 10), **changes):
    """Each array has a P and an S pick. The major axis points to 60 degrees."""
    picks = []
    for name, site in arrays.items():
        metres, azimuth, back_azimuth = gps2dist_azimuth(*position, *site)
        for phase, slowness in (("Pn", 0.125), ("Sn", 0.22)):
            onset = START + seconds + slowness * metres / 1000
            bearing = (back_azimuth + 1.5) % 360
            pick = Pick(name, *site, 100, onset, 0.2, bearing, 1.0, slowness, synthetic=True)
            residuals = (np.float64(0.5), 1.5, math.nan)
            picks.append(
                AssociatedPick(pick, phase, metres / 1000, azimuth, *residuals, 3, 0.9, 0.8, 0)
            )
    values = {"time_error_s": 1.0, "depth_km": 0.0, "depth_error_km": math.nan}
    return LocatedEvent(
        time=START + seconds,
        latitude=position[0],
        longitude=position[1],
        major_km=axes_km[0],
        minor_km=axes_km[1],
        major_azimuth_deg=60.0,
        picks=tuple(sorted(picks, key=lambda item: item.pick.onset)),
        **values | changes,
    )


def stray_pick(name="NORTH", site=ARRAYS["NORTH"], back_azimuth_deg=100.0):
    return Pick(name, *site, 0, START + 5000, 0.3, back_azimuth_deg, 2, phase="P", synthetic=True)
