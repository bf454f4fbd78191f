"""Fetching events, stations and waveforms from FDSN services, through the cache."""

import logging
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self
from urllib.parse import quote

from seisdoa.common.errors import DataCentreError, join_names
from seisdoa.common.progress import progress
from seisdoa.common.times import Span, format_time
from seisdoa.io.events.reading import parse_events
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.replies import lists_all_channels, merge_stationxml
from seisdoa.io.fdsn.service import NoDataError, Service, TooLargeError
from seisdoa.io.stations.reading import parse_stations
from seisdoa.io.text import is_xml
from seisdoa.io.waveforms.archive import Archive, MemoryArchive, channel_matches
from seisdoa.io.waveforms.miniseed import read_miniseed
from seisdoa.io.waveforms.records import find_records
from seisdoa.io.waveforms.segments import Segment

_SHORTEST_REQUEST_S = 10.0  # A waveform request of this duration is not split any further.
_LONGEST_CODE_LISTS = 1500  # With this many characters, a URL stays within the usual limit of 2000.
_WILDCARD_REPLY_LIFETIME_S = 86_400  # Nothing shows whether such a reply omits a station.
_CODE_NAMES = ("network", "station", "location", "channel")
log = logging.getLogger("seisdoa")


def fetch_events(service: Service, cache: Cache, query: Mapping[str, Any]) -> bytes:
    """Return QuakeML. Only the reply for an event ID is final, because a catalogue may grow."""
    request = " ".join(f"{key}={value}" for key, value in query.items())
    verify, is_final = partial(_verify_xml, parse_events), "eventid" in query
    return _cached(service, cache, [request], lambda: (service.ask(query, verify), is_final))


def fetch_stations(
    service: Service,
    cache: Cache,
    patterns: Sequence[str],
    within: Span | None,
    recorded: Collection[str] = (),
) -> bytes:
    """Return StationXML with responses, for the whole days that contain `within`.

    A reply is complete if it matches every pattern, and lists the selected `recorded` channels.
    """
    from obspy import UTCDateTime

    # FDSN has no character classes, so a wildcard is requested and the reply is filtered later.
    columns = zip(*(re.sub(r"\[.*?\]", "?", p).upper().split(".") for p in patterns), strict=True)
    codes = [sorted({code or "--" for code in column}) for column in columns]
    times = {}
    if within is not None:
        times["starttime"] = UTCDateTime(math.floor(within.start / 86_400) * 86_400)
        times["endtime"] = UTCDateTime(math.floor(within.end / 86_400 + 1) * 86_400)
    request = " ".join([*map(",".join, codes), *map(str, times.values())])
    expected = [*patterns, *(c for c in {*recorded} - {*patterns} if channel_matches(c, patterns))]
    is_complete = partial(lists_all_channels, expected)

    def download() -> tuple[bytes, bool]:
        replies = _download_stations(service, codes, times)
        content = merge_stationxml([reply for reply in replies if reply])
        return content, all(replies) and is_complete(content)

    lifetime_s = _WILDCARD_REPLY_LIFETIME_S if set(request) & set("*?") else math.inf
    return _cached(service, cache, [request], download, is_complete, lifetime_s)


def _download_stations(
    service: Service, codes: list[list[str]], times: Mapping[str, Any]
) -> list[bytes]:
    """Request lists of codes, and halve the longest list while the request is too large."""
    query = dict(zip(_CODE_NAMES, map(",".join, codes), strict=True))
    longest = max(codes, key=len)
    half = len(longest) // 2
    if not half or len(quote("".join(query.values()))) <= _LONGEST_CODE_LISTS:
        try:
            verify = partial(_verify_xml, parse_stations)
            return [service.ask({**query, **times, "level": "response"}, verify)]
        except TooLargeError:
            if not half:
                raise
    halves = (
        [part if c is longest else c for c in codes] for part in (longest[:half], longest[half:])
    )
    return [reply for part in halves for reply in _download_stations(service, part, times)]


