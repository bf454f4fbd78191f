"""The Petrinja example on synthetic records, which needs no network."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.events.reading import read_events
from seisdoa.io.files import bundled
from seisdoa.io.stations.reading import read_stations
from seisdoa.io.to_obspy import obspy_event, synthetic_stream, vertical_inventory
from seisdoa.results.result import Result
from seisdoa.simulation.regional import regional_records
from seisdoa.workflows.run import run

_RATE_HZ = 40.0
_DURATION_S = 240.0
_COUNTS = 2000


def demo() -> Result:
    """Run the ``geres-petrinja`` recipe on the synthetic records."""
    stream, stations, event = demo_data()
    return run("geres-petrinja", waveforms=stream, stations=stations, event=event)


def demo_data() -> tuple[Any, Any, Any]:
    """Synthetic records of the Petrinja earthquake at GERES.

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
    listed = read_stations(bundled("stations") / "geres.csv")
    sensors = [replace(sensor, network="GR", channel="SHZ") for sensor in listed]
    (event,) = read_events(bundled("data") / "petrinja.csv")
    assert event.time is not None and event.position is not None
    start, places = round(event.time), tuple((*s.position, s.height_m) for s in sensors)
    counts = _counts(places, event.position, start, event.time).copy()
    return (
        synthetic_stream(counts, sensors, start, _RATE_HZ),
        vertical_inventory(sensors, _RATE_HZ, "ISC station registry"),
        obspy_event(event, "Mww"),
    )


@cache
def _counts(places: Any, epicentre: tuple[float, float], start: float, origin: float) -> Array:
    times_s = np.arange(_DURATION_S * _RATE_HZ) / _RATE_HZ + start - origin
    records = regional_records(np.array(places), epicentre, times_s)
    return np.rint(_COUNTS * records).astype(np.int32)
