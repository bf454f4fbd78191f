"""Reading the traces of one waveform file or archive, in any format."""

import gzip
import io
import posixpath
import struct
from collections import Counter, defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.io.files import read_bytes, temporary_file
from seisdoa.io.plugins import detect, load_plugin
from seisdoa.io.text import is_xml
from seisdoa.io.unpacking import HEAD_BYTES, is_archive, is_packed, read_members
from seisdoa.io.waveforms.clocks import sac_reference
from seisdoa.io.waveforms.css import DataOpener, is_wfdisc, read_wfdisc
from seisdoa.io.waveforms.exploration import apply_delays, exploration_header, receiver_numbers
from seisdoa.io.waveforms.miniseed import read_miniseed
from seisdoa.io.waveforms.records import find_records, is_miniseed

_DAMAGED_HEAD_BYTES = 2**16  # If a file's first record is damaged, another starts within this.
# SAC version 7 repeats header fields in a double-precision footer. These are the indices used here.
_SAC_FOOTER_INDEX = {"delta": 0, "b": 1, "o": 3, "evlo": 16, "evla": 17, "stlo": 18, "stla": 19}


class UnknownFormatError(InputError):
    """A file is in no known waveform format."""


@dataclass
class Findings:
    """What the reading of one file revealed, besides its traces."""

    skipped: list[str] = field(default_factory=list)  # These archive members are not waveforms.
    damage: list[str] = field(default_factory=list)  # Each says why some data was left out.
    data_files: set[Path] = field(default_factory=set)  # These hold the samples of a header file.


def read_traces(path: Path, headers_only: bool, findings: Findings) -> list[Any]:
    """Read the traces of a file, which may be compressed or an archive."""
    open_data = partial(_open_on_disk, path.parent, findings.data_files)
    if not is_packed(_read_head(path)):
        return _read_file(path, path.name, headers_only, open_data, findings.damage)
    if not is_archive(content := read_bytes(path)):
        with temporary_file(content) as plain:
            return _read_file(Path(plain), path.name, headers_only, open_data, findings.damage)
    members = [(posixpath.normpath(name), member) for name, member in read_members(content)]
    traces, unknown, data_members = [], [], set[str]()
    contents = dict(members)
    for name, member in members:
        folder, file_name = posixpath.split(name)
        open_data = partial(_open_member, contents, folder, data_members)
        try:
            with temporary_file(member) as plain:
                traces += _read_file(
                    Path(plain), file_name, headers_only, open_data, findings.damage
                )
        except UnknownFormatError:
            unknown.append(name)
    findings.skipped += [f"{name} in {path.name}" for name in unknown if name not in data_members]
    if not (traces or findings.damage):
        raise InputError("the archive holds no waveform file that ObsPy knows.")
    return traces


def _open_on_disk(folder: Path, opened: set[Path], name: str) -> IO[bytes] | None:
    for path in (folder / name, folder / f"{name}.gz"):
        if path.is_file():
            opened.add(path.resolve())
            opener: Any = gzip.open if path.suffix == ".gz" else open
            return opener(path, "rb")
    return None


def _open_member(
    contents: dict[str, bytes], folder: str, opened: set[str], name: str
) -> IO[bytes] | None:
    """Open another member of the same archive. Members are already decompressed."""
    name = posixpath.normpath(posixpath.join(folder, name))
    for member in (name, f"{name}.gz"):
        if member in contents:
            opened.add(member)
            return io.BytesIO(contents[member])
    return None


