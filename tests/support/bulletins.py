"""Synthetic detections of known events, with model errors and false detections.

The travel times come from ObsPy's TauP calls, and share no code with the package's tables.
"""

from functools import cache

import numpy as np
import pandas
from obspy.taup import TauPyModel

from tests.support.waves import WGS84

START = pandas.Timestamp("2021-01-01")
KM_PER_DEGREE = 111.195
# The centre of each network, and the distance in km out to which its arrays and events lie.
NETWORKS = {
    "Scandinavia": ((65, 20), 900),
    "dateline": ((-18, 180), 900),
    "pole": ((90, 0), 900),
    "globe": ((20, 60), 6000),
}


@cache
def first_arrivals(wave, depth_km=0.0):
    """Return distances in km, with the times and the slownesses of the first P or S wave."""
    degrees = [*np.arange(0.05, 3, 0.25), *range(3, 30 if wave == "P" else 21)]
    degrees += [*range(30, 99, 4)] if wave == "P" else []
    model, names = TauPyModel("ak135"), [wave.lower(), wave, f"{wave}n"]
    rays = [model.get_travel_times(depth_km, distance, names)[0] for distance in degrees]
    slownesses = [ray.ray_param_sec_degree / KM_PER_DEGREE for ray in rays]
    return KM_PER_DEGREE * np.array(degrees), [ray.time for ray in rays], slownesses


def predicted(phase, distance_km, depth_km=0.0):
    """Return the travel time, the slowness and the model error of the time."""
    if phase in ("Lg", "infrasound"):
        speed, slowness, share = (3.5, 0.27, 0.02) if phase == "Lg" else (0.295, 2.94, 0.06)
        return distance_km / speed, slowness, share * distance_km / speed
    distances, times, slownesses = first_arrivals(phase, depth_km)
    time = np.interp(distance_km, distances, times)
    error = {"P": 1.5 if distance_km < 2000 else 1.0, "S": 2.5}[phase]
    return time, np.interp(distance_km, distances, slownesses), min(error, 0.05 * time)


def scatter(random, centre, radius_km, count):
    """Return latitudes and longitudes that are spread evenly over a disc."""
    latitude, longitude = (np.full(count, value, float) for value in centre)
    distances_m = 1000 * radius_km * np.sqrt(random.random(count))
    return np.transpose(WGS84.fwd(longitude, latitude, random.uniform(0, 360, count), distances_m))[:, 1::-1]


def detection(name, place, phase, event, random=None, depth_km=0.0):
    """Return the row for one phase of an event (latitude, longitude, seconds after `START`)."""
    bearing, _, metres = WGS84.inv(place[1], place[0], event[1], event[0])
    time, slowness, error = predicted(phase, metres / 1000, depth_km)
    noise = np.zeros(3) if random is None else random.normal(size=3)
    return {
        "array": name,
        "array_latitude": place[0],
        "array_longitude": place[1],
        "array_elevation_m": 0.0,
        "onset": START + pandas.Timedelta(seconds=event[2] + time + noise[0] * np.hypot(error, 0.3)),
        "onset_error_s": 0.3,
        "back_azimuth_deg": (bearing + noise[1] * np.hypot(3.5, 1.5)) % 360,
        "back_azimuth_error_deg": 1.5,
        "slowness_s_km": slowness * (1 + 0.08 * noise[2]),
        "slowness_error_s_km": 0.004,
    }


def scene(network, events, seed=0, interval_s=200):
    """Return the detections at six arrays, and the events with the number of arrays that saw each.

    Events follow each other at random, so that their phases often overlap. There are as many false
    detections as true ones, with the same slownesses and with random times and directions.
    """
    random, (centre, radius_km) = np.random.default_rng([22, seed]), NETWORKS[network]
    arrays = scatter(random, centre, radius_km, 6)
    origins = np.column_stack(
        [scatter(random, centre, radius_km, events), random.uniform(0, events * interval_s, events)]
    )
    rows, seen = [], np.zeros(events, int)
    for number, event in enumerate(origins):
        for index, place in enumerate(arrays):
            distance_km = WGS84.inv(place[1], place[0], event[1], event[0])[2] / 1000
            chances = {
                "P": 0.7 * (distance_km < 10_500),
                "S": 0.4 * (distance_km < 2000),
                "Lg": 0.3 * (200 < distance_km < 2000),
            }
            phases = [phase for phase, chance in chances.items() if random.random() < chance]
            rows += [detection(f"A{index}", place, phase, event, random) for phase in phases]
            seen[number] += bool(phases)
    true = pandas.DataFrame(rows)
    false = true.assign(
        onset=START + pandas.to_timedelta(random.uniform(0, events * interval_s, len(true)), "s"),
        back_azimuth_deg=random.uniform(0, 360, len(true)),
    )
    truth = pandas.DataFrame(origins, columns=["latitude", "longitude", "seconds"])
    return pandas.concat([true, false]).sort_values("onset"), truth.assign(arrays=seen)


def miss_km(found, latitude, longitude):
    """Return the distance from a located event, and the same in units of its ellipse."""
    azimuth, _, metres = WGS84.inv(found.longitude, found.latitude, longitude, latitude)
    angle = np.radians(azimuth - found.major_azimuth_deg)
    along, across = metres / 1000 * np.cos(angle), metres / 1000 * np.sin(angle)
    return metres / 1000, np.hypot(along / found.major_km, across / found.minor_km)


def grade(found, truth, radius_km):
    """Match events one to one, within a sixth of the network's radius and the time that P takes.

    Recall and the ellipses are judged on the events that three arrays saw, and precision on all
    events that were reported.
    """
    seconds = (found.time.dt.tz_localize(None) - START).dt.total_seconds().to_numpy()
    taken, held = set(), []
    for event in truth.sort_values("arrays", ascending=False).itertuples():
        near = set(np.flatnonzero(np.abs(seconds - event.seconds) < radius_km / 40)) - taken
        misses = {i: miss_km(found.iloc[i], event.latitude, event.longitude) for i in near}
        best = min(misses, key=misses.get, default=None)
        if best is not None and (misses[best][0] < radius_km / 6 or misses[best][1] < 2):
            taken.add(best)
            held += [misses[best]] * (event.arrays >= 3)
    distances_km, in_ellipses = np.transpose(held)
    return {
        "precision": len(taken) / len(found),
        "recall": len(held) / (truth.arrays >= 3).sum(),
        "ellipse holds": (in_ellipses <= 1).mean(),
        "median miss": np.median(distances_km),
    }