class FdsnArchive(Archive):
    """The waveforms at a data centre, for the channels that the station metadata lists."""

    def __init__(self, service: Service, cache: Cache, spans: Mapping[str, Span]) -> None:
        super().__init__()
        self.service, self.cache, self.spans = service, cache, dict(spans)
        # Long runs set this. Their data is too large to cache, and an empty span is not an error.
        self.bypass_cache = False

    def _load(self, ids: Collection[str], span: Span) -> Iterable[tuple[str, Segment]]:
        if self.bypass_cache:
            return self._decode(self._download(sorted(ids), *_whole_seconds(span)))._load(ids, span)
        return self._decode(self.miniseed(ids, span))._load(ids, span)

    def channels_without_data(self, ids: Collection[str], span: Span) -> set[str]:
        """Return the channels that are absent from a few short requests spread over the span."""
        probes = 3
        times = [span.start + span.duration_s * (n + 0.5) / probes for n in range(probes)]
        content = b"".join(self._download(sorted(ids), t, t + _SHORTEST_REQUEST_S) for t in times)
        return set(ids) - self._decode(content).spans.keys()

    def fingerprint(self) -> str:
        return self.service.url

    def part(self, span: Span) -> Self:
        part = super().part(span)
        part.service = Service(self.service.kind, self.service.centre, self.service.timeout_s)
        return part

    def read_around(
        self, ids: Collection[str], wanted: Span, needed: Span
    ) -> dict[str, list[Segment]]:
        return self._decode(self.miniseed(ids, wanted, needed)).read(ids, wanted.start, wanted.end)

    def miniseed(self, ids: Collection[str], wanted: Span, needed: Span | None = None) -> bytes:
        """Return miniSEED for the `wanted` span, or a cached reply for only the `needed` part.

        A reply is complete if every channel covers `needed` to within a second.
        """
        channels, needed = sorted(ids), needed or wanted

        def download() -> tuple[bytes, bool]:
            content = self._download(channels, *_whole_seconds(wanted))
            spans, (start, end) = self._decode(content).spans, _whole_seconds(needed)
            covering = {c for c in spans if spans[c].start <= start + 1 and spans[c].end >= end - 1}
            return content, covering.issuperset(channels)

        requests = [
            f"{' to '.join(map(format_time, _whole_seconds(span)))} for {','.join(channels)}"
            for span in (wanted, needed)
        ]
        content = _cached(self.service, self.cache, requests, download)
        if missing := sorted(set(channels) - self._decode(content).spans.keys()):
            self.incomplete = True
            label, hint = self.service.label, self.service.restricted_data_hint
            self.warnings.append(f"{label} sent nothing for {join_names(missing, 99)}.{hint}")
        return content

    def _decode(self, content: bytes) -> MemoryArchive:
        damage: list[str] = []
        decoded = MemoryArchive(read_miniseed(content, headers_only=False, damage=damage))
        if damage:
            message = f"{self.service.label} sent damaged records, which were skipped."
            self.warnings += [message] * (message not in self.warnings)
        return decoded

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
    service: Service,
    cache: Cache,
    requests: list[str],
    download: Callable[[], tuple[bytes, bool]],
    suffices: Callable[[bytes], bool] = bool,
    lifetime_s: float = math.inf,
) -> bytes:
    """Return a cached reply to any of the `requests`, or download and cache the first one.

    `download` returns a reply and whether it is complete. A cached reply that is incomplete, too
    old or fails the test `suffices` is requested again, and is used only if that request fails.
    """
    keys = [f"{service.kind} {url} {text}" for url in service.cache_urls for text in requests]
    entries = (cache.load(key, lifetime_s) for key in keys)
    cached, is_complete = next(filter(None, entries), (b"", False))
    if is_complete and suffices(cached):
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
        service.has_failed = True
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
    """Require a reply to end with a complete record, since a cut transfer may be repeated."""
    is_intact = find_records(content).end == len(content)
    if not (is_intact and read_miniseed(content, headers_only=True, damage=[])):
        raise ValueError("The reply is truncated.")
