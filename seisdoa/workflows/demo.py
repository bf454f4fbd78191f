"""The Petrinja example on synthetic records, which needs no network."""

from typing import Any

import numpy as np

from seisdoa.geometry.projection import bearing
from seisdoa.io.events import Event, read_events
from seisdoa.io.files import bundled
from seisdoa.io.stations import Sensor, read_stations
from seisdoa.numeric import Array
from seisdoa.results.result import Result
from seisdoa.simulation.records import wave_train
from seisdoa.workflows.run import run

_RATE_HZ = 40.0
_DURATION_S = 240.0
_COUNTS = 2000
# Name: arrival time (s), slowness (s/km), velocity under the array (km/s), amplitude, decay (s).
_PHASES = {
    "Pn": (59.0, 0.1237, 5.8, 1.0, 4.0),
    "Pg": (72.5, 0.1700, 5.8, 2.0, 6.0),
    "Sn": (104.5, 0.2220, 3.4, 1.5, 6.0),
    "Lg": (121.5, 0.2850, 3.4, 4.0, 14.0),
}


def demo() -> Result:
    """Run the ``geres-petrinja`` recipe on the synthetic records."""
    stream, stations, event = demo_data()
    return run("geres-petrinja", waveforms=stream, stations=stations, event=event)


def demo_data() -> tuple[Any, Any, Any]:
    """Synthetic records of the Petrinja earthquake at GERES: an ObsPy Stream, Inventory and Event.

    The coordinates and the event are real. The waveforms are not: they hold Pn, Pg, Sn and Lg,
    scattered coda and noise, and any result made from them says that it is synthetic.
    """
    from obspy import Stream, Trace, UTCDateTime

    sensors = read_stations(bundled("stations") / "geres.csv")
    (event,) = read_events(bundled("data") / "petrinja.csv")
    header = {
        "network": "GR",
        "channel": "SHZ",
        "sampling_rate": _RATE_HZ,
        "starttime": UTCDateTime(round(event.time or 0)),
        "synthetic": True,
    }
    times_s = np.arange(_DURATION_S * _RATE_HZ) / _RATE_HZ + header["starttime"].timestamp
    records = np.rint(_COUNTS * _records(sensors, event, times_s - event.time)).astype(np.int32)
    traces = [
        Trace(r, header | {"station": s.station}) for r, s in zip(records, sensors, strict=True)
    ]
    return Stream(traces), _inventory(sensors), _obspy_event(event)


def _records(sensors: list[Sensor], event: Event, times_s: Array) -> Array:
    """Delays follow from each sensor's own geodesic distance, and not from any projection."""
    random = np.random.default_rng(2020)
    heights_km = np.array([sensor.height_m for sensor in sensors], float) / 1000

    def wave(source: Any, slowness: float, velocity: float, time_s: float, decay_s: float) -> Array:
        distances_km = np.array([bearing(sensor.position, source)[1] for sensor in sensors])
        delays_s = slowness * distances_km + np.sqrt(velocity**-2 - slowness**2) * heights_km
        since = times_s - time_s - (delays_s - delays_s.mean())[:, None]
        return wave_train(since, decay_s=decay_s, seed=int(random.integers(2**31)))

    records = 0.08 * random.normal(size=(len(sensors), len(times_s)))
    for time_s, slowness, velocity, amplitude, decay_s in _PHASES.values():
        records += amplitude * wave(event.position, slowness, velocity, time_s, decay_s)
        for late_s in random.uniform(2, 25, 6):
            scatterer = np.add(sensors[0].position, random.normal(0, 0.6, 2))
            slow = random.uniform(0.2, 0.29)
            records += 0.1 * amplitude * wave(scatterer, slow, 3.4, time_s + late_s, 2.5)
    return records


def _inventory(sensors: list[Sensor]) -> Any:
    from obspy.core.inventory import Channel, Inventory, Network, Station

    stations = []
    for sensor in sensors:
        place = (*sensor.position, sensor.height_m)
        channel = Channel("SHZ", "", *place, depth=0, dip=-90, sample_rate=_RATE_HZ)
        stations.append(Station(sensor.station, *place, channels=[channel]))
    return Inventory([Network("GR", stations)], source="ISC station registry")


def _obspy_event(event: Event) -> Any:
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    assert event.position is not None and event.depth_km is not None
    origin = quakeml.Origin(
        time=UTCDateTime(event.time),
        latitude=event.position[0],
        longitude=event.position[1],
        depth=1000 * event.depth_km,
    )
    return quakeml.Event(
        resource_id=f"smi:local/{event.id}",
        origins=[origin],
        magnitudes=[quakeml.Magnitude(mag=event.magnitude, magnitude_type="Mww")],
        event_descriptions=[quakeml.EventDescription(event.name)],
    )
