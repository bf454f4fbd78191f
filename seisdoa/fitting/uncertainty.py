"""The errors of fitted waves, from the curvature of the misfit and the scatter between sites."""

import numpy as np

from seisdoa.common.numeric import Array, column_powers, solve_each
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.snapshots import BINS_PER_SAMPLE
from seisdoa.waves.slowness import (
    Slowness,
    covariance_from,
    errors_along,
    polar_axes,
    squared_mahalanobis,
)

# Noise in the fitted signals inflates the information. Undoing that may widen an error by at
# most this factor.
_MAX_NOISE_CORRECTION = 5


def measured_slowness(fit: WaveFit, covariances: Array | None = None) -> Slowness:
    """Return the slowness vector of each wave with its covariance, as (..., wave).

    The radial and the transverse error are each the largest of three estimates. A wave has no
    direction if zero slowness lies within the 95% ellipse of the first, which is due to the noise.
    `covariances` may hold the `parameter_covariances`, if they are already known.
    """
    model = fit.steering.model
    vectors = model.slowness_vectors(fit.parameters)[..., :2]
    jacobian = model.differentiate(model.slowness_vectors, fit.parameters)[..., :2]
    covariances = parameter_covariances(fit) if covariances is None else covariances
    estimates = jacobian.swapaxes(-1, -2) @ covariances @ jacobian
    axes = polar_axes(np.arctan2(vectors[..., 0], vectors[..., 1]))
    radial, transverse, _ = errors_along(axes, estimates)
    correlation = errors_along(axes, estimates.sum(axis=0))[2]
    covariance = covariance_from(axes, radial.max(axis=0), transverse.max(axis=0), correlation)
    # Without noise the ellipse vanishes, so it is given the precision of the search.
    ellipse = estimates[0] + (4e-5 * model.max_slowness_s_km) ** 2 * np.eye(2)
    has_direction = squared_mahalanobis(vectors, ellipse) > -2 * np.log(0.05)
    return Slowness(vectors, covariance, has_direction | model.has_fixed_slowness)


def parameter_covariances(fit: WaveFit) -> Array:
    """Return three estimates of the covariance, as (estimate, ..., wave, parameter, parameter).

    With ``J`` the information matrix, they are:

    1. The sandwich estimate ``J^-1 K J^-1``, where ``K`` is the covariance of the gradient for
       noise that is independent between the channels.
    2. Wu's weighted jackknife over the sites (1986, Ann. Statist. 14). Leaving out site ``m`` moves
       the answer by ``(J - J_m)^-1 g_m``, where ``g_m`` is its part of the gradient. The moves are
       weighted by ``det(J - J_m) / det(J)``, which stays fair if one site alone fixes an axis.
    3. A pooled estimate that takes the delays of all sites as equally uncertain. It is steadier
       than the jackknife, which depends on the few outer sites. What it adds to the first
       estimate is widened to the variance of Student's t.

    A parameter with a prior is taken to scatter as its prior says, which adds to all the errors.
    """
    (waves, per_wave), derivatives = fit.parameters.shape[-2:], fit.derivatives
    identity = np.eye(size := waves * per_wave)
    noise = column_powers(fit.residual).sum(axis=-1) / (fit.snapshots.channels - waves)
    noise = noise[..., None, None].astype(float)
    prior = fit.prior_terms[0]
    information = derivatives.information.sum(axis=-3, dtype=float) + prior
    inverse = np.linalg.inv(information + (1e-12 * _trace(information) + 1e-100) * identity)
    gradient_covariance = (noise * derivatives.information).sum(axis=-3) * BINS_PER_SAMPLE / 2
    from_prior = inverse @ (fit.prior_weight * prior) @ inverse if np.ndim(prior) else 0.0
    sandwich = inverse @ gradient_covariance @ inverse / fit.snapshots.count + from_prior

    site_information, site_gradients = _contributions_of_sites(fit)
    shares = site_information.reshape(*inverse.shape[:-2], -1, size) @ inverse
    shares = shares.reshape(site_information.shape).swapaxes(-1, -2)
    newton_steps = site_gradients @ inverse
    moves, weights = solve_each(identity * (1 + 1e-9) - shares, newton_steps)
    weights[weights < 1e-4] = 0  # The fit is singular without such a site.
    jackknife = (moves * weights[..., None]).swapaxes(-1, -2) @ moves + from_prior

    leverages = np.maximum(np.einsum("...ii->...", shares), 0)
    squares = ((newton_steps * site_gradients).sum(axis=-1) / (leverages + 1e-12)).sum(axis=-1)
    # Some parameters have no effect on some waves, and the components of a site share the rest.
    fitted = np.maximum(np.rint(_trace(inverse @ information)), 1)
    sites = np.count_nonzero(leverages, axis=-1)[..., None, None]
    freedom = np.maximum(sites - fitted * leverages.shape[-1] / fit.snapshots.channels - 1, 1)
    student_variance = 1 + 2 / (np.maximum(freedom, 4) - 2)  # It diverges toward two degrees.
    pooled = sandwich + student_variance * (inverse * squares[..., None, None] / freedom - sandwich)

    signal_noise = fit.signal_covariance_per_noise.repeat(per_wave, -1).repeat(per_wave, -2)
    spurious_information = (noise * (derivatives.products * signal_noise).real).sum(axis=-3)
    signal_share = 1 - _trace(inverse @ spurious_information) / fitted
    correction = np.maximum(signal_share, 1 / _MAX_NOISE_CORRECTION) ** -2
    joint = correction * np.array([sandwich, jackknife, pooled])
    blocks = joint.reshape(*joint.shape[:-2], waves, per_wave, waves, per_wave)
    return np.einsum("...kikj->...kij", blocks)


def _contributions_of_sites(fit: WaveFit) -> tuple[Array, Array]:
    """Return ``J_m`` and ``g_m``, which are the sums over the channels of each site."""
    information, gradients = fit.derivatives.by_channel()
    layout = fit.steering.layout
    if len(layout.site_positions_km) == len(layout.channel_sites):
        return information, gradients
    members = np.eye(len(layout.site_positions_km))[layout.channel_sites].T
    by_site = members @ information.reshape(*gradients.shape[:-1], -1)
    return by_site.reshape(*by_site.shape[:-1], *information.shape[-2:]), members @ gradients


def _trace(matrices: Array) -> Array:
    return np.asarray(np.trace(matrices, axis1=-2, axis2=-1))[..., None, None]
