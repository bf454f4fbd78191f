"""Fetching events, stations and waveforms from FDSN services, through the cache."""

import logging
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self

from seisdoa.common.errors import DataCentreError, join_names
from seisdoa.common.progress import progress
from seisdoa.common.times import Span, format_time
from seisdoa.io.events.reading import parse_events
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.service import NoDataError, Service, TooLargeError
from seisdoa.io.stations.reading import parse_stations
from seisdoa.io.text import is_xml
from seisdoa.io.waveforms.archive import Archive, MemoryArchive
from seisdoa.io.waveforms.miniseed import complete_length, is_miniseed, read_miniseed
from seisdoa.io.waveforms.segments import Segment

_SHORTEST_REQUEST_S = 10.0  # A waveform request of this duration is not split any further.
log = logging.getLogger("seisdoa")


def fetch_events(service: Service, cache: Cache, query: Mapping[str, Any]) -> bytes:
    """Return QuakeML. Only the reply for an event ID is final, because a catalogue may grow."""
    request = " ".join(f"{key}={value}" for key, value in query.items())
    verify, is_final = partial(_verify_xml, parse_events), "eventid" in query
    return _cached(service, cache, [request], lambda: (service.ask(query, verify), is_final))


def fetch_stations(
    service: Service, cache: Cache, patterns: Sequence[str], within: Span | None
) -> bytes:
    """Return StationXML with responses, for the whole days that contain `within`."""
    from obspy import UTCDateTime

    # FDSN has no character classes, so a wildcard is requested and the reply is filtered later.
    codes = zip(*(re.sub(r"\[.*?\]", "?", p).upper().split(".") for p in patterns), strict=True)
    query: dict[str, Any] = {
        name: ",".join(sorted({code or "--" for code in column}))
        for name, column in zip(("network", "station", "location", "channel"), codes, strict=True)
    }
    if within is not None:
        query["starttime"] = UTCDateTime(math.floor(within.start / 86_400) * 86_400)
        query["endtime"] = UTCDateTime(math.floor(within.end / 86_400 + 1) * 86_400)
    request, verify = " ".join(map(str, query.values())), partial(_verify_xml, parse_stations)
    query["level"] = "response"
    return _cached(service, cache, [request], lambda: (service.ask(query, verify), True))


class FdsnArchive(Archive):
    """The waveforms at a data centre, for the channels that the station metadata lists."""

    def __init__(self, service: Service, cache: Cache, spans: Mapping[str, Span]) -> None:
        super().__init__()
        self.service, self.cache, self.spans = service, cache, dict(spans)
        # Long runs set this. Their data is too large to cache, and an empty span is not an error.
        self.bypass_cache = False

    def _load(self, ids: Collection[str], span: Span) -> Iterable[tuple[str, Segment]]:
        if self.bypass_cache:
            return _decode(self._download(sorted(ids), *_whole_seconds(span)))._load(ids, span)
        return _decode(self.miniseed(ids, span))._load(ids, span)

    def channels_without_data(self, ids: Collection[str], span: Span) -> set[str]:
        """Return the channels that are absent from a few short requests spread over the span."""
        probes = 3
        times = [span.start + span.duration_s * (n + 0.5) / probes for n in range(probes)]
        content = b"".join(self._download(sorted(ids), t, t + _SHORTEST_REQUEST_S) for t in times)
        return set(ids) - _decode(content).spans.keys()

    def fingerprint(self) -> str:
        return self.service.url

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.service = Service(self.service.kind, self.service.centre, self.service.timeout_s)
        return part

    def read_around(
        self, ids: Collection[str], wanted: Span, needed: Span
    ) -> dict[str, list[Segment]]:
        return _decode(self.miniseed(ids, wanted, needed)).read(ids, wanted.start, wanted.end)

    def miniseed(self, ids: Collection[str], wanted: Span, needed: Span | None = None) -> bytes:
        """Return miniSEED for the `wanted` span, or a cached reply for only the `needed` part.

        A reply is complete if every channel covers `needed` to within a second.
        """
        channels, needed = sorted(ids), needed or wanted

        def download() -> tuple[bytes, bool]:
            content = self._download(channels, *_whole_seconds(wanted))
            spans, (start, end) = _decode(content).spans, _whole_seconds(needed)
            covering = {c for c in spans if spans[c].start <= start + 1 and spans[c].end >= end - 1}
            return content, covering.issuperset(channels)

        requests = [
            f"{' to '.join(map(format_time, _whole_seconds(span)))} for {','.join(channels)}"
            for span in (wanted, needed)
        ]
        content = _cached(self.service, self.cache, requests, download)
        if missing := sorted(set(channels) - _decode(content).spans.keys()):
            self.incomplete = True
            label, hint = self.service.label, self.service.restricted_data_hint
            self.warnings.append(f"{label} sent nothing for {join_names(missing, 99)}.{hint}")
        return content

    def _download(self, channels: list[str], start: float, end: float) -> bytes:
        """Send a bulk request, and halve it by channel and then by time while it is too large."""
        from obspy import UTCDateTime

        bulk = [(*channel.split("."), UTCDateTime(start), UTCDateTime(end)) for channel in channels]
        try:
            return self.service.ask({"bulk": bulk}, _verify_miniseed)
        except TooLargeError:
            half, middle = len(channels) // 2, (start + end) / 2
            if half:
                parts = [(channels[:half], start, end), (channels[half:], start, end)]
            elif end - start > _SHORTEST_REQUEST_S:
                parts = [(channels, start, middle), (channels, middle, end)]
            else:
                raise
        return b"".join(self._download(*part) for part in parts)


def _whole_seconds(span: Span) -> tuple[int, int]:
    return math.floor(span.start), math.ceil(span.end)


def _cached(
    service: Service, cache: Cache, requests: list[str], download: Callable[[], tuple[bytes, bool]]
) -> bytes:
    """Return a cached reply to any of the `requests`, or download and cache the first one.

    `download` returns a reply and whether it is complete. An incomplete cached reply is requested
    again, and is used only if that request fails.
    """
    keys = [f"{service.kind} {url} {text}" for url in service.cache_urls for text in requests]
    cached, is_complete = next(filter(None, map(cache.load, keys)), (b"", False))
    if is_complete:
        return cached
    log.info("Fetching from the %s service at %s", service.kind, service.centre)
    try:
        with progress("Downloading"):
            content, is_complete = download()
        if not content:
            hint = service.restricted_data_hint
            raise NoDataError(f"{service.label} has no data for {requests[0][:200]}.{hint}")
    except DataCentreError as error:
        if not cached:
            raise
        log.warning("%s Using its earlier reply, which may be incomplete.", error.for_command_line)
        return cached
    try:
        cache.store(keys[0], content, is_complete)
    except OSError as error:
        log.warning("The reply was not cached: %s", error)
    return content


def _verify_xml(parse: Callable[[bytes, str], list[Any]], content: bytes) -> None:
    if not is_xml(content):
        raise ValueError("The reply is not XML.")
    parse(content, "The reply")


def _verify_miniseed(content: bytes) -> None:
    """Count the bytes of the records, because ObsPy skips a truncated one with only a warning."""
    length = complete_length(content)
    lacks_blockette_1000 = not length and is_miniseed(content) and not len(content) % 256
    is_intact = length == len(content) or lacks_blockette_1000
    if not (is_intact and read_miniseed(content, headers_only=True)):
        raise ValueError("The reply is truncated.")


def _decode(content: bytes) -> MemoryArchive:
    return MemoryArchive(read_miniseed(content) if content else ())
