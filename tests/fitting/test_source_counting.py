"""The number of waves that the significance tests accept, on synthetic spectra."""

import numpy as np
import pytest
from scipy import stats

from seisdoa.fitting.least_squares import refine
from seisdoa.fitting.search import add_waves, strongest_wave
from seisdoa.fitting.significance import count_waves, holds_a_wave, log_chance
from tests.support import waves
from tests.support.spectra import FREQUENCIES_HZ, snapshots_of, spectra_of, steering_of

POSITIONS_KM = waves.geres_km()
STEERING = steering_of(POSITIONS_KM)
THREE_WAVES = [(70, 0.15, 1), (200, 0.25, 0.8), (310, 0.3, 0.6)]


def counts(spectra, false_alarm=0.01):
    fit = refine(strongest_wave(snapshots_of(spectra), STEERING))
    found = holds_a_wave(fit, false_alarm).astype(int)
    for windows, larger in add_waves(fit, STEERING, 5, false_alarm):
        found[windows] = larger.wave_count
    return found


def test_the_chance_for_one_direction_is_that_of_the_f_test():
    channels, samples, remaining = 9, 12, 0.8
    statistic = (channels - 1) * (1 - remaining) / remaining
    expected = stats.f.sf(statistic, 2 * samples, 2 * samples * (channels - 1))
    assert np.exp(log_chance(remaining, 0, 1, channels, samples, 1)) == pytest.approx(expected)


def test_noise_gives_a_wave_at_no_more_than_the_stated_rate():
    assert 0.01 < (counts(spectra_of(POSITIONS_KM, [], 2000), 0.1) > 0).mean() < 0.1


@pytest.mark.parametrize("count", [1, 2, 3])
def test_planted_waves_are_counted(count):
    found = counts(spectra_of(POSITIONS_KM, THREE_WAVES[:count], 100, noise=0.7))
    assert (found == count).mean() >= 0.97


def test_one_wave_with_a_distorted_front_is_not_counted_twice():
    """The distortion is highly significant, so only the test for real waves rejects it."""
    late_s = 0.03 * (POSITIONS_KM[:, 0] ** 2 - POSITIONS_KM[:, 1] ** 2) / 2
    spectra = spectra_of(POSITIONS_KM, THREE_WAVES[:1], 40, noise=0.05)
    spectra *= np.exp(-2j * np.pi * np.outer(FREQUENCIES_HZ, late_s))
    assert (counts(spectra) == 1).all()
    one = refine(strongest_wave(snapshots_of(spectra[:1]), STEERING))
    ((_, two),) = add_waves(one, STEERING, 2, None)
    fits = [one[0].without_waves(), one[0], two[0]]
    assert [count_waves(fits, 0.01, real_waves) for real_waves in (False, True)] == [2, 1]
