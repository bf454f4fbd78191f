"""Decoding miniSEED record by record, since each has its own time stamp and may be damaged.

ObsPy decodes version 2, but keeps only the first stamp of a trace, so the stamps are read here.
pymseed decodes version 3.
"""

import io
import struct
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.plugins import error_summary
from seisdoa.io.waveforms.clocks import Clock, same_rate, significant_drift
from seisdoa.io.waveforms.records import Records, Version2Headers, find_records
from seisdoa.io.waveforms.segments import Segment


def read_miniseed(
    content: bytes, headers_only: bool, damage: list[str], records: Records | None = None
) -> list[Any]:
    """Return ObsPy traces. Damaged records are skipped, and the causes are appended to `damage`.

    ``stats.drift`` holds any drift of the time stamps, and ``stats.ends_with_leap_second`` says
    whether the last record of a trace is marked as containing one. A caller that has already found
    the `records` may pass them.
    """
    records = records or find_records(content)
    if records.leave_damage(content):
        damage.append("a record is cut short or has no valid header")
    version_2, headers = records.version_2_part(content)
    version_3 = records.version_3_records(content)
    traces = _read_version_2(version_2, headers, headers_only, damage) if version_2 else []
    return traces + (list(_read_version_3(version_3, damage)) if version_3 else [])


def _read_version_2(
    content: bytes, headers: Version2Headers, headers_only: bool, damage: list[str]
) -> list[Any]:
    content = _without_leap_second_marks(content, headers)
    try:
        traces, failed_checks = _decode(content, headers_only)
    except Exception:  # ObsPy raises exceptions of many types.
        traces, failed_checks = [], Counter()
    # Some loggers never write a valid check value, so a failure that is usual proves no damage.
    counts = Counter[str]()
    for trace in traces:
        counts[trace.id] += trace.stats.mseed.number_of_records
    unchecked = {c for c, failures in failed_checks.items() if failures > max(2, counts[c] / 2)}
    if not traces or failed_checks.keys() - unchecked:
        bounds = np.append(headers.offsets, len(content))
        content = _intact_records(content, bounds, headers_only, unchecked, damage)
        traces = _decode(content, headers_only)[0] if content else []
    for stats in (trace.stats for trace in traces):
        codes = (stats.station + stats.location + stats.channel + stats.network).encode()
        in_channel = headers.codes == codes.replace(b" ", b"")
        in_channel &= headers.qualities == ord(stats.mseed.dataquality)
        fields = headers.starts, headers.npts, headers.has_leap_second
        _attach_timing(stats, *(field[in_channel] for field in fields))
    return traces


def _decode(content: bytes, headers_only: bool) -> tuple[list[Any], Counter[str]]:
    """Return the traces, and how many records of each channel fail the Steim integrity check."""
    from obspy.io.mseed.core import _read_mseed

    with warnings.catch_warnings(record=True, action="always") as caught:
        traces = list(_read_mseed(io.BytesIO(content), headonly=headers_only))
    # Such a warning begins with NET_STA_LOC_CHA_QUALITY.
    failures = (str(w.message) for w in caught or () if "integrity check" in str(w.message))
    return traces, Counter(".".join(failure.split("_")[:4]) for failure in failures)


