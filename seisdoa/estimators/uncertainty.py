"""The covariance of fitted directions: from the misfit's curvature, and from a jackknife."""

import numpy as np

from seisdoa.estimators.fitting import Fit, sensitivities
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.numeric import Array, adjoint, squared


def covariances(fit: Fit, steering: PlaneWaves, redundancy: float) -> tuple[Array, Array]:
    """Two estimates of each source's covariance, each (source, coordinate, coordinate).

    The fit's snapshots must be uncompressed. `redundancy` is how many of them make one
    independent sample, on account of the taper.
    """
    change, signal = sensitivities(fit, steering)
    sources, coordinates = fit.points.shape
    sensors, count = fit.residual.shape[1:]
    noise = squared(fit.residual).sum(axis=(1, 2)) / (sensors - sources)
    signals = (signal @ adjoint(signal)).conj()
    geometry = adjoint(change) @ change
    by_frequency = (geometry * signals).real
    mixing = fit.separating_filter.repeat(coordinates, axis=1)
    from_noise = np.tensordot(noise, (geometry * (mixing @ adjoint(mixing)).conj()).real, 1)
    scatter = np.tensordot(noise / count, by_frequency, 1) * redundancy / 2

    free = change / np.maximum(1 - squared(fit.basis).sum(axis=2, keepdims=True), 1e-6)
    shares = np.einsum("fmi,fmj,fij->mij", free.conj(), change, signals).real
    pulls = (free.conj() * (fit.residual @ adjoint(signal))).real.sum(axis=0)
    both = combine(by_frequency.sum(axis=0), from_noise, scatter, shares, pulls)
    blocks = [slice(k * coordinates, (k + 1) * coordinates) for k in range(sources)]
    first, second = (np.array([whole[block, block] for block in blocks]) for whole in both)
    return first, second


def combine(
    curvature: Array, from_noise: Array, scatter: Array, shares: Array, pulls: Array
) -> tuple[Array, Array]:
    """The curvature's and the jackknife's covariance, for one fit or a stack of them.

    Noise in the fitted signals adds `from_noise` to the `curvature`, and `scatter` is the
    covariance of the misfit's slope. Each sensor holds one of the `shares` of the curvature and
    one of the `pulls` on the slope, so leaving it out moves the answer by one Newton step. The
    steps are weighted as in Wu's jackknife, which stays fair where one sensor holds up an axis.
    """
    size = curvature.shape[-1]
    ridge = 1e-12 * np.trace(curvature, axis1=-2, axis2=-1)[..., None, None] + 1e-100
    curvature = curvature + ridge * np.eye(size)
    inverse = np.linalg.inv(curvature)
    noise_share = np.trace(inverse @ from_noise, axis1=-2, axis2=-1) / size
    inflation = np.maximum(1 - noise_share, 0.2)[..., None, None] ** -2

    rest = np.eye(size) * (1 + 1e-9) - inverse[..., None, :, :] @ shares
    steps = np.linalg.solve(rest, (pulls @ inverse)[..., None])[..., 0]
    weights = np.linalg.det(rest)
    weights = np.where(weights > 1e-4, weights, 0)
    jackknife = (steps * weights[..., None]).swapaxes(-1, -2) @ steps
    return inflation * (inverse @ scatter @ inverse), inflation * jackknife
