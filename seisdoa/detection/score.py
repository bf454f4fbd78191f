"""How far a statistic stands above its own recent level, in sigmas of its logarithm."""

import numpy as np

from seisdoa.common.numeric import Array

# The background is read from its lower quantiles, so that signals may fill three quarters of the
# time. The 3% and 20% points of a normal distribution lie 1.88 and 0.84 sigma below its mean.
_QUANTILES, _SIGMAS = (0.03, 0.2), (1.88, 0.84)
_LEAST_SCATTER = 0.1  # of the logarithm, so that a very steady background ignores a ripple
FEWEST_WINDOWS = 20  # that make a background
_RENEWALS = 8  # in the length of the moving stretch


def background_of(statistic: Array, windows: float | None) -> tuple[Array, Array]:
    """The mean and the scatter of the logarithm, over so many `windows` about each, or over all."""
    logs, count = np.log(np.maximum(statistic, 1e-300, dtype=float)), len(statistic)
    half = count if windows is None else max(round(windows), FEWEST_WINDOWS) // 2
    centres = np.arange(0, count, max(2 * half // _RENEWALS, 1))
    quantiles = np.full((len(centres), 2), np.nan)
    for row, centre in enumerate(centres):
        near = logs[max(centre - half, 0) : centre + half + 1]
        if len(near := near[np.isfinite(near)]):
            quantiles[row] = np.sort(near)[[round(share * (len(near) - 1)) for share in _QUANTILES]]
    known = np.isfinite(quantiles[:, 0])
    if not known.any():
        return logs, np.ones(count)
    low, high = (np.interp(np.arange(count), centres[known], q[known]) for q in quantiles.T)
    scatter = np.maximum((high - low) / (_SIGMAS[0] - _SIGMAS[1]), _LEAST_SCATTER)
    return high + _SIGMAS[1] * scatter, scatter


def heights(statistic: Array, windows: float | None) -> Array:
    level, scatter = background_of(statistic, windows)
    return np.asarray((np.log(np.maximum(statistic, 1e-300, dtype=float)) - level) / scatter)


def plain_heights(f_statistic: Array, power: Array, windows: float | None) -> Array:
    """Of the F-statistic, or of the beam's power if that is higher and F is not below its usual.

    Coherent noise has as high an F as a signal, and a gust of wind as high a power.
    """
    coherence = heights(f_statistic, windows)
    return np.where(coherence > 0, np.maximum(coherence, heights(power, windows)), coherence)
