"""The paper's six array layouts."""

import numpy as np

from seisdoa.common.errors import InputError, unknown
from seisdoa.common.numeric import Array

LAYOUTS = ("uniform", "normal", "circle", "concentric", "spiral", "line")
Seed = int | np.random.Generator | None
_ARMS = 8
_TWIST_RAD_PER_M = 0.5  # the paper gives 0.5 with no unit; its lengths are all in metres


def make_layout(name: str, sensors: int, aperture_m: float, *, seed: Seed = None) -> Array:
    """Sensor positions, a row of (east, north) in metres each.

    ``uniform`` fills a square of side `aperture_m`, and ``normal`` has a sixth of it as its
    standard deviation. The others span it exactly. ``concentric`` has rings of eight and
    ``spiral`` has eight arms, so both need a multiple of eight sensors.

    >>> make_layout("line", 3, 100).tolist()
    [[0.0, -50.0], [0.0, 0.0], [0.0, 50.0]]
    """
    if name not in LAYOUTS:
        raise unknown("layout", name, LAYOUTS)
    if sensors < 2 or not aperture_m >= 0:
        raise InputError(
            f"A layout needs two sensors and an aperture, not {sensors}, {aperture_m}."
        )
    radius_m = aperture_m / 2
    if name == "uniform":
        return np.random.default_rng(seed).uniform(-radius_m, radius_m, (sensors, 2))
    if name == "normal":
        return np.random.default_rng(seed).normal(0, aperture_m / 6, (sensors, 2))
    if name == "line":
        return np.column_stack([np.zeros(sensors), np.linspace(-radius_m, radius_m, sensors)])
    around = sensors if name == "circle" else _ARMS
    if sensors % around:
        raise InputError(f"The {name} layout needs a multiple of {_ARMS} sensors, not {sensors}.")
    ring, place = np.divmod(np.arange(sensors), around)
    radii = radius_m * (ring + 1) * around / sensors
    angles = 2 * np.pi * place / around + (_TWIST_RAD_PER_M * radii if name == "spiral" else 0)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
