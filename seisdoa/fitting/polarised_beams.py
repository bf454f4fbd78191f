"""The beams of three components, computed from the grid of phases that a single component needs.

The east, north and up motion of the sites is beamformed separately. For each slowness that gives
a 3 x 3 covariance ``S`` of the beams, and a matrix ``G`` that holds its expected value on noise of
unit power. A wave with the motion ``p`` then has the power ``p^H S p / p^H G p``, so the best
motion in the vertical plane follows from a 2 x 2 eigenproblem.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.fitting.steering import ArraySteering
from seisdoa.fitting.whitening import Whitening
from seisdoa.waves.polarised import PolarisedWave

# The work is done on so many grid points and windows at a time, which fit the processor's cache.
_TILE_POINTS, _TILE_WINDOWS = 256, 24
_ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1), (2, 0), (2, 1))  # These define a Hermitian matrix.


class _RayMatrix(NamedTuple):
    """The entries of ``S`` or ``G`` in the vertical, radial and transverse directions."""

    vertical: Array
    radial: Array
    transverse: Array
    vertical_radial: Array

    @classmethod
    def from_entries(cls, entries: list[Array], sine: Array, cosine: Array) -> "_RayMatrix":
        """Rotate the `_ENTRIES` by the back-azimuth."""
        east, north, up, east_north = (entry.real for entry in entries[:4])
        radial = east * sine**2 + north * cosine**2 + east_north * (2 * sine * cosine)
        return cls(up, radial, east + north - radial, entries[4] * -sine - entries[5] * cosine)

    def along(self, motion: Array) -> Array:
        """Return ``p^H M p`` for a motion that is in the vertical plane or across it."""
        shares, mixed = squared(motion).tolist(), complex(2 * motion[0].conj() * motion[1])
        diagonal = sum(share * entry for share, entry in zip(shares, self[:3], strict=True))
        return np.asarray(diagonal + (mixed * self.vertical_radial).real)


def polarised_power(values: Array, steering: ArraySteering) -> Array:
    """Return the power at each grid point of a `PolarisedWave`, as (..., point).

    If the layers of the grid are the three components, the higher of the vertical and the radial
    beam is replaced by the best motion in the vertical plane.
    """
    model, (sites, channel_sites) = steering.model, steering.site_steering
    assert isinstance(model, PolarisedWave)
    dtype, snapshots = values.real.dtype, values.shape[-1]
    # This matrix sums the channels to the east, north and up motion of each site.
    projection = np.zeros((3, sites.shape[1], len(channel_sites)), dtype)
    projection[:, channel_sites, np.arange(len(channel_sites))] = steering.layout.orientations.T
    matched = steering.whitening.adjoint(values) if steering.whitening else values
    rows = np.moveaxis(adjoint(matched), -3, 0).reshape(sites.shape[0], 1, -1, len(channel_sites))
    rows = rows @ projection.swapaxes(1, 2)
    east, north, _ = sites.model.slowness_vectors(sites.grid).T
    back_azimuths = np.arctan2(east, north).astype(dtype)
    power = np.empty((rows.shape[2] // snapshots, len(back_azimuths), model.layers), dtype)
    whitening = steering.whitening
    couplings = _couplings(projection, whitening, values.dtype) if whitening else None
    for points, phases in _tiles(sites):
        rotation = np.sin(back_azimuths[points]), np.cos(back_azimuths[points])
        phases, expected = _weighted_phases(phases, projection, couplings)
        noise = _RayMatrix.from_entries(expected, *rotation)
        for windows, entries in _beam_covariances(rows, phases, snapshots):
            beams = _RayMatrix.from_entries(entries, *rotation)
            for layer, layer_power in enumerate(_layer_powers(beams, noise, model)):
                power[windows, points, layer] = layer_power
    return power.reshape(*values.shape[:-3], -1)


def _tiles(steering: ArraySteering) -> Iterator[tuple[slice, Array]]:
    for points, vectors in steering.blocks():
        for first in range(0, vectors.shape[2], _TILE_POINTS):
            tile = np.ascontiguousarray(vectors[..., first : first + _TILE_POINTS])
            yield slice(points.start + first, points.start + first + tile.shape[2]), tile


def _couplings(projection: Array, whitening: Whitening, dtype: Any) -> list[tuple[Array, Array]]:
    """Return the sites of each whitened group, and ``C^-1`` as (frequency, entry, site, site)."""
    first, second = np.transpose(_ENTRIES)
    groups = []
    for channels, matrices in zip(whitening.groups, whitening.matrices, strict=True):
        sites = np.flatnonzero(projection[..., channels].any(axis=(0, 2)))
        whitened = matrices[:, None] @ projection[:, sites][..., channels].swapaxes(1, 2)
        inverse = adjoint(whitened[:, first]) @ whitened[:, second]
        groups.append((sites, inverse.astype(dtype)[whitening.nearest]))
    return groups


def _weighted_phases(
    phases: Array, projection: Array, couplings: list[tuple[Array, Array]] | None
) -> tuple[Array, list[Array]]:
    """Scale the phases so that whitened noise is as strong at each frequency, and return ``G``."""
    if couplings is None:
        gram = np.einsum("isc,jsc->ij", projection, projection)
        return phases, [gram[entry] for entry in _ENTRIES]
    forms = np.zeros((len(phases), len(_ENTRIES), phases.shape[2]), phases.dtype)
    for sites, inverses in couplings:
        for form, inverse, own in zip(forms, inverses, phases[:, sites], strict=True):
            product = (inverse.reshape(-1, len(sites)) @ own).reshape(len(form), len(sites), -1)
            product *= own.conj()
            form += product.sum(axis=1)
    weights = 1 / forms[:, :3].real.sum(axis=1, keepdims=True)
    return phases * np.sqrt(weights), list((forms * weights).mean(axis=0))


def _beam_covariances(
    rows: Array, phases: Array, snapshots: int
) -> Iterator[tuple[slice, list[Array]]]:
    """Yield some windows with the `_ENTRIES` of ``S``, each as (window, point).

    `rows` holds the conjugated data, as (frequency, direction, window and snapshot, site).
    """
    points, count = phases.shape[2], rows.shape[2] // snapshots
    height = _TILE_WINDOWS
    for first in range(0, count, height):
        piece = np.ascontiguousarray(rows[:, :, first * snapshots : (first + height) * snapshots])
        beams = np.empty((3, piece.shape[2], points), phases.dtype)
        parts = beams.view(beams.real.dtype)  # The real and imaginary parts, side by side.
        squares, east_north = np.zeros_like(parts), np.zeros_like(parts[0])
        with_up, scratch = np.zeros_like(beams[:2]), np.empty_like(beams[:2])
        product = scratch[0].view(parts.dtype)
        for samples, columns in zip(piece, phases, strict=True):
            np.matmul(samples.reshape(-1, len(columns)), columns, out=beams.reshape(-1, points))
            east_north += np.multiply(parts[0], parts[1], out=product)
            with_up += np.multiply(np.conjugate(beams[2], out=beams[2]), beams[:2], out=scratch)
            squares += np.square(parts, out=parts)
        entries = [sums[:, ::2] + sums[:, 1::2] for sums in (*squares, east_north)] + [*with_up]
        if snapshots > 1:
            entries = [entry.reshape(-1, snapshots, points).sum(axis=1) for entry in entries]
        yield slice(first, first + height), entries


def _layer_powers(beams: _RayMatrix, noise: _RayMatrix, model: PolarisedWave) -> list[Array]:
    floor = 1e-4 * (noise.vertical + noise.radial + noise.transverse)  # A component may be absent.
    if not model.has_component_layers:
        return [beams.along(motion) / (noise.along(motion) + floor) for motion in model.templates]
    scales = [1 / (entry + floor) for entry in noise[:3]]
    vertical, radial, transverse = (e * scale for e, scale in zip(beams[:3], scales, strict=True))
    scale = np.sqrt(scales[0] * scales[1])
    cross, overlap = beams.vertical_radial * scale, noise.vertical_radial * scale
    # The larger root of det(S - power G) = 0, where G now has ones on its diagonal.
    leading = np.maximum(1 - squared(overlap), 1e-3)
    middle = (vertical + radial) / 2 - (cross * np.conj(overlap)).real
    discriminant = middle**2 - leading * (vertical * radial - squared(cross))
    best = (middle + np.sqrt(np.maximum(discriminant, 0))) / leading
    is_radial = radial > vertical
    return [np.where(is_radial, vertical, best), np.where(is_radial, best, radial), transverse]
