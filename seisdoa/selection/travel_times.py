"""When a phase is due, and at what slowness, from the event's distance and depth alone."""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.io.events.reading import DEEPEST_KM
from seisdoa.io.stations.epochs import HIGHEST_KM

CELERITIES_KM_S = (0.35, 0.25)  # infrasound's fastest and slowest progress over the ground
SOUND_KM_S = 0.34
_REGIONAL = ("p", "P", "Pn", "Pg", "s", "S", "Sn")
_TELESEISMIC = (
    *("P", "Pdiff", "PKIKP", "PKP", "pP", "sP", "PcP", "PP", "ScP"),
    *("S", "Sdiff", "SKS", "SKKS", "ScS"),
)
_REGIONAL_DEG, _LG_DEG, _CRUST_KM = 15, 1.5, 35  # Lg needs a crustal source, and room to form
# Guided waves are in no ray model: the group velocities of the onset and the end, and a slowness.
_GUIDED = {"Lg": (3.5, 3.0, 0.27), "Rg": (3.0, 2.5, 0.34)}
_SAME_ARRIVAL_S = 1.0  # branches closer than this are one arrival at short periods
_TOLERANCE_S = (2.0, 10.0)  # 5% of a travel time, within these, covers the model and the origin
# Past here the diffracted P has no short periods left, and the first wave seen is PKP.
_CORE_SHADOW_DEG = 115
_THROUGH_THE_CORE = ("PKIKP", "PKP", "PKiKP")
_AB_BRANCH_S_DEG = 3.5  # PKP's two branches meet at this slowness
# The names that people type, in lower case, each with TauP's names. Close to the source a direct
# wave leaves upward, which TauP writes with a small letter.
_ALIASES = {
    **{"pg": ("Pg", "p"), "sg": ("Sg", "s"), "pn": ("Pn",), "sn": ("Sn",)},
    **{"pdif": ("Pdiff",), "pdiff": ("Pdiff",), "sdif": ("Sdiff",), "sdiff": ("Sdiff",)},
    **{"pkpdf": ("PKIKP",), "pkpbc": ("PKP",), "pkpab": ("PKP",), "pkpcd": ("PKiKP",)},
    **{"sksac": ("SKS",), "sksdf": ("SKIKS",)},
}
_DIRECT = {"P": ("P", "p"), "S": ("S", "s")}
_SLOWNESS_SHARE, _SLOWNESS_S_KM = 0.3, 0.02  # structure seldom changes a slowness by more
_USUAL_DEPTH_KM = 10.0  # what catalogues give a shallow event of unknown depth


@dataclass(frozen=True)
class Prediction:
    """``duration_s`` is how long a guided wave's train lasts."""

    phase: str
    travel_time_s: float
    slowness_s_km: float
    duration_s: float = 0.0

    @property
    def tolerance_s(self) -> float:
        """How early or late the phase may be."""
        return float(np.clip(0.05 * self.travel_time_s, *_TOLERANCE_S))


def predict(
    distance_km: float, depth_km: float | None, phase: str | None, notes: Notes
) -> Prediction:
    """The earliest arrival of a phase in ak135, or the first P that a short-period array sees."""
    if phase and phase.capitalize() in _GUIDED:
        return _guided(phase.capitalize(), distance_km)
    degrees, depth_km = distance_km / KM_PER_DEGREE, _depth(depth_km, notes)
    arrivals = _named(degrees, depth_km, phase)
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


def _named(degrees: float, depth_km: float, phase: str | None) -> Sequence[Any]:
    if phase is None:
        shadowed = degrees > _CORE_SHADOW_DEG
        return _arrivals(degrees, depth_km, *(_THROUGH_THE_CORE if shadowed else ["ttp"]))
    if phase == "PKP":  # its own branches reach only from 145 to 175 degrees
        return _arrivals(degrees, depth_km, phase) or _arrivals(degrees, depth_km, "PKIKP")
    names = _DIRECT.get(phase) or _ALIASES.get(phase.lower()) or (phase,)
    found = _arrivals(degrees, depth_km, *names)
    if (branch := phase.lower()) in ("pkpbc", "pkpab"):
        on_ab = branch == "pkpab"
        return [a for a in found if (a.ray_param_sec_degree > _AB_BRANCH_S_DEG) == on_ab]
    return found


def _guided(name: str, distance_km: float) -> Prediction:
    first_km_s, last_km_s, slowness_s_km = _GUIDED[name]
    onset_s = distance_km / first_km_s
    return Prediction(name, onset_s, slowness_s_km, distance_km / last_km_s - onset_s)


def expected_phases(
    distance_km: float, depth_km: float | None, pressure: bool, notes: Notes
) -> list[tuple[Prediction, float]]:
    """The main phases in order of time, each with how many seconds it may be early or late."""
    if pressure:
        first_s, last_s = (distance_km / celerity for celerity in CELERITIES_KM_S)
        return [
            (
                Prediction("infrasound", (first_s + last_s) / 2, 1 / SOUND_KM_S),
                (last_s - first_s) / 2,
            )
        ]
    degrees, depth_km = distance_km / KM_PER_DEGREE, _depth(depth_km, notes)
    phases: list[Prediction] = []
    for found in _arrivals(
        degrees, depth_km, *(_REGIONAL if degrees < _REGIONAL_DEG else _TELESEISMIC)
    ):
        if found.purist_distance > 180 or (found.name == "Pdiff" and degrees > _CORE_SHADOW_DEG):
            continue
        if all(
            found.name != p.phase and found.time - p.travel_time_s > _SAME_ARRIVAL_S for p in phases
        ):
            phases.append(_prediction(found))
    if _LG_DEG < degrees < _REGIONAL_DEG and depth_km < _CRUST_KM:
        phases.append(_guided("Lg", distance_km))
    phases.sort(key=lambda phase: phase.travel_time_s)
    return [(phase, phase.tolerance_s) for phase in phases]


def fits_slowness(found_s_km: float, predicted_s_km: float, error_s_km: float = 0.0) -> bool:
    limit = max(_SLOWNESS_SHARE * predicted_s_km, _SLOWNESS_S_KM) + 2 * error_s_km
    return bool(abs(found_s_km - predicted_s_km) <= limit)


def _depth(depth_km: float | None, notes: Notes) -> float:
    if depth_km is None:
        notes.warn(f"The event has no depth, so {_USUAL_DEPTH_KM:g} km was assumed.")
        return _USUAL_DEPTH_KM
    if depth_km > DEEPEST_KM:
        raise InputError(f"The event's depth is {depth_km:g} km. Is that in metres?")
    if depth_km < -HIGHEST_KM:
        notes.warn(
            f"The event's depth of {depth_km:g} km is far above sea level, so it was put at the "
            "surface. Depths count downward, in km."
        )
    return depth_km


def _prediction(arrival: Any) -> Prediction:
    slowness_s_km = float(arrival.ray_param_sec_degree / KM_PER_DEGREE)
    return Prediction(arrival.name, float(arrival.time), slowness_s_km)


@lru_cache(maxsize=32)  # choosing the settings asks the same several times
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
