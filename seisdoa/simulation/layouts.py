"""The six array layouts of the SSFNS paper."""

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError, unknown_name_error
from seisdoa.common.numeric import Array

LAYOUTS = ("uniform", "normal", "circle", "concentric", "spiral", "line")
Seed = int | np.random.Generator | None


def require_affordable(values: float, what: str) -> None:
    """Refuse to simulate an array of this many values if it would not fit in memory."""
    limits.require(values, limits.SIMULATED_VALUES, what, "Simulate a smaller problem.")


def make_layout(name: str, sensors: int, aperture_m: float, *, seed: Seed = None) -> Array:
    """Return the (east, north) positions of the sensors in metres, with shape (sensors, 2).

    ``uniform`` fills a square of side `aperture_m`, and ``normal`` has a standard deviation of a
    sixth of the aperture. The others span the aperture exactly. ``concentric`` has rings of eight
    sensors and ``spiral`` has eight arms, so both need a multiple of eight sensors.

    >>> make_layout("line", 3, 100).tolist()
    [[0.0, -50.0], [0.0, 0.0], [0.0, 50.0]]
    """
    if name not in LAYOUTS:
        raise unknown_name_error("layout", name, LAYOUTS)
    if sensors < 2 or not aperture_m >= 0:
        raise InputError(f"Give sensors >= 2 and aperture_m >= 0, not {sensors} and {aperture_m}.")
    require_affordable(2 * sensors, "coordinates")
    radius_m = aperture_m / 2
    if name == "uniform":
        return np.random.default_rng(seed).uniform(-radius_m, radius_m, (sensors, 2))
    if name == "normal":
        return np.random.default_rng(seed).normal(0, aperture_m / 6, (sensors, 2))
    if name == "line":
        return np.column_stack([np.zeros(sensors), np.linspace(-radius_m, radius_m, sensors)])
    per_ring = sensors if name == "circle" else 8
    if sensors % per_ring:
        raise InputError(f"The {name} layout needs a multiple of 8 sensors, not {sensors}.")
    ring, arm = np.divmod(np.arange(sensors), per_ring)
    radii = radius_m * (ring + 1) * per_ring / sensors
    # The paper gives a twist of 0.5 with no unit. All its lengths are in metres.
    twist_rad_per_m = 0.5 if name == "spiral" else 0
    angles = 2 * np.pi * arm / per_ring + twist_rad_per_m * radii
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
