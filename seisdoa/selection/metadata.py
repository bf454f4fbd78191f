"""Which metadata describes which channel, and the layout that follows from it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from seisdoa.common.errors import InputError, nearest
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.times import format_time
from seisdoa.geometry.projection import Layout, local_layout, project
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import matches


def match_sensors(
    times: Mapping[str, float],
    sensors: Iterable[ChannelEpoch],
    notes: Notes,
    any_epoch: bool = False,
) -> dict[str, ChannelEpoch]:
    """Each channel's sensor at the given time. A channel with none, or with two, is dropped.

    With `any_epoch`, a sensor that was installed later is taken at its first epoch.
    """
    by_station = defaultdict(list)
    for sensor in sensors:
        by_station[sensor.station.upper()].append(sensor)
    matched = {}
    for channel, time in times.items():
        network, *station, location, component = channel.upper().split(".")
        ranked = [
            (rank, sensor)
            for sensor in by_station[".".join(station)]
            if (rank := _closeness(sensor, network, location, component)) is not None
        ]
        if any_epoch:
            time = max(time, min((s.start for _, s in ranked if s.end >= time), default=time))
        current = [(rank, s) for rank, s in ranked if s.start <= time <= s.end]
        if not current:
            fault = (
                FaultKind.NO_EPOCH(format_time(time)) if ranked else _unknown(channel, by_station)
            )
            notes.drop(channel, fault)
            continue
        closest = max(rank for rank, _ in current)
        best = max((s for rank, s in current if rank == closest), key=lambda s: s.start)
        rivals = [s for rank, s in current if rank == closest and s.differs_from(best)]
        if any(rival.start == best.start for rival in rivals):
            notes.drop(channel, FaultKind.AMBIGUOUS_METADATA())
            continue
        if any(rival.end > time for rival in rivals):
            notes.repair(channel, FaultKind.EPOCHS_OVERLAP())
        matched[channel] = best
    return matched


def _unknown(channel: str, by_station: Mapping[str, list[ChannelEpoch]]) -> Fault:
    listed = [name for name, sensors in by_station.items() if sensors]
    station = nearest(channel.upper().split(".")[1], listed)
    if station is None:
        return FaultKind.NO_METADATA()
    codes = sorted({sensor.id for sensor in by_station[station]})
    return FaultKind.OTHER_CODE((nearest(channel, codes) or codes[0]).strip("."))


def _closeness(sensor: ChannelEpoch, network: str, location: str, component: str) -> int | None:
    """How exactly the sensor's codes name a channel, or None if they rule it out."""
    score = 0
    for listed, code in zip(
        (sensor.network or None, sensor.location, sensor.channel),
        (network or None, location, component or None),
        strict=True,
    ):
        if listed is None or code is None:
            score += 2 * (not code and not listed)
        elif listed.upper() == code or listed == code.replace("--", ""):
            score += 2
        elif listed.isdigit() and code.isdigit() and int(listed) == int(code):
            score += 1  # a spreadsheet has turned 01 into 1
        else:
            return None
    return score


def current_sensors(
    sensors: Iterable[ChannelEpoch], time: float | None, *selections: Sequence[str]
) -> dict[str, ChannelEpoch]:
    """The sensors that fit every selection, at a time or else each at its latest epoch."""
    return {
        sensor.id: sensor
        for sensor in sorted(sensors, key=lambda sensor: sensor.start)
        if time is None or sensor.start <= time <= sensor.end
        if all(_is_selected(sensor, patterns) for patterns in selections)
    }


def _is_selected(sensor: ChannelEpoch, patterns: Sequence[str]) -> bool:
    """Codes that the metadata does not give fit any pattern."""
    codes = (sensor.network, sensor.station, sensor.location, sensor.channel)
    loosened = [
        ".".join(
            "*" if code is None else part
            for code, part in zip(codes, pattern.split("."), strict=True)
        )
        for pattern in patterns
    ]
    return matches(sensor.id, loosened)


def layout_of(sensors: Sequence[ChannelEpoch]) -> Layout:
    """Project the sensors. One with no elevation is put at the mean height of the others."""
    if len({sensor.local for sensor in sensors}) > 1:
        raise InputError("The stations mix latitude and longitude with east_m and north_m.")
    first, second = np.array([sensor.position for sensor in sensors], float).T
    heights = np.array([sensor.height_m for sensor in sensors], float)
    known = np.isfinite(heights)
    heights[~known] = heights[known].mean() if known.any() else 0.0
    return (local_layout if sensors[0].local else project)(first, second, heights)
