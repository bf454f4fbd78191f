"""Heights, components, sites and polarities, as the metadata really gives them."""

import numpy as np
import pytest
from obspy.core.inventory import Response

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.io.inputs import array_sensors
from seisdoa.io.stations.reading import read_stations
from seisdoa.options import Options
from tests.support import waves
from tests.support.waves import WINDOW, off_by

RING = waves.ring_km(6)
DEPTHS_M = np.array([0, 100, 60, 0, 0, 30.0])


def records(positions_km=RING):
    return waves.plane_waves(positions_km, [(70, 0.15)]), waves.inventory_of(positions_km)


@pytest.mark.parametrize("of_the_ground", [False, True])
@pytest.mark.parametrize("way", ["inventory", "STATIONTXT", "get_coordinates"])
def test_a_boreholes_depth_is_taken_off_once(tmp_path, of_the_ground, way):
    stream, stations = records()
    for station, depth_m in zip(stations[0], DEPTHS_M, strict=True):
        station[0].depth, station[0].elevation = depth_m, 500 - depth_m * (not of_the_ground)
    if way == "get_coordinates":
        for trace in stream:
            trace.stats.coordinates = stations.get_coordinates(trace.id)
        heights_m = [sensor.height_m for sensor in array_sensors(stream, Options(), Notes())[0]]
    else:
        stations.write(tmp_path / "s", "STATIONTXT")
        heights_m = [
            s.height_m for s in read_stations(stations if way == "inventory" else tmp_path / "s")
        ]
    np.testing.assert_allclose(heights_m - np.max(heights_m), -DEPTHS_M, atol=1e-6)


@pytest.mark.parametrize("per_metre", [1, 0.001])
def test_attached_elevations_in_metres_or_km(per_metre):
    stream, stations = records()
    for trace, station, depth_m in zip(stream, stations[0], DEPTHS_M, strict=True):
        place = {"latitude": station.latitude, "longitude": station.longitude}
        trace.stats.coordinates = place | {"elevation": (500 - depth_m) * per_metre}
    assert seisdoa.describe_array(stream).relief_m == pytest.approx(100)


def recoded(stream, stations, codes):
    """Each site with all the codes, of which only the last records the wave."""
    for trace, station in zip(stream.copy(), stations[0], strict=True):
        station.channels = [station[0].copy() for _ in codes]
        for channel, code in zip(station, codes, strict=True):
            channel.code, channel.dip = code, 0 if code in codes[:-1] else -90
        stream.select(id=trace.id)[0].stats.channel = codes[-1]
        for code in codes[:-1]:
            stream += trace.copy()
            stream[-1].stats.channel, stream[-1].data = code, trace.data[::-1].copy()
    return stream, stations


@pytest.mark.parametrize("codes", [("HNE", "HNN", "HNZ"), ("BGE", "BGZ"), ("VMZ", "HN1", "HN3")])
def test_the_vertical_is_chosen_on_any_instrument(codes):
    result = seisdoa.estimate(*recoded(*records(), codes), **WINDOW)
    assert {channel[-3:] for channel in result.channels.used} == {codes[-1]}


@pytest.mark.parametrize("code", ["CH{}", "p{}", "DF{}", "00{}"])
def test_one_logger_whose_channels_are_the_sensors(tmp_path, code):
    stream, stations = records()
    lines = ["station,channel,lat,lon"]
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        trace.stats.station, trace.stats.channel = "ARR", code.format(number)
        lines.append(f"ARR,{trace.stats.channel},{station.latitude},{station.longitude}")
    (tmp_path / "s.csv").write_text("\n".join(lines))
    result = seisdoa.estimate(stream, tmp_path / "s.csv", **WINDOW)
    assert len(result.channels.used) == 6 and off_by(result.arrivals[0], 70) < 0.5


def test_a_vault_is_one_site_and_a_tiny_array_is_not():
    doubled = np.vstack([RING, RING[:4] + np.array([0.002, 0, 0])])
    result = seisdoa.estimate(*records(doubled), **WINDOW)
    assert (
        len(result.channels.used) == 6 and "at this site" in result.channels.dropped["XX.S007..SHZ"]
    )
    assert seisdoa.describe_array(waves.inventory_of(RING / 1000)).sensors == 6
    line = np.array([(0.003 * n, 0.004 * (n % 2), 0) for n in range(60)])
    assert seisdoa.describe_array(waves.inventory_of(line)).sensors == 60


@pytest.mark.parametrize("another_design", [False, True])
@pytest.mark.parametrize("places", [["A0"], ["gain"], ["sensitivity"], ["gain", "sensitivity"]])
def test_a_reversal_is_heeded_wherever_the_response_has_it(places, another_design):
    stream, stations = records()
    for number, station in enumerate(stations[0]):
        pole = -0.04 if another_design and number == 4 else -0.02
        station[0].response = Response.from_paz(
            [0j, 0j], [pole + 0.02j, pole - 0.02j], 1000, output_units="COUNTS"
        )
    response, stream[2].data = stations[0][2][0].response, -stream[2].data
    response.response_stages[0].normalization_factor *= -1 if "A0" in places else 1
    response.response_stages[0].stage_gain *= -1 if "gain" in places else 1
    response.instrument_sensitivity.value *= -1 if "sensitivity" in places else 1
    arrival = seisdoa.estimate(stream, stations, **WINDOW, checks=False).arrivals[0]
    assert off_by(arrival, 70) < 0.5 and arrival.power_fraction > 0.95


@pytest.mark.parametrize(
    ("codes", "nearest"),
    [({"station": "SOO3"}, "XX.S003..SHZ"), ({"location": "00"}, "XX.S003..SHZ")],
)
def test_a_code_that_matches_no_metadata_shows_the_nearest(codes, nearest):
    stream, stations = records()
    stream[3].stats.update(codes)
    assert nearest in seisdoa.estimate(stream, stations, **WINDOW).channels.dropped[stream[3].id]
