"""Gathering the picks to be located, from detections, scans and QuakeML."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.io.files import expand_paths, is_name_or_path, metadata_path, read_bytes
from seisdoa.io.picks.merging import merge_picks
from seisdoa.io.picks.pick import Pick
from seisdoa.io.picks.quakeml import as_quakeml, read_quakeml_picks
from seisdoa.io.picks.source import PickSource
from seisdoa.io.picks.tables import read_pick_table
from seisdoa.io.tables.cells import is_dataframe
from seisdoa.io.text import is_xml
from seisdoa.results.scan_files import load_scan
from seisdoa.selection.pick_positions import with_positions
from seisdoa.workflows.detect import detect

_SCAN_METADATA = ".csv.json"


def read_picks(sources: Any, stations: Any = None) -> tuple[list[Pick], list[str]]:
    """Return the distinct picks in order of time, each with a name and a position, and warnings.

    `sources` is one or a list of paths, patterns, DataFrames, scans, and ObsPy catalogues or
    events. `stations` supplies the positions that they lack.
    """
    notes = Notes()
    read = [_read(item, number, notes) for number, item in enumerate(_items(sources), 1)]
    if not read:
        raise InputError("Give at least one file of detections, a scan or QuakeML picks.")
    return merge_picks(with_positions(read, stations, notes), notes), notes.warnings


def _items(sources: Any) -> Iterator[Any]:
    """Yield each object, and the path of each file except those that hold a scan's settings."""
    if is_name_or_path(sources):
        for path in expand_paths([sources]):
            if not path.name.lower().endswith(_SCAN_METADATA):
                yield path
    elif isinstance(sources, list | tuple | Iterator):
        for item in sources:
            yield from _items(item)
    else:
        yield sources


def _read(item: Any, number: int, notes: Notes) -> PickSource:
    if isinstance(item, Path):
        return replace(_read_file(item, notes), path=item)
    if isinstance(item, xarray.Dataset):
        return _detect(item, f"Scan {number}", notes)
    if is_dataframe(item):
        return PickSource(f"Table {number}", read_pick_table(item, f"Table {number}", notes))
    if hasattr(item, "events") or hasattr(item, "picks"):
        name = f"{type(item).__name__} {number}"
        return PickSource(name, read_quakeml_picks(as_quakeml(item), name, notes))
    raise InputError(
        "Detections are paths, DataFrames, scans, or ObsPy catalogues or events, not "
        f"{type(item).__name__}."
    )


def _read_file(path: Path, notes: Notes) -> PickSource:
    name, suffix = str(path), path.suffix.lower()
    if suffix == ".nc" or (suffix == ".csv" and metadata_path(path).is_file()):
        return _detect(load_scan(path), name, notes)
    content = read_bytes(path)
    reader = read_quakeml_picks if is_xml(content) else read_pick_table
    return PickSource(name, reader(content, name, notes))


def _detect(scan: xarray.Dataset, name: str, notes: Notes) -> PickSource:
    if "window_s" not in scan.attrs or "semblance" not in scan:
        raise InputError(f"{name} is not what seisdoa scan returns.")
    picks = read_pick_table(detect(scan), name, notes)
    picks = [replace(pick, origin=f"{name}, detection {n}") for n, pick in enumerate(picks, 1)]
    return PickSource(name, picks, tuple(map(str, scan.channel.values)))
