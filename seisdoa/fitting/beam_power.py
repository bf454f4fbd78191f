"""The power of the beam toward every point of a grid, for a batch of windows."""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.fitting.polarised_beams import polarised_power
from seisdoa.fitting.steering import ArraySteering
from seisdoa.waves.polarised import PolarisedWave

# The work is done on so many windows and grid points at a time, which fit the processor's cache.
_TILE_WINDOWS, _TILE_POINTS = 128, 256


def beam_power(values: Array, steering: ArraySteering, weights: Array | None = None) -> Array:
    """Return the drop in misfit that one wave from each grid point would give, as (..., point).

    `weights` (window, channel) have already been applied to the snapshots, but not to the steering.
    """
    if isinstance(steering.model, PolarisedWave):
        return polarised_power(values, steering)
    if weights is not None:
        return steering.over_grid(lambda vectors, _: _weighted_power(values, vectors, weights))
    return steering.over_grid(lambda vectors, _: bartlett_power(values, vectors))


def bartlett_power(values: Array, vectors: Array) -> Array:
    """Return ``sum |a^H x|^2 / (a^H a)`` over the frequencies and the snapshots."""
    frequencies, channels, snapshots = values.shape[-3:]
    rows = np.multiply(np.moveaxis(adjoint(values), -3, 0), channels**-0.5, order="C")
    rows = rows.reshape(frequencies, -1, channels)
    power = np.empty((rows.shape[1], vectors.shape[2]), values.real.dtype)
    # For many windows, the complex products are made as real ones with twice the inner length.
    # That is a third faster on a small array, but needs a rearranged copy of the steering vectors.
    is_real = len(power) > _TILE_WINDOWS
    rows = rows.view(power.dtype) if is_real else rows
    width = _TILE_POINTS * max(_TILE_WINDOWS // len(power), 1)
    for first_point in range(0, power.shape[1], width):
        points = slice(first_point, first_point + width)
        tile = vectors[..., points]
        if is_real:
            tile = np.stack([tile, 1j * tile], axis=2).reshape(frequencies, 2 * channels, -1)
            tile = tile.view(tile.real.dtype)
        for first_row in range(0, len(power), _TILE_WINDOWS):
            target = power[first_row : first_row + _TILE_WINDOWS, points]
            # The real and imaginary parts of each beam lie side by side.
            parts, total = np.zeros((2, len(target), 2 * target.shape[1]), power.dtype)
            for samples, columns in zip(rows[:, first_row:], tile, strict=True):
                np.matmul(samples[: len(target)], columns, out=parts.view(rows.dtype))
                total += np.square(parts, out=parts)
            np.add(total[:, ::2], total[:, 1::2], out=target)
    power = power.reshape(*values.shape[:-3], snapshots, -1)
    return power[..., 0, :] if snapshots == 1 else power.sum(axis=-2)


def _weighted_power(values: Array, vectors: Array, weights: Array) -> Array:
    """Return ``sum_f |(D a)^H x|^2 / |D a|^2`` as (window, point), with the weights in ``D``."""
    rows = (values[..., 0] * weights[:, None]).conj().swapaxes(0, 1)
    squared_weights = np.square(weights)
    power = np.zeros((len(values), vectors.shape[2]), weights.dtype)
    for samples, columns in zip(rows, vectors, strict=True):
        power += squared(samples @ columns) / (squared_weights @ squared(columns))
    return power
