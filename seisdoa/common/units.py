"""Slowness in the units of each field: s/km, s/deg for teleseisms, and m/s for infrasound."""

import math
from typing import Any

KM_PER_DEGREE = 6371.0 * math.pi / 180
TELESEISMIC_S_KM = 0.1  # holds P beyond 20 degrees, and all core phases
_ACOUSTIC_S_KM = 1.0  # slower waves travel in the air or the soil
_TO_S_KM = {
    "": 1.0,
    "s/km": 1.0,
    "s/m": 1000.0,
    "s/deg": 1 / KM_PER_DEGREE,
    "s/°": 1 / KM_PER_DEGREE,
}
TO_KM_S = {"km/s": 1.0, "m/s": 0.001}


def as_s_km(amount: float, unit: str) -> float:
    """
    >>> round(as_s_km(6.5, "s/deg"), 4), round(as_s_km(340, "m/s"), 2)
    (0.0585, 2.94)
    """
    if unit in TO_KM_S and amount > 0:
        return 1 / (amount * TO_KM_S[unit])
    if unit not in _TO_S_KM:
        raise ValueError("it takes s/km, s/deg, or a speed above zero in m/s or km/s")
    return amount * _TO_S_KM[unit]


def other_units(slowness_s_km: Any) -> dict[str, Any]:
    """The columns that go with a table's slowness. A wave from straight below has no speed."""
    import numpy as np

    with np.errstate(divide="ignore"):
        speed = np.where(slowness_s_km > 0, 1000 / np.asarray(slowness_s_km), np.nan)
    return {"slowness_s_deg": slowness_s_km * KM_PER_DEGREE, "trace_velocity_m_s": speed[()]}


def field_unit(slowness_s_km: float) -> str:
    """The unit that those who study such a wave quote beside s/km."""
    if slowness_s_km <= TELESEISMIC_S_KM:
        return "s/deg"
    return "m/s" if slowness_s_km > _ACOUSTIC_S_KM else "km/s"


def in_unit(slowness_s_km: float, unit: str) -> str:
    """
    >>> [in_unit(0.0585, unit) for unit in ("s/deg", "km/s", "m/s")]
    ['6.50', '17.09', '17094']
    """
    if unit == "s/deg":
        return f"{slowness_s_km * KM_PER_DEGREE:.2f}"
    if not slowness_s_km:
        return "undefined"
    return f"{1 / slowness_s_km / TO_KM_S[unit]:.{2 if unit == 'km/s' else 0}f}"


def slowness_text(slowness_s_km: float) -> str:
    unit = field_unit(slowness_s_km)
    return f"{slowness_s_km:.4f} s/km ({in_unit(slowness_s_km, unit)} {unit})"


def side_text(back_azimuth_deg: float | None) -> str:
    return "no clear side" if back_azimuth_deg is None else f"{back_azimuth_deg:.0f}°"
