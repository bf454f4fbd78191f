"""The phases that catalogue events predict in a scan, and the detections that fit them."""

import math
from collections.abc import Sequence
from typing import Any

from seisdoa.common.notes import Notes
from seisdoa.common.numeric import wrap_to_180
from seisdoa.common.times import format_time, parse_time
from seisdoa.detection.detections import Detection
from seisdoa.geometry.layout import bearing
from seisdoa.io.events.reading import Event
from seisdoa.selection.travel_times import expected_phases, matches_slowness

_MAX_DEFLECTION_DEG = 15  # Earth structure and wind seldom turn a wave by more than this.
SOURCE_LABEL = "source"


def predicted_arrivals(
    events: Sequence[Event], centre: tuple[float, float] | None, pressure: bool, notes: Notes
) -> list[dict[str, Any]]:
    """Return the back-azimuth and the phases of each event, to be stored with a scan."""
    if centre is None:
        if events:
            notes.warn("The stations have no latitude and longitude, so the event was not used.")
        return []
    predictions = []
    for event in events:
        assert event.position is not None
        notes.warn(*event.warnings)
        azimuth, distance_km = bearing(centre, event.position)
        phases = []
        if event.time is not None:
            phases = [
                {
                    "name": phase.phase,
                    "time": format_time(round(event.time + phase.travel_time_s, 2)),
                    "tolerance_s": tolerance_s,
                    "slowness_s_km": phase.slowness_s_km,
                }
                for phase, tolerance_s in expected_phases(
                    distance_km, event.depth_km, pressure, notes
                )
            ]
        place = {"back_azimuth_deg": azimuth, "distance_km": distance_km}
        predictions.append({"event": event.id or event.name, **place, "phases": phases})
    return predictions


def label_detection(detection: Detection, predictions: Sequence[dict[str, Any]]) -> str:
    """Return the name of the predicted phase that is closest in time among those that fit.

    The label is "source" if only the direction is predicted and fits, and empty if nothing fits.
    """
    onset, labels_by_time_error = parse_time(str(detection.onset)[:26]), {math.inf: ""}
    for event in predictions:
        residual_deg = wrap_to_180(detection.back_azimuth_deg - event["back_azimuth_deg"])
        if abs(residual_deg) > _MAX_DEFLECTION_DEG + 2 * detection.back_azimuth_error_deg:
            continue
        if not event["phases"] and not math.isnan(residual_deg):
            labels_by_time_error[2.0] = SOURCE_LABEL  # Any phase that fits takes precedence.
        for phase in event["phases"]:
            tolerance_s = phase["tolerance_s"] + 2 * detection.onset_error_s
            time_error = abs(onset - parse_time(phase["time"])) / tolerance_s
            if time_error <= 1 and matches_slowness(
                detection.slowness_s_km, phase["slowness_s_km"]
            ):
                labels_by_time_error[time_error] = phase["name"]
    return labels_by_time_error[min(labels_by_time_error)]
