import numpy as np
import pytest

import seisdoa
from seisdoa import simulation
from seisdoa.fitting.array_response import array_response
from seisdoa.io.stations.named_arrays import find_array
from seisdoa.waves.free_slowness import FreeSlowness
from tests.support import waves
from tests.support.servers import scripted_server

GRID = np.mgrid[0:4, 0:4, :1].reshape(3, -1).T * 2.0


def test_the_response_agrees_with_obspy():
    from obspy.signal.array_analysis import array_transff_wavenumber

    positions, plane, frequency = waves.geres_km(), FreeSlowness(0.4, 0.02, 5.8), 3.0
    scale = 2 * np.pi * frequency
    expected = array_transff_wavenumber(positions, 0.4 * scale, 0.02 * scale, coordsys="xy")
    np.testing.assert_allclose(
        array_response(positions, frequency, plane), expected[plane.inside], atol=1e-9
    )


def test_geres(cli, tmp_path):
    described = cli("array", "geres", "--json", "--out", tmp_path).json()
    assert (round(described["aperture_km"], 2), round(described["relief_m"])) == (3.93, 199)
    assert described["q"] > 0.9999 and "does not hold" in described["advice"][0]
    assert (tmp_path / "response.png").exists()
    assert "3.93 km" in cli("array", "geres").out


def test_a_square_grid_has_its_textbook_alias_beamwidth_and_bound():
    described = seisdoa.describe_array(
        waves.inventory_of(GRID), frequency=2, slowness=0.1, snr_db=20
    )
    assert described.median_spacing_km == pytest.approx(2, rel=1e-3)
    assert described.alias_slowness_s_km == pytest.approx(1 / (2 * 2), rel=0.03)
    assert described.usable_band_hz[1] == pytest.approx(1 / (2 * 2 * 0.1), rel=0.03)
    assert described.beamwidth_s_km == pytest.approx(0.91 / (4 * 2 * 2), rel=0.03)
    scene = simulation.make_scene(1000 * GRID, [30], wavelength_m=5000, snr_db=20)
    assert described.best_error_deg == pytest.approx(simulation.cramer_rao_deg(scene)[0], rel=1e-3)


def test_the_papers_condition_holds_on_the_papers_array():
    positions_m = simulation.make_layout("uniform", 64, 8000, seed=0)
    stations = waves.inventory_of(np.column_stack([positions_m, np.zeros(64)]) / 1000)
    described = seisdoa.describe_array(stations, frequency=100, slowness=1 / 1.5)
    steering = simulation.steering_matrix(positions_m, np.arange(3600) / 10)
    assert described.q == pytest.approx(
        simulation.largest_leak(seisdoa.spatial_filter(steering), steering), abs=0.02
    )
    assert described.q_outside_main_lobe <= described.q and "holds for" in described.advice[0]


def test_a_line_says_what_it_cannot_do():
    described = seisdoa.describe_array(waves.inventory_of(GRID[:4]), frequency=3)
    assert described.beamwidth_s_km is None and "mirror" in described.warnings[0]
    assert described.q == pytest.approx(1) and described.to_json()


def test_an_array_is_added_with_one_small_file(tmp_path, monkeypatch):
    assert (find_array("Gräfenberg").service, find_array("yellowknife").service) == (
        "BGR",
        "NRCAN",
    )
    with scripted_server(None, waves.inventory_of(GRID), []) as server:
        (tmp_path / "mine.toml").write_text(f'service = "{server.url}"\nselect = "XX.S00?.*.SHZ"')
        assert seisdoa.describe_array(tmp_path / "mine.toml").sensors == 10
    monkeypatch.setenv("SEISDOA_STATIONS", str(tmp_path))
    assert seisdoa.describe_array("mine").sensors == 10


def test_the_advice_suits_the_sensors():
    stations = waves.inventory_of(waves.ring_km(6, 0.1), rate=20)
    seismic = seisdoa.describe_array(stations)
    assert "--band 4 8 " in seismic.advice[-1] and "poorly resolved" in seismic.advice[1]
    for station in stations[0]:
        station[0].code = "BDF"
    sound = seisdoa.describe_array(stations)
    assert sound.slowness_s_km == pytest.approx(1 / 0.34) and sound.usable_band_hz[1] <= 8
    assert "--max-slowness 3.9" in sound.advice[-1]


def test_a_tiny_array_of_unknown_rate_is_sent_to_slower_waves():
    stations = waves.inventory_of(waves.ring_km(5, 0.03), rate=None)
    advice = seisdoa.describe_array(stations).advice
    assert "--band 20 40 " in advice[-1]
    slowness = float(advice[1].rpartition(" ")[2].rstrip("."))
    assert seisdoa.describe_array(stations, slowness=slowness).usable_band_hz[0] < 10
