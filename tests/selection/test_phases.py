"""Phase names, the event in SAC headers, and what is said of a window."""

import re

import numpy as np
import pytest
from obspy.taup import TauPyModel

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.selection.travel_times import predict_phase
from tests.support import scenes, waves
from tests.support.waves import START, WINDOW, off_by, plane_waves

RING = waves.ring_km(9)
STATIONS = waves.inventory_of(RING)
STREAM = plane_waves(RING, [(70, 0.124)])


@pytest.mark.parametrize(
    ("typed", "degrees", "name", "branch"),
    [
        (None, 110, "Pdiff", 0),
        (None, 130, "PKIKP", 0),
        ("P", 0.05, "p", 0),
        ("S", 0.05, "s", 0),
        ("Pg", 0.05, "p", 0),
        ("pn", 5, "Pn", 0),
        ("Sn", 5, "Sn", 0),
        ("Pdif", 110, "Pdiff", 0),
        ("PKP", 130, "PKIKP", 0),
        ("PKPdf", 150, "PKIKP", 0),
        ("PKPbc", 150, "PKP", 0),
        ("PKPab", 150, "PKP", 1),
        ("PKPab", 165, "PKP", 0),
        ("pP", 50, "pP", 0),
    ],
)
def test_the_names_that_people_type(typed, degrees, name, branch):
    expected = TauPyModel("ak135").get_travel_times(10, degrees, [name])[branch]
    found = predict_phase(degrees * 111.195, 10, typed, Notes())
    assert found.travel_time_s == pytest.approx(expected.time, abs=0.01)


def test_guided_waves_and_a_branch_that_is_not_there():
    assert predict_phase(700, 10, "Lg", Notes()).travel_time_s == 200
    assert predict_phase(90, 0, "Rg", Notes()).travel_time_s == 30
    with pytest.raises(seisdoa.InputError, match="no phase 'PKPbc'"):
        predict_phase(165 * 111.195, 10, "PKPbc", Notes())


def with_header(onset, **changes):
    origin = scenes.event_at(scenes.CENTRE, 70, 5, onset)[0].origins[0]
    stream = STREAM.copy()
    for trace in stream:
        reference = {"nzyear": 2021, "nzjday": 1, "nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
        place = {"evla": origin.latitude, "evlo": origin.longitude, "evdp": 10.0}
        trace.stats.sac = reference | place | {"o": origin.time - START} | changes
    return stream


@pytest.mark.parametrize("depth", [10.0, 10_000.0])
def test_the_event_comes_from_sac_headers(depth):
    result = seisdoa.estimate(with_header(START + 30, evdp=depth), STATIONS, band=(0.5, 4))
    assert abs(result.catalogue.residual_deg) < 1 and result.catalogue.depth_km == 10
    assert "SAC headers" in result.choices[0] and result.settings["duration"] < 15


def test_a_header_event_that_does_not_fit_is_passed_over():
    mixed = with_header(START + 30)
    mixed[2].stats.sac.evla += 5
    for stream, options in (
        (with_header(START + 9000), {"band": (0.5, 4)}),
        (with_header(START - 90_000), WINDOW),
        (mixed, WINDOW),
    ):
        result = seisdoa.estimate(stream, STATIONS, **options)
        assert result.catalogue is None and "passed over" in result.warnings[0]
        assert off_by(result.arrivals[0], 70) < 1


def test_a_default_window_shrinks_to_a_record_that_ends_early():
    event = scenes.event_at(scenes.CENTRE, 70, 5, START + 30)[0]
    result = seisdoa.estimate(STREAM.slice(endtime=START + 35), STATIONS, event=event, frequency=1)
    assert 6 < result.settings["duration"] < 8 and "ends early" in result.warnings[0]
    assert off_by(result.arrivals[0], 70) < 3


def test_another_phase_inside_the_window_is_named():
    event, slowness = scenes.event_at(scenes.CENTRE, 70, 80, START + 30)
    stream = plane_waves(RING, [(70, slowness)])
    long, short = (
        seisdoa.estimate(stream, STATIONS, event=event, band=(0.5, 4), duration=s) for s in (15, 5)
    )
    assert "PcP is due inside the window" in long.warnings[0] and not short.warnings


def scattered():
    stream = plane_waves(RING, [])
    for seed, trace in enumerate(stream):
        trace.data += plane_waves(RING[:1], [(0, 0, 1, 30, seed)], noise=0)[0].data
    return stream


@pytest.mark.parametrize(
    ("stream", "options", "why"),
    [
        (plane_waves(RING, []), {}, "rises above the noise"),
        (scattered(), {}, "not coherent across this aperture"),
        (
            plane_waves(RING, [(70, 0.2)]),
            {"max_slowness": 0.03, "band": (1, 2), "false_alarm": 1e-9},
            "edge",
        ),
    ],
)
def test_no_arrival_says_why(stream, options, why):
    result = seisdoa.estimate(stream, STATIONS, **WINDOW | options)
    assert not result.arrivals and why in repr(result).splitlines()[2]
    assert "--" in next(warning for warning in result.warnings if why in warning)


def test_a_fixed_slowness_that_does_not_suit_is_said_beside_the_answer():
    result = seisdoa.estimate(STREAM, STATIONS, **WINDOW, slowness=0.05)
    assert re.search(
        r"a free search finds (69\.[89]|70\.[01])° at 0\.124", repr(result).splitlines()[2]
    )


def test_a_request_past_a_limit_is_refused_before_anything_is_read(monkeypatch):
    stream = waves.stream_of(np.zeros((9, 3_300_000), np.int8))
    monkeypatch.delattr("seisdoa.io.waveforms.archive.Archive.read")
    with pytest.raises(seisdoa.InputError, match="steering terms"):
        seisdoa.estimate(stream, STATIONS, start=START, band=(1, 19), duration=80_000)


def test_a_slow_wave_on_a_tiny_array_is_said_to_lie_past_the_search():
    tiny = waves.ring_km(5, 0.05)
    stream, stations = plane_waves(tiny, [(70, 3)], noise=0.002), waves.inventory_of(tiny)
    result = seisdoa.estimate(stream, stations, **WINDOW)
    assert any("edge of the search" in w and "--auto" in w for w in result.warnings)
    table = seisdoa.scan(stream, stations, window=2, band=(2, 4))
    assert "raise --max-slowness" in table.attrs["warnings"]
