"""The phases that a pick may be, with the errors of their predicted times."""

import math
import re
from dataclasses import dataclass, replace

from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.detection import phase_guess
from seisdoa.io.picks.pick import Pick
from seisdoa.selection.travel_times import SOUND_KM_S, UPPER_CRUST_KM_S, taup_names

_REGIONAL_KM = 17 * KM_PER_DEGREE  # Within this distance, the first waves travel along the Moho.
_MAX_PN_S_KM, _MAX_SN_S_KM = 0.135, 0.24  # Waves with a larger slowness stay in the crust.
_PKP_CAUSTIC_S_KM = 3.5 / KM_PER_DEGREE  # The ab and bc branches meet at this slowness.
_UNNAMED = re.compile(r"|\?+|[xXN]|tx|unknown|coda", re.IGNORECASE)


@dataclass(frozen=True)
class Phase:
    """A phase is either the earliest of some TauP ``rays``, or follows a straight path.

    Attributes
    ----------
    kind
        "P", "S", "surface" or "infrasound", which is the wave as it arrives.
    ray_slownesses_s_km
        Only rays within this range of slowness count, which selects one branch.
    speed_km_s, slowness_s_km
        The group velocity and the phase slowness along a straight path.
    error_share, max_error_s
        The model error of the travel time is this share of it, up to the maximum.
    chance, range_km
        How often the phase of an event is detected, and at which distances it is expected.
    is_crustal
        Whether only a source in the crust excites it.
    """

    name: str
    kind: str
    rays: tuple[str, ...] = ()
    ray_slownesses_s_km: tuple[float, float] = (0, math.inf)
    speed_km_s: float = math.nan
    slowness_s_km: float = math.nan
    error_share: float = 0.05
    max_error_s: float = math.inf
    chance: float = 0.5
    range_km: tuple[float, float] = (0, math.inf)
    is_crustal: bool = False

    @property
    def is_depth_phase(self) -> bool:
        return bool(re.match("[ps][PS]", self.name))


def _straight(name: str, kind: str, speed_km_s: float, error_share: float) -> Phase:
    return Phase(
        name, kind, speed_km_s=speed_km_s, slowness_s_km=1 / speed_km_s, error_share=error_share
    )


def _crustal(phase: Phase, chance: float, range_km: tuple[float, float]) -> Phase:
    return replace(phase, chance=chance, range_km=range_km, is_crustal=True)


def _degrees(low: float, high: float) -> tuple[float, float]:
    return low * KM_PER_DEGREE, high * KM_PER_DEGREE


FIRST_P = Phase(
    "P", "P", ("p", "P", "Pn", "Pdiff"), max_error_s=1.5, chance=0.7, range_km=_degrees(0, 105)
)
_FIRST_S = Phase("S", "S", ("s", "S", "Sn"), max_error_s=2.5, range_km=_degrees(0, 25))
_PKP = Phase("PKPdf", "P", ("PKIKP",), max_error_s=1.5, chance=0.3, range_km=_degrees(110, 180))
# Sound returns from the stratosphere with a celerity of about 295 m/s.
_INFRASOUND = replace(
    _crustal(_straight("infrasound", "infrasound", 0.295, 0.06), 0.6, (0, 5000)),
    slowness_s_km=1 / SOUND_KM_S,
)
# Pg and Lg are separate from the first waves beyond the crossover distance, of about 150 km.
_LAYERED_EARTH = (
    FIRST_P,
    _FIRST_S,
    _crustal(_straight("Pg", "P", UPPER_CRUST_KM_S["Pg"], 0.025), 0.25, (170, 1000)),
    _crustal(replace(_straight("Lg", "S", 3.5, 0.025), slowness_s_km=0.27), 0.4, (170, 2500)),
    _crustal(_straight("Rg", "surface", 3.0, 0.08), 0.1, (0, 300)),
    _PKP,
    replace(_PKP, name="PKPbc", rays=("PKP",), ray_slownesses_s_km=(0, _PKP_CAUSTIC_S_KM)),
    replace(_PKP, name="PKPab", rays=("PKP",), ray_slownesses_s_km=(_PKP_CAUSTIC_S_KM, 1)),
    _INFRASOUND,
)
_ONLY_IF_NAMED = (
    replace(FIRST_P, name="Pn", ray_slownesses_s_km=(0, _MAX_PN_S_KM)),
    replace(_FIRST_S, name="Sn", ray_slownesses_s_km=(0, _MAX_SN_S_KM)),
    # TauP's Pg and Sg begin with the waves of the lower crust.
    replace(FIRST_P, name="Pb", rays=("p", "Pg"), max_error_s=math.inf, error_share=0.03),
    replace(_FIRST_S, name="Sb", rays=("s", "Sg"), max_error_s=math.inf, error_share=0.03),
    _crustal(_straight("Sg", "S", UPPER_CRUST_KM_S["Sg"], 0.025), 0.4, (0, 1000)),
    _straight("LR", "surface", 3.5, 0.12),
    _straight("LQ", "surface", 3.9, 0.12),
)
_SYNONYMS = {
    **dict.fromkeys(("i", "is", "iw", "it"), "infrasound"),
    **{"pkp": "pkpdf", "pkikp": "pkpdf", "pdif": "p", "pdiff": "p", "p1": "p", "s1": "s"},
    **{"p*": "pb", "s*": "sb"},
}
_CLASSES = {
    phase_guess.REGIONAL_P.lower(): "P",
    phase_guess.REGIONAL_S.lower(): "S",
    phase_guess.SURFACE_WAVE: "surface",
}


