"""What data centres really do, played by servers on loopback."""

import pytest
from obspy import Stream, UTCDateTime
from obspy.clients.fdsn.header import URL_MAPPINGS

import seisdoa
from seisdoa.io.events.catalogue import events_in_range
from seisdoa.options import Options
from seisdoa.options.verbs import SurveyOptions
from tests.support import servers, waves
from tests.support.waves import START, WINDOW

RING = waves.ring_km(5)
STREAM, STATIONS = waves.plane_waves(RING, [(70, 0.15)]), waves.inventory_of(RING)


@pytest.fixture
def server(petrinja):
    with servers.scripted_server(STREAM.copy(), STATIONS.copy(), [petrinja[2].copy()]) as server:
        yield server


def fetched(service, **options):
    result = seisdoa.estimate(select="XX.*", service=service, **WINDOW | options)
    assert waves.off_by(result.arrivals[0], 70) < 1
    return result


def signed(server):
    return any(path.endswith("queryauth") for path in server.paths)


@pytest.mark.oldest
def test_credentials_go_only_to_their_own_centre(server, monkeypatch, tmp_path):
    monkeypatch.setenv("SEISDOA_FDSN_USER", "someone")
    monkeypatch.setenv("SEISDOA_FDSN_PASSWORD", "word")
    fetched(server.url, cache=tmp_path / "open")
    assert not signed(server)
    server.password = "word"
    monkeypatch.setenv("SEISDOA_FDSN_CENTRE", f"http://127.0.0.1:{servers.free_port()}")
    with pytest.raises(seisdoa.DataCentreError, match="SEISDOA_FDSN_CENTRE"):
        fetched(server.url)
    assert not signed(server)
    monkeypatch.setenv("SEISDOA_FDSN_CENTRE", server.url + "/")
    fetched(server.url)
    assert signed(server)


def test_a_usgs_id_goes_to_usgs_whatever_centre_has_the_waveforms(server, monkeypatch):
    with servers.scripted_server(None, None, server.events) as usgs:
        monkeypatch.setitem(URL_MAPPINGS, "BGR", server.url)
        monkeypatch.setitem(URL_MAPPINGS, "USGS", usgs.url)
        assert fetched("BGR", event="us6000d3zh").catalogue.magnitude == 6.4
        assert usgs.requests == ["event"] and "event" not in server.requests
        server.events[0].resource_id = "smi:local/bgr2020abc"
        fetched("BGR", event="bgr2020abc")
        assert usgs.requests == ["event"] and "event" in server.requests


def test_a_catalogue_past_the_services_limit_is_paged(server):
    (event,), server.events, server.most_events = server.events, [], 3
    for day in (0, 1, 2, 3, 4, 5, 6, 16, 31):  # one lies on the edge between two pages
        server.events.append(event.copy())
        server.events[-1].origins[0].time = START + 86_400 * day
    period = SurveyOptions(start=START.timestamp, end=START.timestamp + 86_400 * 32)
    found = events_in_range(None, (48, 13), period, Options(service=server.url))
    assert [UTCDateTime(e.time) for e in found] == [e.origins[0].time for e in server.events]


@pytest.mark.oldest
def test_a_permanent_redirection_is_followed_with_its_body(server):
    with servers.scripted_server(None, None, []) as old:
        old.moved_to = server.url
        assert len(fetched(old.url).channels.used) == 5


def test_an_event_of_a_type_that_quakeml_lacks_is_read(server, monkeypatch):
    plain = servers.as_bytes

    def odd(data, kind):
        return plain(data, kind).replace(b"<type>earthquake</type>", b"<type>ice fall</type>")

    server.events[0].event_type = "earthquake"
    monkeypatch.setattr(servers, "as_bytes", odd)
    assert fetched(server.url, event="us6000d3zh").catalogue.magnitude == 6.4


def test_records_of_different_lengths_are_a_whole_reply(server, monkeypatch):
    def mixed(data, kind):
        if kind != "MSEED":
            return plain(data, kind)
        halves = data.slice(endtime=START + 60), data.slice(START + 60.01, START + 60.3)
        for half, length in zip(halves, (4096, 256), strict=True):
            for trace in half:
                trace.stats.mseed = {"record_length": length}
        return b"".join(plain(half, kind) for half in halves)

    plain = servers.as_bytes
    monkeypatch.setattr(servers, "as_bytes", mixed)
    fetched(server.url, duration=30)
    assert server.requests.count("dataselect") == 1


def test_a_fetched_scan_falls_back_to_a_channel_that_has_data(server):
    for station in server.inventory[0]:
        station.channels.append(station[0].copy())
        station[1].code = "BHZ"
    server.stream = Stream([*server.stream, server.stream[0].copy()])
    server.stream[-1].stats.channel = "BHZ"
    times = {"start": START, "end": START + 60, "window": 8, "band": (0.5, 4), "method": "cbf"}
    table = seisdoa.scan(select="XX.*", service=server.url, **times)
    assert [name[-3:] for name in table.channel.values] == ["BHZ", *["SHZ"] * 4]
    assert table.sensors.max() == 5
