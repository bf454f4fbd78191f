"""The picking of onsets, on synthetic beams."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from seisdoa.detection.onsets import akaike_pick, windows_to_pick
from tests.support.waves import slowness_of

BAND_HZ, TIMES_S = (1, 4), np.arange(-20, 5, 1 / 32)


def pick(amplitude, seed, onset_s=1.5):
    """Pick a step in the amplitude of noise, after a causal filter like the one of a scan."""
    samples = np.random.default_rng(seed).normal(size=len(TIMES_S))
    samples *= np.where(onset_s <= TIMES_S, amplitude, 1)
    beam = sosfilt(butter(4, BAND_HZ, "bandpass", fs=32, output="sos"), samples)
    return akaike_pick(beam[TIMES_S > -6], TIMES_S[TIMES_S > -6], BAND_HZ)


@pytest.mark.parametrize(("amplitude", "median_miss_s"), [(4, 0.35), (30, 0.15)])
def test_the_pick_is_close_and_its_error_covers_the_miss(amplitude, median_miss_s):
    onsets_s, errors_s = np.transpose([pick(amplitude, seed) for seed in range(200)])
    misses_s = np.abs(onsets_s - 1.5)
    assert np.median(misses_s) < median_miss_s and (misses_s < 1.96 * errors_s).mean() > 0.85
    assert np.median(errors_s) < 2 * median_miss_s


def test_a_silent_beam_has_no_pick():
    assert np.isnan(akaike_pick(0 * TIMES_S, TIMES_S, BAND_HZ)).all()


def picked(power, slownesses):
    power, slownesses = np.broadcast_arrays(power, slownesses)
    slowness = slowness_of(np.full(len(power), 70), slownesses)
    wanted = windows_to_pick(np.arange(len(power)) / 2, power > 5, slowness, power)
    return np.flatnonzero(wanted).tolist()


def test_a_signal_is_picked_once_at_the_top_of_its_first_rise():
    assert picked([1, 1, 8, 90, 400, 380, 200, 100, 60, 150, 40, 1], 0.12) == [4]


def test_a_new_phase_within_a_signal_is_picked_too():
    assert picked([1, 90, 80, 60, 50, 40, 30, 200, 150], [0.124] * 7 + [0.22] * 2) == [1, 7]
