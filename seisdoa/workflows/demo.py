"""The Petrinja example on synthetic records, which needs no network."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.events.reading import read_events
from seisdoa.io.files import bundled_folder
from seisdoa.io.stations.reading import read_stations
from seisdoa.io.to_obspy import obspy_event, synthetic_stream, vertical_inventory
from seisdoa.results.result import Result
from seisdoa.simulation.regional import regional_records
from seisdoa.workflows.run import run

_RATE_HZ = 40.0


def demo() -> Result:
    """Run the ``geres-petrinja`` recipe on the synthetic records."""
    stream, stations, event = demo_data()
    return run("geres-petrinja", waveforms=stream, stations=stations, event=event)


def demo_data() -> tuple[Any, Any, Any]:
    """Create synthetic records of the Petrinja earthquake at GERES.

    The coordinates and the event are real. The waveforms are not: they hold Pn, Pg, Sn and Lg,
    scattered coda and coherent noise, and any result made from them says that it is synthetic.

    Returns
    -------
    stream, inventory, event
        ObsPy objects.

    Examples
    --------
    >>> stream, inventory, event = demo_data()
    >>> len(stream), event.magnitudes[0].mag
    (25, 6.4)
    """
    listed = read_stations(bundled_folder("stations") / "geres.csv")
    sensors = [replace(sensor, network="GR", channel="SHZ") for sensor in listed]
    (event,) = read_events(bundled_folder("data") / "petrinja.csv")
    assert event.time is not None and event.position is not None
    start, places = round(event.time), tuple((*s.position, s.height_m) for s in sensors)
    counts = _synthetic_counts(places, event.position, start, event.time).copy()
    return (
        synthetic_stream(counts, sensors, start, _RATE_HZ),
        vertical_inventory(sensors, _RATE_HZ, "ISC station registry"),
        obspy_event(event, "Mww"),
    )


@cache
def _synthetic_counts(
    places: Any, epicentre: tuple[float, float], start: float, origin: float
) -> Array:
    """Simulate four minutes, digitised with 2000 counts per unit amplitude."""
    times_s = np.arange(240 * _RATE_HZ) / _RATE_HZ + start - origin
    records = regional_records(np.array(places), epicentre, times_s)
    return np.rint(2000 * records).astype(np.int32)
