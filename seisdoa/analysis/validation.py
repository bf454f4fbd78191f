"""What the catalogue predicts, and how an estimate compares.

A prediction is made from the event's distance, depth and time. Its azimuth is worked out only in
`compare`, after the estimate is final.
"""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from seisdoa.errors import InputError
from seisdoa.geometry.projection import KM_PER_DEGREE, bearing
from seisdoa.io.events import Event
from seisdoa.notes import Notes
from seisdoa.numeric import wrap
from seisdoa.results.fields import Arrival, Catalogue
from seisdoa.times import format_time

_USUAL_DEPTH_KM = 10.0


@dataclass(frozen=True)
class Prediction:
    phase: str
    travel_time_s: float
    slowness_s_km: float


def predict(
    distance_km: float, depth_km: float | None, phase: str | None, notes: Notes
) -> Prediction:
    """The earliest arrival of a phase in ak135, or of any P."""
    if depth_km is None:
        notes.warn(f"The event has no depth, so {_USUAL_DEPTH_KM:g} km was assumed.")
        depth_km = _USUAL_DEPTH_KM
    if depth_km > 800:
        raise InputError(f"The event's depth is {depth_km:g} km. Is that in metres?")
    degrees = distance_km / KM_PER_DEGREE
    arrivals = _arrivals(degrees, depth_km, phase or "ttp")
    if not arrivals:
        others = dict.fromkeys(item.name for item in _arrivals(degrees, depth_km, "ttbasic"))
        raise InputError(
            f"ak135 has no phase {phase or 'P'!r} at {degrees:.1f} degrees from a source "
            f"{depth_km:g} km deep. Use --start, or a --phase from {', '.join(list(others)[:10])}."
        )
    first = arrivals[0]
    if first.purist_distance % 360 > 180:
        notes.warn(f"{first.name} goes the long way round, so expect a residual of 180 degrees.")
    return Prediction(first.name, float(first.time), first.ray_param_sec_degree / KM_PER_DEGREE)


def _arrivals(degrees: float, depth_km: float, phase: str) -> Sequence[Any]:
    with contextlib.redirect_stdout(io.StringIO()):  # TauP prints about phases that it skips
        try:  # a source above sea level is put at the model's surface
            return list(_model().get_travel_times(max(depth_km, 0.0), degrees, [phase]))
        except (ValueError, ArithmeticError):
            return []


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("ak135")


def compare(
    event: Event,
    centre: tuple[float, float],
    prediction: Prediction | None,
    arrivals: Sequence[Arrival],
) -> Catalogue:
    """Set the strongest arrival against the WGS84 geodesic from the array's centre."""
    assert event.position is not None
    azimuth, distance_km = bearing(centre, event.position)
    found = arrivals[0] if arrivals else None
    estimated = found.back_azimuth_deg if found else None
    predicted = float(prediction.slowness_s_km) if prediction else None
    return Catalogue(
        back_azimuth_deg=azimuth,
        distance_km=distance_km,
        residual_deg=None if estimated is None else wrap(estimated - azimuth),
        spherical_back_azimuth_deg=bearing(centre, event.position, "sphere")[0],
        phase=prediction.phase if prediction else None,
        predicted_slowness_s_km=predicted,
        slowness_residual_s_km=found.slowness_s_km - predicted if found and predicted else None,
        event_id=event.id,
        event_name=event.name,
        event_time=None if event.time is None else format_time(event.time),
        latitude=event.position[0],
        longitude=event.position[1],
        depth_km=event.depth_km,
        magnitude=event.magnitude,
    )
