"""Waveform files, folders and SDS archives, indexed once and then read a stretch at a time."""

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
from seisdoa.io.files import PathLike, expand
from seisdoa.io.plugins import reason
from seisdoa.io.waveforms.archive import Archive, holds_numbers, matches
from seisdoa.io.waveforms.clocks import TraceTiming, set_clocks
from seisdoa.io.waveforms.miniseed import is_miniseed, read_miniseed, whole_records
from seisdoa.io.waveforms.segments import Segment, samples_of
from seisdoa.io.waveforms.traces import named, read_traces

_BLOCK_BYTES = 2**19  # miniSEED is indexed in blocks, so that a file of any size reads in parts
_SDS_NAME = re.compile(r"((?:[^.]*\.){3}[^.]*)\.[A-Z]\.(\d{4})\.(\d{3})")
_LONGEST_RECORD = 8192  # in common use: a shorter remainder is one record that was cut off
_ON_A_TICK = 0.25  # samples
_DAY_S = 86_400
_READING = threading.Lock()  # the miniSEED library is not safe in the threads of a Dask worker


@dataclass(frozen=True, slots=True)
class _Block:
    """A whole file, or some whole records of a miniSEED file."""

    path: Path
    offset: int = 0
    size: int | None = None


class FileArchive(Archive):
    """Files in any format that ObsPy reads except its pickles, miniSEED 3, and archives of them."""

    def __init__(
        self,
        names: Iterable[PathLike],
        select: Sequence[str] = (),
        within: Span = ALL_TIME,
    ) -> None:
        super().__init__()
        self.entries: list[tuple[_Block, TraceTiming]] = []
        skipped: list[str] = []
        for path, is_named in expand(names).items():
            if not _is_wanted(path, select, within):
                continue
            try:
                blocks = list(_index(path.absolute(), skipped))
            except InputError:
                if is_named:
                    raise
                skipped.append(path.name)
                continue
            for block, traces in blocks:
                self.entries += [(block, s) for s in map(self._register, traces) if s]
        if skipped:
            self.warnings.append(f"Skipped, as not readable waveforms: {join_names(skipped)}.")
        set_clocks(stretch for _, stretch in self.entries)

    def pieces(
        self, ids: Collection[str], start: float, end: float
    ) -> Iterator[tuple[str, Segment]]:
        """A full read need not list the traces that the headers did. So each is known by its codes
        and its time."""
        wanted: dict[_Block, list[TraceTiming]] = defaultdict(list)
        for block, stretch in self._overlapping(start, end):
            if stretch.channel in ids:
                wanted[block].append(stretch)
        for block, listed in wanted.items():
            for trace in _read(block):
                if trace.id in ids and holds_numbers(trace):
                    yield trace.id, _on_its_clock(trace, listed)

    def fingerprint(self) -> str:
        files = {block.path for block, _ in self.entries}
        facts = sorted((str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files)
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.entries = self._overlapping(span.start, span.end)
        return part

    def _overlapping(self, start: float, end: float) -> list[tuple[_Block, TraceTiming]]:
        return [(b, s) for b, s in self.entries if s.start <= end and s.end >= start]


def _on_its_clock(trace: Any, listed: list[TraceTiming]) -> Segment:
    """The clock of a listed run that has a sample just when the trace starts, or else its own."""
    own = TraceTiming.of(trace)
    for stretch in (stretch for stretch in listed if stretch.channel == own.channel):
        tick = stretch.clock.ticks(own.start)
        inside = 0 <= round(tick) - stretch.first <= stretch.count - own.count
        if inside and stretch.own.rate == own.own.rate and abs(tick - round(tick)) < _ON_A_TICK:
            return Segment(stretch.clock, round(tick), samples_of(trace))
    return Segment(own.clock, 0, samples_of(trace))


def _is_wanted(path: Path, select: Sequence[str], within: Span) -> bool:
    """An SDS archive's file names say what they hold, so most need not be opened."""
    name = _SDS_NAME.fullmatch(path.name)
    if not name or not int(name[2]):
        return True
    day = datetime(int(name[2]), 1, 1, tzinfo=UTC).timestamp() + (int(name[3]) - 1) * _DAY_S
    return matches(name[1], select) and within.start - 2 * _DAY_S < day < within.end + _DAY_S


def _index(path: Path, skipped: list[str]) -> Iterator[tuple[_Block, list[Any]]]:
    """The headers of each block. What is not plain records, one after the other, is read whole."""
    blocks, offset = [], 0
    with _reading(path), path.open("rb") as file:
        while is_miniseed(content := file.read(_BLOCK_BYTES)) and (size := whole_records(content)):
            traces = named(read_miniseed(content[:size], headers_only=True), path.name)
            blocks.append((_Block(path, offset, size), traces))
            offset = file.seek(offset + size)
        if not (content or offset):
            raise InputError("the file is empty.")
        cut_short = len(content) < _LONGEST_RECORD and is_miniseed(content)
        if not offset or not (cut_short or not content.strip(b"\0 ")):  # or padded
            blocks = [(_Block(path), read_traces(path, True, skipped))]
    yield from blocks


def _read(block: _Block) -> list[Any]:
    with _reading(block.path):
        if block.size is None:
            return read_traces(block.path, False, [])
        with block.path.open("rb") as file:
            file.seek(block.offset)
            return named(read_miniseed(file.read(block.size)), block.path.name)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with _READING, warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        said = error.for_command_line
        raise InputError(said if str(path) in said else f"{path}: {said}") from error
    except Exception as error:  # ObsPy's readers raise all kinds
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from error
        raise InputError(f"{path} is damaged and cannot be read ({reason(error)}).") from error
