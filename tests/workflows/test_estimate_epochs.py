"""Estimates whose noise or window lies across a change of metadata or of sampling rate."""

import numpy as np
import pytest

import seisdoa
from seisdoa.common import limits
from tests.support import epochs
from tests.support.waves import START, off_by

WINDOW = {"start": START + 159, "duration": 8, "band": (1, 4)}


@pytest.fixture(scope="module")
def unchanged():
    return seisdoa.estimate(epochs.record(), epochs.stations(), **WINDOW).arrivals[0]


@pytest.mark.parametrize("time_s", [150, 162])
@pytest.mark.parametrize(
    ("kind", "sensors"), [("gain", range(7)), ("polarity", (1, 3, 5)), ("response", (1, 3, 5))]
)
def test_a_change_in_the_noise_or_the_window_changes_nothing(kind, sensors, time_s, unchanged):
    result = seisdoa.estimate(*epochs.changed(kind, sensors, time_s), **WINDOW)
    assert (len(result.arrivals), result.channels.dropped) == (1, {})
    assert off_by(result.arrivals[0], 200) < 0.5
    assert result.arrivals[0].snr_db == pytest.approx(unchanged.snr_db, abs=1.5)


def test_a_sensor_that_moves_in_the_window_is_left_out():
    result = seisdoa.estimate(*epochs.changed("position", (1, 3), 162), **WINDOW)
    assert off_by(result.arrivals[0], 200) < 1
    assert "at one position" in result.channels.dropped["XX.S003..SHZ"]


@pytest.mark.parametrize("kind", ["polarity", "position"])
def test_a_survey_uses_the_epochs_of_the_arrival_and_not_of_the_origin(kind, tmp_path):
    stream, inventory = epochs.changed(kind, (1, 3, 5), 130)
    inventory[0][2][0].start_date = START + 130
    events = tmp_path / "events.csv"
    events.write_text(f"time,latitude,longitude,depth\n{START + 101},44.4,11.17,10\n")
    row = seisdoa.survey(stream, inventory, events=events, band=(1, 4)).iloc[0]
    assert (row.back_azimuth_deg, row.sensors) == (pytest.approx(200, abs=1), 7)


def test_a_change_of_rate_is_refused_only_inside_the_window():
    stream, inventory = epochs.with_rates(5, 40), epochs.stations()
    assert off_by(seisdoa.estimate(stream, inventory, **WINDOW).arrivals[0], 200) < 1
    with pytest.raises(seisdoa.InputError, match="changes from 5 to 40 Hz at 2021-01-01T00:01:50"):
        seisdoa.estimate(stream, inventory, **WINDOW | {"start": START + 106})


def test_the_sizes_of_solve_and_survey_are_limited(monkeypatch):
    with pytest.raises(seisdoa.InputError, match="5,001 sensors is past the limit"):
        seisdoa.solve(np.ones((5001, 1)), np.ones((5001, 2)))
    monkeypatch.setattr(limits, "SURVEY_EVENTS", 0)
    stream, stations, event = seisdoa.demo_data()
    with pytest.raises(seisdoa.InputError, match="events is past the limit"):
        seisdoa.survey(stream, stations, events=event)
