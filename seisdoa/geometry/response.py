"""The array response, and what it says about resolution and aliasing."""

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.geometry.looks import Plane, Ring, lossless_step_s_km
from seisdoa.geometry.projection import Layout, spread_km
from seisdoa.geometry.steering import PlaneWaves

_HALF_POWER = 0.5  # bounds the main lobe, and makes a side lobe an alias


def response(positions_km: Array, frequency_hz: float, plane: Plane) -> Array:
    """The beam power at each slowness offset from a wave: 1 at zero. Heights are left out."""
    flat = PlaneWaves(positions_km * [1, 1, 0], np.array([frequency_hz]), plane)
    return flat.over_looks(lambda block, _: squared(block[0].mean(axis=0)))


def beamwidth_per_km(positions_km: Array) -> float | None:
    """The main lobe's full width at half power in cycles per km, along the array's weakest axis."""
    if Layout(positions_km).is_line:
        return None
    narrow = spread_km(positions_km)[0]
    weakest = np.linalg.eigh(np.cov(positions_km[:, :2].T))[1][:, 0]
    wavenumbers = np.linspace(0, 1 / narrow, 2001)
    power = squared(
        np.exp(2j * np.pi * np.outer(wavenumbers, positions_km[:, :2] @ weakest)).mean(1)
    )
    return (
        float(2 * wavenumbers[np.argmax(power < _HALF_POWER)])
        if power.min() < _HALF_POWER
        else None
    )


def first_alias_per_km(positions_km: Array, spacing_km: float) -> tuple[float, bool]:
    """The least wavenumber of a side lobe at half power, and whether one was found.

    The search stops at two cycles for each usual spacing, which is returned if there is none.
    """
    step = lossless_step_s_km(float(spread_km(positions_km)[1]), 1.0) / 2
    plane = Plane(min(2 / spacing_km, 250 * step), step, 1.0)
    power, radii = response(positions_km, 1.0, plane), np.hypot(*plane.points.T)
    lobes = radii[plane.is_peak(power) & (power >= _HALF_POWER) & (radii > 2 * step)]
    return (float(lobes.min()), True) if len(lobes) else (plane.largest_s_km, False)


def leaks(positions_km: Array, frequency_hz: float, ring: Ring) -> tuple[float, float | None]:
    """The paper's ``q``, and the same outside each main lobe, or None if there are no side lobes.

    ``q`` is the largest weight that the first filter, steered to one look, gives any other.
    """
    columns = PlaneWaves(positions_km, np.array([frequency_hz]), ring).at(ring.points)[0]
    largest, outside = 0.0, 0.0
    for first in range(0, ring.size, 256):
        weights = np.abs(columns[:, first : first + 256].conj().T @ columns) / len(columns)
        own = np.arange(len(weights)), first + np.arange(len(weights))
        lobes = ring.is_peak(weights)
        weights[own] = 0
        largest = max(largest, float(weights.max()))
        outside = max(outside, float((weights * lobes).max()))
    return largest, outside or None


def error_bounds_deg(layout: Layout, wavenumber_per_km: float, snr_db: float) -> list[float | None]:
    """The Cramér-Rao bound on one wave's back-azimuth, from the worst direction and the best.

    It is ``1 / (2 pi k L sqrt(2 M SNR))`` for one snapshot, with ``L`` the RMS extent of the ``M``
    sensors across the wave's path. It is None where they have no such extent.
    """
    phase_error = 1 / np.sqrt(2 * len(layout.positions_km) * 10 ** (snr_db / 10))
    return [
        float(np.degrees(phase_error / (2 * np.pi * wavenumber_per_km * extent)))
        if extent > 1e-6 * layout.aperture_km
        else None
        for extent in layout.spread_km
    ]
