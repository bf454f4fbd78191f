"""The comparison of the sensors with each other, on synthetic spectra."""

import numpy as np
import pytest

from seisdoa.arrivals.sensor_checks import faulty_sensors
from seisdoa.common.faults import FaultKind
from tests.support import waves
from tests.support.spectra import FREQUENCIES_HZ, spectra_of, steering_of

ARRAYS = {"six": waves.ring_km(6), "nine": waves.ring_km(9), "GERES": waves.geres_km()}
every_array = pytest.mark.parametrize("positions_km", ARRAYS.values(), ids=ARRAYS)


def one_wave(positions_km, seed=0):
    return spectra_of(positions_km, [(70, 0.15, 1)], 1, noise=0.15, seed=seed)[0]


def kinds(spectra, positions_km, **options):
    faults = faulty_sensors(spectra, steering_of(positions_km), **options)
    return {sensor: fault.kind for sensor, fault in faults.items()}


@every_array
def test_errors_of_gain_and_timing_that_real_sensors_have_are_no_fault(positions_km):
    random = np.random.default_rng(0)
    for seed in range(8):
        gains, late_s = random.normal([[1], [0]], [[0.15], [0.008]], (2, len(positions_km)))
        errors = gains * np.exp(-2j * np.pi * np.outer(FREQUENCIES_HZ, late_s))
        assert kinds(one_wave(positions_km, seed) * errors, positions_km) == {}


@every_array
def test_a_reversed_sensor_is_named_even_on_a_steady_wave(positions_km):
    spectra = one_wave(positions_km)
    spectra[:, 3] *= -1
    for on_signal in (True, False):
        assert kinds(spectra, positions_km, on_signal=on_signal) == {3: FaultKind.REVERSED}


@every_array
@pytest.mark.parametrize("late_s", [-0.7, 0.4])
def test_a_clock_error_is_measured(positions_km, late_s):
    spectra = one_wave(positions_km)
    spectra[:, 0] *= np.exp(-2j * np.pi * FREQUENCIES_HZ * late_s)
    ((sensor, fault),) = faulty_sensors(spectra, steering_of(positions_km)).items()
    assert (sensor, fault.kind) == (0, FaultKind.CLOCK)
    assert fault.details[0] == pytest.approx(late_s, abs=0.02)


@every_array
def test_a_sensor_that_records_only_noise_is_named(positions_km):
    spectra = one_wave(positions_km)
    spectra[:, 2] = spectra_of(positions_km, [], 1, seed=5)[0, :, 2]
    assert kinds(spectra, positions_km) == {2: FaultKind.INCOHERENT}


@every_array
def test_two_interfering_waves_cost_no_sensor(positions_km):
    for spectra in spectra_of(positions_km, [(70, 0.15, 1), (110, 0.2, 0.6)], 8, noise=0.1):
        assert not faulty_sensors(spectra, steering_of(positions_km))


@every_array
def test_without_a_clear_wave_there_is_no_verdict(positions_km):
    noise = spectra_of(positions_km, [], 1)[0]
    assert faulty_sensors(noise, steering_of(positions_km)) is None
