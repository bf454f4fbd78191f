"""Predict the travel time and slowness of a phase from the event's distance and depth."""

import contextlib
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.io.events.reading import MAX_EVENT_DEPTH_KM
from seisdoa.io.stations.epochs import MAX_ELEVATION_KM

SOUND_KM_S = 0.34  # This is the speed of sound in air near the ground.
CELERITIES_KM_S = (0.35, 0.25)  # Infrasound covers the ground at a mean speed between these.
_REGIONAL_DEG = 15  # Crustal phases are expected only within this distance.
_CORE_SHADOW_DEG = 115  # Beyond this, Pdiff has no short periods and PKP is the first wave seen.
_REGIONAL_PHASES = ("p", "P", "Pn", "s", "S", "Sn")
_TELESEISMIC_PHASES = (
    *("P", "Pdiff", "PKIKP", "PKP", "pP", "sP", "PcP", "PP", "ScP"),
    *("S", "Sdiff", "SKS", "SKKS", "ScS"),
)
# Ray theory omits guided waves. Each has group velocities for its onset and end, and a slowness.
_GUIDED_WAVES = {"Lg": (3.5, 3.0, 0.27), "Rg": (3.0, 2.5, 0.34)}
# Pg and Sg travel in the upper crust, at these speeds in ak135. TauP's phases of the same names
# begin with the faster waves of the lower crust, which seismologists call Pb and Sb.
UPPER_CRUST_KM_S = {"Pg": 5.8, "Sg": 3.46}
MOHO_KM = 35
_DEPTH_DECIMALS = 3  # TauP fails within millimetres of a layer's boundary, so depths are rounded.
# These are TauP's names for the names that users type, of which only P and S are case-sensitive.
# Close to the source, a direct wave leaves upward, which TauP writes with a lower-case letter.
_TAUP_NAMES = {
    **{"P": ("P", "p"), "S": ("S", "s"), "pg": ("p",), "sg": ("s",)},
    **{"pn": ("Pn",), "sn": ("Sn",), "sksac": ("SKS",), "sksdf": ("SKIKS",)},
    **{"pdif": ("Pdiff",), "pdiff": ("Pdiff",), "sdif": ("Sdiff",), "sdiff": ("Sdiff",)},
    **{"pkpdf": ("PKIKP",), "pkpbc": ("PKP",), "pkpab": ("PKP",), "pkpcd": ("PKiKP",)},
}


@dataclass(frozen=True)
class Prediction:
    """A predicted phase. ``duration_s`` is the length of the wave train of a guided wave."""

    phase: str
    travel_time_s: float
    slowness_s_km: float
    duration_s: float = 0.0

    @property
    def time_error_s(self) -> float:
        return 0.05 * self.travel_time_s  # This covers errors in the model and in the origin.

    @property
    def tolerance_s(self) -> float:
        """Return how early or late the phase may arrive, which is between 2 and 10 seconds."""
        return min(max(self.time_error_s, 2.0), 10.0)


def predict_phase(
    distance_km: float, depth_km: float | None, phase: str | None, notes: Notes
) -> Prediction:
    """Predict the earliest arrival of `phase` in ak135, or else the first short-period P wave."""
    if phase and phase.capitalize() in _GUIDED_WAVES:
        return _predict_guided_wave(phase.capitalize(), distance_km)
    degrees, depth_km = distance_km / KM_PER_DEGREE, _checked_depth(depth_km, notes)
    if phase and phase.capitalize() in UPPER_CRUST_KM_S and _has_crustal_waves(degrees, depth_km):
        return _predict_upper_crust_wave(phase.capitalize(), degrees, depth_km)
    arrivals = _arrivals_of_phase(degrees, depth_km, phase)
    if not arrivals:
        others = dict.fromkeys(item.name for item in _taup_arrivals(degrees, depth_km, "ttbasic"))
        raise InputError(
            f"ak135 has no phase {phase or 'P'!r} at {degrees:.1f} degrees from a source "
            f"{depth_km:g} km deep. Use --start, or a --phase from {', '.join(list(others)[:10])}."
        )
    first = arrivals[0]
    if first.purist_distance % 360 > 180:
        notes.warn(f"{first.name} goes the long way round, so expect a residual of 180 degrees.")
    return _to_prediction(first)


def taup_names(phase: str) -> tuple[str, ...]:
    return _TAUP_NAMES.get(phase) or _TAUP_NAMES.get(phase.lower()) or (phase,)


def _arrivals_of_phase(degrees: float, depth_km: float, phase: str | None) -> Sequence[Any]:
    if phase is None:
        first_phases = ["PKIKP", "PKP", "PKiKP"] if degrees > _CORE_SHADOW_DEG else ["ttp"]
        return _taup_arrivals(degrees, depth_km, *first_phases)
    arrivals = _taup_arrivals(degrees, depth_km, *taup_names(phase))
    if phase == "PKP" and not arrivals:  # The ab and bc branches span only 145 to 175 degrees.
        return _taup_arrivals(degrees, depth_km, "PKIKP")
    if phase.lower() in ("pkpbc", "pkpab"):
        is_ab, caustic_s_deg = phase.lower() == "pkpab", 3.5  # The branches meet at this slowness.
        return [a for a in arrivals if (a.ray_param_sec_degree > caustic_s_deg) == is_ab]
    return arrivals


