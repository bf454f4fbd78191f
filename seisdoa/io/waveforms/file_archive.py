"""Waveform files, folders and SDS archives, indexed once and read one time span at a time."""

import hashlib
import re
import threading
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.times import ALL_TIME, Span
from seisdoa.io.files import PathLike, expand_paths
from seisdoa.io.plugins import error_summary
from seisdoa.io.waveforms.archive import Archive, channel_matches, has_numeric_samples
from seisdoa.io.waveforms.clocks import TraceTiming, assign_common_clocks
from seisdoa.io.waveforms.miniseed import complete_length, is_miniseed, read_miniseed
from seisdoa.io.waveforms.segments import Segment, trace_samples
from seisdoa.io.waveforms.traces import fill_station_codes, read_traces

_BLOCK_BYTES = 2**19  # miniSEED is indexed in blocks so that a large file can be read in parts.
_SDS_NAME = re.compile(r"(?P<channel>(?:[^.]*\.){3}[^.]*)\.[A-Z]\.(?P<year>\d{4})\.(?P<day>\d{3})")
_READ_LOCK = threading.Lock()  # The miniSEED library is not safe in the threads of a Dask worker.


@dataclass(frozen=True, slots=True)
class _Block:
    """A range of complete miniSEED records or, if ``size`` is None, a whole file."""

    path: Path
    offset: int = 0
    size: int | None = None


class FileArchive(Archive):
    """Files in miniSEED 3 or any ObsPy format but pickle, which may be compressed or archived."""

    def __init__(
        self, names: Iterable[PathLike], select: Sequence[str] = (), within: Span = ALL_TIME
    ) -> None:
        super().__init__()
        self.entries: list[tuple[_Block, TraceTiming]] = []
        skipped: list[str] = []
        for path, named_explicitly in expand_paths(names).items():
            if _excluded_by_sds_name(path, select, within):
                continue
            try:
                blocks = _read_headers(path.absolute(), skipped)
            except InputError:
                if named_explicitly:
                    raise
                skipped.append(path.name)
                continue
            for block, traces in blocks.items():
                self.entries += [(block, t) for t in map(self._register, traces) if t]
        if skipped:
            self.warnings.append(f"Skipped, as not readable waveforms: {join_names(skipped)}.")
        assign_common_clocks(timing for _, timing in self.entries)

    def _load(self, ids: Collection[str], span: Span) -> Iterator[tuple[str, Segment]]:
        timings_by_block = defaultdict(list)
        for block, timing in self._overlapping(span):
            if timing.channel in ids:
                timings_by_block[block].append(timing)
        for block, timings in timings_by_block.items():
            for trace in _read_block(block):
                if trace.id in ids and has_numeric_samples(trace):
                    yield trace.id, _to_segment(trace, timings)

    def fingerprint(self) -> str:
        files = {block.path for block, _ in self.entries}
        states = sorted((str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files)
        return hashlib.sha256(repr(states).encode()).hexdigest()

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.entries = self._overlapping(span)
        return part

    def _overlapping(self, span: Span) -> list[tuple[_Block, TraceTiming]]:
        return [(b, t) for b, t in self.entries if t.start <= span.end and t.end >= span.start]


def _to_segment(trace: Any, indexed: list[TraceTiming], tolerance_samples: float = 0.25) -> Segment:
    """Put a trace on the clock of the indexed trace that contains it, or else on its own clock.

    They are matched by ID and time, because a full read may list other traces than a header read.
    """
    own = TraceTiming(trace)
    for timing in (t for t in indexed if t.channel == own.channel and t.rate == own.rate):
        first = timing.clock.sample_number(own.start)
        is_inside = 0 <= round(first) - timing.first <= timing.npts - own.npts
        if is_inside and abs(first - round(first)) < tolerance_samples:
            return Segment(timing.clock, round(first), trace_samples(trace))
    return Segment(own.clock, 0, trace_samples(trace))


def _excluded_by_sds_name(path: Path, select: Sequence[str], within: Span) -> bool:
    """Return whether an SDS file name shows another channel or day, so it need not be opened."""
    name, day_s = _SDS_NAME.fullmatch(path.name), 86_400
    if not name or not int(name["year"]):
        return False
    new_year = datetime(int(name["year"]), 1, 1, tzinfo=UTC).timestamp()
    midnight = new_year + (int(name["day"]) - 1) * day_s
    is_near = within.start - 2 * day_s < midnight < within.end + day_s
    return not (is_near and channel_matches(name["channel"], select))


def _read_headers(path: Path, skipped: list[str]) -> dict[_Block, list[Any]]:
    """Map blocks to header-only traces. Anything but consecutive miniSEED records is one block."""
    longest_common_record = 8192  # A remainder of fewer bytes is a single truncated record.
    blocks, offset = {}, 0
    with _reading(path), path.open("rb") as file:
        while is_miniseed(data := file.read(_BLOCK_BYTES)) and (size := complete_length(data)):
            traces = read_miniseed(data[:size], headers_only=True)
            blocks[_Block(path, offset, size)] = fill_station_codes(traces, path.name)
            offset = file.seek(offset + size)
        if not (data or offset):
            raise InputError("the file is empty.")
        is_truncated = len(data) < longest_common_record and is_miniseed(data)
        is_padding = not data.strip(b"\0 ")
        if offset and (is_truncated or is_padding):
            return blocks
        return {_Block(path): read_traces(path, headers_only=True, skipped=skipped)}


def _read_block(block: _Block) -> list[Any]:
    with _reading(block.path), block.path.open("rb") as file:
        if block.size is None:
            return read_traces(block.path, headers_only=False, skipped=[])
        file.seek(block.offset)
        return fill_station_codes(read_miniseed(file.read(block.size)), block.path.name)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Hold the read lock, silence warnings, and turn any failure into an error naming the file."""
    try:
        with _READ_LOCK, warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        message = error.for_command_line
        raise InputError(message if str(path) in message else f"{path}: {message}") from error
    except Exception as error:  # ObsPy's readers raise exceptions of many types.
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from error
        raise InputError(
            f"{path} is damaged and cannot be read ({error_summary(error)})."
        ) from error
