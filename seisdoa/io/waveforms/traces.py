"""Reading the traces of one waveform file or archive, in any format."""

import struct
from collections import Counter
from collections.abc import Iterable
from copy import copy
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.io.files import read_bytes, temporary_file
from seisdoa.io.plugins import detect, load_plugin
from seisdoa.io.text import is_xml
from seisdoa.io.unpacking import HEAD_BYTES, is_archive, is_packed, read_members
from seisdoa.io.waveforms.clocks import sac_reference
from seisdoa.io.waveforms.miniseed import is_miniseed, read_miniseed

# SAC version 7 repeats header fields in a double-precision footer. These are the indices used here.
_SAC_FOOTER_INDEX = {"delta": 0, "b": 1, "o": 3, "evlo": 16, "evla": 17, "stlo": 18, "stla": 19}


class UnknownFormatError(InputError):
    """A file is in no known waveform format."""


def read_traces(path: Path, headers_only: bool, skipped: list[str]) -> list[Any]:
    """Read a file's traces, and append archive members that are not waveforms to `skipped`."""
    if not is_packed(_read_head(path)):
        return fill_station_codes(_read_plain_file(path, headers_only), path.name)
    if not is_archive(content := read_bytes(path)):
        return _read_content(content, path.name, headers_only)
    traces = []
    for name, member in read_members(content):
        try:
            traces += _read_content(member, PurePosixPath(name).name, headers_only)
        except UnknownFormatError:
            skipped.append(f"{name} in {path.name}")
    if not traces:
        raise InputError("the archive holds no waveform file that ObsPy knows.")
    return traces


def _read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _read_content(content: bytes, file_name: str, headers_only: bool) -> list[Any]:
    with temporary_file(content) as path:
        return fill_station_codes(_read_plain_file(Path(path), headers_only), file_name)


def _read_plain_file(path: Path, headers_only: bool) -> Iterable[Any]:
    head = _read_head(path)
    name = "MSEED" if is_miniseed(head) else detect("waveform", str(path))
    if name is None:
        raise UnknownFormatError(
            "this is XML, not waveforms. If it is one of several station files, put their pattern "
            "in quotes."
            if is_xml(head)
            else "this is not a waveform format that ObsPy knows. Pickles are never loaded, "
            "because they can run code. Save the data as miniSEED or SAC."
        )
    if name == "MSEED":
        return read_miniseed(path.read_bytes(), headers_only)
    sac_version = head[304:308]
    for byte_order in "<>":
        if name == "SAC" and sac_version == struct.pack(f"{byte_order}i", 7):
            return [_read_sac_version_7(str(path), byte_order, headers_only)]
    # Some readers list different traces in a header-only read, so that is used only for SAC.
    return list(load_plugin("waveform", name)(str(path), headonly=headers_only and name == "SAC"))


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


def fill_station_codes(traces: Iterable[Any], file_name: str = "") -> list[Any]:
    """Name a trace that has no station code after its file or, among several, number it from 1."""
    filled, counts = list(traces), Counter[str]()
    stem = file_name.split(".")[0] if file_name.count(".") < 2 else file_name.replace(".", "_")
    for index, trace in enumerate(filled):
        if not trace.stats.station:
            counts[trace.id] += 1
            name = stem if stem and len(filled) == 1 else str(counts[trace.id])
            filled[index] = trace = copy(trace)
            trace.stats = copy(trace.stats)
            trace.stats.update({"station": name, "numbered": len(filled) > 1})
    return filled
