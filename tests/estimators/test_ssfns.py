import numpy as np
import pytest

import seisdoa
from seisdoa.simulation import make_layout, make_scene
from tests.support.paper import literal_ssfns
from tests.support.waves import geres_km


@pytest.mark.parametrize("snapshots", [1, 5, 60])
@pytest.mark.parametrize("seed", range(3))
def test_equals_the_papers_formulas(snapshots, seed):
    scene = make_scene(
        make_layout("uniform", 16, 8000, seed=seed), 3, snapshots=snapshots, seed=seed
    )
    picks, spectrum, weights = literal_ssfns(scene.snapshots, scene.steering, 6)
    found = seisdoa.solve(scene.snapshots, scene.steering, method="ssfns", max_iterations=6)
    assert found.picks.tolist() == picks
    np.testing.assert_allclose(found.spectrum, spectrum, rtol=1e-7)
    np.testing.assert_allclose(seisdoa.spatial_filter(scene.steering, picks), weights, atol=1e-9)


@pytest.mark.parametrize("snapshots", [1, 40])
def test_equals_them_where_picks_crowd_on_a_small_array(snapshots):
    scene = make_scene(1000 * geres_km(), [152], snapshots=snapshots, wavelength_m=8200, seed=1)
    picks, spectrum, _ = literal_ssfns(scene.snapshots, scene.steering, 3)
    found = seisdoa.solve(scene.snapshots, scene.steering, method="ssfns", max_iterations=3)
    assert found.picks.tolist() == picks
    assert np.ptp(picks) < 20
    np.testing.assert_allclose(found.spectrum, spectrum, rtol=1e-4)


def test_stops_at_the_threshold_or_the_count_whichever_comes_first():
    scene = make_scene(make_layout("uniform", 64, 8000, seed=1), 3, snapshots=20, seed=1)

    def picks(**stop):
        return seisdoa.solve(scene.snapshots, scene.steering, method="ssfns", **stop).picks.tolist()

    assert picks(threshold=0.1) == literal_ssfns(scene.snapshots, scene.steering, 63, 0.1)[0]
    assert sorted(picks(threshold=0.1, max_iterations=9)) == sorted(scene.indices)
    assert len(picks(threshold=0.1, max_iterations=2)) == 2
    assert picks(threshold=50) == []


def test_spare_picks_are_not_called_sources_and_a_weak_source_is():
    scene = make_scene(make_layout("uniform", 64, 8000, seed=2), 2, snapshots=20, snr_db=40, seed=2)
    data = scene.steering[:, scene.indices] @ (scene.signals * [[1], [0.1]]) + scene.noise
    found = seisdoa.solve(data, scene.steering, method="ssfns", max_iterations=6)
    assert len(found.picks) == 6
    assert found.indices.tolist() == scene.indices.tolist()
    np.testing.assert_allclose(found.spectrum[scene.indices], [1, 0.01], rtol=0.05)
