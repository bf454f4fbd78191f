"""Determine the direction of each channel, from its metadata first and then from its code."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seisdoa.common.errors import join_names
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.io.stations.epochs import ChannelEpoch

# A horizontal this close to an axis records 94% of the motion along it.
PARALLEL_DEG = 20
_UP_DIP_DEG = -90.0
# K-NET and KiK-net name both ends of an axis. KiK-net adds 1 in the borehole and 2 at the surface.
_JAPANESE_CODE = re.compile(r"(U-?D|N-?S|E-?W)[12]?")
_AZIMUTHS_DEG = {"N": 0.0, "E": 90.0}
_ROTATED = ("R", "T", "L", "Q")  # Their azimuths follow the source, and so differ between sites.
_THIRD_COMPONENT = re.compile("[ABD-Z][HLNP]3")  # CH3 is more probably a logger's third input.


def channel_code(channel: str) -> str:
    return channel.rsplit(".", 1)[1]


def code_letters(channel: str) -> tuple[str, str]:
    """Return SEED's letters for the instrument and the component, whatever the code's convention.

    >>> code_letters("BO.IBRH11..UD2"), code_letters("XX.A0..bdf")
    (('H', 'Z'), ('D', 'F'))
    """
    code = channel_code(channel).upper()
    if _JAPANESE_CODE.fullmatch(code) or (len(code) == 2 and code[0] in "ZU"):
        return "H", code[0].replace("U", "Z")
    return code[1] if len(code) == 3 else "H", code[-1:] or "Z"


def is_pressure(channel: str, sensor: ChannelEpoch) -> bool:
    return code_letters(channel)[0] == "D" or bool(sensor.unit and sensor.unit.is_pressure)


def orient(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> dict[str, ChannelEpoch]:
    """Fill in the dips and azimuths that the codes imply, where the metadata give no usable one."""
    oriented, assumed, separate = dict(sensors), [], _separate_sensors(sensors)
    instruments: dict[str, dict[str, ChannelEpoch]] = defaultdict(dict)
    for channel, sensor in sensors.items():
        if not is_pressure(channel, sensor):
            instruments[channel if channel in separate else instrument_of(channel)][channel] = (
                sensor
            )
    for name, components in instruments.items():
        verticals = _possibly_vertical(components) if name in separate else _verticals(components)
        azimuths = [sensor.azimuth for c, sensor in components.items() if c not in verticals]
        for channel, sensor in components.items():
            if channel not in verticals:
                # Two components of one instrument cannot be parallel.
                is_usable = azimuths.count(sensor.azimuth) == 1
                oriented[channel] = _as_horizontal(channel, sensor, is_usable)
            elif not sensor.is_vertical:
                oriented[channel] = replace(sensor, dip=_UP_DIP_DEG)
                is_guess = name not in separate and code_letters(channel)[1] == "3"
                if sensor.dip is not None or is_guess:
                    assumed.append(channel)
    if assumed:
        notes.warn(
            f"The metadata give no vertical orientation for {join_names(assumed, 4)}, so the "
            "channel codes were taken to mean vertical. If that is wrong, give each channel's dip "
            "and azimuth, or use --select."
        )
    return oriented


def _separate_sensors(sensors: Mapping[str, ChannelEpoch]) -> set[str]:
    """Return the numbered channels of each logger whose inputs all have different positions."""
    loggers = defaultdict(list)
    for channel in sensors:
        if channel[-1].isdigit():
            loggers[channel.rsplit(".", 1)[0]].append(channel)
    return {
        channel
        for numbered in loggers.values()
        if len({sensors[channel].position for channel in numbered}) == len(numbered) > 1
        for channel in numbered
    }


def instrument_of(channel: str) -> str:
    """Return a channel's ID with a wildcard in place of its component."""
    site, code = channel.upper().rsplit(".", 1)
    japanese = _JAPANESE_CODE.fullmatch(code)
    return f"{site}.*{code.removeprefix(japanese[1])}" if japanese else f"{site}.{code[:-1]}*"