def _predict_guided_wave(name: str, distance_km: float) -> Prediction:
    onset_km_s, end_km_s, slowness_s_km = _GUIDED_WAVES[name]
    onset_s = distance_km / onset_km_s
    return Prediction(name, onset_s, slowness_s_km, distance_km / end_km_s - onset_s)


def _has_crustal_waves(degrees: float, depth_km: float) -> bool:
    return degrees < _REGIONAL_DEG and depth_km <= MOHO_KM


def _predict_upper_crust_wave(name: str, degrees: float, depth_km: float) -> Prediction:
    """Predict Pg or Sg along the straight line from the source, at the speed of the upper crust.

    This is the exact ray in the top layer of ak135. For a more distant or a deeper source, the
    phase consists of reverberations within the crust, whose group velocity is about the same.
    """
    surface_km, angle = math.degrees(KM_PER_DEGREE), math.radians(degrees)
    source_km = surface_km - max(depth_km, 0)  # Both are distances from the centre of the Earth.
    horizontal_km = source_km * math.sin(angle)
    path_km = math.hypot(horizontal_km, surface_km - source_km * math.cos(angle))
    sine_of_incidence, speed_km_s = (
        horizontal_km / path_km if path_km else 1,
        UPPER_CRUST_KM_S[name],
    )
    return Prediction(name, path_km / speed_km_s, sine_of_incidence / speed_km_s)


def expected_phases(
    distance_km: float, depth_km: float | None, pressure: bool, notes: Notes
) -> list[tuple[Prediction, float]]:
    """Return the main phases in order of arrival, each with its timing tolerance in seconds."""
    if pressure:
        first_s, last_s = (distance_km / celerity for celerity in CELERITIES_KM_S)
        infrasound = Prediction("infrasound", (first_s + last_s) / 2, 1 / SOUND_KM_S)
        return [(infrasound, (last_s - first_s) / 2)]
    degrees, depth_km = distance_km / KM_PER_DEGREE, _checked_depth(depth_km, notes)
    names = _REGIONAL_PHASES if degrees < _REGIONAL_DEG else _TELESEISMIC_PHASES
    phases: list[Prediction] = []
    resolution_s = 1.0  # Branches closer than this form one arrival at short periods.
    for ray in _taup_arrivals(degrees, depth_km, *names):
        if ray.purist_distance > 180 or (ray.name == "Pdiff" and degrees > _CORE_SHADOW_DEG):
            continue
        if all(ray.name != p.phase and ray.time - p.travel_time_s > resolution_s for p in phases):
            phases.append(_to_prediction(ray))
    if _has_crustal_waves(degrees, depth_km):
        pg = _predict_upper_crust_wave("Pg", degrees, depth_km)
        if all(abs(pg.travel_time_s - p.travel_time_s) > resolution_s for p in phases):
            phases.append(pg)
    min_lg_deg = 1.5  # Lg needs some distance to form, and a source in the crust.
    if min_lg_deg < degrees < _REGIONAL_DEG and depth_km < MOHO_KM:
        phases.append(_predict_guided_wave("Lg", distance_km))
    phases.sort(key=lambda phase: phase.travel_time_s)
    return [(phase, phase.tolerance_s) for phase in phases]


def matches_slowness(measured_s_km: float, predicted_s_km: float, error_s_km: float = 0.0) -> bool:
    """Return whether the slownesses agree within two standard errors plus a structural anomaly."""
    anomaly_s_km = max(0.3 * predicted_s_km, 0.02)  # Structure seldom changes a slowness by more.
    return bool(abs(measured_s_km - predicted_s_km) <= anomaly_s_km + 2 * error_s_km)


def _checked_depth(depth_km: float | None, notes: Notes) -> float:
    if depth_km is None or math.isnan(depth_km):
        depth_km = 10.0  # Catalogues assign this to a shallow event of unknown depth.
        notes.warn(f"The event has no depth, so {depth_km:g} km was assumed.")
    if depth_km > MAX_EVENT_DEPTH_KM:
        raise InputError(f"The event's depth is {depth_km:g} km. Is that in metres?")
    if depth_km < -MAX_ELEVATION_KM:
        notes.warn(
            f"The event's depth of {depth_km:g} km is far above sea level, so it was put at the "
            "surface. Depths count downward, in km."
        )
    return round(depth_km, _DEPTH_DECIMALS)


def _to_prediction(arrival: Any) -> Prediction:
    slowness_s_km = float(arrival.ray_param_sec_degree / KM_PER_DEGREE)
    return Prediction(arrival.name, float(arrival.time), slowness_s_km)


@lru_cache(maxsize=32)  # The automatic choice of settings repeats the same query several times.
def _taup_arrivals(degrees: float, depth_km: float, *phases: str) -> Sequence[Any]:
    with contextlib.redirect_stdout(io.StringIO()):  # TauP prints the phases that it skips.
        try:  # A source above sea level is placed at the surface of the model.
            return list(_ak135().get_travel_times(max(depth_km, 0.0), degrees, phases))
        except (ValueError, ArithmeticError):
            return []


@cache
def _ak135() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("ak135")
