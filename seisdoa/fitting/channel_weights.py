"""Weights that follow the noise of each channel from window to window, as wind requires.

A noise model is an average over many minutes, but gusts change the noise of each sensor within
seconds. Each whitened channel is therefore divided by its own amplitude in the window. The weights
apply to the steering vectors as well as to the data, so this is weighted least squares.
"""

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.fitting.beam_power import block_beam_power
from seisdoa.waves.model import WaveModel


def channel_weights(values: Array) -> Array:
    """Return the weights (window, channel) that give whitened snapshots the median's power."""
    powers = squared(values[..., 0]).sum(axis=1)
    median = np.median(powers, axis=1, keepdims=True)
    return np.asarray(np.sqrt(median / np.where(powers > 0, powers, median + 1e-30)))


def weighted_beam_power(
    values: Array, vectors: Array, weights: Array | None, model: WaveModel
) -> Array:
    """Return ``sum_f |(D a)^H x|^2 / |D a|^2`` as (window, point), with the weights in ``D``.

    The snapshots `values` have already been weighted, and the steering `vectors` have not.
    """
    if weights is None:
        return block_beam_power(values, vectors, model)
    rows = (values[..., 0] * weights[:, None]).conj().swapaxes(0, 1)
    squared_weights = np.square(weights)
    power = np.zeros((len(values), vectors.shape[2]), weights.dtype)
    for samples, columns in zip(rows, vectors, strict=True):
        power += squared(samples @ columns) / (squared_weights @ squared(columns))
    return power
