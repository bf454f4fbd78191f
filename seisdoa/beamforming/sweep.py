"""The directions of a vespagram: slownesses at one back-azimuth, or the reverse."""

import numpy as np

from seisdoa.beamforming.plan import BeamPlan
from seisdoa.common.numeric import Array
from seisdoa.geometry.looks import lossless_step_s_km
from seisdoa.selection.bands import to_two_digits

_STEPS = (100, 400)  # enough for a smooth picture, and as many as a picture has rows


def slownesses_s_km(plan: BeamPlan, due_s_km: list[float]) -> Array:
    """From zero to where an estimate would search, and past the phases that are due."""
    high_hz = plan.band_hz[1] if plan.band_hz else min(plan.reach.highest_hz, 2.0)
    largest = max(plan.reach.slowness_s_km(high_hz), to_two_digits(1.25 * max(due_s_km, default=0)))
    largest = plan.options.max_slowness or max(largest, to_two_digits(1.5 * plan.slowness_s_km))
    step = plan.options.slowness_step or largest / _steps(plan, largest, high_hz)
    return np.round(np.arange(0, largest + step / 2, step), 12)


def back_azimuths_deg(plan: BeamPlan) -> Array:
    high_hz = plan.band_hz[1] if plan.band_hz else plan.reach.highest_hz
    fine = _steps(plan, 2 * np.pi * plan.slowness_s_km, high_hz) > _STEPS[0]
    return np.arange(0, 360, 1.0 if fine else 2.0)


def at_equal_noise(beams: Array) -> Array:
    """A noise-weighted beam near a steady wave has large weights, which amplify waves from other
    directions too. So only the ratio to its own noise peaks at a wave's true direction."""
    levels = np.nanmedian(np.abs(beams), axis=1, keepdims=True)
    return np.asarray(beams * np.median(levels) / levels) if levels.all() else beams


def _steps(plan: BeamPlan, length_s_km: float, high_hz: float) -> int:
    lossless = lossless_step_s_km(float(plan.layout.spread_km[1]), high_hz)
    return int(np.clip(100 * np.ceil(length_s_km / lossless / 100), *_STEPS))
