"""Equalise the gains of the channels, first from their metadata and then from their amplitudes."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy.special import gammainccinv

from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.io.stations.epochs import VERTICAL_DIP_DEG, ChannelEpoch

_RESPONSE_TOLERANCE = 0.02  # Responses this similar differ in phase by about a degree at most.
_MAX_SITE_AMPLIFICATION = 2.5  # Site effects within one array stay below this factor.


@dataclass(frozen=True, eq=False)
class Correction:
    """The factors that multiply a channel's spectrum. They are constant beyond the band's edges."""

    frequencies_hz: Array
    factors: Array

    def at(self, frequencies_hz: Array) -> Array:
        return np.interp(frequencies_hz, self.frequencies_hz, self.factors)

    def scaled_by(self, factor: float) -> "Correction":
        return Correction(self.frequencies_hz, factor * self.factors)


def gain_corrections(
    sensors: Mapping[str, ChannelEpoch], band_hz: tuple[float, float], notes: Notes
) -> dict[str, Correction]:
    """Return each inverse sensitivity, or each inverse response if these differ in the band."""
    frequencies = np.geomspace(*band_hz, 64)
    gains = {c: np.full_like(frequencies, s, complex) for c, s in _sensitivities(sensors).items()}
    if _instruments_differ(sensors):
        gains = _full_responses(sensors, frequencies, gains, notes)
    return {c: Correction(frequencies, factor) for c, factor in _invert(gains, sensors, notes)}


def scalar_gains(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> dict[str, float]:
    """Return each inverse sensitivity, for unfiltered traces whose response cannot be removed."""
    if _instruments_differ(sensors):
        notes.warn("The instruments differ. Give --band, and their responses are removed in it.")
    return dict(_invert(_sensitivities(sensors), sensors, notes))


def _invert(
    gains: Mapping[str, Any], sensors: Mapping[str, ChannelEpoch], notes: Notes
) -> Iterator[tuple[str, Any]]:
    """Yield each channel with its inverse gain, which is negated if the sensor points down."""
    for channel, gain in gains.items():
        if points_down := (sensors[channel].dip or 0) > VERTICAL_DIP_DEG:
            notes.repair(channel, FaultKind.POINTS_DOWN())
        yield channel, (-1 if points_down else 1) / gain


def _sensitivities(sensors: Mapping[str, ChannelEpoch]) -> dict[str, float]:
    """Return each sensitivity, signed by its polarity. The median replaces a missing value."""
    known = [abs(sensor.sensitivity) for sensor in sensors.values() if sensor.sensitivity]
    median = float(np.median(known)) if known else 1.0
    return {
        c: abs(s.sensitivity or median) * _gain_sign(s) * math.prod(map(_passband_sign, _stages(s)))
        for c, s in sensors.items()
    }


def _stages(sensor: ChannelEpoch) -> list[Any]:
    return getattr(sensor.response, "response_stages", [])


def _gain_sign(sensor: ChannelEpoch) -> int:
    """Return -1 if a reversal is recorded in the stage gains, the overall sensitivity or both."""
    total_gain = math.prod(stage.stage_gain or 1 for stage in _stages(sensor))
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


def _evaluate_response(sensor: ChannelEpoch, frequencies_hz: Array) -> Array:
    """Evaluate the response without its signs and then apply them, since evalresp ignores some."""
    response = deepcopy(sensor.response)
    sign = _gain_sign(sensor) * math.prod(map(_a0_sign, response.response_stages))
    for stage in response.response_stages:
        stage.stage_gain = stage.stage_gain and abs(stage.stage_gain)
        if _a0_sign(stage) < 0:
            stage.normalization_factor *= -1
    return np.asarray(sign * response.get_evalresp_response_for_frequencies(frequencies_hz))


def _instruments_differ(sensors: Mapping[str, ChannelEpoch]) -> bool:
    """Return whether the responses differ in more than gain. If not, they need no evaluation."""
    designs, fields = set(), ("poles", "zeros", "numerator", "coefficients")
    for sensor in sensors.values():
        # ObsPy's plain ResponseStage holds only a gain.
        if stages := [s for s in _stages(sensor) if type(s).__name__ != "ResponseStage"]:
            filters = [[getattr(stage, field, None) for field in fields] for stage in stages]
            frequency = getattr(sensor.response.instrument_sensitivity, "frequency", None)
            designs.add(repr((filters, str(stages[0].input_units).upper(), frequency)))
    return len(designs) > 1


def _full_responses(
    sensors: Mapping[str, ChannelEpoch], frequencies: Array, gains: dict[str, Array], notes: Notes
) -> dict[str, Array]:
    """Return the full responses if their shapes differ in the band, or else `gains` unchanged.

    A channel whose response cannot be evaluated is given the median shape of the others.
    """
    responses = {}
    for channel, sensor in sensors.items():
        # The response may be absent, and evalresp raises many kinds of error.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            response = _evaluate_response(sensor, frequencies)
            if np.isfinite(response).all() and response.all():
                responses[channel] = response
    if not responses:
        return gains
    shapes = np.array([response / gains[channel] for channel, response in responses.items()])
    median = np.median(shapes.real, axis=0) + 1j * np.median(shapes.imag, axis=0)
    differing = np.abs(shapes / median - 1).max(axis=1) > _RESPONSE_TOLERANCE
    if not differing.any():
        return gains
    for channel in compress(responses, differing):
        notes.repair(channel, FaultKind.OTHER_INSTRUMENT())
    for channel in sensors.keys() - responses.keys():
        notes.repair(channel, FaultKind.NO_RESPONSE())
    return {channel: responses.get(channel, gains[channel] * median) for channel in sensors}


def equalising_factors(
    in_band: Array, broadband: Array, bins: int, false_alarm: float = 1e-6
) -> Array:
    """Return the factors that scale channels of anomalous RMS amplitude to the array's median.

    Channels run along the first axis, and an absent channel has zero RMS. A channel that is too
    strong is always scaled down. A weak one is scaled up only if it is weak at all frequencies,
    since two coherent waves can cancel at one site in one band. With three or fewer frequency
    `bins` the limit widens, so that noise alone exceeds it with probability `false_alarm`.
    """
    limit = max(_MAX_SITE_AMPLIFICATION, np.sqrt(noise_power_quantile_ratio(bins, false_alarm)))
    ratio = in_band / median_over_channels(in_band)
    weak = (ratio > 0) & (ratio < 1 / limit) & (broadband < median_over_channels(broadband) / limit)
    return 1 / np.where((ratio > limit) | weak, ratio, 1.0)


def noise_power_quantile_ratio(samples: float, probability: float) -> float:
    """Return the multiple of its median that the mean power of noise exceeds with `probability`.

    The mean of n `samples` is a gamma variate with survival function Q(n, x), so the ratio is
    Q^-1(n, probability) / Q^-1(n, 1/2).
    """
    return float(gammainccinv(samples, probability) / gammainccinv(samples, 0.5))


def median_over_channels(levels: Array) -> Array:
    """Return the median of the nonzero levels along the first axis, or 1 where all are zero."""
    ranked = np.sort(np.where(levels > 0, levels, np.inf), axis=0)
    count = np.count_nonzero(levels, axis=0, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2])
    return np.where(count[0] > 0, np.take_along_axis(ranked, middle, axis=0).mean(axis=0), 1.0)
