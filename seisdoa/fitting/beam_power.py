"""The power of the beam toward every point of a grid, for a batch of windows."""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.fitting.steering import ArraySteering
from seisdoa.waves.model import WaveModel
from seisdoa.waves.polarised import PolarisedWave

_CACHED_BEAMS = 30_000  # The work is done in pieces of this many beams, which fit the cache.


def beam_power(values: Array, steering: ArraySteering) -> Array:
    """Return the drop in misfit that one wave from each grid point would give, as (..., point)."""
    return steering.over_grid(lambda vectors, _: block_beam_power(values, vectors, steering.model))


def block_beam_power(values: Array, vectors: Array, model: WaveModel) -> Array:
    """Compute `beam_power` for some steering vectors of a model."""
    if isinstance(model, PolarisedWave) and model.has_component_layers:
        return _polarised_power(values, vectors)
    return bartlett_power(values, vectors)


def bartlett_power(values: Array, vectors: Array) -> Array:
    """Return ``sum |a^H x|^2 / (a^H a)`` over the frequencies and the snapshots."""
    frequencies, channels, snapshots = values.shape[-3:]
    rows = np.moveaxis(adjoint(values), -3, 0).reshape(frequencies, -1, channels)
    power = np.empty((rows.shape[1], vectors.shape[2]), values.real.dtype)
    height = max(16, _CACHED_BEAMS // vectors.shape[2])
    for first in range(0, len(power), height):
        piece = rows[:, first : first + height]
        beam = np.empty((piece.shape[1], vectors.shape[2]), values.dtype)
        parts = beam.view(power.dtype)  # The real and imaginary parts, side by side.
        total = np.zeros_like(parts)
        for samples, columns in zip(piece, vectors, strict=True):
            np.matmul(samples, columns, out=beam)
            total += np.square(parts, out=parts)
        np.add(total[:, ::2], total[:, 1::2], out=power[first : first + height])
    return power.reshape(*values.shape[:-3], snapshots, -1).sum(axis=-2) / channels


def _polarised_power(values: Array, vectors: Array) -> Array:
    """Compute the vertical, radial and transverse beams, and combine the first two.

    The best motion in the vertical plane has the power of the larger eigenvalue of
    ``S p = power G p``. Here ``S`` is the 2 x 2 covariance of the two beams, and ``G`` holds the
    overlap of their steering vectors. That power replaces the higher of the two beams.
    """
    channels, snapshots = values.shape[-2:]
    (to_z, z_columns), (to_r, r_columns), (to_t, t_columns) = (
        _without_idle_channels(values, vectors[..., layer::3]) for layer in range(3)
    )
    z_rows, r_rows = (
        np.moveaxis(adjoint(part), -3, 0).reshape(len(vectors), -1, part.shape[-2])
        for part in (to_z, to_r)
    )
    shape = z_rows.shape[1], z_columns.shape[2]
    vertical, radial = np.empty((2, *shape), values.real.dtype)
    cross = np.zeros(shape, values.dtype)
    height = max(16, _CACHED_BEAMS // (3 * shape[1]))
    for first in range(0, shape[0], height):
        piece = slice(first, first + height)
        beams = np.empty((3, *cross[piece].shape), values.dtype)
        parts = beams[:2].view(vertical.dtype)
        total = np.zeros_like(parts)
        for frequency in range(len(vectors)):
            np.matmul(z_rows[frequency, piece], z_columns[frequency], out=beams[0])
            np.matmul(r_rows[frequency, piece], r_columns[frequency], out=beams[1])
            np.conjugate(beams[0], out=beams[2])
            cross[piece] += np.multiply(beams[2], beams[1], out=beams[2])
            total += np.square(parts, out=parts)
        vertical[piece], radial[piece] = total[..., ::2] + total[..., 1::2]
    vertical, radial, cross = (
        sums.reshape(*values.shape[:-3], snapshots, -1).sum(axis=-2) / channels
        for sums in (vertical, radial, cross)
    )
    overlap = (vectors[..., 0::3].conj() * vectors[..., 1::3]).mean(axis=(0, 1))
    leading = np.maximum(1 - squared(overlap), 1e-3)
    middle = (vertical + radial) / 2 - (cross * overlap.conj()).real
    discriminant = middle**2 - leading * (vertical * radial - squared(cross))
    best = (middle + np.sqrt(np.maximum(discriminant, 0))) / leading
    is_radial = radial > vertical
    layers = np.where(is_radial, vertical, best), np.where(is_radial, best, radial)
    power = np.stack([*layers, bartlett_power(to_t, t_columns) * (to_t.shape[-2] / channels)], -1)
    return power.reshape(*power.shape[:-2], -1)


def _without_idle_channels(values: Array, vectors: Array) -> tuple[Array, Array]:
    """Leave out the channels that do not record a component, unless whitening has mixed them."""
    is_active = np.abs(vectors[0]).max(axis=1) > 1e-6
    is_active[is_active.argmax()] = True
    return values.compress(is_active, axis=-2), vectors.compress(is_active, axis=1)
