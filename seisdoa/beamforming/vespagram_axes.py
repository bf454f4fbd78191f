"""The rows of a vespagram: slownesses at one back-azimuth, or back-azimuths at one slowness."""

import numpy as np

from seisdoa.beamforming.plan import BeamPlan
from seisdoa.common import limits
from seisdoa.common.numeric import Array
from seisdoa.selection.bands import to_two_digits
from seisdoa.waves.model import coarsest_step_s_km

_MIN_ROWS, _MAX_ROWS = 100, 400  # These give a smooth image, and as many rows as a figure has.


def slowness_axis_s_km(plan: BeamPlan, predicted_s_km: list[float]) -> Array:
    """Go from zero to the limit of an estimate's search, and well past the predicted phases."""
    high_hz = plan.band_hz[1] if plan.band_hz else min(plan.limits.highest_hz, 2.0)
    needed = max(1.25 * max(predicted_s_km, default=0), 1.5 * plan.slowness_s_km)
    largest = plan.options.max_slowness or max(
        plan.limits.slowness_s_km(high_hz), to_two_digits(needed)
    )
    step = plan.options.slowness_step or largest / _row_count(plan, largest, high_hz)
    require_affordable_sweep(largest, step)
    return np.round(np.arange(0, largest + step / 2, step), 12)


def require_affordable_sweep(largest_s_km: float, step_s_km: float) -> None:
    advice = "Raise --slowness-step or lower --max-slowness."
    limits.require(np.round(largest_s_km / step_s_km) + 1, limits.BEAMS, "beams", advice)


def back_azimuth_axis_deg(plan: BeamPlan) -> Array:
    high_hz = plan.band_hz[1] if plan.band_hz else plan.limits.highest_hz
    needs_fine_steps = _row_count(plan, 2 * np.pi * plan.slowness_s_km, high_hz) > _MIN_ROWS
    return np.arange(0, 360, 1.0 if needs_fine_steps else 2.0)


def scale_to_equal_noise(beams: Array) -> Array:
    """Scale noise-weighted beams to the same median amplitude.

    A beam near the direction of a steady wave has large weights, which also amplify waves from
    other directions. Only the ratio of a beam to its own noise peaks at the true direction.
    """
    if np.isnan(beams).all():
        return beams
    levels = np.nanmedian(np.abs(beams), axis=1, keepdims=True)
    return np.asarray(beams * np.median(levels) / levels) if levels.all() else beams


def _row_count(plan: BeamPlan, length_s_km: float, high_hz: float) -> int:
    steps = length_s_km / coarsest_step_s_km(plan.layout, high_hz)
    return int(np.clip(_MIN_ROWS * np.ceil(steps / _MIN_ROWS), _MIN_ROWS, _MAX_ROWS))
