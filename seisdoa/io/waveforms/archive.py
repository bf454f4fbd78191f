"""The interface of every waveform source, and its implementation for data in memory."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, Self

import numpy as np

from seisdoa.common.times import Span, covering_span
from seisdoa.io.waveforms.clocks import TraceTiming, assign_common_clocks, same_rate
from seisdoa.io.waveforms.headers import Headers
from seisdoa.io.waveforms.segments import Segment, join_segments, trace_samples
from seisdoa.io.waveforms.traces import complete_headers


class Archive(ABC):
    """A source of waveforms that lists its channels and reads one time span at a time."""

    def __init__(self) -> None:
        self.spans: dict[str, Span] = {}
        # This is each channel's highest rate. It is absent if the data must be read for it.
        self.rates_hz: dict[str, float] = {}
        self._rate_spans: dict[str, list[tuple[float, Span]]] = {}
        self.headers = Headers()
        self.text_channels: set[str] = set()
        self.warnings: list[str] = []
        self.incomplete = False  # It is True if a data centre omitted data that it may send later.
        self.synthetic = False

    @abstractmethod
    def _load(self, ids: Collection[str], span: Span) -> Iterable[tuple[str, Segment]]:
        """Return (channel ID, segment) pairs that cover the span, untrimmed and in any order."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Return text that changes whenever the data changes."""

    def part(self, span: Span) -> Self:
        """Return a copy with only what a worker process needs to read this span."""
        part = copy.copy(self)
        part.headers, part.warnings = Headers(), list(self.warnings)
        part._rate_spans = {
            channel: [(rate_hz, own) for rate_hz, own in entries if own.overlaps(span)]
            for channel, entries in self._rate_spans.items()
        }
        part.rates_hz = {c: max(part.rates_during(c, span)) for c in self.rates_hz}
        return part

    def rates_during(self, channel: str, span: Span) -> list[float]:
        """Return the rates of a channel's data in a span or, if it has none there, its highest.

        The list is empty if the data must be read for it.
        """
        entries = self._rate_spans.get(channel, ())
        rates_hz = sorted({rate_hz for rate_hz, own in entries if own.overlaps(span)})
        return rates_hz or ([self.rates_hz[channel]] if channel in self.rates_hz else [])

    def rate_hz(self, channel: str, typical_hz: float = 40.0) -> float:
        """Return the sampling rate for estimating a workload, or a typical one if it is unknown."""
        return self.rates_hz.get(channel, typical_hz)

    def read(self, ids: Collection[str], start: float, end: float) -> dict[str, list[Segment]]:
        """Return each channel's gap-free segments between two times."""
        found = defaultdict(list)
        for channel, piece in self._load(set(ids), Span(start, end)):
            found[channel].append(piece.between(start, end))
        return {channel: join_segments(found[channel]) for channel in ids}

    def read_around(
        self, ids: Collection[str], wanted: Span, needed: Span
    ) -> dict[str, list[Segment]]:
        """Read the `wanted` span, of which only the `needed` part is essential."""
        return self.read(ids, wanted.start, wanted.end)

    def channels_without_data(self, ids: Collection[str], span: Span) -> set[str]:
        """Return the channels that have no data in the span although `spans` lists them."""
        return set()

    def _register(self, trace: Any) -> TraceTiming | None:
        """Record a trace's header and return its timing, or None for an empty or text trace."""
        stats = trace.stats
        if not stats.npts or stats.sampling_rate <= 0:  # Log channels have no sampling rate.
            return None
        if not has_numeric_samples(trace):
            self.text_channels.add(trace.id)
            return None
        timing = TraceTiming(trace)
        self._add_span(trace.id, Span(timing.start, timing.end), timing.rate)
        self.headers.add(trace.id, stats)
        self.synthetic |= bool(stats.get("synthetic"))
        return timing

    def _add_span(self, channel: str, span: Span, rate_hz: float) -> None:
        """Record that a channel has data at some rate. Consecutive spans are kept as one."""
        self.spans[channel] = covering_span([span, self.spans.get(channel, span)])
        self.rates_hz[channel] = max(rate_hz, self.rates_hz.get(channel, 0))
        if entries := self._rate_spans.setdefault(channel, []):
            last_hz, last = entries[-1]
            if same_rate(last_hz, rate_hz) and last.widened(1 / rate_hz).overlaps(span):
                rate_hz, span = last_hz, covering_span([entries.pop()[1], span])
        entries.append((rate_hz, span))


def has_numeric_samples(trace: Any) -> bool:
    """Check the data type or, if only the header was read, the miniSEED encoding."""
    stats = trace.stats
    as_text = stats.get("mseed", {}).get("encoding") == "ASCII" and not len(trace.data)
    return stats.sampling_rate > 0 and not as_text and trace.data.dtype.kind not in "SU"


class MemoryArchive(Archive):
    """The waveforms of an ObsPy stream. The stream itself is never modified."""

    def __init__(self, traces: Iterable[Any] = ()) -> None:
        super().__init__()
        timings = [(self._register(trace), trace) for trace in complete_headers(traces)]
        assign_common_clocks(timing for timing, _ in timings if timing)
        self.segments = [
            (timing.channel, Segment(timing.clock, timing.first, trace_samples(trace)))
            for timing, trace in timings
            if timing
        ]

    def _load(self, ids: Collection[str], span: Span) -> Iterable[tuple[str, Segment]]:
        return ((channel, segment) for channel, segment in self.segments if channel in ids)

    def fingerprint(self) -> str:
        checksum = hashlib.sha256()
        for channel, segment in self.segments:
            checksum.update(f"{channel} {segment.start} {segment.rate}".encode())
            checksum.update(np.ascontiguousarray(segment.samples).data)
        return checksum.hexdigest()

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.segments = [(c, segment.between(span.start, span.end)) for c, segment in self.segments]
        return part


def load_into_memory(archive: Archive, ids: Collection[str], span: Span) -> MemoryArchive:
    """Read a span once, so that it can be analysed many times."""
    loaded = MemoryArchive()
    for channel, segments in archive.read(ids, span.start, span.end).items():
        loaded.segments += [(channel, segment) for segment in segments]
        for segment in segments:
            loaded._add_span(channel, Span(segment.start, segment.end), segment.rate)
    return loaded


def channel_matches(channel: str, patterns: Sequence[str]) -> bool:
    """Return whether NET.STA.LOC.CHA matches any pattern, or True if there are no patterns.

    As in FDSN requests, ``--`` stands for the empty location code.

    >>> channel_matches("GR.GRA1..BHZ", ["gr.GR[ABC]?.--.?HZ"])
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
