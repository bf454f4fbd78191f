"""Look up arrays by name. Each array is defined by a small TOML file."""

import os
from dataclasses import dataclass
from pathlib import Path

from seisdoa.common.errors import InputError
from seisdoa.io.files import bundled_folder, user_path
from seisdoa.io.toml import read_toml
from seisdoa.options import parse_options

_KEYS = ("select", "service", "coordinates", "aliases", "description")


@dataclass(frozen=True)
class NamedArray:
    """An array's channel patterns, its data centre, and an optional file of coordinates."""

    select: tuple[str, ...]
    service: str | None
    coordinates: Path | None


def known_arrays() -> dict[str, Path]:
    """Map names to files. A file in ``SEISDOA_STATIONS`` overrides a bundled one."""
    user_folder = user_path(os.environ.get("SEISDOA_STATIONS") or bundled_folder("stations"))
    return {
        str(name).lower(): file
        for folder in (bundled_folder("stations"), user_folder)
        for file in folder.glob("*.toml")
        for name in (file.stem, *read_toml(file, _KEYS).get("aliases", ()))
    }


def named_array_table() -> list[list[str]]:
    """Return a row of headings, followed by one row for each named array."""
    rows = [["Name", "Where", "Centre", "Channels"]]
    for file in sorted(set(known_arrays().values()), key=lambda file: file.stem):
        values = read_toml(file, _KEYS)
        about = (str(values.get(key, "")) for key in ("description", "service"))
        rows.append([file.stem, *about, " ".join(select_patterns(file))])
    return rows


def select_patterns(file: Path) -> tuple[str, ...]:
    return parse_options(read_toml(file, _KEYS)).select


def find_array(name: str) -> NamedArray | None:
    """Return the array with this name or TOML file, or None if there is no such array."""
    path = user_path(name) if user_path(name).is_file() else known_arrays().get(name.lower())
    if path is None or path.suffix.lower() != ".toml":
        return None
    values = read_toml(path, _KEYS)
    values.pop("aliases", None)
    values.pop("description", None)
    coordinates = values.pop("coordinates", None)
    options = parse_options(values)
    if not coordinates and not (options.select and options.service):
        raise InputError(f"{path} needs coordinates, or both select and service.")
    table = path.parent / user_path(str(coordinates)) if coordinates else None
    return NamedArray(options.select, options.service, table)
