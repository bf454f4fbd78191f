"""Conversion of sensors, events and synthetic samples to ObsPy objects."""

from typing import Any

from seisdoa.common.numeric import Array
from seisdoa.io.events.reading import Event
from seisdoa.io.stations.epochs import ChannelEpoch


def synthetic_stream(
    records: Array, sensors: list[ChannelEpoch], start: float, rate_hz: float
) -> Any:
    """Return one trace for each row, flagged so that results from it are labelled synthetic."""
    from obspy import Stream, Trace, UTCDateTime

    header = {"sampling_rate": rate_hz, "starttime": UTCDateTime(start), "synthetic": True}
    codes = ({"network": s.network, "station": s.station, "channel": s.channel} for s in sensors)
    return Stream([Trace(row, header | code) for row, code in zip(records, codes, strict=True)])


def vertical_inventory(sensors: list[ChannelEpoch], rate_hz: float, source: str) -> Any:
    """Return one network with a station and a vertical channel for each sensor."""
    from obspy.core.inventory import Channel, Inventory, Network, Station

    stations = []
    for sensor in sensors:
        position = (*sensor.position, sensor.height_m)
        channel = Channel(sensor.channel, "", *position, depth=0, dip=-90, sample_rate=rate_hz)
        stations.append(Station(sensor.station, *position, channels=[channel]))
    return Inventory([Network(sensors[0].network, stations)], source=source)


def obspy_event(event: Event, magnitude_type: str) -> Any:
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    assert event.position is not None and event.depth_km is not None
    latitude, longitude = event.position
    time, depth_m = UTCDateTime(event.time), 1000 * event.depth_km
    return quakeml.Event(
        resource_id=f"smi:local/{event.id}",
        origins=[quakeml.Origin(time=time, latitude=latitude, longitude=longitude, depth=depth_m)],
        magnitudes=[quakeml.Magnitude(mag=event.magnitude, magnitude_type=magnitude_type)],
        event_descriptions=[quakeml.EventDescription(event.name)],
    )
