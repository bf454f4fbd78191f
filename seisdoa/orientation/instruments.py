"""The three-component instruments of an array, with provisional azimuths where none are given."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import orientation_vectors
from seisdoa.io.inputs import Inputs
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.options import Options
from seisdoa.selection.components import has_known_direction
from seisdoa.selection.orientation import code_letters, instrument_of, is_pressure
from seisdoa.selection.sites import SensorArray, sensors_at

# Two axes that are less than 45 degrees apart do not resolve the horizontal motion.
_SMALLEST_SINGULAR_VALUE = 0.5


@dataclass(frozen=True, eq=False)
class Instrument:
    """The channels of one instrument. Those in ``unknown`` have only provisional azimuths."""

    sensors: dict[str, ChannelEpoch]
    unknown: frozenset[str]

    @property
    def horizontals(self) -> list[str]:
        """The channels that have an azimuth, which includes oblique ones."""
        return [channel for channel, sensor in self.sensors.items() if not sensor.is_vertical]

    @property
    def stated(self) -> list[str]:
        return [channel for channel in self.horizontals if channel not in self.unknown]

    @property
    def axes(self) -> Array:
        """The east, north and up coordinates of each channel's direction."""
        return orientation_vectors(
            *np.transpose([sensor.orientation_deg for sensor in self.sensors.values()])
        )

    @cached_property
    def inverse(self) -> Array:
        """The matrix that converts the channels to east, north and up."""
        return np.linalg.pinv(self.axes, 1e-6).astype(np.float32)

    @property
    def resolves_horizontal_motion(self) -> bool:
        is_level = all(not self.sensors[channel].dip for channel in self.horizontals)
        needed = 2 if is_level and len(self.sensors) == len(self.horizontals) else 3
        return bool(np.linalg.matrix_rank(self.axes, _SMALLEST_SINGULAR_VALUE) >= needed)


def provisional_azimuths(sensors: Mapping[str, ChannelEpoch]) -> dict[str, ChannelEpoch]:
    """Complete each pair of horizontals that lacks an azimuth, as a start for estimating them.

    By convention, 2 points 90 degrees clockwise from 1, and X points 90 degrees clockwise from Y.
    """
    pairs = defaultdict(list)
    for channel, sensor in sorted(sensors.items()):
        if not (sensor.is_vertical or is_pressure(channel, sensor)):
            pairs[instrument_of(channel)].append(channel)
    completed = {}
    for pair in pairs.values():
        letters = "".join(code_letters(channel)[1] for channel in pair)
        if len(pair) != 2 or set(letters) & set("UVW") or any(sensors[c].dip for c in pair):
            continue
        offsets_deg = dict(zip(pair, (90, 0) if letters == "XY" else (0, 90), strict=True))
        known = [channel for channel in pair if has_known_direction(channel, sensors[channel])]
        turn_deg = next(((sensors[c].azimuth or 0) - offsets_deg[c] for c in known), 0.0)
        for channel in set(pair) - set(known):
            azimuth = (turn_deg + offsets_deg[channel]) % 360
            completed[channel] = replace(sensors[channel], azimuth=azimuth, dip=0.0)
    return completed


def with_azimuths(inputs: Inputs, sensors: Mapping[str, ChannelEpoch]) -> Inputs:
    """Make the azimuths of some channels override their metadata, during the given epochs."""
    return replace(
        inputs,
        sensors=inputs.sensors + [replace(s, overrides=c) for c, s in sorted(sensors.items())],
    )


def with_provisional_azimuths(inputs: Inputs, options: Options, time: float) -> Inputs:
    """Admit the horizontals of unknown azimuth. This serves only to plan what is to be read."""
    if not options.has_three_components:
        return inputs
    return with_azimuths(inputs, provisional_azimuths(sensors_at(inputs, time, Notes(), True)))


def instruments_of(array: SensorArray, unknown: frozenset[str]) -> list[Instrument]:
    """Return the preferred instrument of each site, if it resolves the horizontal motion."""
    grouped: dict[str, dict[str, ChannelEpoch]] = defaultdict(dict)
    for channel, *_ in array.sites:
        grouped[instrument_of(channel)][channel] = array.sensors[channel]
    instruments = (Instrument(own, unknown.intersection(own)) for own in grouped.values())
    return [instrument for instrument in instruments if instrument.resolves_horizontal_motion]
