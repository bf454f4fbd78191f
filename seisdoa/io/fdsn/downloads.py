"""Events, stations and waveforms from FDSN services, through the cache."""

import logging
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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
from seisdoa.io.waveforms.miniseed import is_miniseed, read_miniseed, whole_records
from seisdoa.io.waveforms.segments import Segment

_SHORTEST_PART_S = 10.0
_PROBES = 3
log = logging.getLogger("seisdoa")


def fetch_events(service: Service, cache: Cache, query: Mapping[str, Any]) -> bytes:
    """QuakeML. Only a query for one event's id is final: a catalogue may still grow."""

    def download() -> tuple[bytes, bool]:
        content = service.ask(
            lambda client, file: client.get_events(filename=file, **query), _xml(parse_events)
        )
        return content, "eventid" in query

    wanted = " ".join(f"{key}={value}" for key, value in query.items())
    return _cached(service, cache, wanted, download)


def fetch_stations(
    service: Service, cache: Cache, patterns: Sequence[str], within: Span | None
) -> bytes:
    """StationXML with responses, for the whole days that hold `within`."""
    from obspy import UTCDateTime

    # FDSN has no character classes, so more is asked for and the rest is filtered out later.
    codes = zip(*(re.sub(r"\[.*?\]", "?", p).upper().split(".") for p in patterns), strict=True)
    query: dict[str, Any] = {
        name: ",".join(sorted({code or "--" for code in column}))
        for name, column in zip(("network", "station", "location", "channel"), codes, strict=True)
    }
    if within is not None:
        query["starttime"] = UTCDateTime(math.floor(within.start / 86_400) * 86_400)
        query["endtime"] = UTCDateTime(math.floor(within.end / 86_400 + 1) * 86_400)

    def download() -> tuple[bytes, bool]:
        content = service.ask(
            lambda client, file: client.get_stations(filename=file, level="response", **query),
            _xml(parse_stations),
        )
        return content, True

    return _cached(service, cache, " ".join(map(str, query.values())), download)


class FdsnArchive(Archive):
    """A waveform service, for the channels that the station metadata lists."""

    def __init__(self, service: Service, cache: Cache, spans: Mapping[str, Span]) -> None:
        super().__init__()
        self.service = service
        self.cache = cache
        self.continuous = False
        self.spans = dict(spans)

    def pieces(
        self, ids: Collection[str], start: float, end: float
    ) -> Iterable[tuple[str, Segment]]:
        if self.continuous:  # too much to keep, and a stretch with no data is no failure
            content = self._download(sorted(ids), math.floor(start), math.ceil(end))
        else:
            content = self.miniseed(ids, Span(start, end))
        return _decode(content).pieces(ids, start, end)

    def silent(self, ids: Collection[str], span: Span) -> set[str]:
        """Judged from a few short samples, spread over the time."""
        times = [span.start + span.duration_s * (n + 0.5) / _PROBES for n in range(_PROBES)]
        content = b"".join(self._download(sorted(ids), t, t + _SHORTEST_PART_S) for t in times)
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
        """A reply is whole if it covers what is `needed`. An earlier one for just that serves."""
        channels, needed = sorted(ids), needed or wanted

        def download() -> tuple[bytes, bool]:
            content = self._download(channels, *_whole_seconds(wanted))
            spans, (start, end) = _decode(content).spans, _whole_seconds(needed)
            whole = all(
                c in spans and spans[c].start <= start + 1 and spans[c].end >= end - 1
                for c in channels
            )
            return content, whole

        request, lesser = (
            f"{' to '.join(map(format_time, _whole_seconds(span)))} for {','.join(channels)}"
            for span in (wanted, needed)
        )
        content = _cached(self.service, self.cache, request, download, lesser)
        if missing := sorted(set(channels) - _decode(content).spans.keys()):
            self.incomplete = True
            service = self.service
            self.warnings.append(
                f"{service.label} sent nothing for {join_names(missing, 99)}.{service.hint}"
            )
        return content

    def _download(self, channels: list[str], start: float, end: float) -> bytes:
        """One bulk request, halved by channel and then by time while it is too large."""
        from obspy import UTCDateTime

        bulk = [(*channel.split("."), UTCDateTime(start), UTCDateTime(end)) for channel in channels]
        try:
            return self.service.ask(
                lambda client, file: client.get_waveforms_bulk(bulk, filename=file),
                _verify_miniseed,
            )
        except TooLargeError:
            half, middle = len(channels) // 2, (start + end) / 2
            if half:
                parts = [(channels[:half], start, end), (channels[half:], start, end)]
            elif end - start > _SHORTEST_PART_S:
                parts = [(channels, start, middle), (channels, middle, end)]
            else:
                raise
        return b"".join(self._download(*part) for part in parts)


def _whole_seconds(span: Span) -> tuple[int, int]:
    return math.floor(span.start), math.ceil(span.end)


def _cached(
    service: Service,
    cache: Cache,
    wanted: str,
    download: Callable[[], tuple[bytes, bool]],
    lesser: str | None = None,
) -> bytes:
    """A whole reply is final. A partial one is asked for again, and used if that fails.

    The reply to a `lesser` request stands in, if that is all that the cache holds.
    """
    request, *others = (
        f"{service.kind} {url} {text}" for url in service.urls for text in (wanted, lesser) if text
    )
    kept = next(filter(None, map(cache.load, (request, *others))), None)
    if kept and kept[1]:
        return kept[0]
    log.info("Fetching from the %s service at %s", service.kind, service.centre)
    try:
        with progress("Downloading"):
            content, whole = download()
        if not content:
            raise NoDataError(f"{service.label} has no data for {wanted[:200]}.{service.hint}")
    except DataCentreError as error:
        if not kept:
            raise
        log.warning("%s Using its earlier reply, which may be incomplete.", error.for_command_line)
        return kept[0]
    try:
        cache.store(request, content, whole)
    except OSError as error:
        log.warning("The reply was not cached: %s", error)
    return content


def _xml(parse: Callable[[bytes, str], list[Any]]) -> Callable[[bytes], None]:
    def verify(content: bytes) -> None:
        if not is_xml(content):
            raise ValueError("not XML")
        parse(content, "The reply")

    return verify


def _verify_miniseed(content: bytes) -> None:
    """ObsPy skips a cut record with only a warning, so the records' bytes are counted."""
    whole = whole_records(content)
    unmeasured = not whole and is_miniseed(content) and not len(content) % 256  # no blockette 1000
    if not ((whole == len(content) or unmeasured) and read_miniseed(content, headers_only=True)):
        raise ValueError("cut short")


def _decode(content: bytes) -> MemoryArchive:
    return MemoryArchive(read_miniseed(content) if content else ())
