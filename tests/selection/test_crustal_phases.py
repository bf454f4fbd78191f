"""The waves of the upper crust, and sources at the boundaries of the model's layers."""

import pytest
from obspy.taup import TauPyModel

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.selection.travel_times import expected_phases, predict_phase


@pytest.mark.parametrize(("phase", "speed_km_s"), [("Pg", 5.8), ("sg", 3.46)])
@pytest.mark.parametrize(("distance_km", "depth_km"), [(200, 0), (426, 10), (426, 28), (1100, 10)])
def test_pg_and_sg_have_the_speed_of_the_upper_crust(phase, speed_km_s, distance_km, depth_km):
    found = predict_phase(distance_km, depth_km, phase, Notes())
    assert found.travel_time_s == pytest.approx(distance_km / speed_km_s, rel=0.005)
    assert found.slowness_s_km == pytest.approx(1 / speed_km_s, rel=0.01)


def test_pg_near_the_source_is_the_upgoing_ray():
    (ray,) = TauPyModel("ak135").get_travel_times(15, 0.1, ["p"])
    found = predict_phase(11.1195, 15, "Pg", Notes())
    assert found.travel_time_s == pytest.approx(ray.time, abs=0.005)
    assert found.slowness_s_km == pytest.approx(ray.ray_param_sec_degree / 111.195, rel=0.005)


def test_the_phases_that_label_detections_have_the_same_pg():
    times = {p.phase: p.travel_time_s for p, _ in expected_phases(426, 10, False, Notes())}
    assert times["Pg"] == pytest.approx(426 / 5.8, abs=0.2)


@pytest.mark.parametrize(("distance_km", "depth_km"), [(5000, 10), (1800, 100)])
def test_there_is_no_pg_from_afar_or_from_the_mantle(distance_km, depth_km):
    with pytest.raises(seisdoa.InputError, match="no phase 'Pg'"):
        predict_phase(distance_km, depth_km, "Pg", Notes())


@pytest.mark.parametrize(("depth_km", "offset_km"), [(0, 1e-7), (210, 1e-7), (210, -1e-7)])
def test_a_source_next_to_a_boundary_of_the_model(depth_km, offset_km):
    expected = TauPyModel("ak135").get_travel_times(depth_km, 50, ["P"])[0].time
    found = predict_phase(50 * 111.195, depth_km + offset_km, None, Notes())
    assert found.travel_time_s == pytest.approx(expected, abs=0.01)
