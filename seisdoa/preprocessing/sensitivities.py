"""Work out which physical quantity each channel's samples hold, at what scale and polarity."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seisdoa.common.errors import join_names
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.io.stations.epochs import VERTICAL_DIP_DEG, ChannelEpoch
from seisdoa.io.stations.quantities import ACCELERATION, VELOCITY, Removal
from seisdoa.preprocessing.responses import polarity, polarity_after_deconvolution
from seisdoa.selection.orientation import (
    code_letters,
    horizontal_azimuths,
    mean_axis_deg,
    warn_of_orientations,
)


@dataclass(frozen=True)
class Sensitivity:
    """In the passband, the samples are ``value`` times the quantity of the given ``order``."""

    value: float
    order: int


def channel_sensitivities(
    sensors: Mapping[str, ChannelEpoch], notes: Notes
) -> dict[str, Sensitivity]:
    """Return the sensitivity of each channel's samples to motion in one common direction."""
    warn_of_orientations(_combined_as_one(sensors), notes)
    _warn_of_processing(sensors, notes)
    scales, directions = _scales(sensors), _directions(sensors, notes)
    return {
        c: Sensitivity(scales[c] * directions[c] * _sample_polarity(c, sensors[c], notes), order)
        for c, order in _orders(sensors).items()
    }


def _combined_as_one(sensors: Mapping[str, ChannelEpoch]) -> dict[str, ChannelEpoch]:
    """Return the channels that must point the same way, since no wave model orients them."""
    return {channel: sensor for channel, sensor in sensors.items() if not sensor.is_component}


def _orders(sensors: Mapping[str, ChannelEpoch]) -> dict[str, int]:
    """Return the order of each channel's quantity. Where none is stated, the usual one is taken."""
    stated = Counter(sensor.unit.order for sensor in sensors.values() if sensor.unit)
    orders = {}
    for channel, sensor in sensors.items():
        state = sensor.samples
        nominal = ACCELERATION if code_letters(channel)[0] == "N" else VELOCITY
        order = max(stated, key=stated.__getitem__, default=nominal)
        if state.order is not None and (state.removal.includes_shape or not sensor.unit):
            order = state.order
        elif sensor.unit and state.removal is not Removal.INFERRED:
            order = sensor.unit.order
        orders[channel] = order + state.derivatives
    return orders


def _scales(sensors: Mapping[str, ChannelEpoch]) -> dict[str, float]:
    """Return the samples per SI unit. The median replaces a missing sensitivity.

    The unit of ``calib`` depends on the format, so it serves only if no sensitivity is known.
    """
    sizes = {c: sensor.unit.size if sensor.unit else 1.0 for c, sensor in sensors.items()}
    known = {c: abs(s.sensitivity) / sizes[c] for c, s in sensors.items() if s.sensitivity}
    median = float(np.median(list(known.values()))) if known else None
    scales = {}
    for channel, sensor in sensors.items():
        removal, from_header = sensor.samples.removal, 1 / abs(sensor.samples.calib)
        if not removal.includes_sensitivity:
            scales[channel] = known.get(channel) or median or from_header
        elif removal is Removal.SENSITIVITY:
            scales[channel] = 1 / sizes[channel]
        else:
            scales[channel] = from_header if removal is Removal.INFERRED else 1.0
    return scales


def _sample_polarity(channel: str, sensor: ChannelEpoch, notes: Notes) -> float:
    """Return -1 for a reversal that is still in the samples, however often it is recorded."""
    removal = sensor.samples.removal
    if removal is Removal.SENSITIVITY:
        return polarity(sensor) * math.copysign(1, sensor.sensitivity or 1)
    if removal is Removal.INVENTORY_RESPONSE:
        return polarity_after_deconvolution(sensor)
    if sensor.samples.calib < 0 and removal is not Removal.POLES_AND_ZEROS:
        notes.repair(channel, FaultKind.NEGATIVE_CALIB())
        return -1
    return 1 if removal.includes_sensitivity else polarity(sensor)


def _directions(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> dict[str, int]:
    """Return -1 for each vertical that points down and each horizontal that opposes their axis."""
    azimuths = horizontal_azimuths(_combined_as_one(sensors))
    axis_deg = mean_axis_deg(np.array(list(azimuths.values())))
    directions = dict.fromkeys(sensors, -1)
    for channel, sensor in sensors.items():
        if (sensor.dip or 0) > VERTICAL_DIP_DEG:
            notes.repair(channel, FaultKind.POINTS_DOWN())
        elif math.cos(math.radians(azimuths.get(channel, axis_deg) - axis_deg)) < 0:
            notes.repair(channel, FaultKind.POINTS_BACKWARD(azimuths[channel]))
        else:
            directions[channel] = 1
    return directions


def _warn_of_processing(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> None:
    """Warn of earlier processing that had to be guessed, or whose effect cannot be undone."""
    states = {channel: sensor.samples for channel, sensor in sensors.items()}
    if inferred := [
        c for c, s in states.items() if s.removal is Removal.INFERRED and sensors[c].sensitivity
    ]:
        notes.warn(
            f"The samples of {join_names(inferred, 4)} appear to be in physical units already, "
            "judging by their size or SAC's idep, so no response was removed from them. That is "
            "right only if they all hold one quantity, or idep says which."
        )
    corrected = [channel for channel, state in states.items() if state.removal.includes_shape]
    raw = [c for c, s in sensors.items() if not (s.samples.removal.includes_shape or s.stages)]
    if corrected and raw:
        notes.warn(
            f"The response was already removed from {join_names(corrected, 4)}, but that of "
            f"{join_names(raw, 4)} is unknown. If it is not flat in the band, the direction may "
            "be wrong."
        )
    filters = Counter(state.filters for state in states.values())
    if len(filters) > 1:
        unusual = [c for c, state in states.items() if state.filters != filters.most_common()[0][0]]
        notes.warn(
            f"The processing history shows that {join_names(unusual, 4)} went through other "
            "filters than the rest. That shifts their phase, so the direction may be wrong."
        )
