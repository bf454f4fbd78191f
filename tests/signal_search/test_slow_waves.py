"""With a band but no slowness range, the search widens to the slow waves of a small array."""

import pytest

import seisdoa
from tests.support import waves
from tests.support.waves import WINDOW, off_by, plane_waves

SMALL = waves.ring_km(7, 0.04)
STATIONS = waves.inventory_of(SMALL)


@pytest.mark.parametrize("slowness", [2.0, 6.5])
def test_an_estimate_finds_a_slow_wave_and_its_settings_repeat_it(slowness):
    stream = plane_waves(SMALL, [(70, slowness)])
    result = seisdoa.estimate(stream, STATIONS, **WINDOW)
    (arrival,) = result.arrivals
    assert off_by(arrival, 70) < 1 and arrival.slowness_s_km == pytest.approx(slowness, rel=0.02)
    again = seisdoa.estimate(**result.settings | {"waveforms": stream, "stations": STATIONS})
    assert again.arrivals == result.arrivals


def test_a_wave_slower_than_sound_is_not_mistaken_for_its_sidelobe():
    stream = plane_waves(SMALL / 2, [(70, 5.5)], rate=100, band_hz=(10, 30))
    result = seisdoa.estimate(stream, waves.inventory_of(SMALL / 2), **WINDOW | {"band": (10, 30)})
    assert off_by(result.arrivals[0], 70) < 1 and not result.channels.dropped


def test_a_scan_finds_a_slow_wave():
    stream = plane_waves(SMALL, [(70, 3, 1, 100)], seconds=150)
    (row,) = seisdoa.detect(seisdoa.scan(stream, STATIONS, window=4, band=(1, 4))).itertuples()
    assert off_by(row, 70) < 2 and row.slowness_s_km == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("planted", [[], [(70, 0.2)]])
def test_the_default_range_stands_if_it_holds_the_wave_or_there_is_none(planted):
    result = seisdoa.estimate(plane_waves(SMALL, planted, noise=0.01), STATIONS, **WINDOW)
    assert result.settings["max_slowness"] == 0.4 and len(result.arrivals) == len(planted)


def test_a_range_that_was_given_is_never_widened():
    result = seisdoa.estimate(plane_waves(SMALL, [(70, 2)]), STATIONS, **WINDOW, max_slowness=0.4)
    assert result.settings["max_slowness"] == 0.4


def test_real_ambient_noise_travels_at_its_published_velocity(recordings):
    folder = recordings / "wghs-ambient"
    window = {"start": "2017-06-09T22:45:00", "duration": 30, "band": (6.5, 7.3)}
    result = seisdoa.estimate(folder / "waveforms.mseed", folder / "stations.csv", **window)
    assert 1000 / result.arrivals[0].slowness_s_km == pytest.approx(237, rel=0.12)
