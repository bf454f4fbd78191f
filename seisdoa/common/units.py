"""Convert slowness between s/km, s/deg (used for teleseisms) and m/s (used for infrasound)."""

import math
from typing import Any

KM_PER_DEGREE = 6371.0 * math.pi / 180
MAX_TELESEISMIC_S_KM = 0.1  # P beyond 20 degrees and all core phases have a smaller slowness.
_TO_S_KM = {"s/km": 1.0, "s/m": 1000.0, "s/deg": 1 / KM_PER_DEGREE, "s/°": 1 / KM_PER_DEGREE}
TO_KM_S = {"km/s": 1.0, "m/s": 0.001}


def to_slowness_s_km(amount: float, unit: str) -> float:
    """Convert a slowness or a speed to a slowness in s/km, which is also the default unit.

    >>> round(to_slowness_s_km(6.5, "s/deg"), 4), round(to_slowness_s_km(340, "m/s"), 2)
    (0.0585, 2.94)
    """
    if unit in TO_KM_S and amount > 0:
        return 1 / (amount * TO_KM_S[unit])
    if unit and unit not in _TO_S_KM:
        raise ValueError("it takes s/km, s/deg, or a speed above zero in m/s or km/s")
    return amount * _TO_S_KM[unit or "s/km"]


def slowness_in_other_units(slowness_s_km: Any) -> dict[str, Any]:
    """Return the slowness in s/deg and the trace velocity, which is NaN at vertical incidence."""
    import numpy as np

    with np.errstate(divide="ignore"):
        speed = np.where(slowness_s_km > 0, 1000 / np.asarray(slowness_s_km), np.nan)
    return {"slowness_s_deg": slowness_s_km * KM_PER_DEGREE, "trace_velocity_m_s": speed[()]}


def customary_unit(slowness_s_km: float) -> str:
    """Return the unit that is customary, besides s/km, for a wave of this slowness."""
    if slowness_s_km <= MAX_TELESEISMIC_S_KM:
        return "s/deg"
    return "m/s" if slowness_s_km > 1 else "km/s"  # Waves below 1 km/s travel in air or soil.


def format_in_unit(slowness_s_km: float, unit: str) -> str:
    """Format a slowness as a number in s/deg, km/s or m/s.

    >>> [format_in_unit(0.0585, unit) for unit in ("s/deg", "km/s", "m/s")]
    ['6.50', '17.09', '17094']
    """
    if unit == "s/deg":
        return f"{slowness_s_km * KM_PER_DEGREE:.2f}"
    if not slowness_s_km:
        return "undefined"
    return f"{1 / slowness_s_km / TO_KM_S[unit]:.{2 if unit == 'km/s' else 0}f}"


def format_slowness(slowness_s_km: float) -> str:
    unit = customary_unit(slowness_s_km)
    return f"{slowness_s_km:.4f} s/km ({format_in_unit(slowness_s_km, unit)} {unit})"


def format_back_azimuth(back_azimuth_deg: float | None) -> str:
    return "no clear side" if back_azimuth_deg is None else f"{back_azimuth_deg:.0f}°"
