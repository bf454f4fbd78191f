"""The type of a wave, from its measured direction of motion.

Each type allows a range of motions. The angle between two motions is ``2 arccos |a^H b|``, which
for motions in one plane is their distance on the Poincaré sphere. A type is plausible if its range
is not significantly farther from the measured motion than the nearest range is.
"""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.waves.slowness import Slowness

WAVE_TYPES = ("P", "SV", "SH", "Rayleigh")
# Rayleigh waves are slower than shear waves in the upper mantle. A faster wave with elliptical
# motion is probably SV beyond the critical angle.
_FASTEST_RAYLEIGH_KM_S = 4.3
# The ground under an array turns the motion of a real wave by about 10 degrees, which is twice that
# on the sphere.
_SITE_SCATTER = np.radians(20)


def _in_plane(first_deg: float, last_deg: float, phase: complex = 1) -> Array:
    """Return motions whose radial over vertical amplitude is ``phase * tan(angle)``."""
    angles = np.radians(np.linspace(first_deg, last_deg, 37))
    return np.column_stack([np.cos(angles), phase * np.sin(angles), 0 * angles])


# P moves up and away from the source, at up to 75 degrees from the vertical under a free surface.
# SV moves across the ray, and is linear only while that motion is far from vertical.
_P, _SV, _SH = _in_plane(0, 75), _in_plane(-30, -95), np.array([[0, 0, 1.0]])
_RAYLEIGH = _in_plane(-90, 90, 1j)
_CLEARLY_ELLIPTICAL = np.vstack([_in_plane(30, 60, 1j), _in_plane(-30, -60, 1j)])


def classify(
    motions: Array, error: Array, slowness: Slowness, is_steep: Array, wanted: str | None = None
) -> dict[str, Array]:
    """Describe motions (..., component) whose standard error on the sphere is `error` radians.

    A wave `is_steep` if it is faster than P under the array, and so is within the critical angle.

    Returns
    -------
    dict
        ``wave_type`` holds an index into `WAVE_TYPES`, and ``retrograde`` zero or one. Like
        ``ellipticity`` and ``incidence_deg``, they are NaN where they were not measured. If a type
        is `wanted`, every wave that could be of that type is given it.
    """

    def angle_to(allowed: Array) -> Array:
        overlap = np.abs(motions @ allowed.conj().T).max(axis=-1)
        return np.asarray(2 * np.arccos(np.minimum(overlap, 1)))

    is_slow = slowness.has_direction & (slowness.magnitude_s_km > 1 / _FASTEST_RAYLEIGH_KM_S)
    elliptical = np.where(is_slow, angle_to(_RAYLEIGH), angle_to(_CLEARLY_ELLIPTICAL))
    elliptical[is_steep & ~is_slow] = np.inf  # Neither SV nor a Rayleigh wave could explain it.
    angles = np.stack([angle_to(_P), angle_to(_SV), angle_to(_SH), elliptical], axis=-1)
    # Without a back-azimuth, radial motion cannot be told from transverse motion.
    shear = angles[..., 1:3]
    shear[:] = np.where(slowness.has_direction[..., None], shear, shear.min(-1, keepdims=True))
    excess = angles**2 - angles.min(axis=-1, keepdims=True) ** 2
    plausible = excess < 2**2 * (error**2 + _SITE_SCATTER**2)[..., None]
    is_fast_ellipse = plausible[..., 3] & ~is_slow
    plausible[..., 1] |= is_fast_ellipse
    plausible[..., 3] &= is_slow
    if wanted is None:
        is_certain = (plausible.sum(axis=-1) == 1) & ~is_fast_ellipse
        index = np.where(is_certain, plausible.argmax(axis=-1), np.nan)
    else:
        index = np.where(plausible[..., WAVE_TYPES.index(wanted)], WAVE_TYPES.index(wanted), np.nan)

    vertical, radial = motions[..., 0], motions[..., 1]
    cross = radial * vertical.conj()
    tilt_deg = (
        np.degrees(np.arctan2(2 * np.abs(cross.real), squared(vertical) - squared(radial))) / 2
    )
    is_p, is_sv, _, is_rayleigh = (index == number for number in range(len(WAVE_TYPES)))
    return {
        "wave_type": index,
        "ellipticity": np.where(is_rayleigh, np.abs(radial) / (np.abs(vertical) + 1e-6), np.nan),
        "incidence_deg": np.select([is_p, is_sv], [tilt_deg, 90 - tilt_deg], np.nan),
        "retrograde": np.where(is_rayleigh, cross.imag > 0, np.nan),
    }


def type_names(indices: Array) -> Array:
    """Convert indices into `WAVE_TYPES` to names. NaN becomes an empty name.

    >>> type_names(np.array([3, np.nan])).tolist()
    ['Rayleigh', '']
    """
    return np.array([*WAVE_TYPES, ""], object)[np.nan_to_num(indices, nan=-1).astype(int)]


def are_different_types(first: Any, second: Any) -> Array:
    """Tell whether two names rule out one wave. SV does not rule out SH or Rayleigh.

    An S wave is often a mixture of SV and SH, and SV can be elliptical.

    >>> are_different_types(np.array(["SH", "SV", "", "P", "Rayleigh"]), "Rayleigh").tolist()
    [True, False, False, True, False]
    """
    has_p, has_sv, has_none = ((first == name) | (second == name) for name in ("P", "SV", ""))
    return np.asarray((first != second) & np.logical_not(has_none) & (has_p >= has_sv))
