"""The detection score, on synthetic statistics whose logarithm is normal."""

import numpy as np
import pytest

from seisdoa.detection.score import detection_score, unwhitened_score

NORMAL = np.random.default_rng(0).normal(size=6000)
NOISE = 3 * np.exp(0.4 * NORMAL)


def test_the_score_of_noise_is_standard_normal():
    score = detection_score(NOISE)
    assert score.mean() == pytest.approx(0, abs=0.1) and score.std() == pytest.approx(1, abs=0.1)


def test_signals_in_half_of_the_windows_still_stand_out():
    score = detection_score(NOISE * np.tile(np.repeat([1, 100], 50), 60)).reshape(-1, 2, 50)
    assert score[:, 1].min() > 4 > score[:, 0].max()


def test_the_background_follows_a_slow_change():
    rising = NOISE * np.geomspace(1, 100, len(NOISE))
    assert np.abs(detection_score(rising, 600) - NORMAL).mean() < 0.3
    assert np.abs(detection_score(rising) - NORMAL).mean() > 1


def test_the_score_does_not_depend_on_where_the_record_began():
    whole, later = detection_score(NOISE, 600, 1000), detection_score(NOISE[137:], 600, 1137)
    np.testing.assert_array_equal(whole[137:][400:], later[400:])


def test_gaps_have_no_score_and_do_not_disturb_the_rest():
    score = detection_score(np.where(np.arange(6000) % 1000 < 300, np.nan, NOISE), 2000)
    assert np.isnan(score).sum() == 1800 and np.nanmax(np.abs(score - NORMAL)) < 1


def test_without_whitening_a_gust_is_no_signal_but_a_loud_coherent_wave_is():
    f_statistic, power = NOISE.copy(), NOISE[::-1].copy()
    f_statistic[[10, 20]], power[[10, 20]] = [1, 4], 1000
    gust, wave = unwhitened_score(f_statistic, power)[[10, 20]]
    assert gust < 0 and wave > 10
