"""A provisional phase name for a single detection, from its slowness and its polarisation."""

from seisdoa.common.units import MAX_TELESEISMIC_S_KM

TELESEISMIC_P, REGIONAL_P, REGIONAL_S = "P", "Px", "Sx"
SURFACE_WAVE, INFRASOUND = "surface", "infrasound"
# At regional distances P is faster than 5.5 km/s, and S and Lg are faster than 3.2 km/s.
_MAX_P_S_KM, _MAX_S_S_KM = 0.18, 0.31
SOUND_S_KM = (1.6, 4.0)  # Sound crosses an array at between 250 and 625 m/s.


def guess_phase(slowness_s_km: float, wave_type: str | None = None) -> str:
    """Return the class of phase. Only an association with other detections can name it exactly.

    >>> [guess_phase(slowness) for slowness in (0.06, 0.13, 0.23, 0.35, 2.9, float("nan"))]
    ['P', 'Px', 'Sx', 'surface', 'infrasound', '']
    >>> guess_phase(0.26, "P"), guess_phase(0.12, "SH")
    ('Px', 'Sx')
    """
    if wave_type == "P" or (not wave_type and slowness_s_km <= _MAX_P_S_KM):
        return TELESEISMIC_P if slowness_s_km <= MAX_TELESEISMIC_S_KM else REGIONAL_P
    if wave_type != "Rayleigh" and (wave_type == "SV" or slowness_s_km <= _MAX_S_S_KM):
        return REGIONAL_S
    if not wave_type and SOUND_S_KM[0] <= slowness_s_km <= SOUND_S_KM[1]:
        return INFRASOUND
    return SURFACE_WAVE if wave_type or slowness_s_km > _MAX_S_S_KM else ""
