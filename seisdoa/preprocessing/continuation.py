"""Extend a record by linear prediction, so that filtering it causes no transient at its ends.

Mirroring the record would preserve its value and slope but reverse its curvature. Under a
microseism a hundred times larger than the signal, that alone creates a false wave in the band.
"""

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dtbsv

from seisdoa.common.numeric import Array


def extend_by_prediction(samples: Array, before: int, after: int) -> Array:
    """Return the samples with `before` predicted samples prepended and `after` appended.

    >>> tone = np.cos(0.3 * np.arange(230))
    >>> bool(np.allclose(extend_by_prediction(tone[10:210], 10, 20), tone, atol=0.01))
    True
    """
    head, tail = _extrapolate(samples[::-1], before)[::-1], _extrapolate(samples, after)
    return np.concatenate([head, samples, tail]).astype(samples.dtype)


def _extrapolate(samples: Array, count: int, max_order: int = 64, fit_length: int = 2000) -> Array:
    """Predict `count` further samples with the autoregressive model x[n] = -sum_k a[k] x[n - k].

    The coefficients a are fitted by Burg's method, whose predictions never grow without bound.
    Its sums are left to BLAS, in which ``daxpy(x, y, a=a)`` is ``y + a x`` at twice NumPy's speed.
    """
    if not count:
        return samples[:0]
    recent = samples[-fit_length:].astype(float)
    forward, backward, coefficients = recent[1:], recent[:-1], np.zeros(max_order + 1)
    rounding_energy, order, coefficients[0] = 1e-14 * recent.dot(recent), 0, 1
    while order < min(max_order, len(recent) // 3):
        error_energy = ddot(forward, forward) + ddot(backward, backward)
        if error_energy <= rounding_energy:
            break
        reflection, order = -2 * ddot(forward, backward) / error_energy, order + 1
        coefficients[: order + 1] += reflection * coefficients[order::-1]
        forward, backward = (
            daxpy(backward, forward.copy(), a=reflection)[1:],
            daxpy(forward, backward.copy(), a=reflection)[:-1],
        )
    if not order:
        return np.zeros(count)
    # The recursion is a banded triangular system, whose right side holds the known samples' terms.
    polynomial, known = coefficients[: order + 1], np.zeros(count + order)
    known[:order] = -np.convolve(recent[-order:], polynomial)[order:]
    return np.asarray(dtbsv(order, np.tile(polynomial, (count, 1)).T, known[:count], lower=True))
