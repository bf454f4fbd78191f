"""The recording delays, shots and receivers of the exploration formats SEG-Y, SU and SEG-2.

ObsPy starts each trace at the time of its shot, and gives it no station code.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from seisdoa.common.errors import InputError
from seisdoa.common.times import format_time

_ADVICE = "Save each shot in a file of its own, and analyse them one at a time."


class TraceHeader(NamedTuple):
    """The fields that place a trace in a survey. Those that a file omits are zero or empty."""

    delay_s: float  # The first sample is this long after the shot.
    shot: Hashable
    receiver: int
    position: Hashable


def exploration_header(stats: Any) -> TraceHeader | None:
    """Return the header of a trace in an exploration format, or None for any other trace."""
    if (fields := stats.get("seg2")) is not None:
        channel = str(fields.get("CHANNEL_NUMBER", ""))
        return TraceHeader(
            float(fields.get("DELAY") or 0),
            str(fields.get("SHOT_SEQUENCE_NUMBER", "")),
            int(channel) if channel.isdecimal() else 0,
            str(fields.get("RECEIVER_LOCATION", "")),
        )
    if (header := (stats.get("segy") or stats.get("su") or {}).get("trace_header")) is None:
        return None

    def field(name: str) -> int:
        return int(getattr(header, name, 0))

    def scaled(name: str, scalar_name: str) -> float:
        """Multiply by a positive scalar, or divide by a negative one, if it is a power of ten."""
        scalar = field(f"scalar_to_be_applied_to_{scalar_name}")
        if abs(scalar) not in (10, 100, 1000, 10_000):  # Revision 0 may use these bytes otherwise.
            return field(name)
        return field(name) * scalar if scalar > 0 else field(name) / -scalar

    return TraceHeader(
        scaled("delay_recording_time", "times") / 1000,
        (field("original_field_record_number"), field("energy_source_point_number")),
        field("trace_number_within_the_original_field_record"),
        tuple(scaled(f"group_coordinate_{axis}", "all_coordinates") for axis in "xy"),
    )


def apply_delays(stats: Sequence[Any], headers: Sequence[TraceHeader]) -> None:
    """Add the recording delays to the start times, unless these already differ by the delays."""
    pairs = [(s.starttime, header.delay_s) for s, header in zip(stats, headers, strict=True)]
    starts = {round(start.timestamp, 5) for start, _ in pairs}
    if len({round((start - delay_s).timestamp, 5) for start, delay_s in pairs}) >= len(starts):
        for one, header in zip(stats, headers, strict=True):
            one.starttime += header.delay_s


def receiver_numbers(stats: Sequence[Any], headers: Sequence[TraceHeader]) -> list[int]:
    """Number the receivers, so that shots at different times become successive data of each."""
    shots = _group_into_shots(stats, headers)
    starts = Counter(round(min(stats[i].starttime for i in shot).timestamp, 5) for shot in shots)
    if (commonest := starts.most_common(1)[0])[1] > 1:
        start, count = commonest
        raise InputError(
            f"{count} shots all start at {format_time(start)}, so their field records cannot be "
            f"told apart by time. {_ADVICE}"
        )
    numbers = [header.receiver for header in headers]
    if len(shots) == len(headers):  # This is the gather of one receiver.
        numbers = [1] * len(headers)
    elif min(numbers) < 1 or any(len({numbers[i] for i in shot}) < len(shot) for shot in shots):
        if len(set(map(len, shots))) > 1:
            raise InputError(
                f"the {len(shots)} shots have different numbers of traces, and the headers do not "
                f"number the receivers. {_ADVICE}"
            )
        for shot in shots:
            for number, index in enumerate(shot, 1):
                numbers[index] = number
    positions = {(n, header.position) for n, header in zip(numbers, headers, strict=True)}
    if len(positions) > len(set(numbers)):
        raise InputError(f"the receivers' coordinates differ among {len(shots)} shots. {_ADVICE}")
    return numbers


def _group_into_shots(stats: Sequence[Any], headers: Sequence[TraceHeader]) -> list[list[int]]:
    """Return the indices of each shot's traces, from the first evidence of several shots.

    That may be the shot numbers, the repetition of receiver numbers, or pauses in the recording.
    """
    by_number = _group([header.shot for header in headers])
    if 1 < len(by_number) < len(headers):
        return by_number
    seen, repetitions = Counter[int](), []
    for header in headers:
        repetitions.append(seen[header.receiver])
        seen[header.receiver] += 1
    # If only a few numbers recur, and at the same time, they belong to auxiliary traces.
    recurs = len(set(seen.values())) == 1 or len({one.starttime.ns for one in stats}) > 1
    if min(seen) > 0 and 1 < len(seen) < len(headers) and recurs:
        return _group(repetitions)
    shot_times = [one.starttime - h.delay_s for one, h in zip(stats, headers, strict=True)]
    pauses, count, end = [0] * len(stats), 0, min(shot_times)
    for index in sorted(range(len(stats)), key=shot_times.__getitem__):
        count += shot_times[index] > end
        pauses[index] = count
        end = max(end, stats[index].endtime - headers[index].delay_s)
    by_time = _group(pauses)
    return by_time if len(set(map(len, by_time))) == 1 else [list(range(len(stats)))]


def _group(keys: Sequence[Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for index, key in enumerate(keys):
        groups[key].append(index)
    return list(groups.values())
