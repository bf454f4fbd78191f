import numpy as np
import pytest

from seisdoa.arrivals.directions import directions
from seisdoa.geometry.looks import Plane


def test_a_wave_has_a_back_azimuth_only_outside_its_error_ellipse_about_zero():
    """The ellipse is 0.001 s/km wide to the east and 0.01 to the north, at one sigma."""
    points = np.array([[0.003, 0], [0, 0.02], [0, 0.03]])
    ellipse = np.tile(np.diag([1e-6, 1e-4]), (3, 1, 1))
    azimuth, error, *_ = directions(Plane(0.4, 0.01, 5.8), points, (ellipse, 4 * ellipse))
    np.testing.assert_allclose(azimuth, [90, np.nan, 0])
    assert error[2] == pytest.approx(np.degrees(0.002 / 0.03))
