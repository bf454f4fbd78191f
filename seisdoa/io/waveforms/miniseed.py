"""Reading miniSEED record by record, since each record has its own length and time stamp.

ObsPy decodes version 2, but keeps only the first stamp of a trace. The stamps are therefore read
here, from the fixed header in chapter 8 of the SEED manual. pymseed decodes version 3.
"""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.waveforms.clocks import Clock, same_rate, significant_drift
from seisdoa.io.waveforms.segments import Segment

_VERSION_2, _VERSION_3 = re.compile(rb"[\d \0]{6}[DRQM][ \0]"), b"MS\x03"
# The fixed header of version 3 ends with the lengths of the identifier, extra headers and data.
_VERSION_3_HEADER = struct.Struct("<33xBHI")


def is_miniseed(head: bytes) -> bool:
    return bool(_VERSION_2.match(head)) or head.startswith(_VERSION_3)


def complete_length(content: bytes) -> int:
    """Return how many leading bytes form complete, consecutive records."""
    if content.startswith(_VERSION_3):
        end, header = 0, _VERSION_3_HEADER
        while content.startswith(_VERSION_3, end) and end + header.size <= len(content):
            next_end = end + header.size + sum(header.unpack_from(content, end))
            if next_end > len(content):
                break
            end = next_end
        return end
    records = _parse_version_2_headers(content)
    ends = records.offsets + records.lengths
    is_intact = (records.offsets == np.append(0, ends[:-1])) & (ends <= len(content))
    return int(ends[np.logical_and.accumulate(is_intact & (records.lengths > 0))].max(initial=0))


def read_miniseed(content: bytes, headers_only: bool = False) -> list[Any]:
    """Return ObsPy traces, with any drift of their time stamps in ``stats.drift``."""
    if content.startswith(_VERSION_3):
        return list(_read_version_3(content))
    from obspy.io.mseed.core import _read_mseed

    traces = _read_mseed(io.BytesIO(content), headonly=headers_only)
    records = _parse_version_2_headers(content)
    for stats in (trace.stats for trace in traces):
        codes = stats.station + stats.location + stats.channel + stats.network
        in_channel = records.codes == codes.encode().replace(b" ", b"")
        _attach_drift(stats, records.starts[in_channel], records.npts[in_channel])
    return list(traces)


class _RecordHeaders(NamedTuple):
    offsets: Array
    lengths: Array
    codes: Array
    starts: Array
    npts: Array


def _parse_version_2_headers(content: bytes, max_blockettes: int = 4) -> _RecordHeaders:
    """Parse all record headers at once. The byte order is the one that gives a plausible date."""
    unit = 128  # The length of every record is a multiple of this many bytes.
    rows = np.frombuffer(content, np.uint8, len(content) // unit * unit).reshape(-1, unit)
    # A header starts with a six-digit sequence number, a quality code, and a space or a null.
    found = np.flatnonzero(np.isin(rows[:, 6], list(b"DRQM")) & np.isin(rows[:, 7], list(b" \0")))
    found = found[np.isin(rows[found, :6], list(b"0123456789 \0")).all(axis=1)]
    headers, each = rows[found].astype(np.int64), np.arange(len(found))

    def uint16(offset: Any, big_endian: Any) -> Array:
        first, second = headers[each, offset], headers[each, offset + 1]
        return np.where(big_endian, 256 * first + second, 256 * second + first)

    year, day = uint16(20, True), uint16(22, True)
    big = (year >= 1900) & (year <= 2100) & (day >= 1) & (day <= 366)
    year, day, fraction, npts, blockette = (uint16(at, big) for at in (20, 22, 28, 30, 46))
    hour_minute_second, activity_flags = headers[:, 24:27], headers[:, 36]
    high, low = uint16(np.where(big, 40, 42), big), uint16(np.where(big, 42, 40), big)
    is_corrected = activity_flags & 2 != 0  # The time correction has already been applied.
    correction = np.where(is_corrected, 0, (65536 * high + low).astype(np.int32))
    new_year = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)
    seconds = 86_400 * (new_year + day - 1) + hour_minute_second @ [3600, 60, 1]
    starts, lengths = seconds + 1e-4 * (fraction + correction), np.zeros_like(each)
    for _ in range(max_blockettes):  # Type 1000 gives the length, and 1001 the microseconds.
        blockette = np.where(blockette <= unit - 8, blockette, 0)
        kind = uint16(blockette, big) * (blockette > 0)
        lengths = np.where(kind == 1000, 2 ** np.minimum(headers[each, blockette + 6], 30), lengths)
        starts += 1e-6 * headers[each, blockette + 5].astype(np.int8) * (kind == 1001)
        blockette = uint16(blockette + 2, big) * (blockette > 0)
    padded, inverse = np.unique(rows[found, 8:20].copy().view("V12"), return_inverse=True)
    codes = np.array([re.sub(rb"[ \0]", b"", bytes(code)) for code in padded], "S12")
    return _RecordHeaders(found * unit, lengths, codes[inverse.ravel()], starts, npts)


def _attach_drift(stats: Any, starts: Array, npts: Array) -> None:
    """Set ``stats.drift`` from the start times and sizes of a channel's records, in file order."""
    matching = np.flatnonzero(np.abs(starts - stats.starttime.timestamp) < 1e-5)
    if not len(matching) or stats.sampling_rate <= 0:
        return
    starts, npts = starts[matching[0] :], npts[matching[0] :]
    first_samples = np.cumsum(npts) - npts
    in_trace = (first_samples < stats.npts) & (npts > 0)
    delays_s = starts[in_trace] - starts[0] - first_samples[in_trace] / stats.sampling_rate
    # A jump of more than half a sample between records is not drift.
    if in_trace.sum() > 1 and np.abs(np.diff(delays_s)).max() * stats.sampling_rate < 0.51:
        stats.drift = significant_drift(first_samples[in_trace], delays_s)


def _read_version_3(content: bytes) -> Iterator[Any]:
    """Yield one trace for each run of contiguous records."""
    from obspy import Trace, UTCDateTime
    from pymseed import MS3Record, sourceid2nslc

    runs: dict[str, list[list[Segment]]] = defaultdict(list)
    for record in MS3Record.from_buffer(content, unpack_data=True):
        if record.samprate <= 0 or not record.numsamples:
            continue
        clock, source_runs = Clock(record.starttime / 1e9, record.samprate), runs[record.sourceid]
        if not source_runs or not _continues(source_runs[-1][-1], clock):
            source_runs.append([])
        source_runs[-1].append(Segment(clock, 0, record.np_datasamples.copy()))
    for source, run in ((name, run) for name in runs for run in runs[name]):
        trace = Trace(np.concatenate([part.samples for part in run]))
        stats, starts = trace.stats, np.array([part.origin for part in run])
        stats.network, stats.station, stats.location, stats.channel = sourceid2nslc(source)
        stats.starttime, stats.sampling_rate = UTCDateTime(run[0].origin), run[0].rate
        _attach_drift(stats, starts, np.array([len(part.samples) for part in run]))
        yield trace


def _continues(previous: Segment, clock: Clock) -> bool:
    gap_samples = previous.clock.sample_number(clock.origin) - len(previous.samples)
    return same_rate(previous.rate, clock.rate) and abs(gap_samples) < 0.5
