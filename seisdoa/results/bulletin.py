"""A bulletin as a table of events, and as JSON. Both use the same names."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas

from seisdoa.common.times import format_time
from seisdoa.common.version import versions
from seisdoa.io.picks.pick import Pick
from seisdoa.location.bulletin import CONFIDENCE, AssociatedPick, Bulletin, LocatedEvent
from seisdoa.results.scan_files import iso_times

FORMAT_VERSION = 1
Record = dict[str, Any]

_EVENT_TYPES: dict[str, Any] = {
    "event": int,
    "time": "datetime64[ns]",
    **dict.fromkeys(("latitude", "longitude", "depth_km", "major_km", "minor_km"), float),
    **dict.fromkeys(("major_azimuth_deg", "confidence", "time_error_s", "depth_error_km"), float),
    "depth_fixed": bool,
    "pick_count": int,
    "array_count": int,
    "synthetic": bool,
    "warnings": object,
    "picks": object,
}
_MEASUREMENTS = (
    *("onset_error_s", "back_azimuth_deg", "back_azimuth_error_deg"),
    *("slowness_s_km", "slowness_error_s_km", "wave_type", "synthetic"),
)
# These map columns to fields. The reader of picks would take a "sigma" for the measured error.
_FIT = {
    item.name.replace("sigma", "total_error"): item.name
    for item in fields(AssociatedPick)
    if item.name not in ("pick", "phase")
}
PICK_COLUMNS = (
    *("array", "array_latitude", "array_longitude", "array_elevation_m", "phase", "onset"),
    *(*_MEASUREMENTS, "read_from", *_FIT, "given_phase"),
)


class SharedList(list[Any]):
    """A list for ``attrs`` that is not copied, since pandas deep-copies them in every operation."""

    def __deepcopy__(self, memo: Any) -> "SharedList":
        return self


def event_table(
    bulletin: Bulletin, warnings: Iterable[str], settings: Mapping[str, Any]
) -> pandas.DataFrame:
    """Return a row for each event. Its picks are in the row, so they follow any selection."""
    rows = [_event_row(number, event) for number, event in enumerate(bulletin.events, 1)]
    table = pandas.DataFrame(rows, columns=list(_EVENT_TYPES)).astype(_EVENT_TYPES)
    event_warnings = [
        f"Event {row['event']} ({row['time']:%Y-%m-%d %H:%M:%S}): {warning}"
        for row in rows
        for warning in row["warnings"]
    ]
    table.attrs = {
        "format_version": FORMAT_VERSION,
        "synthetic": any(table.synthetic) or any(p.synthetic for p in bulletin.unassociated),
        "unassociated": SharedList(map(_pick_record, bulletin.unassociated)),
        "warnings": SharedList([*warnings, *event_warnings]),
        "settings": dict(settings),
        "versions": versions(),
    }
    return table


def _event_row(number: int, event: LocatedEvent) -> Record:
    return vars(event) | {
        "event": number,
        "time": pandas.Timestamp(format_time(event.time)).tz_localize(None),
        "confidence": CONFIDENCE,
        "depth_fixed": math.isnan(event.depth_error_km),
        "pick_count": len(event.picks),
        "array_count": len({item.pick.array for item in event.picks}),
        "synthetic": any(item.pick.synthetic for item in event.picks),
        "warnings": list(event.warnings),
        "picks": [_associated_record(item) for item in event.picks],
    }


def _pick_record(pick: Pick) -> Record:
    record = {
        "array": pick.array,
        "array_latitude": pick.latitude,
        "array_longitude": pick.longitude,
        "array_elevation_m": pick.elevation_m,
        "phase": pick.phase,
        "onset": iso_time(pick.onset),
        **{name: getattr(pick, name) for name in _MEASUREMENTS},
        "read_from": pick.origin,
    }
    return plain(record)


def _associated_record(item: AssociatedPick) -> Record:
    fit = plain({column: getattr(item, name) for column, name in _FIT.items()})
    return _pick_record(item.pick) | fit | {"phase": item.phase, "given_phase": item.pick.phase}


def iso_time(seconds: float) -> str:
    """Format a time with six decimals, so that pandas can parse a column of such times."""
    return str(iso_times(np.array(round(seconds * 1e6))))


def plain(record: Mapping[str, Any]) -> Record:
    """Convert NumPy scalars to those of Python, and undefined numbers to None."""
    values = (value.item() if hasattr(value, "item") else value for value in record.values())
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in zip(record, values, strict=True)
    }


def event_records(events: pandas.DataFrame) -> list[Record]:
    """Return the rows as they appear in the JSON."""
    times = {name: iso_times(events[name]) for name in events.select_dtypes("datetime")}
    texts = events.assign(**times).astype(object).where(events.notna(), None)
    return [plain(record) for record in texts.to_dict("records")]


def bulletin_json(events: pandas.DataFrame) -> str:
    content = {"format_version": FORMAT_VERSION, "events": event_records(events)} | events.attrs
    return json.dumps(content, indent=2, allow_nan=False)


def phase_counts(picks: Sequence[Record]) -> str:
    """List the phases in order of first arrival, with the number of any that occurs repeatedly.

    >>> phase_counts([{"phase": "Pn"}, {"phase": "Sn"}, {"phase": "Pn"}])
    '2 Pn, Sn'
    """
    names = [pick["phase"] for pick in picks]
    counts = {name: names.count(name) for name in names}
    return ", ".join(name if count == 1 else f"{count} {name}" for name, count in counts.items())
