"""When a phase is due, and at what slowness, from the event's distance and depth alone."""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from seisdoa.errors import InputError
from seisdoa.geometry.projection import KM_PER_DEGREE
from seisdoa.notes import Notes

_DEEPEST_KM = 800  # no earthquake is deeper
_USUAL_DEPTH_KM = 10.0  # what catalogues give a shallow event of unknown depth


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
    if depth_km > _DEEPEST_KM:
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
