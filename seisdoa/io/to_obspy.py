"""Sensors, events and synthetic samples as ObsPy objects."""

from typing import Any

from seisdoa.common.numeric import Array
from seisdoa.io.events.reading import Event
from seisdoa.io.stations.epochs import ChannelEpoch


def synthetic_stream(
    records: Array, sensors: list[ChannelEpoch], start: float, rate_hz: float
) -> Any:
    """A trace for each row, marked so that every result made from it says that it is synthetic."""
    from obspy import Stream, Trace, UTCDateTime

    header = {"sampling_rate": rate_hz, "starttime": UTCDateTime(start), "synthetic": True}
    codes = ({"network": s.network, "station": s.station, "channel": s.channel} for s in sensors)
    return Stream([Trace(row, header | code) for row, code in zip(records, codes, strict=True)])


def vertical_inventory(sensors: list[ChannelEpoch], rate_hz: float, source: str) -> Any:
    """One network, with a station and a vertical channel for each sensor."""
    from obspy.core.inventory import Channel, Inventory, Network, Station

    stations = []
    for sensor in sensors:
        place = (*sensor.position, sensor.height_m)
        channel = Channel(sensor.channel, "", *place, depth=0, dip=-90, sample_rate=rate_hz)
        stations.append(Station(sensor.station, *place, channels=[channel]))
    return Inventory([Network(sensors[0].network, stations)], source=source)


def obspy_event(event: Event, magnitude_type: str) -> Any:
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
        magnitudes=[quakeml.Magnitude(mag=event.magnitude, magnitude_type=magnitude_type)],
        event_descriptions=[quakeml.EventDescription(event.name)],
    )
