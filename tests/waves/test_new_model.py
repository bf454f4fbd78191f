"""A wave model that is defined in this file alone runs through `estimate` and `scan`."""

from functools import cached_property

import numpy as np
import pytest

import seisdoa
from seisdoa.simulation import wave_train
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.registry import WAVE_MODELS
from tests.support import waves

POSITIONS_KM = waves.geres_km() * [1, 1, 0]


class SlowEasternHalf(FreeSlowness):
    """A plane wave that is further delayed east of a fault. That delay is the third parameter."""

    @cached_property
    def grid(self):
        return np.pad(super().grid, ((0, 0), (0, 1)))

    def delays_s(self, layout, parameters):
        is_east = layout.positions_km[:, 0] > 0
        return super().delays_s(layout, parameters) + parameters[..., 2:] * is_east


@pytest.fixture(scope="module")
def records():
    """A wave from 10 degrees, which the fault makes look like a plane wave from elsewhere."""
    delays_s = waves.delays_s(POSITIONS_KM, 10, 0.15) + 0.06 * (POSITIONS_KM[:, 0] > 0)
    wave = wave_train(np.arange(150 * 20) / 20 - 120 - delays_s[:, None], band_hz=(1, 3))
    noise = np.random.default_rng(0).normal(0, 0.1, wave.shape)
    return waves.stream_of(wave + noise, 20), waves.inventory_of(POSITIONS_KM, rate=20)


def misses_deg(records):
    """Return how far the estimate and the scan's detection lie from the planted direction."""
    estimate = seisdoa.estimate(*records, start=waves.START + 119, duration=8, band=(1, 3))
    detections = seisdoa.detect(seisdoa.scan(*records, window=4, band=(1, 3)))
    return [waves.off_by(found, 10) for found in (estimate.arrivals[0], detections.iloc[0])]


def test_the_new_model_removes_the_bias_of_a_plane_wave(records):
    assert min(misses_deg(records)) > 6
    WAVE_MODELS.insert(0, SlowEasternHalf)
    try:
        assert max(misses_deg(records)) < 0.5
    finally:
        WAVE_MODELS.remove(SlowEasternHalf)
