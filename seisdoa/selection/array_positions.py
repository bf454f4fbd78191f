"""The positions of the arrays and stations in the metadata that a user gives for picks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.files import expand_paths, is_name_or_path
from seisdoa.io.inputs import array_sensors
from seisdoa.io.stations.array_names import array_name
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.stations.named_arrays import find_array, known_arrays
from seisdoa.options import parse_options
from seisdoa.selection.metadata import layout_of

Position = tuple[float, float, float]  # These are latitude, longitude and elevation in metres.


def mean_elevation_m(sensors: Iterable[ChannelEpoch]) -> float:
    """Return the mean elevation of the sites that have one, or NaN if none does."""
    sites = {(sensor.position, sensor.height_m) for sensor in sensors}
    heights = [height for _, height in sites if height is not None]
    return math.fsum(heights) / len(heights) if heights else math.nan


def centre_of(sensors: Sequence[ChannelEpoch]) -> Position:
    positions = {sensor.position for sensor in sensors}
    centre = layout_of(sensors).centre if len(positions) > 1 else positions.pop()
    assert centre is not None
    return *centre, mean_elevation_m(sensors)


@dataclass(frozen=True, eq=False)
class StationSet:
    """The sensors of one station file, named array or object. ``label`` is for messages."""

    label: str
    sensors: list[ChannelEpoch]
    given: str = ""  # This is the name or the path that was given, if any.

    @cached_property
    def name(self) -> str:
        return array_name([sensor.id for sensor in self.sensors], self.given)

    @cached_property
    def names(self) -> set[str]:
        """The names by which picks or their files may refer to the whole array, in capitals."""
        arrays = known_arrays()
        aliases = [name for name, file in arrays.items() if file == arrays.get(self.name.lower())]
        return {name.upper() for name in (self.name, Path(self.given).stem, *aliases) if name}

    @cached_property
    def folder(self) -> Path | None:
        return Path(self.given).resolve().parent if Path(self.given).is_file() else None

    @cached_property
    def by_station(self) -> dict[str, list[ChannelEpoch]]:
        stations = defaultdict(list)
        for sensor in self.sensors:
            stations[sensor.station.upper()].append(sensor)
        return dict(stations)


def read_station_sets(stations: Any, notes: Notes) -> list[StationSet]:
    """Read each file, named array or object. A folder or a pattern may name several files."""
    items: list[Any] = []
    for item in stations if isinstance(stations, list | tuple) else [stations]:
        is_path = is_name_or_path(item) and not find_array(str(item))
        items += map(str, expand_paths([item])) if is_path else [item]
    sets = []
    for number, item in enumerate(items, 1):
        given = str(item) if is_name_or_path(item) else ""
        label = given or f"station {type(item).__name__} {number}"
        sensors, _ = array_sensors(item, parse_options({}), notes)
        if any(sensor.local for sensor in sensors):
            raise InputError(f"{label} has no latitude and longitude, which a location needs.")
        sets.append(StationSet(label, sensors, given))
    return sets
