"""The covariance of fitted directions: from the Fisher information and the sensors' scatter."""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, solve_each, squared
from seisdoa.estimators.fitting import Fit, sensitivities
from seisdoa.geometry.steering import PlaneWaves

_LEAST_SIGNAL_SHARE = 0.2  # of the information: the correction for noise is at most fivefold
_LEAST_FREEDOM = 4  # Student's t with fewer degrees of freedom has hardly a variance
_ESSENTIAL = 1e-4  # a sensor without which this little information is left cannot be left out


def covariances(fit: Fit, steering: PlaneWaves, redundancy: float) -> tuple[Array, ...]:
    """Three estimates of each source's covariance, each (source, coordinate, coordinate).

    With ``d`` the model's derivative by a coordinate, ``r`` the residual and ``h`` a sensor's
    leverage, that sensor's information is ``Re(d^H d) / (1 - h)`` and its score is
    ``Re(d^H r) / (1 - h)``. The fit's snapshots must be uncompressed. `redundancy` is how many
    of them make one independent sample, on account of the taper.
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
    score_covariance = np.tensordot(noise / count, by_frequency, 1) * redundancy / 2

    leverage = squared(fit.basis).sum(axis=2, keepdims=True)
    deleted = change / np.maximum(1 - leverage, 1e-6)
    sensor_information = np.einsum("fmi,fmj,fij->mij", deleted.conj(), change, signals).real
    sensor_scores = (deleted.conj() * (fit.residual @ adjoint(signal))).real.sum(axis=0)
    wholes = from_scores(
        by_frequency.sum(axis=0), from_noise, score_covariance, sensor_information, sensor_scores
    )
    blocks = [slice(k * coordinates, (k + 1) * coordinates) for k in range(sources)]
    return tuple(np.array([whole[block, block] for block in blocks]) for whole in wholes)


def from_scores(
    information: Array,
    from_noise: Array,
    score_covariance: Array,
    sensor_information: Array,
    sensor_scores: Array,
) -> tuple[Array, ...]:
    """The three covariances, for one fit or a stack of them.

    The first is ``J^-1 K J^-1``, with ``J`` the `information` and ``K`` the `score_covariance`.
    For the second, leaving out sensor ``m`` moves the answer by one Newton step,
    ``(J - J_m)^-1 score_m``. The steps are weighted by ``det(J - J_m) / det(J)``, as in Wu's
    jackknife (1986, Ann. Statist. 14), which stays fair where one sensor holds up an axis. Noise
    in the fitted signals adds `from_noise` to ``J``, and all are widened to undo that.

    The jackknife rests on the few outer sensors, and so scatters. The third takes all sensors'
    delays as equally uncertain: it is ``J^-1`` times the mean squared score, each over its
    leverage. What that adds to the first is widened to the variance of Student's t.
    """
    size = information.shape[-1]
    ridge = 1e-12 * np.trace(information, axis1=-2, axis2=-1)[..., None, None] + 1e-100
    inverse = np.linalg.inv(information + ridge * np.eye(size))
    noise_share = np.trace(inverse @ from_noise, axis1=-2, axis2=-1) / size
    inflation = np.maximum(1 - noise_share, _LEAST_SIGNAL_SHARE)[..., None, None] ** -2

    shares = sensor_information.reshape(*inverse.shape[:-2], -1, size) @ inverse
    shares = shares.reshape(sensor_information.shape).swapaxes(-1, -2)
    steps, weights = solve_each(np.eye(size) * (1 + 1e-9) - shares, sensor_scores @ inverse)
    weights = np.where(weights > _ESSENTIAL, weights, 0)
    jackknife = (steps * weights[..., None]).swapaxes(-1, -2) @ steps
    sandwich = inverse @ score_covariance @ inverse

    leverages = np.maximum(np.einsum("...ii->...", shares), 0)
    squares = ((sensor_scores @ inverse) * sensor_scores).sum(axis=-1) / (leverages + 1e-12)
    freedom = np.maximum(np.count_nonzero(leverages, axis=-1) - size - 1, 1)[..., None, None]
    pooled = inverse * squares.sum(axis=-1)[..., None, None] / freedom
    student = 1 + 2 / (np.maximum(freedom, _LEAST_FREEDOM) - 2)
    pooled = sandwich + student * (pooled - sandwich)
    return inflation * sandwich, inflation * jackknife, inflation * pooled
