"""The methods that take one window at a time, run over a batch."""

import numpy as np

from seisdoa.analysis.arrivals import find_arrivals
from seisdoa.analysis.snapshots import WindowSpectra
from seisdoa.estimators.counting import allowed_log_chance, log_chance
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.notes import FEWEST_SENSORS
from seisdoa.numeric import Array
from seisdoa.prepare.record import TAPER_REDUNDANCY
from seisdoa.scanning.beams import Beams
from seisdoa.scanning.job import ARRIVAL, MOST_ARRIVALS, Band, Job

_LENIENCY = 10  # times the false-alarm rate: two waves can pass the test where neither does alone


def each_window(
    job: Job,
    band: Band,
    steering: PlaneWaves,
    spectra: Array,
    present: Array,
    beams: Beams,
    semblance: Array,
) -> Array:
    """The arrivals (window, arrival, quantity) of a method that takes one window at a time.

    No method can report an arrival where the strongest beam is plainly noise, so those windows,
    which are most of them, are passed over.
    """
    sensors, samples = present.sum(axis=0), max(len(spectra) / TAPER_REDUNDANCY, 1)
    chance = log_chance(1 - semblance, 0, 1, np.maximum(sensors, 2), samples, steering.trials)
    promising = chance < allowed_log_chance(_LENIENCY * band.options.false_alarm)
    promising |= band.options.sources is not None
    arrivals = np.full((len(sensors), MOST_ARRIVALS, len(ARRIVAL)), np.nan)
    subsets = {np.ones(len(present), bool).tobytes(): steering}
    for index in np.flatnonzero(
        promising & (sensors >= max(FEWEST_SENSORS, (band.options.sources or 0) + 1))
    ):
        members = present[:, index]
        if members.tobytes() not in subsets:
            subsets = {members.tobytes(): steering.of_sensors(members)}
        bins = spectra[:, members, index].astype(complex)
        window = WindowSpectra(bins, subsets[members.tobytes()], beams.points[[index]])
        found = find_arrivals(window, band.options.method[0], band.options, job.aperture_km, False)
        for rank, arrival in enumerate(found.arrivals[:MOST_ARRIVALS]):
            arrivals[index, rank] = np.array([getattr(arrival, name) for name in ARRIVAL], float)
    return arrivals
