import numpy as np
import pytest

import seisdoa
from seisdoa.estimators.l1svd import row_sparse_fit
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.fitting.steering import SteeringMatrix
from seisdoa.options import METHODS
from seisdoa.simulation import make_layout, make_scene
from tests.support.waves import geres_km

LAYOUT = make_layout("uniform", 32, 8000, seed=3)


def test_the_options_name_the_registry():
    assert tuple(ESTIMATORS) == METHODS


@pytest.mark.parametrize("sources", [None, 3])
@pytest.mark.parametrize("method", METHODS)
def test_recovers_planted_sources(method, sources):
    scene = make_scene(LAYOUT, 3, snapshots=200, snr_db=10, seed=3)
    found = seisdoa.solve(scene.snapshots, scene.steering, method=method, sources=sources)
    assert sorted(found.indices) == sorted(scene.indices)
    assert (np.diff(found.spectrum[found.indices]) <= 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_the_columns_and_the_scale_of_the_data_do_not_matter(method):
    scene = make_scene(
        1000 * geres_km(), [77], snapshots=100, directions=360, wavelength_m=2000, seed=1
    )
    order = np.random.default_rng(0).permutation(360)
    found = seisdoa.solve(
        1e-9 * scene.snapshots, scene.steering[:, order], method=method, sources=1
    )
    assert order[found.indices].tolist() == [77]


@pytest.mark.parametrize("method", METHODS)
def test_silence_holds_no_source(method):
    assert not len(seisdoa.solve(np.zeros((4, 9)), np.ones((4, 7)), method=method).indices)


def test_cbf_and_mvdr_follow_their_textbook_formulas():
    scene = make_scene(LAYOUT, 2, snapshots=500, snr_db=0, directions=90, seed=4)
    steering, covariance = scene.steering, scene.snapshots @ scene.snapshots.conj().T / 500

    def form(matrix):
        return np.einsum("mr,mn,nr->r", steering.conj(), matrix, steering).real

    loaded = covariance + 0.01 * np.trace(covariance) / 500 * np.eye(32)
    expected = {"cbf": form(covariance) / 32**2, "mvdr": 1 / form(np.linalg.inv(loaded))}
    for method, spectrum in expected.items():
        found = seisdoa.solve(scene.snapshots, steering, method=method)
        np.testing.assert_allclose(found.spectrum, spectrum, rtol=1e-7)


@pytest.mark.parametrize("method", ["mvdr", "music"])
def test_too_few_snapshots_are_named(method):
    scene = make_scene(LAYOUT, 1, seed=5)
    with pytest.warns(UserWarning, match="too few snapshots"):
        found = seisdoa.solve(scene.snapshots, scene.steering, method=method)
    assert found.indices.tolist() == scene.indices.tolist()


@pytest.mark.parametrize("wavelength_m", [15, 6000])
def test_l1svd_reaches_the_minimum_that_cvxpy_finds(wavelength_m):
    import cvxpy

    scene = make_scene(
        LAYOUT[:10], 2, snapshots=3, directions=90, wavelength_m=wavelength_m, seed=6
    )
    data, steering, weight = scene.snapshots, scene.steering, 2.0
    unknown = cvxpy.Variable((90, 3), complex=True)
    cost = cvxpy.sum_squares(data - steering @ unknown) / 2
    problem = cvxpy.Problem(cvxpy.Minimize(cost + weight * cvxpy.sum(cvxpy.norm(unknown, axis=1))))
    problem.solve(solver="CLARABEL")

    looks, signals, converged = row_sparse_fit(data[None], SteeringMatrix(steering[None]), weight)
    ours = np.zeros((90, 3), complex)
    ours[looks] = signals[0]
    assert converged
    np.testing.assert_allclose(ours, unknown.value, atol=0.01)
    unknown.value = ours
    assert problem.objective.value == pytest.approx(problem.value, rel=1e-5)


@pytest.mark.parametrize(
    ("snapshots", "keywords", "cause"),
    [
        (np.ones((3, 2)), {}, "same number of rows"),
        (np.full((4, 2), np.nan), {}, "finite"),
        (np.ones((4, 2)), {"method": "musik"}, "Did you mean 'music'"),
        (np.ones((4, 2)), {"sources": 4}, "at most 3"),
        (np.ones((4, 2)), {"max_iterations": -1}, "whole number"),
    ],
)
def test_refusals(snapshots, keywords, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        seisdoa.solve(snapshots, np.ones((4, 9)), **keywords)
