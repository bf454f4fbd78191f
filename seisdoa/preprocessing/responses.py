"""The polarity and the shape of an instrument's response, from the stages in its metadata."""

import math
import warnings
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.stations.quantities import parse_unit


def polarity(sensor: ChannelEpoch) -> int:
    """Return the sign of the response in its passband."""
    return _gain_sign(sensor) * math.prod(map(_passband_sign, sensor.stages))


def polarity_after_deconvolution(sensor: ChannelEpoch) -> int:
    """Return -1 if the metadata record a reversal that ObsPy's ``remove_response`` ignores."""
    if _gain_sign(sensor) > 0 and all(_a0_sign(stage) > 0 for stage in sensor.stages):
        return 1
    frequency = np.ones(1)  # The two responses differ by the same factor at every frequency.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        removed = _evalresp(sensor.response, frequency)
        return -1 if (_evaluate(sensor, frequency) / removed)[0].real < 0 else 1
    return 1


def response_shape(sensor: ChannelEpoch, frequencies_hz: Array) -> Array | None:
    """Return the response divided by the sensitivity, or None if it cannot be evaluated."""
    # The response may be absent, and evalresp raises many kinds of error.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        shape: Array = _evaluate(sensor, frequencies_hz) / (
            polarity(sensor) * abs(sensor.sensitivity or 0)
        )
        # The first stage may state another unit than the sensitivity does.
        if (stage_unit := parse_unit(sensor.stages[0].input_units)) and sensor.unit:
            derivatives = (2j * np.pi * frequencies_hz) ** (stage_unit.order - sensor.unit.order)
            shape = shape * derivatives * sensor.unit.size / stage_unit.size
        if np.isfinite(shape).all() and shape.all():
            return shape
    return None


def _gain_sign(sensor: ChannelEpoch) -> int:
    """Return -1 if a reversal is recorded in the stage gains, the overall sensitivity or both."""
    total_gain = math.prod(stage.stage_gain or 1 for stage in sensor.stages)
    return -1 if total_gain < 0 or (sensor.sensitivity or 1) < 0 else 1


def _a0_sign(stage: Any) -> int:
    return -1 if (getattr(stage, "normalization_factor", None) or 1) < 0 else 1


def _passband_sign(stage: Any) -> int:
    """Return the sign of A0, reversed once for each positive real zero above the passband.

    A negative A0 may record a reversal, but some makers use it only to cancel such a zero's sign.
    """
    hertz = "HERTZ" in getattr(stage, "pz_transfer_function_type", "")
    corner = (getattr(stage, "normalization_frequency", None) or 0) * (1 if hertz else 2 * math.pi)
    reversals = sum(not zero.imag and zero.real > corner for zero in getattr(stage, "zeros", []))
    return int(_a0_sign(stage) * (-1) ** reversals)


def _evaluate(sensor: ChannelEpoch, frequencies_hz: Array) -> Array:
    """Return the response to the first stage's own unit.

    It is evaluated without its signs and its unit, since evalresp ignores some of each.
    """
    response = deepcopy(sensor.response)
    sign = _gain_sign(sensor) * math.prod(map(_a0_sign, response.response_stages))
    response.response_stages[0].input_units = "M/S"
    for stage in response.response_stages:
        stage.stage_gain = stage.stage_gain and abs(stage.stage_gain)
        if _a0_sign(stage) < 0:
            stage.normalization_factor *= -1
    return sign * _evalresp(response, frequencies_hz)


def _evalresp(response: Any, frequencies_hz: Array) -> Array:
    evaluate = response.get_evalresp_response_for_frequencies
    return np.asarray(evaluate(frequencies_hz, "DEF", hide_sensitivity_mismatch_warning=True))
