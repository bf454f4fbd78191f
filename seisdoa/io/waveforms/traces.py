"""The traces of one waveform file or archive, in any format."""

from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.io.files import as_file, read_bytes
from seisdoa.io.plugins import detect, plugin
from seisdoa.io.text import is_xml
from seisdoa.io.unpacking import HEAD_BYTES, is_archive, is_packed, members
from seisdoa.io.waveforms.clocks import sac_reference
from seisdoa.io.waveforms.miniseed import is_miniseed, read_miniseed

_SAC_HEADER_BYTES, _SAC_VERSION_AT, _SAC_UNDEFINED = 632, 304, -12345
# Version 7 repeats 22 fields in double precision after the samples. These are those in use here.
_SAC_FOOTER = 22
_SAC_DOUBLES = {"delta": 0, "b": 1, "o": 3, "evlo": 16, "evla": 17, "stlo": 18, "stla": 19}


class UnknownFormatError(InputError):
    """A file that holds no waveforms."""


def read_traces(path: Path, headers_only: bool, skipped: list[str]) -> list[Any]:
    """An archive's files that hold no waveforms are added to `skipped`."""
    head = _head(path)
    if not is_packed(head):
        return named(_of_file(str(path), headers_only), path.name)
    if not is_archive(content := read_bytes(path)):
        return _of_content(content, path.name, headers_only)
    traces = []
    for name, member in members(content):
        try:
            traces += _of_content(member, PurePosixPath(name).name, headers_only)
        except UnknownFormatError:
            skipped.append(f"{name} in {path.name}")
    if not traces:
        raise InputError("the archive holds no waveform file that ObsPy knows.")
    return traces


def _head(path: str | Path) -> bytes:
    with Path(path).open("rb") as file:
        return file.read(HEAD_BYTES)


def _of_content(content: bytes, name: str, headers_only: bool) -> list[Any]:
    with as_file(content) as path:
        return named(_of_file(path, headers_only), name)


def _of_file(path: str, headers_only: bool) -> Iterable[Any]:
    head = _head(path)
    name = "MSEED" if is_miniseed(head) else detect("waveform", path)
    if name is None:
        raise UnknownFormatError(
            "this is XML, not waveforms. If it is one of several station files, put their pattern "
            "in quotes."
            if is_xml(head)
            else "this is not a waveform format that ObsPy knows. Pickles are never loaded, "
            "because they can run code. Save the data as miniSEED or SAC."
        )
    if name == "MSEED":
        return read_miniseed(Path(path).read_bytes(), headers_only)
    orders = [order for order in "<>" if name == "SAC" and _sac_version(head, order) == 7]
    if orders:
        return _sac_version_7(path, orders[0], headers_only)
    # Some readers list other traces from the headers alone, so only SAC's is trusted with that.
    return list(plugin("waveform", name)(path, headonly=headers_only and name == "SAC"))


def _sac_version(head: bytes, order: str) -> int:
    return int(np.frombuffer(head, f"{order}i4", 1, _SAC_VERSION_AT)[0])


def _sac_version_7(path: str, order: str, headers_only: bool) -> Iterator[Any]:
    (trace,) = plugin("waveform", "SAC")(path, headonly=headers_only, fsize=False)
    stats = trace.stats
    footer = np.fromfile(path, f"{order}f8", _SAC_FOOTER, offset=_SAC_HEADER_BYTES + 4 * stats.npts)
    if len(footer) == _SAC_FOOTER:
        stats.sac.update(
            {k: footer[at] for k, at in _SAC_DOUBLES.items() if footer[at] != _SAC_UNDEFINED}
        )
        stats.delta = stats.sac.delta
        stats.starttime = (sac_reference(stats.sac) or 0) + stats.sac.get("b", 0)
    yield trace


def named(traces: Iterable[Any], file_name: str = "") -> list[Any]:
    """A trace with no station code takes its file's name or, among several, its number from 1."""
    listed, seen = list(traces), Counter[str]()
    stem = file_name.split(".")[0] if file_name.count(".") < 2 else file_name.replace(".", "_")
    for index, trace in enumerate(listed):
        if not trace.stats.station:
            seen[trace.id] += 1
            name = stem if stem and len(listed) == 1 else str(seen[trace.id])
            listed[index] = trace = copy(trace)
            trace.stats = copy(trace.stats)
            trace.stats.update({"station": name, "numbered": len(listed) > 1})
    return listed
