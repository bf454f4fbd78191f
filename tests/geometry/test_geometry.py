import numpy as np
import pytest

from seisdoa.geometry import steering
from seisdoa.geometry.looks import Plane, Ring
from seisdoa.geometry.projection import bearing, project
from tests.support import waves


def test_geres_projects_like_its_geodesics():
    layout = project(*waves.geres()[1].T)
    expected = waves.geres_km()
    np.testing.assert_allclose(layout.positions_km, expected - expected.mean(axis=0), atol=1e-3)
    assert layout.aperture_km == pytest.approx(3.93, abs=0.005)
    azimuth, distance_km = bearing(layout.centre, (45.4244, 16.2573))
    assert (round(azimuth, 2), round(distance_km)) == (151.98, 426)


def test_height_is_not_the_tangent_planes_up():
    layout = project(np.array([0.0, 3, -3]), np.array([3.0, 0, 0]), np.zeros(3))
    assert not layout.positions_km[:, 2].any()


def test_sensors_nearer_the_source_and_lower_down_record_it_first():
    positions = np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1]])
    from_east = steering.PlaneWaves(positions, np.array([2.0]), Ring(0.1, 0.05))
    np.testing.assert_allclose(
        from_east.delays_s(np.array([[90.0]]))[:, 0], [-0.1, 0, 0.05], atol=1e-12
    )
    assert from_east.at(np.array([[90.0]]))[0, 0, 0] == pytest.approx(np.exp(2j * np.pi * 2 * 0.1))


@pytest.mark.parametrize(
    ("looks", "point"), [(Ring(0.1, 0.1), [33.0]), (Plane(0.4, 0.1, 5.8), [0.05, -0.08])]
)
def test_jacobians_match_finite_differences(looks, point):
    point, steps = np.array(point), 1e-6 * np.eye(len(point))
    numerical = (looks.vectors(point + steps) - looks.vectors(point - steps)) / 2e-6
    np.testing.assert_allclose(looks.jacobian(point), numerical, atol=1e-7)


def test_working_in_blocks_changes_nothing(monkeypatch):
    waves_ = steering.PlaneWaves(waves.geres_km(), np.linspace(1, 2, 5), Plane(0.4, 0.02, 5.8))
    data = np.random.default_rng(0).normal(size=(5, 25, 2)) + 0j
    delays = waves_.delays_s(waves_.points)
    direct = data.swapaxes(1, 2) @ np.exp(
        -2j * np.pi * np.linspace(1, 2, 5)[:, None, None] * delays
    )
    monkeypatch.setattr(steering, "_KEPT_TERMS", 0)
    monkeypatch.setattr(steering, "_BLOCK_TERMS", 10_000)
    assert len(list(waves_.blocks())) > 10
    np.testing.assert_allclose(waves_.correlate(data), direct, atol=1e-10)
