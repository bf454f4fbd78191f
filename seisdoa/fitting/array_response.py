"""The array response function, and the limits of resolution and aliasing that follow from it."""

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.fitting.steering import ArraySteering
from seisdoa.geometry.layout import Layout
from seisdoa.waves.fixed_elevation import FixedElevation
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.model import coarsest_step_s_km, phase_factors


def array_response(positions_km: Array, frequency_hz: float, model: FreeSlowness) -> Array:
    """Return the beam power at each slowness offset from a wave, ignoring the heights.

    It is ``|mean_m exp(2 pi i f s . r_m)|^2``, which is one at zero offset.
    """
    flat = Layout.of_sites(positions_km * [1, 1, 0])
    steering = ArraySteering(flat, np.array([frequency_hz]), model)
    return steering.over_grid(lambda vectors, _: squared(vectors[0].mean(axis=0)))


def beamwidth_per_km(layout: Layout) -> float | None:
    """Return the main lobe's full width at half power along the narrowest axis, in cycles/km."""
    if layout.is_line:
        return None
    horizontal_km = layout.positions_km[:, :2]
    narrowest_axis = np.linalg.eigh(np.cov(horizontal_km.T))[1][:, 0]
    wavenumbers = np.linspace(0, 1 / layout.spread_km[0], 2001)
    below_half = squared(phase_factors(wavenumbers, horizontal_km @ narrowest_axis).mean(1)) < 0.5
    return float(2 * wavenumbers[below_half.argmax()]) if below_half.any() else None


def first_alias_per_km(layout: Layout, spacing_km: float) -> tuple[float, bool]:
    """Return the smallest wavenumber of a side lobe above half power, and whether there is one.

    The search ends at two cycles per typical spacing. Without such a lobe, that end is returned.
    """
    step = coarsest_step_s_km(layout, 1.0) / 2
    model = FreeSlowness(min(2 / spacing_km, 250 * step), step, 1.0)
    power, radii = array_response(layout.positions_km, 1.0, model), np.hypot(*model.grid.T)
    lobes = radii[model.is_peak(power) & (power >= 0.5) & (radii > 2 * step)]
    return (float(lobes.min()), True) if len(lobes) else (model.max_slowness_s_km, False)


def largest_leaks(
    layout: Layout, frequency_hz: float, model: FixedElevation
) -> tuple[float, float | None]:
    """Return the paper's ``q``, and the same for the side lobes alone (None if there are none).

    ``q`` is the largest gain that a beam steered to one back-azimuth has for any other.
    """
    vectors = model.steering_vectors(layout, np.array([frequency_hz]), model.grid)[0]
    largest, in_side_lobes = 0.0, 0.0
    for steered in np.array_split(np.arange(model.azimuth_count), 16):
        gains = np.abs(vectors[:, steered].conj().T @ vectors) / len(vectors)
        is_lobe = model.is_peak(gains)
        gains[np.arange(len(steered)), steered] = 0
        largest = max(largest, float(gains.max()))
        in_side_lobes = max(in_side_lobes, float((gains * is_lobe).max()))
    return largest, in_side_lobes or None


def error_bounds_deg(layout: Layout, wavenumber_per_km: float, snr_db: float) -> list[float | None]:
    """Return the Cramér-Rao bound on the back-azimuth, for the worst and the best direction.

    For one snapshot it is ``1 / (2 pi k L sqrt(2 M SNR))``, where ``L`` is the RMS extent of the
    ``M`` sensors across the path of the wave. It is None if they have no such extent.
    """
    phase_error = 1 / np.sqrt(2 * len(layout.positions_km) * 10 ** (snr_db / 10))
    return [
        float(np.degrees(phase_error / (2 * np.pi * wavenumber_per_km * extent)))
        if extent > 1e-6 * layout.aperture_km
        else None
        for extent in layout.spread_km
    ]
