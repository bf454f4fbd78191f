"""The slowness covariance, and the test of whether two measurements are the same wave."""

import numpy as np
import pytest

from seisdoa.waves.slowness import Slowness, is_same_wave
from tests.support.waves import slowness_of


def test_the_columns_hold_the_whole_covariance():
    factors = np.random.default_rng(0).normal(0, 0.01, (20, 2, 2))
    vectors = np.random.default_rng(1).normal(0, 0.2, (20, 2))
    original = Slowness(vectors, factors @ factors.swapaxes(1, 2), np.ones(20, bool))
    restored = Slowness.from_columns(type("Table", (), original.to_columns()))
    np.testing.assert_allclose(restored.vector_s_km, vectors, atol=1e-12)
    np.testing.assert_allclose(restored.covariance, original.covariance, atol=1e-12)


def test_the_error_of_a_back_azimuth_from_the_east_lies_north_and_south():
    covariance = slowness_of(90, 0.2, error_deg=2, error_s_km=0.01).covariance
    expected = np.diag([0.01, 0.2 * np.radians(2)]) ** 2
    np.testing.assert_allclose(covariance, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ((358, 0.12), (4, 0.125), True),  # Scattering does this, even across north.
        ((70, 0.12), (90, 0.12), False),
        ((70, 0.12, 8), (90, 0.12, 8), True),  # Large errors allow a larger difference.
        ((70, 0.124), (70, 0.17), False),  # These are Pn and Pg.
        ((np.nan, 0.02), (250, 0.025), True),  # Without a direction, magnitudes are compared.
        ((np.nan, 0.02), (250, 0.12), False),
    ],
)
def test_which_measurements_are_the_same_wave(first, second, expected):
    first, second = slowness_of(*first), slowness_of(*second)
    assert is_same_wave(first, second) == is_same_wave(second, first) == expected


def test_measurements_of_one_wave_are_told_apart_at_the_rate_of_three_sigma():
    covariance = np.array([[4.0, 1.5], [1.5, 1]]) * 0.1**2  # This swamps the scattering.
    vectors = np.random.default_rng(0).multivariate_normal([0, 0], covariance, (2, 20_000))
    first, second = (Slowness(part, covariance, np.array(True)) for part in vectors)
    assert 0.002 < 1 - is_same_wave(first, second).mean() < np.exp(-(3**2) / 2)
