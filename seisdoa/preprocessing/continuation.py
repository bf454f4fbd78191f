"""Continuing a record past its ends, so that a filter meets no kink there.

A mirror image keeps the value and the slope but flips the curvature. Under a microseism a hundred
times the signal, that alone puts a false wave in the band. Linear prediction carries on smoothly.
"""

import numpy as np

from seisdoa.common.numeric import Array

_ORDER = 64
_LEARNED_FROM = 2000


def continued(samples: Array, before: int, after: int) -> Array:
    """The samples with so many predicted ones at each end.

    >>> tone = np.cos(0.3 * np.arange(230))
    >>> bool(np.allclose(continued(tone[10:210], 10, 20), tone, atol=0.01))
    True
    """
    ends = _predicted(samples[::-1], before)[::-1], _predicted(samples, after)
    return np.concatenate([ends[0], samples, ends[1]]).astype(samples.dtype)


def _predicted(samples: Array, count: int) -> Array:
    """Burg's method, whose predictions never grow without bound."""
    if not count:
        return samples[:0]
    recent = samples[-_LEARNED_FROM:].astype(float)
    forward, backward, weights = recent[1:], recent[:-1], np.zeros(_ORDER + 1)
    floor, order, weights[0] = 1e-14 * recent.dot(recent), 0, 1
    while order < min(_ORDER, len(recent) // 3):
        energy = forward.dot(forward) + backward.dot(backward)
        if energy <= floor:
            break
        reflection, order = -2 * float(forward.dot(backward) / energy), order + 1
        weights[: order + 1] += reflection * weights[order::-1]
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection * forward)[:-1],
        )
    taps = -weights[order:0:-1]
    series = np.concatenate([recent[len(recent) - order :], np.zeros(count)])
    for index in range(count):
        series[order + index] = taps.dot(series[index : order + index])
    return series[order:]
