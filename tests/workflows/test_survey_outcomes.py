"""What a survey says of each event, the format of its times, and its choice of noise."""

import pandas
import pytest

import seisdoa
from seisdoa.plots import plot_survey_map
from tests.support import waves

POSITIONS = waves.ring_km(8)
STATIONS = waves.inventory_of(POSITIONS)


def events_at(*seconds):
    """Return events 426 km away at a back-azimuth of 40 degrees, whose Pn takes 59 s."""
    longitude, latitude, _ = waves.WGS84.fwd(13, 48, 40, 426e3)
    times = [str(waves.START + offset) for offset in seconds]
    return pandas.DataFrame({"time": times, "lat": latitude, "lon": longitude, "depth": 10})


@pytest.fixture(scope="module")
def stream():
    return waves.plane_waves(POSITIONS, [(40, 0.124, 1, 59)], noise=0.02, seconds=260)


@pytest.fixture(scope="module")
def table(stream):
    return seisdoa.survey(stream, STATIONS, events=events_at(0, 150.25, 900), band=(0.5, 4))


def test_an_event_that_is_not_detected_has_not_failed(table):
    assert table.outcome.tolist() == ["detected", "not detected", "failed"]
    assert table.status.tolist() == ["ok", "failed", "failed"]
    assert (table.attrs["summary"]["not_detected"], table.attrs["summary"]["failed"]) == (1, 1)
    labels = plot_survey_map(table).get_legend_handles_labels()[1]
    assert {"Not detected", "No estimate"} <= set(labels)


def test_each_column_has_one_time_format(table):
    times = pandas.to_datetime(table.event_time)
    assert (times - times[0]).dt.total_seconds().tolist() == [0, 150.25, 900]
    assert len(table.start[0]) == len(table.start[1])


@pytest.mark.parametrize("hours", [-3, 50])
def test_the_noise_may_be_far_from_the_event(stream, hours):
    quiet = waves.plane_waves(POSITIONS, [], noise=0.02, seconds=200)
    for trace in quiet:
        trace.stats.starttime += 3600 * hours
    noise = [waves.START + 3600 * hours + offset for offset in (20, 180)]
    found = seisdoa.survey(
        stream + quiet, STATIONS, events=events_at(0), band=(0.5, 4), noise=noise
    )
    assert found.back_azimuth_deg[0] == pytest.approx(40, abs=1)
