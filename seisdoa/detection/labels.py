"""What the catalogue leads one to expect in a scan, and which detections fit that."""

import math
from collections.abc import Sequence
from typing import Any

from seisdoa.common.notes import Notes
from seisdoa.common.numeric import wrap_to_180
from seisdoa.common.times import format_time, parse_time
from seisdoa.geometry.projection import bearing
from seisdoa.io.events.reading import Event
from seisdoa.selection.travel_times import expected_phases, fits_slowness

_AZIMUTH_DEG = 15  # Earth structure and wind seldom turn a wave by more
SOURCE = "source"


def expectations(
    events: Sequence[Event], centre: tuple[float, float] | None, pressure: bool, notes: Notes
) -> list[dict[str, Any]]:
    """For each event, its back-azimuth and the phases due, as plain values to store with a scan."""
    if events and centre is None:
        notes.warn("The stations have no latitude and longitude, so the event was not used.")
    expected = []
    for event in events if centre else ():
        assert centre is not None and event.position is not None
        notes.warn(*event.warnings)
        azimuth, distance_km = bearing(centre, event.position)
        phases = [
            {
                "name": phase.phase,
                "time": format_time(round(event.time + phase.travel_time_s, 2)),
                "tolerance_s": tolerance_s,
                "slowness_s_km": phase.slowness_s_km,
            }
            for phase, tolerance_s in expected_phases(distance_km, event.depth_km, pressure, notes)
        ] if event.time is not None else []  # fmt: skip
        expected.append(
            {
                "event": event.id or event.name,
                "back_azimuth_deg": azimuth,
                "distance_km": distance_km,
                "phases": phases,
            }
        )
    return expected


def label(detection: dict[str, Any], expected: Sequence[dict[str, Any]]) -> str:
    """The name of the phase that a detection fits, "source" if only its direction does, or none."""
    azimuth, slowness = detection["back_azimuth_deg"], detection["slowness_s_km"]
    onset, fits = parse_time(str(detection["onset"])[:26]), []
    for event in expected:
        if (
            abs(wrap_to_180(azimuth - event["back_azimuth_deg"]))
            > _AZIMUTH_DEG + 2 * detection["back_azimuth_error_deg"]
        ):
            continue
        if not event["phases"] and not math.isnan(azimuth):
            fits.append((2.0, SOURCE))
        for phase in event["phases"]:
            late = abs(onset - parse_time(phase["time"])) / (
                phase["tolerance_s"] + 2 * detection["onset_error_s"]
            )
            if late <= 1 and fits_slowness(slowness, phase["slowness_s_km"]):
                fits.append((late, phase["name"]))
    return min(fits, default=(0, ""))[1]
