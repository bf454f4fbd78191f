import pytest
from obspy.taup import TauPyModel

from seisdoa.common.notes import Notes
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import open_archive, open_inputs
from seisdoa.options import Options
from seisdoa.selection.window import approximate_span, plan_window
from tests.support import waves

POSITIONS = waves.ring_km(6)


def plan(azimuth, **given):
    longitude, latitude, _ = waves.WGS84.fwd(13, 48, azimuth, 426e3)
    event, options = Event((latitude, longitude), waves.START.timestamp, 10), Options(**given)
    archive = open_archive(waves.plane_waves(POSITIONS, [], seconds=200), options)
    inputs = open_inputs(
        archive, waves.inventory_of(POSITIONS), options, approximate_span(options, event)
    )
    return plan_window(inputs, event, options, Notes())


@pytest.mark.parametrize("phase", ["P", "S"])
def test_the_window_opens_just_before_the_phase_from_any_side(phase):
    due_s = TauPyModel("ak135").get_travel_times(10, 426 / 111.195, [phase])[0].time
    window = plan(20, phase=phase).window
    assert 1 < waves.START.timestamp + due_s - window.start < 3 and window.duration_s > 10
    assert plan(250, phase=phase).window == window
