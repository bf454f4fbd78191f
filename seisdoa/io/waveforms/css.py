"""Reading a ``wfdisc`` table of CSS 3.0 or NNSA KB Core, whose samples are in other files."""

import posixpath
import re
from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.numeric import Array

# The columns have fixed widths. In KB Core, wfid is one character wider than in CSS 3.0.
_ROW = re.compile(
    r"(?P<station>.{6}) (?P<channel>.{8}) (?P<time>[ \d-]{10,11}\.[ \d]{5,6}) .{26,27}"
    r" [ \d-]{9,11}\.[ \d]{5,7} (?P<npts>[ \d]{8}) (?P<rate>.{11}) (?P<calib>.{16})"
    r" (?P<calper>.{16}) .{8} (?P<datatype>..) . (?P<folder>.{64}) (?P<file>.{32})"
    r" (?P<offset>[ \d]{10})(?: .*)?"
)
# Each data type has its NumPy type in the file. Types that begin with S are numbers as text.
_DATA_TYPES = {"s4": ">i4", "s3": ">V3", "s2": ">i2", "i4": "<i4", "i3": "<V3", "i2": "<i2"}
_DATA_TYPES |= {"t4": ">f4", "t8": ">f8", "f4": "<f4", "f8": "<f8"}
_DATA_TYPES |= {"a0": "S15", "a#": "S15", "b0": "S24", "b#": "S24", "c0": "S12", "c#": "S12"}

# This opens a data file, given its path relative to the table, or returns None if it is missing.
DataOpener = Callable[[str], IO[bytes] | None]


class _Row(NamedTuple):
    header: dict[str, Any]
    datatype: str
    path: str
    offset: int


def is_wfdisc(head: bytes) -> bool:
    return bool(_ROW.fullmatch(head.decode("latin-1").split("\n")[0].rstrip("\r")))


def read_wfdisc(table: bytes, open_data: DataOpener, problems: list[str]) -> list[Any]:
    """Return a trace for each readable row, and append the faults of other rows to `problems`."""
    from obspy import Trace

    lines = enumerate(table.decode("latin-1").splitlines(), 1)
    rows = [_parse_row(line, number) for number, line in lines if line.strip()]
    paths = {row.path for row in rows}
    names = [posixpath.basename(path) for path in paths]
    traces, missing = [], {}
    for row in rows:
        # A table often names a folder on the machine that wrote it, while the data lie beside it.
        name = posixpath.basename(row.path)
        file = open_data(row.path) or (open_data(name) if names.count(name) == 1 else None)
        if file is None:
            missing[row.path] = True
            continue
        try:
            with file:
                traces.append(Trace(samples := _read_samples(file, row), row.header))
        except InputError as error:
            problems.append(str(error))
            continue
        traces[-1].stats.npts = len(samples)
        if len(samples) < row.header["npts"]:
            problems.append(f"the data file {row.path} is shorter than the table says")
    if missing:
        problems.append(f"the table names data files that are missing: {join_names(missing)}")
    return [trace for trace in traces if len(trace)]


def _parse_row(line: str, number: int) -> _Row:
    from obspy import UTCDateTime

    if not (match := _ROW.fullmatch(line)):
        raise InputError(f"line {number} does not have the columns of a wfdisc table.")
    cells = {name: text.strip() for name, text in match.groupdict().items()}
    header: dict[str, Any] = {name: cells[name] for name in ("station", "channel")}
    header |= {name: float(cells[name]) for name in ("calib", "calper")}
    header |= {"starttime": UTCDateTime(float(cells["time"])), "npts": int(cells["npts"])}
    header["sampling_rate"] = float(cells["rate"])
    path = posixpath.normpath(posixpath.join(cells["folder"], cells["file"]))
    return _Row(header, cells["datatype"], path, int(cells["offset"]))


def _read_samples(file: IO[bytes], row: _Row) -> Array:
    if (stored := _DATA_TYPES.get(row.datatype)) is None:
        raise InputError(
            f"{row.path} has the data type {row.datatype}, which cannot be decoded, so convert it "
            "to s4 or to miniSEED"
        )
    file.seek(row.offset)
    size = np.dtype(stored).itemsize
    content = file.read(size * row.header["npts"])
    samples = np.frombuffer(content, stored, len(content) // size)
    if stored.endswith("V3"):  # The most significant of the three bytes carries the sign.
        high, middle, low = samples.view("u1").reshape(-1, 3).T[:: 1 if stored[0] == ">" else -1]
        return 65536 * high.astype("i1").astype("i4") + 256 * middle.astype("i4") + low
    return samples.astype(float if stored[0] == "S" else stored[1:])
