"""The detection score: how far a statistic lies above its own background, in standard deviations.

The logarithm of the statistic is taken as normal on noise. Its mean and standard deviation come
from two low quantiles of a sliding interval, so that strong signals still stand out if they fill
half of the time.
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

    The interval is `length` windows long, or covers all windows. It is evaluated eight times per
    length and interpolated. `first_number` is the `window_number` of the first window. It fixes
    the times of evaluation in absolute time, so that they do not depend on where the scan began.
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
    z_low, z_high = map(NormalDist().inv_cdf, _QUANTILES)
    scatter = np.maximum((high - low) / (z_high - z_low), _MIN_LOG_SCATTER)
    return high - z_high * scatter, scatter


def detection_score(statistic: Array, length: float | None = None, first_number: int = 0) -> Array:
    mean, scatter = log_background(statistic, length, first_number)
    return np.asarray((_log(statistic) - mean) / scatter)


def unwhitened_score(
    f_statistic: Array, power: Array, length: float | None = None, first_number: int = 0
) -> Array:
    """Return the higher of the scores of the F-statistic and of the beam's power.

    The power is needed because coherent noise can have as high an F-statistic as a signal. It
    counts only where F exceeds its background mean, because a gust of wind has a high power too.
    """
    f_score = detection_score(f_statistic, length, first_number)
    power_score = detection_score(power, length, first_number)
    return np.where(f_score > 0, np.maximum(f_score, power_score), f_score)


def window_number(start: float, step_s: float) -> int:
    """Count the steps from 1970 to a window, which numbers it independently of the scan's start."""
    return int(np.floor(start / step_s + 1e-3))  # The small term absorbs rounding errors.


def _log(statistic: Array) -> Array:
    """Take the logarithm. A statistic of zero comes from missing data, and gives NaN."""
    return np.log(np.where(statistic > 0, statistic, np.nan), dtype=float)
