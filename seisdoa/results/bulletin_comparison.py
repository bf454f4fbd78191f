"""The comparison of a finished bulletin with a catalogue."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas

from seisdoa.geometry.layout import bearing
from seisdoa.io.events.reading import Event
from seisdoa.location.bulletin import LocatedEvent
from seisdoa.results.bulletin import Record, SharedList, iso_time, plain

# A match must be possible well outside the ellipse, or a mislocation could never be reported.
_ERROR_MULTIPLE = 3
# A wrong phase name or depth changes the distance and the travel time by up to this fraction.
_PATH_FRACTION = 0.25
_CATALOGUE_ROUNDING_S = 1.0  # Many catalogues give whole seconds.
_TYPES: dict[str, Any] = {
    "id": object,
    "name": object,
    "time": "datetime64[ns]",
    **dict.fromkeys(("latitude", "longitude", "depth_km", "magnitude"), float),
    **dict.fromkeys(("distance_km", "time_difference_s"), float),
    "inside_ellipse": "boolean",
}


def with_comparison(
    table: pandas.DataFrame, located: Sequence[LocatedEvent], catalogue: Sequence[Event]
) -> pandas.DataFrame:
    """Add the ``catalogue_`` columns, and list the catalogue's other events as ``not_found``.

    The closest pairs are matched first, and no event is matched twice.
    """
    rows: list[Record] = [{} for _ in located]
    remaining = dict(enumerate(catalogue))
    for _, row, entry in sorted(_candidate_pairs(located, catalogue)):
        if not rows[row] and entry in remaining:
            reference = remaining.pop(entry)
            rows[row] = _catalogue_record(reference) | _differences(located[row], reference)
    columns = pandas.DataFrame(rows, table.index, list(_TYPES))
    columns["time"] = pandas.to_datetime(columns.time, utc=True).dt.tz_localize(None)
    compared = table.join(columns.astype(_TYPES).add_prefix("catalogue_"))
    not_found = SharedList(map(_catalogue_record, remaining.values()))
    compared.attrs = table.attrs | {"not_found": not_found}
    return compared


def _candidate_pairs(
    located: Sequence[LocatedEvent], catalogue: Sequence[Event]
) -> Iterator[tuple[float, int, int]]:
    """Yield the separation and both indices of each pair within the tolerances.

    The tolerances grow with the errors and the path to the nearest array, so they suit any scale.
    A catalogue event with no origin time is matched by its distance alone.
    """
    times = np.array([event.time for event in catalogue], float)
    for row, event in enumerate(located):
        path_km = min(item.distance_km for item in event.picks)
        path_s = min(item.pick.onset for item in event.picks) - event.time
        tolerance_km = _ERROR_MULTIPLE * event.major_km + _PATH_FRACTION * path_km
        tolerance_s = _ERROR_MULTIPLE * np.nan_to_num(event.time_error_s, posinf=path_s)
        tolerance_s += _PATH_FRACTION * abs(path_s) + _CATALOGUE_ROUNDING_S
        in_time = np.nan_to_num(np.abs(times - event.time) / tolerance_s, nan=1.0)
        for entry in np.flatnonzero(in_time <= 1).tolist():
            in_space = _offset(event, catalogue[entry])[1] / tolerance_km
            if in_space <= 1:
                yield math.hypot(in_time[entry], in_space), row, entry


def _offset(event: LocatedEvent, reference: Event) -> tuple[float, float]:
    """Return the azimuth and the distance from the located epicentre to the catalogue's."""
    assert reference.position is not None
    return bearing((event.latitude, event.longitude), reference.position)


def _differences(event: LocatedEvent, reference: Event) -> Record:
    azimuth_deg, distance_km = _offset(event, reference)
    angle = math.radians(azimuth_deg - event.major_azimuth_deg)
    radius = math.hypot(math.cos(angle) / event.major_km, math.sin(angle) / event.minor_km)
    return {
        "distance_km": distance_km,
        "time_difference_s": None if reference.time is None else event.time - reference.time,
        "inside_ellipse": distance_km * radius <= 1,
    }


def _catalogue_record(event: Event) -> Record:
    assert event.position is not None
    record = {
        "id": event.id,
        "name": event.name,
        "time": None if event.time is None else iso_time(event.time),
        "latitude": event.position[0],
        "longitude": event.position[1],
        "depth_km": event.depth_km,
        "magnitude": event.magnitude,
    }
    return plain(record)