def _read_head(path: Path, size: int = HEAD_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _read_file(
    path: Path, file_name: str, headers_only: bool, open_data: DataOpener, damage: list[str]
) -> list[Any]:
    """Read an uncompressed file, whose name was `file_name` before any unpacking."""
    traces: Iterable[Any]
    if is_wfdisc(head := _read_head(path)):
        traces = read_wfdisc(path.read_bytes(), open_data, damage)
    elif (name := _format_of(path, head)) == "MSEED":
        traces = read_miniseed(path.read_bytes(), headers_only, damage)
    elif name == "Q":
        traces = _read_q(path, file_name, open_data)
    else:
        traces = _read_with_obspy(path, name, head, headers_only)
    return complete_headers(traces, file_name)


def _format_of(path: Path, head: bytes) -> str:
    name = "MSEED" if is_miniseed(head) else detect("waveform", str(path))
    if name is None and find_records(_read_head(path, _DAMAGED_HEAD_BYTES)).end:
        return "MSEED"
    if name is None:
        raise UnknownFormatError(
            "this is XML, not waveforms. If it is one of several station files, put their pattern "
            "in quotes."
            if is_xml(head)
            else "this is not a waveform format that ObsPy knows. Pickles are never loaded, "
            "because they can run code. Save the data as miniSEED or SAC."
        )
    return name


def _read_q(path: Path, file_name: str, open_data: DataOpener) -> list[Any]:
    """Read Seismic Handler's Q format, whose samples are in a QBN file of the same name."""
    data_name = PurePosixPath(file_name).stem.removesuffix(".QHD") + ".QBN"
    if (data := open_data(data_name)) is None:
        raise InputError(f"its data file {data_name} is missing.")
    with data, temporary_file(path.read_bytes()) as header:
        Path(f"{header}.QBN").write_bytes(data.read())
        return list(load_plugin("waveform", "Q")(header))


def _read_with_obspy(path: Path, name: str, head: bytes, headers_only: bool) -> list[Any]:
    sac_version = head[304:308]
    for byte_order in "<>":
        if name == "SAC" and sac_version == struct.pack(f"{byte_order}i", 7):
            return [_read_sac_version_7(str(path), byte_order, headers_only)]
    # Some readers list different traces in a header-only read, so that is used only for SAC.
    stream = load_plugin("waveform", name)(str(path), headonly=headers_only and name == "SAC")
    if name == "SEGY":  # ObsPy ignores the file's sample interval even if a trace states none.
        interval_s = stream.stats.binary_file_header.sample_interval_in_microseconds / 1e6
        for stats in (trace.stats for trace in stream):
            if interval_s > 0 and not stats.segy.trace_header.sample_interval_in_ms_for_this_trace:
                stats.delta = interval_s
    return list(stream)


def _read_sac_version_7(path: str, byte_order: str, headers_only: bool) -> Any:
    header_bytes, footer_fields, undefined = 632, 22, -12345
    (trace,) = load_plugin("waveform", "SAC")(path, headonly=headers_only, fsize=False)
    stats = trace.stats
    footer_offset = header_bytes + 4 * stats.npts
    footer = np.fromfile(path, f"{byte_order}f8", footer_fields, offset=footer_offset)
    if len(footer) == footer_fields:
        values = {key: footer[index] for key, index in _SAC_FOOTER_INDEX.items()}
        stats.sac.update({key: value for key, value in values.items() if value != undefined})
        stats.delta = stats.sac.delta
        stats.starttime = (sac_reference(stats.sac) or 0) + stats.sac.get("b", 0)
    return trace


def complete_headers(traces: Iterable[Any], file_name: str = "") -> list[Any]:
    """Name a trace that has no station code after its file or, among several, give it a number.

    Traces of the exploration formats are numbered by receiver, and moved by their recording delays.
    The given traces are not modified.
    """
    filled, counts = list(traces), Counter[str]()
    headers = {i: h for i, trace in enumerate(filled) if (h := exploration_header(trace.stats))}
    unnamed = [index for index, trace in enumerate(filled) if not trace.stats.station]
    for index in {*headers, *unnamed}:
        filled[index] = copy(filled[index])
        filled[index].stats = copy(filled[index].stats)
    apply_delays([filled[index].stats for index in headers], list(headers.values()))
    numbers, receivers = {}, defaultdict(list)
    for index in unnamed:
        counts[filled[index].id] += 1
        numbers[index] = counts[filled[index].id]
        if index in headers:
            receivers[filled[index].id].append(index)
    for indices in receivers.values():
        found = receiver_numbers([filled[i].stats for i in indices], [headers[i] for i in indices])
        numbers.update(zip(indices, found, strict=True))
    stem = file_name.split(".")[0] if file_name.count(".") < 2 else file_name.replace(".", "_")
    is_one_sensor = len({(trace.id, numbers.get(i)) for i, trace in enumerate(filled)}) == 1
    for index, number in numbers.items():
        name = stem if stem and is_one_sensor else str(number)
        filled[index].stats.update({"station": name, "numbered": not is_one_sensor})
    return filled
