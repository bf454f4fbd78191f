"""Capped, partial, delayed and redirected replies, from servers on loopback."""

import os
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest
from obspy.clients.fdsn.header import URL_MAPPINGS
from obspy.core.event import Event, Origin

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.io.events.catalogue import events_in_range, find_event
from seisdoa.io.fdsn import service
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.downloads import fetch_stations
from seisdoa.io.stations.reading import parse_stations
from seisdoa.options import Options
from seisdoa.options.verbs import SurveyOptions
from tests.support import servers, waves
from tests.support.waves import START, WINDOW

RING = waves.ring_km(5)
STREAM, STATIONS = waves.plane_waves(RING, [(70, 0.15)]), waves.inventory_of(RING)
IDS = [trace.id for trace in STREAM]


@pytest.fixture
def server():
    with servers.scripted_server(STREAM, STATIONS.copy(), []) as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    """Record the client's pauses instead of making them."""
    monkeypatch.setattr(service, "time", SimpleNamespace(sleep=(made := []).append, time=time.time))
    return made


def event(name, after_s=0):
    origin = Origin(time=START + after_s, latitude=10, longitude=20, depth=0)
    return Event(resource_id=f"smi:local/{name}", origins=[origin])


def catalogue(server):
    period = SurveyOptions(start=START.timestamp, end=START.timestamp + 1000)
    return sorted(
        e.id for e in events_in_range(None, (48, 13), period, Options(service=server.url))
    )


def stations(server, patterns, recorded=()):
    centre = service.Service("station", server.url, 5)
    content = fetch_stations(centre, Cache(None), patterns, None, *filter(None, [recorded]))
    return sorted(epoch.id for epoch in parse_stations(content, "The reply"))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("cap", [2, 3, None])
def test_a_capped_catalogue_is_completed(server, order, cap):
    times_s = [0, 100.25, 300, 300, 450.5, 800, 1000]
    server.events = [event(name, t) for name, t in zip("abcdefg", times_s, strict=True)][::order]
    server.event_cap = cap
    assert catalogue(server) == list("abcdefg")
    assert cap or len(server.requests) <= 3


def test_a_catalogue_is_read_from_the_cache_but_never_cut_short_by_a_failure(server, pauses):
    server.events, server.faults["event"] = [event("a", 500)], [None, *[503] * 4]
    with pytest.raises(seisdoa.DataCentreError, match="503"):
        catalogue(server)
    server.faults["event"] = [503] * 99
    assert catalogue(server) == ["a"]


@pytest.mark.parametrize(("patterns", "recorded"), [(IDS, ()), (["XX.*.*.*"], IDS)])
def test_a_partial_station_reply_is_requested_again(server, patterns, recorded):
    absent = server.inventory[0].stations.pop()
    assert stations(server, patterns, recorded) == IDS[:-1]
    server.inventory[0].stations.append(absent)
    assert stations(server, patterns, recorded) == stations(server, patterns, recorded) == IDS
    assert len(server.requests) == 2


def test_a_reply_to_a_wildcard_is_renewed_after_a_day(server):
    absent = server.inventory[0].stations.pop()
    stations(server, ["XX.*.*.*"])
    server.inventory[0].stations.append(absent)
    for entry in Cache(None).folder.iterdir():
        os.utime(entry, (time.time() - 90_000,) * 2)
    assert stations(server, ["XX.*.*.*"]) == IDS


@pytest.mark.parametrize("longest_url", [2000, 600])
def test_a_long_station_request_is_split(server, longest_url):
    server.longest_url, server.selects_stations = longest_url, True
    others = [f"XX.S{n // 100:03}{n % 100}..SHZ" for n in range(400)]
    assert stations(server, IDS + others) == IDS


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(server, pauses, as_date):
    value = formatdate(time.time() + 40, usegmt=True) if as_date else 40
    server.faults["station"], server.fault_headers = [429], {"Retry-After": value}
    assert stations(server, IDS) == IDS
    assert pauses == [pytest.approx(40, abs=5)]


def test_a_very_long_retry_after_is_reported_and_not_awaited(server, pauses):
    server.faults["station"], server.fault_headers = [503], {"Retry-After": 7200}
    with pytest.raises(seisdoa.DataCentreError, match="pause of 7200 s"):
        stations(server, IDS)
    assert not pauses and len(server.requests) == 1


@pytest.mark.parametrize(("status", "is_named"), [(301, True), (308, True), (307, False)])
def test_a_redirect_that_cannot_carry_credentials_is_named(server, monkeypatch, status, is_named):
    server.password = "word"
    monkeypatch.setenv("SEISDOA_FDSN_USER", "someone")
    monkeypatch.setenv("SEISDOA_FDSN_PASSWORD", "word")
    with servers.scripted_server(None, None, []) as old:
        old.moved_to, old.redirect_status = server.url, status
        monkeypatch.setenv("SEISDOA_FDSN_CENTRE", old.url * is_named)
        with pytest.raises(seisdoa.DataCentreError, match=f"redirect.*{server.url},"):
            seisdoa.estimate(None, STATIONS, service=old.url, **WINDOW)
    assert len(old.requests) == 1 and len(server.requests) == (not is_named)


@pytest.mark.parametrize(
    ("name", "holder", "usgs_requests"),
    [("nc73000001", 0, 0), ("usp2021abcd", 0, 0), ("ci38000001", 1, 1), ("us7000abcd", 0, 1)],
)
def test_an_event_id_reaches_the_named_centre(server, monkeypatch, name, holder, usgs_requests):
    with servers.scripted_server(None, None, []) as usgs:
        monkeypatch.setitem(URL_MAPPINGS, "NCEDC", server.url)
        monkeypatch.setitem(URL_MAPPINGS, "USGS", usgs.url)
        (server, usgs)[holder].events.append(event(name))
        assert find_event(name, Options(service="NCEDC"), None, Notes())[0].id == name
    assert (len(server.requests), len(usgs.requests)) == (1, usgs_requests)
