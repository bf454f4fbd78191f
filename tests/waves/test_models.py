"""Every wave model predicts the delays that the conventions define."""

import numpy as np
import pytest

from seisdoa.geometry.layout import Layout
from seisdoa.waves.fixed_elevation import FixedElevation
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.model import coarsest_step_s_km, phase_factors
from tests.support import waves

GERES = Layout.of_sites(waves.geres_km())
FREQUENCIES_HZ = np.linspace(1, 4, 7)


def test_sensors_nearer_the_source_and_lower_down_record_it_first():
    layout, model, from_east = Layout.of_sites(np.eye(3)), FixedElevation(0.1, 0.05), [[90.0]]
    delays_s = model.delays_s(layout, np.array(from_east))
    np.testing.assert_allclose(delays_s, [[-0.1, 0, 0.05]], atol=1e-12)
    vectors = model.steering_vectors(layout, np.array([2.0]), np.array(from_east))
    assert vectors[0, 0, 0] == pytest.approx(np.exp(2j * np.pi * 2 * 0.1))


@pytest.mark.parametrize("slowness", [0.05, 0.3])
def test_a_free_slowness_has_the_delays_of_the_literal_formula(slowness):
    parameters = slowness * np.array([[np.sin(np.radians(200)), np.cos(np.radians(200))]])
    delays_s = FreeSlowness(0.4, 0.1, 5.8).delays_s(GERES, parameters)[0]
    np.testing.assert_allclose(delays_s, waves.delays_s(waves.geres_km(), 200, slowness))


@pytest.mark.parametrize(
    ("model", "point"),
    [(FixedElevation(0.1, 0.1), [33.0]), (FreeSlowness(0.4, 0.01, 5.8), [0.05, -0.08])],
)
def test_derivatives_match_finite_differences(model, point):
    def vectors(parameters):
        return model.steering_vectors(GERES, FREQUENCIES_HZ, parameters)

    point, steps = np.array([point]), 1e-6 * np.eye(len(point))
    numerical = (vectors(point + steps) - vectors(point - steps)).swapaxes(1, 2) / 2e-6
    derivatives = model.steering_derivatives(GERES, FREQUENCIES_HZ, point, vectors(point))[:, 0]
    np.testing.assert_allclose(derivatives, numerical, atol=1e-4 * np.abs(numerical).max())


def test_the_coarsest_grid_keeps_three_quarters_of_any_peak():
    flat, frequency_hz = Layout.of_sites(waves.geres_km() * [1, 1, 0]), np.array([4.0])
    model = FreeSlowness(0.4, coarsest_step_s_km(flat, 4.0), 5.8)
    anywhere = np.random.default_rng(0).uniform(-0.25, 0.25, (300, 2))
    grid, true = (model.steering_vectors(flat, frequency_hz, p)[0] for p in (model.grid, anywhere))
    kept = (np.abs(grid.conj().T @ true).max(axis=0) / 25) ** 2
    assert 0.75 <= kept.min() < 0.85


def test_the_recurrence_over_frequencies_equals_the_exponential():
    delays_s = np.random.default_rng(0).normal(size=(30, 20))
    expected = np.exp(-2j * np.pi * FREQUENCIES_HZ[:, None, None] * delays_s)
    np.testing.assert_allclose(phase_factors(FREQUENCIES_HZ, delays_s), expected, atol=1e-12)
