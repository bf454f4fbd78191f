"""The depth of an event, which is left free only if the data constrain it."""

from dataclasses import replace

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.location.hypocentre import Hypocentre, refine

_CRUSTAL_DEPTH_KM = 10  # Most events whose depth is unknown lie within about this of the surface.
_MANTLE_DEPTHS_KM = (50, 150, 400)  # These are tried if a shallow source fits poorly.


def with_best_depth(start: Hypocentre, is_free: Array) -> Hypocentre | None:
    """Refine an origin at the default depth and, where that could help, at a free one.

    The free depth is kept if it fits significantly better, or if it is measured to 10 km and to a
    quarter of the distance to the nearest station.
    """
    if not start.network.volume.deepest_km:
        return refine(start, is_free)
    fixed = refine(_at_depth(start, start.network.volume.depth_km, False), is_free)
    refined = (refine(other, is_free) for other in _free_starts(start, fixed))
    free = max(filter(None, refined), key=lambda event: event.score, default=None)
    if fixed is None or free is None:
        return fixed or free
    is_measured = np.sqrt(free.covariance[3, 3]) < min(free.nearest_km / 4, _CRUSTAL_DEPTH_KM)
    gain = free.score - fixed.score  # This is half of the drop in chi-square.
    is_below = free.depth_km > fixed.depth_km + _usual_depth_km(free) / 30
    return free if gain > 3**2 / 2 or (is_measured and is_below and gain > 0) else fixed


def total_covariance(event: Hypocentre) -> Array:
    """Return the covariance of the origin, with the effect of a default depth that may be wrong."""
    covariance = event.covariance * event.variance_factor
    if event.has_free_depth or not event.network.volume.deepest_km:
        return covariance
    shift = replace(event, depth_km=event.depth_km + _usual_depth_km(event)).step - event.step
    return np.asarray(covariance + np.outer(shift, shift))


def _free_starts(start: Hypocentre, fixed: Hypocentre | None) -> list[Hypocentre]:
    network, starts = start.network, []
    has_depth_phase = network.tables.column("is_depth_phase")[start.pairs.phase].any()
    if start.nearest_km < 2 * network.volume.deepest_km or has_depth_phase:
        depth_km = max(start.depth_km, network.volume.depth_km + _usual_depth_km(start))
        starts.append(_at_depth(start, depth_km, True))
    is_layered = np.isinf(network.volume.farthest_km)
    if is_layered and fixed and len(fixed.picks) > 4 and _fits_poorly(fixed):
        blurred = replace(fixed, blur_km=0.05 * min(fixed.nearest_km, 2000))
        trials = (_at_depth(blurred, z, True).improved(2) for z in _MANTLE_DEPTHS_KM)
        starts.append(max(trials, key=lambda trial: trial.score))
    return starts


def _fits_poorly(event: Hypocentre) -> bool:
    """Tell whether the residuals are larger than expected, or a depth would lower them."""
    free = replace(event, has_free_depth=True)
    is_wild = (event.good_shares[::2] < 0.5).any()
    return bool(
        event.variance_factor > 1.2 or is_wild or free.step[3] > 2 * np.sqrt(free.covariance[3, 3])
    )


def _usual_depth_km(event: Hypocentre) -> float:
    """Return a likely depth. In a uniform medium, only the geometry gives a scale."""
    is_layered = np.isinf(event.network.volume.farthest_km)
    return _CRUSTAL_DEPTH_KM if is_layered else min(event.nearest_km / 2, _CRUSTAL_DEPTH_KM)


def _at_depth(event: Hypocentre, depth_km: float, is_free: bool) -> Hypocentre:
    """Move an origin to a depth, with the origin time that its picks then imply."""
    moved = replace(event, depth_km=depth_km, has_free_depth=is_free)
    times = moved.pairs.origin_times[np.isfinite(moved.pairs.origin_times)]
    return replace(moved, time=float(np.median(times))) if len(times) else moved