def default_phases(velocities_km_s: tuple[float, float] | None) -> tuple[Phase, ...]:
    """Return the phases that an unnamed pick may be, in a layered Earth or a uniform medium."""
    if velocities_km_s is None:
        return _LAYERED_EARTH
    p_km_s, s_km_s = velocities_km_s
    return (
        replace(_straight("P", "P", p_km_s, 0.03), chance=FIRST_P.chance),
        _straight("S", "S", s_km_s, 0.03),
        replace(_straight("Rg", "surface", 0.92 * s_km_s, 0.08), chance=0.1),
        _INFRASOUND,
    )


def given_name(pick: Pick) -> str:
    """Return the phase that the input asserts. The guess that `seisdoa.detect` writes is none."""
    name = pick.phase.strip()
    is_guess = name == phase_guess.guess_phase(pick.slowness_s_km, pick.wave_type)
    # An analyst's P looks like the guess for a teleseism, and is treated alike.
    return "" if is_guess or _UNNAMED.fullmatch(name) else name


def phases_named(name: str, defaults: tuple[Phase, ...]) -> list[Phase]:
    """Return the phases that a given name allows. Any unknown name is taken to be TauP's."""
    if name.lower() in _CLASSES:
        return [phase for phase in defaults if phase.kind == _CLASSES[name.lower()]]
    name = re.sub("^[eiEI](?=[PSL])", "", name)  # Bulletins mark emergent and impulsive onsets so.
    key = _SYNONYMS.get(name.lower(), name.lower())
    is_layered = defaults is _LAYERED_EARTH
    if not is_layered and re.fullmatch("[ps][gnb]|lg", key):
        key = "p" if key[0] == "p" else "s"
    known = {phase.name.lower(): phase for phase in (*defaults, *_ONLY_IF_NAMED * is_layered)}
    if key in known:
        return [known[key]]
    arriving = re.findall("[PSps]", name.removesuffix("diff"))[-1:] or ["P"]
    kind = arriving[0].upper()
    error_s = 2 * (FIRST_P if kind == "P" else _FIRST_S).max_error_s  # It is picked in a coda.
    return [Phase(name, kind, taup_names(name), max_error_s=error_s)] if is_layered else []


def branch_name(phase: Phase, distance_km: float, slowness_s_km: float) -> str:
    """Name the first P or S wave by its path, as Pg, Pn or P."""
    if phase not in (FIRST_P, _FIRST_S) or distance_km > _REGIONAL_KM:
        return phase.name
    limit_s_km = _MAX_PN_S_KM if phase.kind == "P" else _MAX_SN_S_KM
    is_crustal = slowness_s_km > limit_s_km or distance_km < 70  # Nearer, Pn does not exist.
    return phase.name + ("g" if is_crustal else "n")
