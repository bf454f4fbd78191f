"""Match channels to their station metadata, and compute the layout of the sensors."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seisdoa.common.errors import InputError, closest_name
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.times import format_time
from seisdoa.geometry.layout import Layout, local_layout, orientation_vectors, project
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import channel_matches
from seisdoa.selection.orientation import orient

_NUMBER = re.compile(r"\d+(\.\d*)?(E\+?\d\d?)?")
_NETWORK_AND_STATION = re.compile(r"([A-Z\d]{1,8})[._]([^.]+)")


def match_sensors(
    times: Mapping[str, float], sensors: Iterable[ChannelEpoch], notes: Notes, any_epoch: bool
) -> dict[str, ChannelEpoch]:
    """Return each channel's epoch at its given time. Drop it if that is missing or ambiguous.

    With `any_epoch`, a sensor that was installed after that time is matched to its first epoch.
    """
    by_station, headers, overrides = defaultdict(list), defaultdict(list), {}
    for sensor in sensors:
        if sensor.overrides:
            overrides[sensor.overrides] = sensor
        elif sensor.header_only:
            headers[sensor.id].append(sensor)
        else:
            by_station[sensor.station.upper()].append(sensor)
    by_station |= _respelled_stations(by_station, {_codes(channel)[1] for channel in times})
    locations = defaultdict(set)
    for _, station, location, _ in map(_codes, times):
        locations[station].add(location)
    matched = {}
    for channel, time in times.items():
        network, station, location, component = _codes(channel)
        others = {_as_number(other) for other in locations[station] - {location}}
        is_unique = _as_number(location) not in others
        scored = [
            (score, sensor)
            for sensor in by_station[station]
            if (score := _match_score(sensor, network, location, component, is_unique)) is not None
        ]
        if not scored:
            notes.drop(channel, _missing_metadata_fault(channel, by_station))
            continue
        if any_epoch:
            time = max(time, min((s.start for _, s in scored if s.end >= time), default=time))
        current = [(score, s) for score, s in scored if s.start <= time <= s.end]
        if not current:
            notes.drop(channel, FaultKind.NO_EPOCH(format_time(time)))
            continue
        best_score = max(score for score, _ in current)
        best = [sensor for score, sensor in current if score == best_score]
        latest = max(best, key=lambda sensor: sensor.start)
        conflicting = [sensor for sensor in best if sensor.differs_from(latest)]
        in_force = [header for header in headers[channel] if header.start <= time < header.end]
        if len(in_force) > 1 or any(sensor.start == latest.start for sensor in conflicting):
            notes.drop(channel, FaultKind.AMBIGUOUS_METADATA())
            continue
        if any(sensor.end > time for sensor in conflicting):
            notes.repair(channel, FaultKind.EPOCHS_OVERLAP())
        matched[channel] = latest.completed_by(in_force[0]) if in_force else latest
        if (angles := overrides.get(channel)) and angles.start == matched[channel].start:
            matched[channel] = replace(matched[channel], azimuth=angles.azimuth, dip=angles.dip)
    return orient(matched, notes)


def _codes(channel: str) -> tuple[str, str, str, str]:
    network, *station, location, component = channel.upper().split(".")
    return network, ".".join(station), location, component


def _as_number(code: str) -> float | str:
    """Return the number that a spreadsheet or pandas would make of a code, or else the code.

    >>> _as_number("007") == _as_number("7.0"), _as_number("1E3") == _as_number("1000")
    (True, True)
    """
    return float(code) if _NUMBER.fullmatch(code) else code


def _respelled_stations(
    listed: Mapping[str, list[ChannelEpoch]], recorded: set[str]
) -> dict[str, list[ChannelEpoch]]:
    """Match the recorded stations that are not listed to the listed ones that are not recorded.

    A table may give a code as a number, or together with its network. Such a match is accepted
    only if it pairs one spelling in the table with one in the waveforms.
    """
    unlisted = defaultdict(list)
    for station in recorded - listed.keys():
        unlisted[_as_number(station)].append(station)
    candidates = defaultdict(list)
    for name in sorted(listed.keys() - recorded) if unlisted else ():
        parts = None if _NUMBER.fullmatch(name) else _NETWORK_AND_STATION.fullmatch(name)
        for sensor in listed[name]:
            if parts and (sensor.network or parts[1]).upper() == parts[1]:
                candidates[_as_number(parts[2])].append(
                    (parts[2], replace(sensor, network=parts[1]))
                )
            else:
                candidates[_as_number(name)].append((name, sensor))
    return {
        stations[0]: [sensor for _, sensor in candidates[key]]
        for key, stations in unlisted.items()
        if len(stations) == len({spelling for spelling, _ in candidates[key]}) == 1
    }


def _missing_metadata_fault(channel: str, by_station: Mapping[str, list[ChannelEpoch]]) -> Fault:
    """Return a fault that suggests the most similar code in the metadata, if there is one."""
    listed = [name for name, sensors in by_station.items() if sensors]
    station = closest_name(channel.upper().split(".")[1], listed)
    if station is None:
        return FaultKind.NO_METADATA()
    codes = sorted({sensor.id for sensor in by_station[station]})
    return FaultKind.OTHER_CODE((closest_name(channel, codes) or codes[0]).strip("."))


def _match_score(
    sensor: ChannelEpoch, network: str, location: str, component: str, is_unique: bool
) -> int | None:
    """Score how exactly the sensor's codes match a channel's. Return None if they conflict.

    Codes also match as numbers if the location `is_unique` as a number among its station's.
    """
    score = 0
    for listed, code in (
        (sensor.network or None, network or None),
        (sensor.location, location),
        (sensor.channel, component or None),
    ):
        if listed is None or code is None:
            score += 2 * (not code and not listed)
        elif listed.upper() in (code, code.replace("--", ""), code or "NAN"):  # NaN is a blank.
            score += 2
        elif is_unique and _as_number(listed.upper()) == _as_number(code):
            score += 1
        else:
            return None
    return score


def current_sensors(
    sensors: Iterable[ChannelEpoch], time: float | None, *selections: Sequence[str]
) -> dict[str, ChannelEpoch]:
    """Return the sensors that match every selection, at `time` or else at their latest epoch."""
    return {
        sensor.id: sensor
        for sensor in sorted(sensors, key=lambda sensor: sensor.start)
        if time is None or sensor.start <= time <= sensor.end
        if all(
            channel_matches(sensor.id, [_relax(p, sensor) for p in patterns])
            for patterns in selections
        )
    }


def _relax(pattern: str, sensor: ChannelEpoch) -> str:
    """Return the pattern with a wildcard for each code that the sensor's metadata omits."""
    codes = (sensor.network, sensor.station, sensor.location, sensor.channel)
    pairs = zip(codes, pattern.split("."), strict=True)
    return ".".join("*" if code is None else part for code, part in pairs)


def layout_of(epochs: Sequence[ChannelEpoch]) -> Layout:
    """Project the sites of some channels. Channels with equal coordinates belong to one site.

    A site with no elevation is put at the mean height of the others.
    """
    if len({epoch.local for epoch in epochs}) > 1:
        raise InputError("The stations mix latitude and longitude with east_m and north_m.")
    places = [(*epoch.position, epoch.height_m) for epoch in epochs]
    sites = {place: index for index, place in enumerate(dict.fromkeys(places))}
    first, second, heights = np.array(list(sites), float).T
    known = np.isfinite(heights)
    heights[~known] = heights[known].mean() if known.any() else 0.0
    azimuths, dips = np.array([epoch.orientation_deg for epoch in epochs]).T
    return replace(
        (local_layout if epochs[0].local else project)(first, second, heights),
        channel_sites=np.array([sites[place] for place in places]),
        orientations=orientation_vectors(azimuths, dips),
        has_components=epochs[0].is_component,
    )
