"""Weights that follow the noise of each channel from window to window, as wind requires.

A noise model is an average over many minutes, but gusts change the noise of each sensor within
seconds. Each whitened channel is therefore divided by its own amplitude in the window. The weights
apply to the steering vectors as well as to the data, so this is weighted least squares.
"""

import numpy as np

from seisdoa.common.numeric import Array, squared


def channel_weights(values: Array) -> Array:
    """Return the weights (window, channel) that give whitened snapshots the median's power."""
    powers = squared(values[..., 0]).sum(axis=1)
    median = np.median(powers, axis=1, keepdims=True)
    return np.asarray(np.sqrt(median / np.where(powers > 0, powers, median + 1e-30)))
