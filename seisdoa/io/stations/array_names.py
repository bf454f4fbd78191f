"""Give an array a name that tells it from others in a bulletin."""

import os
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from glob import has_magic
from pathlib import Path
from typing import Any

from seisdoa.io.stations.named_arrays import known_arrays, select_patterns

_GENERIC_STEM = re.compile(r"stations?(xml)?|sensors|inv(entory)?|coord(inate)?s|metadata", re.I)


def array_name(channels: Iterable[str], stations: Any = None) -> str:
    """Name an array from its channel codes, and from the name or path of its station metadata.

    The first that exists is taken: the named array that was given, the code that all sensors
    share, the named array whose patterns they all match, the prefix of their codes, the name of the
    station file, and the first code.

    >>> array_name(["XX.N300.01.BDF", "XX.N300.02.BDF"]), array_name(["XX.LK1..HHZ", "XX.LK2..HHZ"])
    ('N300', 'LK')
    >>> array_name(["XX.S001..HHZ", "XX.S002..HHZ"], "survey/glacier.csv")
    'glacier'
    """
    if isinstance(stations, list) and len(stations) == 1:
        (stations,) = stations
    given = stations if isinstance(stations, str) and not has_magic(stations) else ""
    arrays, path = known_arrays(), Path(given)
    if given.lower() in arrays or path.suffix.lower() == ".toml":
        return arrays.get(given.lower(), path).stem.upper()
    parts = (channel.split(".") for channel in channels)
    codes = sorted({(".".join(part[1:-2]), part[0]) for part in parts})
    names = [station for station, _ in codes]
    if len(set(names)) == 1:
        return names[0]
    for file in sorted(set(arrays.values())):
        patterns = select_patterns(file)
        if all(any(_matches(*code, pattern) for pattern in patterns) for code in codes):
            return file.stem.upper()
    prefix = os.path.commonprefix(names).rstrip("_-.")  # noqa: RUF071  These are not paths.
    if len(prefix.rstrip("0")) > 1:  # A prefix such as S00 only begins a serial number.
        return prefix
    return (path.parent.name if _GENERIC_STEM.fullmatch(path.stem) else path.stem) or names[0]


def _matches(station: str, network: str, pattern: str) -> bool:
    """Return whether a pattern singles out this station. A table need not give the network."""
    networks, stations = pattern.upper().split(".")[:2]
    is_in_network = not network or fnmatchcase(network.upper(), networks)
    return is_in_network and bool(stations.strip("*?")) and fnmatchcase(station.upper(), stations)
