"""When a phase is due, and at what slowness, from the event's distance and depth alone."""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from seisdoa.errors import InputError
from seisdoa.geometry.projection import KM_PER_DEGREE
from seisdoa.notes import Notes

CELERITIES_KM_S = (0.35, 0.25)  # infrasound's fastest and slowest progress over the ground
_SOUND_KM_S = 0.34
_REGIONAL = ("p", "P", "Pn", "Pg", "s", "S", "Sn")
_TELESEISMIC = ("P", "Pdiff", "PKIKP", "PKP", "pP", "sP", "PcP", "PP", "ScP", "S", "SKS", "ScS")
_REGIONAL_DEG, _LG_DEG, _CRUST_KM = 15, 1.5, 35  # Lg needs a crustal source, and room to form
_LG_KM_S, _LG_S_KM = 3.5, 0.27  # its group velocity, and a usual slowness
_SAME_ARRIVAL_S = 1.0  # branches closer than this are one arrival at short periods
_TOLERANCE_S = (2.0, 10.0)  # 5% of a travel time, within these, covers the model and the origin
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
    degrees, depth_km = distance_km / KM_PER_DEGREE, _depth(depth_km, notes)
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
    return _prediction(first)


def expected_phases(
    distance_km: float, depth_km: float | None, pressure: bool, notes: Notes
) -> list[tuple[Prediction, float]]:
    """The main phases in order of time, each with how many seconds it may be early or late."""
    if pressure:
        first_s, last_s = (distance_km / celerity for celerity in CELERITIES_KM_S)
        return [
            (
                Prediction("infrasound", (first_s + last_s) / 2, 1 / _SOUND_KM_S),
                (last_s - first_s) / 2,
            )
        ]
    degrees, depth_km = distance_km / KM_PER_DEGREE, _depth(depth_km, notes)
    phases: list[Prediction] = []
    for found in _arrivals(
        degrees, depth_km, *(_REGIONAL if degrees < _REGIONAL_DEG else _TELESEISMIC)
    ):
        if all(
            found.name != p.phase and found.time - p.travel_time_s > _SAME_ARRIVAL_S for p in phases
        ):
            phases.append(_prediction(found))
    if _LG_DEG < degrees < _REGIONAL_DEG and depth_km < _CRUST_KM:
        phases.append(Prediction("Lg", distance_km / _LG_KM_S, _LG_S_KM))
    phases.sort(key=lambda phase: phase.travel_time_s)
    return [(phase, float(np.clip(0.05 * phase.travel_time_s, *_TOLERANCE_S))) for phase in phases]


def _depth(depth_km: float | None, notes: Notes) -> float:
    if depth_km is None:
        notes.warn(f"The event has no depth, so {_USUAL_DEPTH_KM:g} km was assumed.")
        return _USUAL_DEPTH_KM
    if depth_km > _DEEPEST_KM:
        raise InputError(f"The event's depth is {depth_km:g} km. Is that in metres?")
    return depth_km


def _prediction(arrival: Any) -> Prediction:
    slowness_s_km = float(arrival.ray_param_sec_degree / KM_PER_DEGREE)
    return Prediction(arrival.name, float(arrival.time), slowness_s_km)


def _arrivals(degrees: float, depth_km: float, *phases: str) -> Sequence[Any]:
    with contextlib.redirect_stdout(io.StringIO()):  # TauP prints about phases that it skips
        try:  # a source above sea level is put at the model's surface
            return list(_model().get_travel_times(max(depth_km, 0.0), degrees, phases))
        except (ValueError, ArithmeticError):
            return []


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("ak135")