def _intact_records(
    content: bytes, bounds: Array, headers_only: bool, unchecked: Collection[str], damage: list[str]
) -> bytes:
    """Return those records between the byte offsets `bounds` that can be decoded, by bisection."""
    part = content[bounds[0] : bounds[-1]]
    try:
        if all(channel in unchecked for channel in _decode(part, headers_only)[1]):
            return part
        cause = "the samples of a record fail their integrity check"
    except Exception as error:  # ObsPy raises exceptions of many types.
        cause = error_summary(error)
    if not (middle := (len(bounds) - 1) // 2):
        damage.append(cause)
        return b""
    halves = bounds[: middle + 1], bounds[middle:]
    return b"".join(_intact_records(content, h, headers_only, unchecked, damage) for h in halves)


def _without_leap_second_marks(content: bytes, headers: Version2Headers) -> bytes:
    """Restate second 60 as the start of the next minute, and clear the leap second flags.

    ObsPy rejects the former, and at the latter it joins records whose stamps are a second apart.
    """
    if not (marked := headers.has_leap_second).any():
        return content
    edited = bytearray(content)
    for offset, is_big in zip(headers.offsets[marked], headers.big_endian[marked], strict=True):
        stamp = struct.Struct(">HHBBB" if is_big else "<HHBBB")
        year, day, hour, minute, second = stamp.unpack_from(edited, offset + 20)
        days, seconds = divmod(3600 * hour + 60 * minute + second, 86_400)
        when = (date(year, 1, 1) + timedelta(day - 1 + days)).timetuple()
        clock = seconds // 3600, seconds // 60 % 60, seconds % 60
        stamp.pack_into(edited, offset + 20, when.tm_year, when.tm_yday, *clock)
        edited[offset + 36] &= ~16
    return bytes(edited)


def _attach_timing(stats: Any, starts: Array, npts: Array, has_leap_second: Array) -> None:
    """Describe a trace's timing from the headers of its channel's records, in file order."""
    matching = np.flatnonzero(np.abs(starts - stats.starttime.timestamp) < 1e-5)
    if not len(matching) or stats.sampling_rate <= 0:
        return
    starts, npts, has_leap_second = (a[matching[0] :] for a in (starts, npts, has_leap_second))
    first_samples = np.cumsum(npts) - npts
    in_trace = (first_samples < stats.npts) & (npts > 0)
    if has_leap_second[in_trace][-1:].any():
        stats.ends_with_leap_second = True
    delays_s = starts[in_trace] - starts[0] - first_samples[in_trace] / stats.sampling_rate
    # A jump of more than half a sample between records is not drift.
    if in_trace.sum() > 1 and np.abs(np.diff(delays_s)).max() * stats.sampling_rate < 0.51:
        stats.drift = significant_drift(first_samples[in_trace], delays_s)


def _read_version_3(records: list[bytes], damage: list[str]) -> Iterator[Any]:
    """Yield one trace for each run of contiguous records of one publication version."""
    from obspy import Trace, UTCDateTime
    from pymseed import MiniSEEDError, MS3Record, sourceid2nslc

    runs: dict[tuple[str, int], list[list[Segment]]] = defaultdict(list)
    with_leap_second, record = set(), MS3Record()
    for content in records:
        try:
            record.parse_into(content, unpack_data=True)
        except MiniSEEDError as error:
            damage.append(error_summary(error))
            continue
        if record.samprate <= 0 or not record.numsamples:
            continue
        clock = Clock(record.starttime / 1e9, record.samprate)
        source_runs = runs[record.sourceid, record.pubversion]
        if not source_runs or not _continues(source_runs[-1][-1], clock):
            source_runs.append([])
        source_runs[-1].append(Segment(clock, 0, record.np_datasamples.copy()))
        if content[14] == 60 or b'"LeapSecond"' in content:  # Byte 14 is the second of the stamp.
            with_leap_second.add(clock)
    for (source, version), run in ((key, run) for key in runs for run in runs[key]):
        trace = Trace(np.concatenate([part.samples for part in run]))
        stats = trace.stats
        stats.network, stats.station, stats.location, stats.channel = sourceid2nslc(source)
        stats.starttime, stats.sampling_rate = UTCDateTime(run[0].origin), run[0].rate
        stats.publication_version = version
        fields = [(part.origin, len(part.samples), part.clock in with_leap_second) for part in run]
        _attach_timing(stats, *map(np.array, zip(*fields, strict=True)))
        yield trace


def _continues(previous: Segment, clock: Clock) -> bool:
    gap_samples = previous.clock.sample_number(clock.origin) - len(previous.samples)
    return same_rate(previous.rate, clock.rate) and abs(gap_samples) < 0.5
