"""Bringing channels to one gain: from the metadata first, and then from the data."""

import math
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammainccinv

from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.io.stations.epochs import VERTICAL_DIP_DEG, ChannelEpoch

_SAME_RESPONSE = 0.02  # responses this close differ by about a degree of phase at most
_UNEQUAL = 2.5  # site effects on one array stay within this factor, so more is a fault
_BY_CHANCE = 1e-6  # how often noise alone may make a sensor seem too loud


@dataclass(frozen=True, eq=False)
class Correction:
    """What to multiply a channel's spectrum by. Outside the band it keeps its value at the edge."""

    frequencies_hz: Array
    factors: Array

    def at(self, frequencies_hz: Array) -> Array:
        return np.interp(frequencies_hz, self.frequencies_hz, self.factors)

    def times(self, factor: float) -> "Correction":
        return Correction(self.frequencies_hz, factor * self.factors)


def corrections(
    sensors: Mapping[str, ChannelEpoch], band_hz: tuple[float, float], notes: Notes
) -> dict[str, Correction]:
    """Divide by the sensitivity or, where instruments differ in the band, by the response."""
    frequencies = np.geomspace(*band_hz, 64)
    gains = {c: np.full(64, gain, complex) for c, gain in _sensitivities(sensors).items()}
    if _designs_differ(sensors):
        gains = _full_responses(sensors, frequencies, gains, notes)
    return {
        c: Correction(frequencies, _up(c, sensors[c], notes) / gain) for c, gain in gains.items()
    }


def scalar_gains(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> dict[str, float]:
    """The same for unfiltered traces, from which no response can be removed."""
    if _designs_differ(sensors):
        notes.warn("The instruments differ. Give --band, and their responses are removed in it.")
    return {c: _up(c, sensors[c], notes) / gain for c, gain in _sensitivities(sensors).items()}


def _sensitivities(sensors: Mapping[str, ChannelEpoch]) -> dict[str, float]:
    known = [abs(sensor.sensitivity) for sensor in sensors.values() if sensor.sensitivity]
    usual = float(np.median(known)) if known else 1.0
    return {c: abs(s.sensitivity or usual) * _polarity(s) for c, s in sensors.items()}


def _designs_differ(sensors: Mapping[str, ChannelEpoch]) -> bool:
    return len({_design(sensor.response) for sensor in sensors.values()} - {None}) > 1


def _up(channel: str, sensor: ChannelEpoch, notes: Notes) -> int:
    if sensor.dip is not None and sensor.dip > VERTICAL_DIP_DEG:
        notes.repair(channel, FaultKind.POINTS_DOWN())
        return -1
    return 1


def _polarity(sensor: ChannelEpoch) -> float:
    """A reversal may stand in a stage's gain, in the sensitivity that sums those up, or in A0.

    Some makers' A0 is negative only to undo the sign of their poles and zeros.
    """
    stages = getattr(sensor.response, "response_stages", [])
    return _gain_sign(sensor) * math.prod(map(_passband_sign, stages))


def _gain_sign(sensor: ChannelEpoch) -> int:
    gains = (stage.stage_gain or 1 for stage in getattr(sensor.response, "response_stages", []))
    return -1 if math.prod(gains) < 0 or (sensor.sensitivity or 1) < 0 else 1


def _a0_sign(stage: Any) -> int:
    return -1 if (getattr(stage, "normalization_factor", None) or 1) < 0 else 1


def _passband_sign(stage: Any) -> int:
    """Each real zero in the right half plane, above the passband, turns the sign once."""
    hertz = "HERTZ" in getattr(stage, "pz_transfer_function_type", "")
    corner = (getattr(stage, "normalization_frequency", None) or 0) * (1 if hertz else 2 * math.pi)
    turns = sum(not zero.imag and zero.real > corner for zero in getattr(stage, "zeros", []))
    return int(_a0_sign(stage) * (-1) ** turns)


def _evaluated(sensor: ChannelEpoch, frequencies_hz: Array) -> Array:
    """evalresp heeds some signs and not others, so it is given none."""
    response = deepcopy(sensor.response)
    sign = _gain_sign(sensor) * math.prod(map(_a0_sign, response.response_stages))
    for stage in response.response_stages:
        stage.stage_gain = stage.stage_gain and abs(stage.stage_gain)
        if _a0_sign(stage) < 0:
            stage.normalization_factor *= -1
    return np.asarray(sign * response.get_evalresp_response_for_frequencies(frequencies_hz))


def _design(response: Any) -> str | None:
    """All that shapes a response, but not its gain. Equal designs need no evaluating."""
    stages = [s for s in getattr(response, "response_stages", []) if not _is_gain(s)]
    if not stages:
        return None
    shapes = [
        [getattr(stage, part, None) for part in ("poles", "zeros", "numerator", "coefficients")]
        for stage in stages
    ]
    frequency = getattr(response.instrument_sensitivity, "frequency", None)
    return repr((shapes, str(stages[0].input_units).upper(), frequency))


def _is_gain(stage: Any) -> bool:
    return type(stage).__name__ == "ResponseStage"


def _full_responses(
    sensors: Mapping[str, ChannelEpoch],
    frequencies_hz: Array,
    gains: dict[str, Array],
    notes: Notes,
) -> dict[str, Array]:
    responses = {}
    for channel, sensor in sensors.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                response = _evaluated(sensor, frequencies_hz)
        except Exception:  # absent, or one of evalresp's many complaints
            continue
        if np.isfinite(response).all() and response.all():
            responses[channel] = response
    shapes = np.array([response / gains[channel] for channel, response in responses.items()])
    if not len(shapes):
        return gains
    usual = np.median(shapes.real, axis=0) + 1j * np.median(shapes.imag, axis=0)
    differing = np.abs(shapes / usual - 1).max(axis=1) > _SAME_RESPONSE
    if not differing.any():
        return gains
    for channel in np.array(list(responses))[differing]:
        notes.repair(str(channel), FaultKind.OTHER_INSTRUMENT())
    for channel in sensors.keys() - responses.keys():
        notes.repair(channel, FaultKind.NO_RESPONSE())
    return {channel: responses.get(channel, gains[channel] * usual) for channel in sensors}


def level_factors(in_band: Array, broadband: Array, bins: int) -> Array:
    """What to multiply each channel by, given its RMS in the band and over all frequencies.

    Channels run along the first axis, and an absent one has zero RMS. A channel that is far too
    loud is always scaled down. A quiet one is scaled up only if it is quiet at all frequencies,
    since two coherent waves can cancel at one site in one band. Noise power over a few `bins`
    scatters as a gamma variate, which widens the limit where they are three or fewer.
    """
    limit = max(_UNEQUAL, np.sqrt(by_chance(bins, _BY_CHANCE)))
    ratio = in_band / median_over_channels(in_band)
    quiet = (
        (ratio > 0) & (ratio < 1 / limit) & (broadband < median_over_channels(broadband) / limit)
    )
    return 1 / np.where((ratio > limit) | quiet, ratio, 1.0)


def by_chance(samples: float, chance: float) -> float:
    """How many times its median the mean power of so many samples reaches, with this chance."""
    return float(gammainccinv(samples, chance) / gammainccinv(samples, 0.5))


def median_over_channels(levels: Array) -> Array:
    """The median over the channels that are present, along the first axis. With none it is 1."""
    ranked = np.sort(np.where(levels > 0, levels, np.inf), axis=0)
    count = np.count_nonzero(levels, axis=0, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2])
    return np.where(count[0] > 0, np.take_along_axis(ranked, middle, axis=0).mean(axis=0), 1.0)
