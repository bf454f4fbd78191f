import numpy as np
import pytest

from seisdoa.geometry.layout import bearing, project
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
