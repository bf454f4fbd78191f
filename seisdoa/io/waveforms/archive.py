"""What any store of waveforms offers, and the store that is already in memory."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, Self

import numpy as np

from seisdoa.common.times import Span, extent
from seisdoa.io.waveforms.clocks import TraceTiming, set_clocks
from seisdoa.io.waveforms.headers import Headers
from seisdoa.io.waveforms.segments import Segment, join, samples_of
from seisdoa.io.waveforms.traces import named

_USUAL_RATE_HZ = 40.0


class Archive(ABC):
    """Waveforms that can be listed without reading them, and read a stretch at a time."""

    def __init__(self) -> None:
        self.spans: dict[str, Span] = {}
        self.rates_hz: dict[str, float] = {}  # where known without reading
        self.headers = Headers()
        self.text_channels: set[str] = set()
        self.warnings: list[str] = []
        self.incomplete = False  # a data centre left something out, which it may send next time
        self.synthetic = False

    @abstractmethod
    def pieces(
        self, ids: Collection[str], start: float, end: float
    ) -> Iterable[tuple[str, Segment]]:
        """Pieces that cover the stretch, in any order."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Text that changes if the data does."""

    def part(self, span: Span) -> Self:
        """What a worker needs to read this stretch for itself."""
        part = copy.copy(self)
        part.headers, part.warnings = Headers(), list(self.warnings)
        return part

    def rate_hz(self, channel: str) -> float:
        """For sizing the work, with a guess where the rate is not known without reading."""
        return self.rates_hz.get(channel, _USUAL_RATE_HZ)

    def read(self, ids: Collection[str], start: float, end: float) -> dict[str, list[Segment]]:
        """Each channel's unbroken segments within the stretch."""
        found = defaultdict(list)
        for channel, piece in self.pieces(set(ids), start, end):
            found[channel].append(piece.between(start, end))
        return {channel: join(found[channel]) for channel in ids}

    def read_around(
        self, ids: Collection[str], wanted: Span, needed: Span
    ) -> dict[str, list[Segment]]:
        """The same for a stretch that is `wanted`, of which only a part is `needed`."""
        return self.read(ids, wanted.start, wanted.end)

    def silent(self, ids: Collection[str], span: Span) -> set[str]:
        """Those that turn out to have no data there, although their `spans` say so."""
        return set()

    def _register(self, trace: Any) -> TraceTiming | None:
        """Note a trace's header. A log has no sampling rate, and is passed over."""
        stats = trace.stats
        if not stats.npts or stats.sampling_rate <= 0:
            return None
        if not holds_numbers(trace):
            self.text_channels.add(trace.id)
            return None
        stretch = TraceTiming.of(trace)
        span = Span(stretch.start, stretch.end)
        self.spans[trace.id] = extent([span, self.spans.get(trace.id, span)])
        self.rates_hz[trace.id] = stretch.own.rate
        self.headers.add(trace.id, stats)
        self.synthetic |= bool(stats.get("synthetic"))
        return stretch


def holds_numbers(trace: Any) -> bool:
    """A header that was read alone shows only the encoding."""
    stats = trace.stats
    as_text = stats.get("mseed", {}).get("encoding") == "ASCII" and not len(trace.data)
    return stats.sampling_rate > 0 and not as_text and trace.data.dtype.kind not in "SU"


class MemoryArchive(Archive):
    """An ObsPy stream, which is never changed."""

    def __init__(self, traces: Iterable[Any] = ()) -> None:
        super().__init__()
        listed = [(s, trace) for trace in named(traces) if (s := self._register(trace))]
        set_clocks(stretch for stretch, _ in listed)
        self.held = [(s.channel, Segment(s.clock, s.first, samples_of(t))) for s, t in listed]

    def pieces(
        self, ids: Collection[str], start: float, end: float
    ) -> Iterable[tuple[str, Segment]]:
        return (item for item in self.held if item[0] in ids)

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for channel, piece in self.held:
            digest.update(f"{channel} {piece.start} {piece.rate}".encode())
            digest.update(np.ascontiguousarray(piece.samples).data)
        return digest.hexdigest()

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.held = [(channel, piece.between(span.start, span.end)) for channel, piece in self.held]
        return part


def load_into_memory(archive: Archive, ids: Collection[str], span: Span) -> MemoryArchive:
    """A stretch that is read once, to be looked at many times."""
    held = MemoryArchive()
    for channel, segments in archive.read(ids, span.start, span.end).items():
        held.held += [(channel, segment) for segment in segments]
        if segments:
            held.spans[channel] = Span(segments[0].start, segments[-1].end)
            held.rates_hz[channel] = segments[0].rate
    return held


def matches(channel: str, patterns: Sequence[str]) -> bool:
    """Whether NET.STA.LOC.CHA fits any pattern, or there are none. ``--`` is the empty location.

    >>> matches("GR.GRA1..BHZ", ["gr.GR[ABC]?.--.?HZ"])
    True
    """
    codes = channel.upper().split(".")
    return not patterns or any(
        all(
            fnmatchcase(code, "" if part == "--" else part)
            for code, part in zip(codes, pattern.upper().split("."), strict=False)
        )
        for pattern in patterns
    )