def _possibly_vertical(components: Mapping[str, ChannelEpoch]) -> list[str]:
    """Return the channels that the metadata do not show to be other than vertical.

    A dip and an azimuth that are both zero are the default of many programs, and show nothing.
    """
    return [c for c, s in components.items() if s.is_vertical or not (s.dip or s.azimuth)]


def _verticals(components: Mapping[str, ChannelEpoch]) -> list[str]:
    """Return the vertical channels of one instrument. The dips decide if they single out one."""
    steep = [channel for channel, sensor in components.items() if sensor.is_vertical]
    unset = _possibly_vertical(components)
    if len(steep) == 1:
        return steep
    letters = {channel: code_letters(channel)[1] for channel in components}
    # U and V stand for up and vertical, except among the oblique components U, V and W.
    is_oblique = len({"U", "V", "W"} & set(letters.values())) > 1
    upward = ("Z",) if is_oblique else ("Z", "U", "V")
    named = [
        channel
        for channel, sensor in components.items()
        if letters[channel] in upward and (channel in unset or sensor.dip is None)
    ]
    third = [c for c in unset if _THIRD_COMPONENT.fullmatch(channel_code(c).upper())]
    return named or third or steep


def _as_horizontal(channel: str, sensor: ChannelEpoch, has_usable_azimuth: bool) -> ChannelEpoch:
    azimuth = sensor.azimuth if has_usable_azimuth else None
    if azimuth is None:
        azimuth = _AZIMUTHS_DEG.get(code_letters(channel)[1])
    dip = None if sensor.is_vertical else sensor.dip
    return replace(sensor, azimuth=azimuth, dip=0.0 if dip is None and azimuth is not None else dip)


def horizontal_azimuths(sensors: Mapping[str, ChannelEpoch]) -> dict[str, float]:
    """Return the azimuths of the horizontal channels that have a fixed and known direction."""
    return {
        channel: float(sensor.azimuth)
        for channel, sensor in sensors.items()
        if sensor.azimuth is not None and abs(sensor.dip or 0) <= PARALLEL_DEG
        if _has_fixed_horizontal_axis(channel, sensor)
    }


def _has_fixed_horizontal_axis(channel: str, sensor: ChannelEpoch) -> bool:
    is_rotated = code_letters(channel)[1] in _ROTATED
    return not (sensor.is_vertical or is_rotated or is_pressure(channel, sensor))


def angle_between_axes_deg(first_deg: Array, second_deg: Array | float) -> Array:
    """Return the angle between two undirected lines, which is at most 90 degrees."""
    return np.abs((first_deg - second_deg + 90) % 180 - 90)


def mean_axis_deg(azimuths_deg: Array) -> float:
    """Return the mean of some undirected lines, in the sense that is nearer to north or east."""
    doubled = np.exp(2j * np.radians(azimuths_deg)).sum()
    return float((np.degrees(np.angle(doubled)) / 2 + 45) % 180 - 45)


def warn_of_orientations(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> None:
    """Warn if the channels that are to be combined may not measure the same component."""
    azimuths = horizontal_azimuths(sensors)
    unknown = [c for c, s in sensors.items() if _has_fixed_horizontal_axis(c, s)]
    if unknown := [channel for channel in unknown if channel not in azimuths]:
        notes.warn(
            f"The orientation of {join_names(unknown, 4)} is unknown or oblique. Unless these "
            "channels all point the same way, the direction may be wrong. Give each channel's dip "
            "and azimuth, or select vertical channels."
        )
    values = np.array(list(azimuths.values()))
    angle = angle_between_axes_deg(values, mean_axis_deg(values)).max(initial=0)
    if angle > PARALLEL_DEG / 2:
        notes.warn(
            "The orientations of the horizontal channels differ from their mean by up to "
            f"{angle:.0f} degrees, and they were not rotated."
        )
