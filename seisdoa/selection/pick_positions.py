"""Give a position to each pick that lacks one, from station metadata.

A scan is matched by its channels, and a pick by its code. Failing that, a file of one array's
detections is paired with a station file and takes its centre, which a warning reports.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from seisdoa.common.errors import InputError, closest_name, join_names
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.geometry.layout import bearing
from seisdoa.io.picks.pick import Pick
from seisdoa.io.picks.source import PickSource
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.selection.array_positions import Position, StationSet, centre_of, read_station_sets
from seisdoa.selection.metadata import match_sensors

_MAX_APERTURE_KM = 200  # Stations that lie farther apart form a network, and not an array.
_ADVICE = "Give --stations, or add the columns array_latitude and array_longitude."


def with_positions(sources: Sequence[PickSource], stations: Any, notes: Notes) -> list[Pick]:
    """Return the picks of all sources, each with a name and a position."""
    sources = [_with_own_positions(source) for source in sources]
    lacking = [source for source in sources if any(map(_lacks_position, source.picks))]
    if lacking and not _is_given(stations):
        pick = next(filter(_lacks_position, lacking[0].picks))
        raise InputError(f"{pick.origin}: {pick.array or 'the array'} has no position. {_ADVICE}")
    if _is_given(stations) and not lacking:
        notes.warn("The stations were not used, because no pick lacks a position.")
    finder = _PositionFinder(lacking, read_station_sets(stations, notes) if lacking else [], notes)
    return [
        finder.complete(pick, source) if _lacks_position(pick) else pick
        for source in sources
        for pick in source.picks
    ]


def _is_given(stations: Any) -> bool:
    return bool(stations) if isinstance(stations, list | tuple) else stations is not None


def _lacks_position(pick: Pick) -> bool:
    return math.isnan(pick.latitude)


def _placed(pick: Pick, name: str, position: Position) -> Pick:
    latitude, longitude, elevation_m = position
    return replace(
        pick, array=name, latitude=latitude, longitude=longitude, elevation_m=elevation_m
    )


def _with_own_positions(source: PickSource) -> PickSource:
    """Share a position that a table gives once for an array, and name arrays that have no name."""
    stated: dict[str, dict[tuple[float, float], Position]] = {}
    for pick in source.picks:
        if pick.array and not _lacks_position(pick):
            place = pick.latitude, pick.longitude
            stated.setdefault(pick.array, {})[place] = (*place, pick.elevation_m)
    picks = []
    for pick in source.picks:
        if _lacks_position(pick) and len(stated.get(pick.array, ())) == 1:
            pick = _placed(pick, pick.array, *stated[pick.array].values())
        elif not (_lacks_position(pick) or pick.array):
            pick = replace(pick, array=f"{pick.latitude:.4f}/{pick.longitude:.4f}")
        picks.append(pick)
    return replace(source, picks=picks)


def _split_code(code: str) -> tuple[str, str]:
    """Return the network, if there is one, and the station of ``NET.STA`` or a longer code."""
    parts = code.split(".")
    return (parts[0], parts[1]) if 2 <= len(parts) <= 4 else ("", code)


class _PositionFinder:
    """Look up the picks of the `sources` that lack positions in the `sets` of stations."""

    def __init__(self, sources: list[PickSource], sets: list[StationSet], notes: Notes) -> None:
        self.sources, self.sets, self.notes = sources, sets, notes
        self.found: dict[tuple[int, str], tuple[str, list[ChannelEpoch]]] = {}
        self.centres: dict[tuple[int, ...], Position] = {}
        self.codes_by_set: dict[StationSet, str] = {}

    def complete(self, pick: Pick, source: PickSource) -> Pick:
        if (key := (id(source), pick.array)) not in self.found:
            self.found[key] = self._find(pick, source)
        name, sensors = self.found[key]
        current = [s for s in sensors if s.start <= pick.onset <= s.end] or sensors
        if (identity := tuple(map(id, current))) not in self.centres:
            if current is sensors and not source.channels:
                self.notes.warn(
                    f"{pick.origin}: no epoch of {name} covers the onset, so all were used."
                )
            if _width_km(current) > _MAX_APERTURE_KM:
                raise InputError(
                    f"{pick.origin}: the stations that would stand for {name} are too far apart "
                    "to be one array. Give a station file for that array alone."
                )
            self.centres[identity] = centre_of(current)
        return _placed(pick, name, self.centres[identity])

    def _find(self, pick: Pick, source: PickSource) -> tuple[str, list[ChannelEpoch]]:
        """Return the name of the pick's array or station, and the sensors that it consists of."""
        if source.channels:
            return pick.array, self._scanned_sensors(pick, source)
        network, station = _split_code(pick.array)
        matches = {
            own: sensors
            for own in self.sets
            if (sensors := _sensors_with_code(own, network.upper(), station.upper()))
        }
        if len({frozenset(s.position for s in sensors) for sensors in matches.values()}) > 1:
            problem = f"{station} has different positions in {join_names(s.label for s in matches)}"
            partner = self._partner(source)
            if partner is None or partner not in matches:
                raise InputError(f"{pick.origin}: {problem}. Give only the right one.")
            self.notes.warn(f"{source.name}: {problem}. That in {partner.label} was used.")
            return station, matches[partner]
        if matches:
            return station, next(iter(matches.values()))
        partner = self._whole_array(pick, source)
        return station or partner.name, partner.sensors

    def _scanned_sensors(self, pick: Pick, source: PickSource) -> list[ChannelEpoch]:
        times = dict.fromkeys(source.channels, pick.onset)
        everything = [sensor for own in self.sets for sensor in own.sensors]
        matched = match_sensors(times, everything, Notes(), any_epoch=True)
        if len(matched) < len(times) and len(self.sets) > 1 and (partner := self._partner(source)):
            own = match_sensors(times, partner.sensors, Notes(), any_epoch=True)
            if len(own) > len(matched):  # Several arrays have the same codes.
                matched = own
                self.notes.warn(f"{source.name} was paired with {partner.label}.")
        if missing := [channel for channel in times if channel not in matched]:
            problem = (
                f"{source.name}: the stations give no single position for {join_names(missing, 4)}"
            )
            if len(matched) < MIN_SENSORS:
                raise InputError(f"{problem}. Give the --stations that the scan was made with.")
            self.notes.warn(f"{problem}, so the centre is that of the other sensors.")
        return list(matched.values())

    def _whole_array(self, pick: Pick, source: PickSource) -> StationSet:
        """Return the array whose centre stands for all the picks of a source with no known code."""
        code = _split_code(pick.array)[1]
        has_direction = any(p.slowness_s_km >= 0 or p.back_azimuth_deg >= 0 for p in source.picks)
        is_one_array = len({p.array for p in source.picks}) == 1 and (has_direction or not code)
        partner = self._partner(source) if is_one_array else None
        if partner and (not code or self.codes_by_set.setdefault(partner, code) == code):
            self.notes.warn(
                f"{source.name} gives no position{code and f' for {code}'}, so the centre of "
                f"{partner.label} was used."
            )
            return partner
        labels = join_names(own.label for own in self.sets)
        if code:
            known = [name for own in self.sets for name in (*own.by_station, *own.names)]
            similar = closest_name(code.upper(), known)
            hint = f"The nearest code is {similar}. " if similar else ""
            raise InputError(
                f"{pick.origin}: {pick.array} has no position, and is not in {labels}. {hint}"
                "Correct the code, or add it to the stations."
            )
        if not is_one_array:
            raise InputError(f"{pick.origin} names no array or station, and has no position.")
        raise InputError(
            f"{source.name} names no array, and cannot be paired with one of {labels}. Give one "
            "--stations for each such file, with a matching name or in the same order."
        )

    def _partner(self, source: PickSource) -> StationSet | None:
        """Pair by name or folder, or else in order or with the only set, unless names disagree."""
        by_name = [_namesake(other, self.sets) for other in self.sources]
        index = next(n for n, other in enumerate(self.sources) if other is source)
        if by_name[index]:
            return by_name[index]
        if len(self.sets) == 1:
            return None if any(by_name) else self.sets[0]
        if len(self.sets) == len(self.sources) and all(
            named in (None, own) for named, own in zip(by_name, self.sets, strict=True)
        ):
            return self.sets[index]
        return None


def _width_km(sensors: list[ChannelEpoch]) -> float:
    """Return the greatest distance from the first sensor, which is at least half the aperture."""
    others = {sensor.position for sensor in sensors} - {sensors[0].position}
    return max((bearing(sensors[0].position, other)[1] for other in others), default=0)


def _sensors_with_code(stations: StationSet, network: str, station: str) -> list[ChannelEpoch]:
    """Return the sensors of the station with this code, or else those of the array so named."""
    listed = stations.by_station.get(station, [])
    sensors = [s for s in listed if not network or (s.network or network).upper() == network]
    return sensors or (stations.sensors if not listed and station in stations.names else [])


def _namesake(source: PickSource, sets: list[StationSet]) -> StationSet | None:
    """Return the one set whose name is part of the file's name, or that alone shares its folder."""
    if source.path is None:
        return None
    stem, folder = source.path.stem.upper(), source.path.resolve().parent
    named = [
        own
        for own in sets
        if any(re.search(rf"(?<![A-Z\d]){re.escape(name)}(?![A-Z\d])", stem) for name in own.names)
    ]
    if not named and len(sets) > 1:
        named = [own for own in sets if own.folder == folder]
    return named[0] if len(named) == 1 else None
