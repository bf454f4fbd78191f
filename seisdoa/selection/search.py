"""Where to look: a ring if the slowness is fixed, and otherwise the f-k plane."""

from dataclasses import replace

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.geometry.looks import Looks, Plane, Ring, lossless_step_s_km, upward_slowness
from seisdoa.geometry.projection import Layout
from seisdoa.geometry.steering import require_steering
from seisdoa.options import Options

_SEISMIC_S_KM = 0.4  # 2.5 km/s, which is slower than Lg and most Rg
_INFRASOUND_S_KM = 4.0  # 250 m/s, which is slower than sound in the coldest air
_BEYOND_FIXED = 1.25  # the checks search this far past a fixed slowness, so that it is no edge
_CHECK_STEPS = 200  # and no more steps than this, since a ring may be far finer than a disc can be
_NOISE_STEPS = 40  # to the edge: noise is not coherent over more wavelengths than that spans
_RING_LOOKS = 3600  # the paper's 0.1 degree steps
_FEWEST_RING_LOOKS = 72
_FEWEST_STEPS = 6  # from the centre to the edge, so that Newton steps start near their peak
_FIGURE_STEPS = (8, 60)  # the same for an estimate, whose grid is drawn
_FIGURE_TERMS = 3e6  # the steering that a finer picture may cost


def fixed_slowness(options: Options) -> tuple[float, float] | None:
    """The horizontal and upward slowness, if the options fix them."""
    if options.elevation_angle is not None:
        angle = np.radians(options.elevation_angle)
        return float(np.cos(angle) / options.velocity), float(-np.sin(angle) / options.velocity)
    if options.slowness is not None:
        return options.slowness, float(upward_slowness(options.slowness, options.velocity))
    return None


def largest_slowness(options: Options, pressure: bool) -> float:
    """How far the slowness plane is searched. With a fixed slowness, only the checks search it."""
    fixed = fixed_slowness(options)
    beyond = _BEYOND_FIXED * fixed[0] if fixed else 0
    return options.max_slowness or max(usual_slowness(pressure), beyond)


def usual_slowness(pressure: bool) -> float:
    return _INFRASOUND_S_KM if pressure else _SEISMIC_S_KM


def coarse_plane(options: Options, layout: Layout, pressure: bool) -> Plane:
    """The cheapest grid on which no beam peak is lost, for searches that refine off the grid."""
    largest, step = largest_slowness(options, pressure), _lossless_step(options, layout)
    if fixed := fixed_slowness(options):
        largest = min(largest, max(_CHECK_STEPS * step, _BEYOND_FIXED * fixed[0]))
    return Plane(largest, min(step, largest / _FEWEST_STEPS), options.velocity)


def noise_plane(options: Options, layout: Layout, pressure: bool) -> Plane:
    """Where to look for steady waves, which are mostly slower than the signal that is sought."""
    plane, usual = coarse_plane(options, layout, pressure), usual_slowness(pressure)
    widest = min(usual, _NOISE_STEPS * _lossless_step(options, layout))
    wider = replace(options, max_slowness=widest, slowness=None, elevation_angle=None)
    return plane if plane.largest_s_km >= widest else coarse_plane(wider, layout, pressure)


def coarse_looks(options: Options, layout: Layout, pressure: bool) -> Looks:
    """The same for either kind of search."""
    if fixed := fixed_slowness(options):
        around = 2 * np.pi * fixed[0] / _lossless_step(options, layout)
        return Ring(*fixed, max(_FEWEST_RING_LOOKS, int(np.ceil(around))))
    return coarse_plane(options, layout, pressure)


def looks_for(options: Options, layout: Layout, pressure: bool, bins: int) -> Looks:
    """The look set of an estimate. The grid is finer than need be, for the figures, if cheap."""
    lossless = _lossless_step(options, layout)
    if fixed := fixed_slowness(options):
        return Ring(*fixed, max(_RING_LOOKS, int(np.ceil(4 * np.pi * fixed[0] / lossless))))
    largest = largest_slowness(options, pressure)
    if options.slowness_step is None:
        affordable = np.sqrt(np.pi * bins * len(layout.positions_km) / _FIGURE_TERMS)
        fewest, most = _FIGURE_STEPS
        step = min(lossless, largest * float(np.clip(affordable, 1 / most, 1 / fewest)))
        return Plane(largest, step, options.velocity)
    if options.slowness_step > largest / 2:
        raise InputError(
            f"A step of {options.slowness_step:g} s/km is too coarse for a search out to "
            f"{largest:g} s/km. Lower --slowness-step, or leave it out."
        )
    # A step coarser than the beam could pass over the true peak, so it is never used.
    return Plane(largest, min(options.slowness_step, lossless), options.velocity)


def require_affordable(options: Options, layout: Layout, pressure: bool, window_s: float) -> None:
    """Refuse a search that is past a limit, before any sample is read."""
    bins = max(int((options.band_hz[1] - options.band_hz[0]) * window_s), 1)
    looks = looks_for(options, layout, pressure, bins).size
    if options.checks:
        looks = max(looks, coarse_plane(options, layout, pressure).size)
    require_steering(bins, len(layout.positions_km), looks)


def _lossless_step(options: Options, layout: Layout) -> float:
    return lossless_step_s_km(float(layout.spread_km[1]), options.band_hz[1])
