"""The calibration of the significance test, on synthetic noise whose statistics are known."""

import numpy as np
import pytest

from seisdoa.fitting.search import strongest_wave
from seisdoa.fitting.significance import holds_a_wave
from seisdoa.noise.calibration import CalibratedNoise, calibrate
from seisdoa.noise.model import noise_model
from tests.support import waves
from tests.support.spectra import FREQUENCIES_HZ, spectra_of, steering_of

POSITIONS_KM = waves.ring_km(13)
STEERING = steering_of(POSITIONS_KM)
MICROSEISM = [(300, 0.3, 3), (120, 0.27, 2)]


def model_of(spectra):
    return noise_model(FREQUENCIES_HZ, spectra, np.arange(len(spectra)), POSITIONS_KM)


def false_alarm_rate(noise, unseen):
    whitened = STEERING.whitened(noise.model.whitening(FREQUENCIES_HZ))
    return holds_a_wave(strongest_wave(noise.whiten(unseen, whitened), whitened), 0.02).mean()


def wandering_noise(windows, seed):
    """Return noise that also holds a weak wave from another direction in every window."""
    random = np.random.default_rng(seed)
    passing = [
        spectra_of(POSITIONS_KM, [(azimuth, 0.3, 0.45)], 1, noise=0, seed=[seed, window])
        for window, azimuth in enumerate(random.uniform(0, 360, windows))
    ]
    return spectra_of(POSITIONS_KM, MICROSEISM, windows, seed=seed) + np.concatenate(passing)


def test_ample_stationary_noise_needs_no_correction():
    noise = calibrate(model_of(spectra_of(POSITIONS_KM, MICROSEISM, 600)), STEERING)
    assert noise.level == pytest.approx(1, abs=0.15) and noise.persistence < 0.01


def test_the_level_predicts_unseen_noise_even_for_a_poor_model():
    noise = calibrate(model_of(spectra_of(POSITIONS_KM, MICROSEISM, 20)), STEERING)
    whitened = STEERING.whitened(noise.model.whitening(FREQUENCIES_HZ))
    unseen = noise.whiten(spectra_of(POSITIONS_KM, MICROSEISM, 200, seed=1), whitened)
    assert noise.level < 0.8
    assert np.median(unseen.energy / 13 / unseen.noise_power) == pytest.approx(1, abs=0.15)


def test_calibration_removes_most_false_alarms_on_noise_that_wanders():
    model, unseen = model_of(wandering_noise(100, 0)), wandering_noise(600, 1)
    assert false_alarm_rate(CalibratedNoise(model), unseen) > 0.15
    assert false_alarm_rate(calibrate(model, STEERING), unseen) < 0.08


def test_a_weak_signal_is_removed_from_the_noise():
    spectra = spectra_of(POSITIONS_KM, MICROSEISM, 100)
    spectra[40:43] += spectra_of(POSITIONS_KM, [(70, 0.12, 1)], 3, noise=0, seed=1)
    kept = calibrate(model_of(spectra), STEERING).model.starts
    assert set(range(100)) - set(kept) == {40, 41, 42}
