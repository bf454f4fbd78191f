"""Waveform files, folders and SDS archives, indexed once and then read a stretch at a time."""

import hashlib
import io
import re
import tempfile
import threading
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, Self

from seisdoa.errors import InputError, listing
from seisdoa.io.archive import ALL_TIME, Archive, Span, matches
from seisdoa.io.files import PathLike, expand, is_packed, read_bytes
from seisdoa.io.segments import Segment, same_rate, segment_of

_BLOCK_BYTES = 2**18  # miniSEED is indexed in blocks, so that a file of any size reads in parts
_RECORD_HEAD = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
_SDS_NAME = re.compile(r"((?:[^.]*\.){3}[^.]*)\.[A-Z]\.(\d{4})\.(\d{3})")
_DAY_S = 86_400
_READING = threading.Lock()  # the miniSEED library is not safe in the threads of a Dask worker


@dataclass(frozen=True, slots=True)
class _Block:
    """A whole file, or a range of a miniSEED file's bytes."""

    path: Path
    format: str | None
    offset: int | None = None


@dataclass(slots=True)
class _Entry:
    """One trace of a block, and where it lies on its channel's clock."""

    block: _Block
    position: int
    channel: str
    rate: float
    count: int
    start: float
    origin: float = 0.0
    first: int = 0


class FileArchive(Archive):
    """Files in any format that ObsPy reads, except its pickles."""

    def __init__(
        self,
        names: Iterable[PathLike],
        select: Sequence[str] = (),
        within: Span = ALL_TIME,
    ) -> None:
        super().__init__()
        self.entries: list[_Entry] = []
        skipped = []
        for path, named in expand(names).items():
            if not _is_wanted(path, select, within):
                continue
            try:
                self._index(path.absolute())
            except InputError:
                if named:
                    raise
                skipped.append(path.name)
        if skipped:
            self.warnings.append(f"Skipped, as not readable waveforms: {listing(skipped)}.")
        self._set_clocks()

    def pieces(
        self, ids: Collection[str], start: float, end: float
    ) -> Iterator[tuple[str, Segment]]:
        wanted = defaultdict(list)
        for entry in self._overlapping(start, end):
            if entry.channel in ids:
                wanted[entry.block].append(entry)
        for block, entries in wanted.items():
            traces = _read(block)
            for entry in entries:
                piece = segment_of(traces[entry.position])
                piece = replace(piece, origin=entry.origin, first=entry.first, rate=entry.rate)
                yield entry.channel, piece

    def fingerprint(self) -> str:
        files = {entry.block.path for entry in self.entries}
        facts = sorted((str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files)
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.entries = self._overlapping(span.start, span.end)
        return part

    def _overlapping(self, start: float, end: float) -> list[_Entry]:
        return [e for e in self.entries if e.start <= end and e.start + e.count / e.rate >= start]

    def _index(self, path: Path) -> None:
        blocks = _blocks(path)
        headers = [_read(block, headers_only=True) for block in blocks]
        for block, traces in zip(blocks, headers, strict=True):
            for position, trace in enumerate(traces):
                if self._register(trace):
                    stats = trace.stats
                    rate, start = float(stats.sampling_rate), stats.starttime.timestamp
                    known = replace(block, format=stats._format)
                    self.entries.append(_Entry(known, position, trace.id, rate, stats.npts, start))

    def _set_clocks(self) -> None:
        """Put each run of abutting traces on the clock of its first, to within half a sample."""
        self.entries.sort(key=lambda entry: entry.start)
        latest: dict[str, _Entry] = {}
        for entry in self.entries:
            entry.origin = entry.start
            before = latest.get(entry.channel)
            if before and same_rate(before.rate, entry.rate):
                tick = round((entry.start - before.origin) * before.rate)
                if tick == before.first + before.count:
                    entry.origin, entry.first, entry.rate = before.origin, tick, before.rate
            latest[entry.channel] = entry


def _is_wanted(path: Path, select: Sequence[str], within: Span) -> bool:
    """An SDS archive's file names say what they hold, so most need not be opened."""
    name = _SDS_NAME.fullmatch(path.name)
    if not name or not int(name[2]):
        return True
    day = datetime(int(name[2]), 1, 1, tzinfo=UTC).timestamp() + (int(name[3]) - 1) * _DAY_S
    return matches(name[1], select) and within.start - 2 * _DAY_S < day < within.end + _DAY_S


def _blocks(path: Path) -> list[_Block]:
    try:
        offsets = range(0, path.stat().st_size, _BLOCK_BYTES)
        with path.open("rb") as file:
            for offset in offsets:
                file.seek(offset)
                if not _RECORD_HEAD.match(file.read(8)):
                    return [_Block(path, None)]
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from error
    if not offsets:
        raise InputError(f"{path} is empty.")
    return [_Block(path, "MSEED", offset) for offset in offsets]


def _read(block: _Block, headers_only: bool = False) -> Any:
    try:
        with _READING, warnings.catch_warnings(), block.path.open("rb") as file:
            warnings.simplefilter("ignore")
            if block.offset is not None:
                file.seek(block.offset)
                content = io.BytesIO(file.read(_BLOCK_BYTES))
                return _parse(content, "MSEED", headers_only)
            if not is_packed(file.read(3)):
                return _parse(str(block.path), block.format, headers_only)
            with tempfile.TemporaryDirectory() as folder:
                unpacked = Path(folder, "unpacked")
                unpacked.write_bytes(read_bytes(block.path))
                return _parse(str(unpacked), block.format, headers_only)
    except InputError as error:
        raise InputError(f"{block.path}: {error.for_command_line}") from error
    except Exception as error:  # ObsPy's readers raise all kinds
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{block.path} is damaged and cannot be read ({reason}).") from error


def _parse(source: str | io.BytesIO, known_format: str | None, headers_only: bool) -> Any:
    """Call the format's own reader: ``obspy.read`` would glob the path, and try unpickling it."""
    name = known_format or _detect(source)
    traces = _plugin(name, "readFormat")(source, headonly=headers_only)
    for trace in traces:
        trace.stats._format = name
    return traces


def _detect(source: str | io.BytesIO) -> str:
    from obspy.core.util.base import ENTRY_POINTS

    for name in ENTRY_POINTS["waveform"]:
        try:
            if name != "PICKLE" and _plugin(name, "isFormat")(source):
                return str(name)
        except Exception:  # a format's test may trip over a file of another kind
            continue
    raise InputError(
        "this is not a waveform format that ObsPy knows. Pickles are never loaded, because they "
        "can run code. Save the data as miniSEED or SAC."
    )


@cache
def _plugin(name: str, function: str) -> Any:
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    distribution = ENTRY_POINTS["waveform"][name].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.waveform.{name}", function)
