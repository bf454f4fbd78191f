"""Inspecting and joining the XML replies of FDSN services, without building ObsPy's objects."""

from collections.abc import Iterable, Sequence
from glob import has_magic
from typing import Any

from seisdoa.io.waveforms.archive import channel_matches


def _parse(content: bytes) -> Any:
    from lxml import etree

    return etree.fromstring(content.lstrip(), etree.XMLParser(resolve_entities=False))


def listed_origin_times(quakeml: bytes) -> list[tuple[str, float]]:
    """Return the id and origin time of each event in order, including those that readers skip."""
    from obspy import UTCDateTime

    listed = []
    for event in _parse(quakeml).iterfind("{*}eventParameters/{*}event"):
        times = {
            origin.get("publicID"): time.strip()
            for origin in event.iterfind("{*}origin")
            if (time := origin.findtext("{*}time/{*}value"))
        }
        preferred = (event.findtext("{*}preferredOriginID") or "").strip()
        if time := times.get(preferred) or next(iter(times.values()), None):
            listed.append((event.get("publicID"), UTCDateTime(time).timestamp))
    return listed


def lists_all_channels(patterns: Iterable[str], stationxml: bytes) -> bool:
    """Return whether a reply has a channel for each pattern, and a channel for each station."""
    channels = set()
    for station in _parse(stationxml).iterfind("{*}Network/{*}Station"):
        if not (listed := station.findall("{*}Channel")):
            return False
        prefix = f"{station.getparent().get('code')}.{station.get('code')}"
        for channel in listed:
            location = channel.get("locationCode", "").strip(" -")
            channels.add(f"{prefix}.{location}.{channel.get('code')}".upper())
    return all(
        any(channel_matches(channel, [pattern]) for channel in channels)
        if has_magic(pattern)
        else pattern.upper().replace(".--.", "..") in channels
        for pattern in patterns
    )


def merge_stationxml(replies: Sequence[bytes]) -> bytes:
    """Return one document with the networks of all the replies."""
    from lxml import etree

    if len(replies) < 2:
        return b"".join(replies)
    root, *others = map(_parse, replies)
    root.extend(network for other in others for network in other.findall("{*}Network"))
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8"))
