"""The detection score: how far a statistic lies above its own background, in standard deviations.

The logarithm of the statistic is taken as normal on noise. Its mean and standard deviation come
from two low quantiles of a moving stretch, so that signals may fill three quarters of the time.
"""

from statistics import NormalDist

import numpy as np

from seisdoa.common.numeric import Array

_QUANTILES = (0.03, 0.2)
_MIN_LOG_SCATTER = 0.1  # This keeps a ripple on a very steady background from being detected.
MIN_BACKGROUND_WINDOWS = 20  # Fewer windows do not define those quantiles.


def log_background(
    statistic: Array, length: float | None = None, first_number: int = 0
) -> tuple[Array, Array]:
    """Return the mean and the standard deviation of the logarithm at each window.

    The stretch is `length` windows long, or covers all windows. It is evaluated eight times per
    length and interpolated. `first_number` is the absolute number of the first window, which makes
    those times independent of where the scan began.
    """
    logs, count = _log(statistic), len(statistic)
    half = count if length is None else max(round(length), MIN_BACKGROUND_WINDOWS) // 2
    spacing = max(half // 4, 1)
    centres, quantiles = [], []
    for centre in range(-(first_number % spacing), count + spacing - 1, spacing):
        near = logs[max(centre - half, 0) : centre + half + 1]
        if len(near := np.sort(near[np.isfinite(near)])):
            centres.append(centre)
            quantiles.append(near[[round(share * (len(near) - 1)) for share in _QUANTILES]])
    if not centres:
        return logs, np.ones(count)
    low, high = (np.interp(np.arange(count), centres, q) for q in np.transpose(quantiles))
    low_sigmas, high_sigmas = map(NormalDist().inv_cdf, _QUANTILES)
    scatter = np.maximum((high - low) / (high_sigmas - low_sigmas), _MIN_LOG_SCATTER)
    return high - high_sigmas * scatter, scatter


def detection_score(statistic: Array, length: float | None = None, first_number: int = 0) -> Array:
    mean, scatter = log_background(statistic, length, first_number)
    return np.asarray((_log(statistic) - mean) / scatter)


def unwhitened_score(
    f_statistic: Array, power: Array, length: float | None = None, first_number: int = 0
) -> Array:
    """Return the higher score of the F-statistic and the beam power, if F is at least usual.

    Neither is enough alone. Coherent noise has as high an F-statistic as a signal, and a gust of
    wind has as high a power.
    """
    of_coherence, of_power = (
        detection_score(s, length, first_number) for s in (f_statistic, power)
    )
    return np.where(of_coherence > 0, np.maximum(of_coherence, of_power), of_coherence)


def window_number(start: float, step_s: float) -> int:
    """Count the steps from 1970 to a window, which numbers it independently of the scan's start."""
    return int(np.floor(start / step_s + 1e-3))


def _log(statistic: Array) -> Array:
    return np.log(np.maximum(statistic, 1e-300, dtype=float))
