"""A bulletin as CSV or QuakeML files."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas

from seisdoa.common.errors import InputError
from seisdoa.io.files import expand_paths, is_name_or_path, metadata_path, user_path
from seisdoa.io.text import escape_spreadsheet_formula
from seisdoa.results.bulletin import PICK_COLUMNS, Record, event_records
from seisdoa.results.bulletin_quakeml import bulletin_catalogue


def output_paths(out: Any, *inputs: Any) -> list[Path]:
    """Return the paths that --out names. Their files must differ from each other and the inputs."""
    paths = list(dict.fromkeys(map(user_path, _as_list(out))))
    taken = _input_files(inputs) if paths else set()
    for path in paths:
        if path.suffix.lower() not in (".csv", ".xml") or path.is_dir():
            raise InputError(f"--out needs a .csv or a QuakeML .xml file, not {path}.")
        for file in _csv_paths(path) if path.suffix.lower() == ".csv" else [path]:
            if file.resolve() in taken:
                raise InputError(f"{file} is an input or another output. Choose another --out.")
            taken.add(file.resolve())
    return paths


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _input_files(inputs: Iterable[Any]) -> set[Path]:
    files: set[Path] = set()
    for name in (item for value in inputs for item in _as_list(value) if is_name_or_path(item)):
        try:
            files.update(path.resolve() for path in expand_paths([name]))
        except InputError:  # It may be a named array or an event id, which its reader will judge.
            continue
    return files


def _csv_paths(path: Path) -> tuple[Path, Path, Path]:
    """Return the paths of the events, the picks and the metadata."""
    return path, path.with_suffix(f".picks{path.suffix}"), metadata_path(path)


def bulletin_files(events: pandas.DataFrame, paths: Iterable[Path]) -> dict[Path, bytes]:
    """Return the content of every file that these ``.csv`` and ``.xml`` paths stand for."""
    files: dict[Path, bytes] = {}
    for path in paths:
        if path.suffix.lower() == ".csv":
            files.update(zip(_csv_paths(path), _csv_contents(events), strict=True))
        else:
            content = io.BytesIO()
            bulletin_catalogue(events).write(content, format="QUAKEML")
            files[path] = content.getvalue()
    return files


def _csv_contents(events: pandas.DataFrame) -> tuple[bytes, bytes, bytes]:
    records, metadata = event_records(events), dict(events.attrs)
    picks = [pick | {"event": row["event"]} for row in records for pick in row["picks"]]
    rows = [row | {"warnings": " | ".join(row["warnings"])} for row in records]
    return (
        _csv(rows, list(events.columns.drop("picks"))),
        _csv([*picks, *metadata.pop("unassociated")], ["event", *PICK_COLUMNS]),
        json.dumps(metadata, indent=2, allow_nan=False).encode(),
    )


def _csv(rows: Iterable[Record], columns: Sequence[str]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([escape_spreadsheet_formula(row.get(c)) for c in columns] for row in rows)
    return text.getvalue().encode(errors="replace")
