"""miniSEED record by record, since each record has a length and a time stamp of its own.

ObsPy decodes version 2, but keeps only the first stamp of a trace. So the stamps are read here,
from the fixed header of the SEED manual, chapter 8. pymseed decodes version 3.
"""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.waveforms.clocks import drift_of, same_rate

_VERSION_2, _VERSION_3 = re.compile(rb"[\d \0]{6}[DRQM][ \0]"), b"MS\x03"
_SHORTEST = 128  # bytes: every record of version 2 is a multiple of this
_BLOCKETTES = 4  # that are followed to find the length (1000) and the microseconds (1001)
_CORRECTED = 2  # the activity flag which says that the time correction has been applied
_FIXED_3, _LENGTHS_3 = 40, struct.Struct("<33xBHI")  # version 3's header, and its three lengths


def is_miniseed(head: bytes) -> bool:
    return bool(_VERSION_2.match(head)) or head.startswith(_VERSION_3)


def whole_records(content: bytes) -> int:
    """How many of the first bytes are whole records, one after the other."""
    if content.startswith(_VERSION_3):
        end = 0
        while content.startswith(_VERSION_3, end) and end + _FIXED_3 <= len(content):
            following = end + _FIXED_3 + sum(_LENGTHS_3.unpack_from(content, end))
            if following > len(content):
                break
            end = following
        return end
    records = _headers(content)
    ends = records.offsets + records.lengths
    sound = (records.offsets == np.append(0, ends[:-1])) & (ends <= len(content))
    return int(ends[np.logical_and.accumulate(sound & (records.lengths > 0))].max(initial=0))


def read_miniseed(content: bytes, headers_only: bool = False) -> list[Any]:
    """ObsPy traces. One whose stamps drift has that in ``stats.drift``."""
    if content.startswith(_VERSION_3):
        return list(_version_3(content))
    from obspy.io.mseed.core import _read_mseed

    traces, records = _read_mseed(io.BytesIO(content), headonly=headers_only), _headers(content)
    for trace in traces:
        stats = trace.stats
        codes = stats.station + stats.location + stats.channel + stats.network
        own = records.codes == codes.encode().replace(b" ", b"")
        _note_drift(stats, records.starts[own], records.counts[own])
    return list(traces)


@dataclass(frozen=True, eq=False)
class _Records:
    offsets: Array
    lengths: Array
    codes: Array
    starts: Array
    counts: Array


def _headers(content: bytes) -> _Records:
    rows = np.frombuffer(content, np.uint8, len(content) // _SHORTEST * _SHORTEST)
    rows = rows.reshape(-1, _SHORTEST)
    found = np.flatnonzero(np.isin(rows[:, 6], list(b"DRQM")) & (rows[:, 7] & ~np.uint8(32) == 0))
    found = found[np.isin(rows[found, :6], list(b"0123456789 \0")).all(axis=1)]
    head, each = rows[found].astype(np.int64), np.arange(len(found))

    def big(at: Any) -> Array:
        return head[each, at] * 256 + head[each, at + 1]

    swapped = ~((big(20) >= 1900) & (big(20) <= 2100) & (big(22) >= 1) & (big(22) <= 366))

    def word(at: Any) -> Array:
        return np.where(swapped, head[each, at + 1] * 256 + head[each, at], big(at))

    high, low = np.where(swapped, [word(42), word(40)], [word(40), word(42)])
    correction = (high * 65536 + low).astype(np.int32) * (head[:, 36] & _CORRECTED == 0)
    days = (word(20) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)
    seconds = 86_400 * (days + word(22) - 1) + head[:, 24:27] @ [3600, 60, 1]
    starts, lengths, at = seconds + 1e-4 * (word(28) + correction), 0 * each, word(46)
    for _ in range(_BLOCKETTES):
        at = np.where(at <= _SHORTEST - 8, at, 0)
        kind = word(at) * (at > 0)
        lengths = np.where(kind == 1000, 2 ** np.minimum(head[each, at + 6], 30), lengths)
        starts += 1e-6 * head[each, at + 5].astype(np.int8) * (kind == 1001)
        at = word(at + 2) * (at > 0)
    raw, which = np.unique(rows[found, 8:20].copy().view("V12"), return_inverse=True)
    codes = np.array([re.sub(rb"[ \0]", b"", bytes(code)) for code in raw], "S12")[which.ravel()]
    return _Records(found * _SHORTEST, lengths, codes, starts, word(30))


def _note_drift(stats: Any, starts: Array, counts: Array) -> None:
    """From the stamps and the sample counts of the channel's records, in the file's order."""
    firsts = np.flatnonzero(np.abs(starts - stats.starttime.timestamp) < 1e-5)
    if not len(firsts) or stats.sampling_rate <= 0:
        return
    starts, counts = starts[firsts[0] :], counts[firsts[0] :]
    ticks = np.cumsum(counts) - counts
    inside = (ticks < stats.npts) & (counts > 0)
    late_s = starts[inside] - starts[0] - ticks[inside] / stats.sampling_rate
    if inside.sum() > 1 and np.abs(np.diff(late_s)).max() * stats.sampling_rate < 0.51:
        stats.drift = drift_of(ticks[inside], late_s)


def _version_3(content: bytes) -> Iterator[Any]:
    from obspy import Trace, UTCDateTime
    from pymseed import MS3Record, sourceid2nslc

    runs: dict[str, list[list[tuple[float, float, Array]]]] = defaultdict(list)
    for record in MS3Record.from_buffer(content, unpack_data=True):
        if record.samprate <= 0 or not record.numsamples:
            continue
        start, own = record.starttime / 1e9, runs[record.sourceid]
        if not own or not _follows(*own[-1][-1], start, record.samprate):
            own.append([])
        own[-1].append((start, record.samprate, record.np_datasamples.copy()))
    for source, run in ((name, run) for name in runs for run in runs[name]):
        starts, rates, parts = zip(*run, strict=True)
        codes = zip(
            ("network", "station", "location", "channel"), sourceid2nslc(source), strict=True
        )
        header = dict(codes) | {"starttime": UTCDateTime(starts[0]), "sampling_rate": rates[0]}
        trace = Trace(np.concatenate(parts), header)
        _note_drift(trace.stats, np.array(starts), np.array(list(map(len, parts))))
        yield trace


def _follows(
    start: float, rate: float, samples: Array, next_start: float, next_rate: float
) -> bool:
    return same_rate(rate, next_rate) and abs((next_start - start) * rate - len(samples)) < 0.5
