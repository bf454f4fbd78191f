"""The fit of a curved wavefront, and the test of whether the data constrain its distance."""

import numpy as np
from scipy.special import stdtrit

from seisdoa.common.numeric import Array
from seisdoa.common.units import MAX_TELESEISMIC_S_KM
from seisdoa.fitting.least_squares import WaveFit, refine
from seisdoa.fitting.uncertainty import parameter_covariances
from seisdoa.waves.curved import CurvedWavefront, epicentral_distance_km

# Beyond this many apertures, Earth structure bends a wavefront about as much as its distance does.
_FARTHEST_APERTURES = 6
# The refinement starts from the best of these distances, in apertures.
_TRIAL_APERTURES = (4, 2, 1.2, 0.8, 0.55)
_FALSE_ALARM = 0.003  # A plane wave is given a distance with about this probability.


def curved_waves(
    plane: WaveFit, is_imposed: bool = False, min_share: float = 0.0
) -> tuple[Array, WaveFit]:
    """Refit the one wave in each window of a batch with a curved wavefront.

    Return the windows whose data demand the curvature, and their fit. If the curvature
    `is_imposed`, all windows are returned. Otherwise it must remove `min_share` of the misfit.
    """
    layout, model = plane.steering.layout, plane.steering.model
    curved = CurvedWavefront.of(model, layout, is_imposed)
    starts = np.pad(plane.parameters, ((0, 0), (0, 0), (0, 2)))
    fit = WaveFit(plane.snapshots, plane.steering.with_model(curved), starts)
    lowest, parameters = plane.misfit, starts
    for apertures in _TRIAL_APERTURES:
        trial = starts.copy()
        curved.curvatures_per_km(trial)[:] = 1 / (apertures * layout.aperture_km)
        misfit = fit.at(trial).misfit
        parameters = np.where((misfit < lowest)[:, None, None], trial, parameters)
        lowest = np.minimum(lowest, misfit)
    if is_imposed:
        return np.arange(len(starts)), refine(fit.at(parameters))
    # One standard deviation lowers the misfit by this much. Few waves gain two, and are refined.
    variance = lowest / (2 * plane.snapshots.independent * plane.snapshots.channels)
    needed = np.maximum(2**2 * variance, min_share / 3 * plane.misfit)  # Refining gains the rest.
    windows = np.flatnonzero(plane.misfit - lowest > needed)
    if not len(windows):
        return windows, fit[windows]
    fit = refine(fit.at(parameters)[windows])
    is_curved = _is_constrained(fit, parameter_covariances(fit))[:, 0]
    is_curved &= fit.misfit < (1 - min_share) * plane.misfit[windows]
    return windows[is_curved], fit[is_curved]


def is_near_source(fit: WaveFit) -> Array:
    """Tell which curved waves of a batch come from near the array, as (window, wave).

    A teleseismic slowness rules that out. Its wavefront is bent by the structure under the array.
    """
    slowness = fit.steering.model.slowness_vectors(fit.parameters)
    return np.asarray(np.hypot(slowness[..., 0], slowness[..., 1]) > MAX_TELESEISMIC_S_KM)


def distances_km(fit: WaveFit, covariances: Array) -> tuple[Array, Array]:
    """Return each wave's epicentral distance and its error, or NaN where they are not measured."""
    model = fit.steering.model
    if not isinstance(model, CurvedWavefront):
        return (np.full(fit.parameters.shape[:-1], np.nan),) * 2
    is_measured = _is_constrained(fit, covariances) & (model.is_imposed | is_near_source(fit))
    curvature = np.where(is_measured, model.curvatures_per_km(fit.parameters), np.nan)
    step = 1e-3 * _curvature_errors(model, covariances)
    nearer, farther = epicentral_distance_km(np.array([curvature + step, curvature - step]))
    return epicentral_distance_km(curvature), (farther - nearer) / 2e-3


def _is_constrained(fit: WaveFit, covariances: Array) -> Array:
    """Test the curvature of each wave against its error, by Student's t over the sites.

    The error includes the scatter of the delays between sites, so one wrong clock does not pass.
    If the user has imposed a curvature, it need only be distinguishable from a plane at 95%.
    """
    model, layout = fit.steering.model, fit.steering.layout
    curvature = model.curvatures_per_km(fit.parameters)
    freedom = len(layout.site_positions_km) - 4  # The others go to time, slowness and curvature.
    if freedom < 1:
        return np.zeros(curvature.shape, bool)
    threshold = stdtrit(freedom, 1 - (0.025 if model.is_imposed else _FALSE_ALARM))
    is_near = model.is_imposed | (curvature * _FARTHEST_APERTURES * layout.aperture_km > 1)
    return np.asarray(is_near & (curvature > threshold * _curvature_errors(model, covariances)))


def _curvature_errors(model: CurvedWavefront, covariances: Array) -> Array:
    variances = model.curvatures_per_km(np.einsum("...ii->...i", covariances))
    return np.asarray(np.sqrt(np.maximum(variances.max(axis=0), 1e-30)))
