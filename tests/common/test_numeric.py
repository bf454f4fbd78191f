import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisdoa.common.numeric import column_powers, runs, solve_each, wrap_to_180, wrap_to_360


@given(st.floats(-1e4, 1e4))
def test_wrapping_keeps_the_direction(angle_deg):
    assert 0 <= wrap_to_360(angle_deg) < 360 and -180 <= wrap_to_180(angle_deg) < 180
    for wrapped in (wrap_to_360(angle_deg), wrap_to_180(angle_deg)):
        assert np.cos(np.radians(wrapped - angle_deg)) > 1 - 1e-12


@given(st.integers(1, 4), st.integers(0, 99))
def test_the_fast_paths_agree_with_numpy(size, seed):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 5, size, size))
    solutions, determinants = solve_each(real, imaginary[..., 0])
    np.testing.assert_allclose(solutions, np.linalg.solve(real, imaginary)[..., 0])
    np.testing.assert_allclose(determinants, np.linalg.det(real))
    matrices = (real + 1j * imaginary).swapaxes(1, 2)
    np.testing.assert_allclose(column_powers(matrices), np.linalg.norm(matrices, axis=1) ** 2)


@given(st.lists(st.booleans(), min_size=1))
def test_runs_cover_exactly_the_true_values(flags):
    covered = [index for start, stop in runs(np.array(flags)) for index in range(start, stop)]
    assert covered == np.flatnonzero(flags).tolist()
