"""Whitening: a matrix for each frequency that mixes the channels so that their noise is white."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs

from seisdoa.common.numeric import Array, adjoint


@dataclass(frozen=True, eq=False)
class Whitening:
    """The matrices ``W = sqrt(noise_power) C^(-1/2)``, for noise with the covariance ``C``.

    Attributes
    ----------
    groups
        The indices of the channels that are mixed with each other. ``W`` is block-diagonal.
    matrices
        The block of each group, with the shape (noise frequency, channel, channel).
    nearest
        The index of the noise frequency that serves each frequency of the data, in rising order.
    noise_power
        The power of the whitened noise in one bin of one channel, if ``C`` is exact.
    weights
        Optional factors (..., channel) that are applied after the matrices, for each window.
    """

    groups: Sequence[Array]
    matrices: Sequence[Array]
    nearest: Array
    noise_power: Any
    weights: Array | None = field(default=None, kw_only=True)

    def __call__(self, vectors: Array) -> Array:
        """Return ``W v`` for vectors of the shape (..., frequency, channel, column)."""
        return self._weigh(self._mix(vectors))

    def adjoint(self, vectors: Array) -> Array:
        """Return ``W^H v``, as the conjugate of ``W^T conj(v)``, which copies no matrix."""
        transposed = replace(self, matrices=[matrix.swapaxes(1, 2) for matrix in self.matrices])
        return transposed._mix(self._weigh(vectors).conj()).conj()

    def _weigh(self, vectors: Array) -> Array:
        return vectors if self.weights is None else vectors * self.weights[..., None, :, None]

    def _mix(self, vectors: Array) -> Array:
        if len(self.groups) == 1:
            return np.ascontiguousarray(self._whiten_group(0, vectors))
        parts = [
            self._whiten_group(group, vectors.take(channels, axis=-2))
            for group, channels in enumerate(self.groups)
        ]
        return np.concatenate(parts, axis=-2).take(np.concatenate(self.groups).argsort(), axis=-2)

    def __getitem__(self, windows: Any) -> "Whitening":
        return self if self.weights is None else replace(self, weights=self.weights[windows])

    def of_bins(self, bins: Array) -> "Whitening":
        return replace(self, nearest=self.nearest[bins])

    def _whiten_group(self, group: int, vectors: Array) -> Array:
        return self._multiply(self.matrices[group], vectors)

    def _multiply(self, matrices: Array, vectors: Array) -> Array:
        """Multiply with one matrix product per frequency, which serves all windows together."""
        if vectors.ndim == 3 and len(self.nearest) > 4 * len(matrices):
            parts = np.split(vectors, self.nearest.searchsorted(np.arange(1, len(matrices))))
            return np.concatenate([m @ part for m, part in zip(matrices, parts, strict=True)])
        if self.nearest.tolist() != list(range(len(matrices))):
            matrices = matrices[self.nearest]
        matrices = matrices.astype(vectors.dtype, copy=False)
        if vectors.ndim == 3:
            return matrices @ vectors
        rows = vectors.transpose(1, 0, 3, 2)
        product = rows.reshape(len(rows), -1, rows.shape[-1]) @ matrices.swapaxes(1, 2)
        return product.reshape(rows.shape).transpose(1, 0, 3, 2)


class TriangularWhitening(Whitening):
    """Whitening by lower triangular matrices, whose zeros a large array's grid can skip."""

    def __call__(self, vectors: Array) -> Array:
        if len(self.groups) == 1 or vectors.ndim > 3:
            return super().__call__(vectors)
        multiply, mixed = get_blas_funcs("trmm", (vectors,)), np.empty_like(vectors, order="C")
        for channels, matrices in zip(self.groups, self.matrices, strict=True):
            for source, target, nearest in zip(vectors, mixed, self.nearest, strict=True):
                # BLAS sees each array as its transpose, so it multiplies from the right.
                columns = source.take(channels, axis=0).T
                target[channels] = multiply(
                    1, matrices[nearest].T, columns, side=1, overwrite_b=True
                ).T
        return self._weigh(mixed)


@dataclass(frozen=True, eq=False)
class LoadedWhitening(Whitening):
    """Whitening for ``C + loading I``, with a different diagonal loading in each window.

    Here ``matrices`` holds the eigenvectors ``V`` of ``C``, and the whitening is
    ``V diag(sqrt((1 + loading) / (eigenvalues + loading))) V^H``, in units of the noise's mean
    power. This Hermitian root keeps each output closest to its own channel, which the jackknife
    over sites relies on.
    """

    eigenvalues: Sequence[Array]
    loading: Array

    def __getitem__(self, windows: Any) -> Whitening:
        """Select some windows. For a single window, the matrices are multiplied out."""
        weights = None if self.weights is None else self.weights[windows]
        loading, noise_power = self.loading[windows], self.noise_power[windows]
        chosen = replace(self, loading=loading, noise_power=noise_power, weights=weights)
        if np.ndim(chosen.loading):
            return chosen
        roots = [
            vectors * chosen._scales[group][:, None] @ adjoint(vectors)
            for group, vectors in enumerate(self.matrices)
        ]
        return Whitening(self.groups, roots, self.nearest, noise_power, weights=weights)

    def adjoint(self, vectors: Array) -> Array:
        return self._mix(self._weigh(vectors))

    @cached_property
    def _scales(self) -> list[Array]:
        loading = self.loading[..., None, None]
        scales = (np.sqrt((1 + loading) / (values + loading)) for values in self.eigenvalues)
        return [scale.astype(np.float32) for scale in scales]

    def _whiten_group(self, group: int, vectors: Array) -> Array:
        rotated = self._multiply(self.matrices[group].swapaxes(1, 2), vectors.conj())
        rotated *= self._scales[group][:, self.nearest, :, None]
        return self._multiply(self.matrices[group], np.conjugate(rotated, out=rotated))


def neighbour_groups(positions_km: Array, max_size: int = 128) -> list[Array]:
    """Split the channels into compact groups, by repeatedly halving the array's longer side.

    The cost of whitening grows with the square of the number of channels that are mixed, and noise
    is most coherent between neighbours. A large array is therefore whitened group by group.

    >>> [len(group) for group in neighbour_groups(np.random.default_rng(0).random((300, 3)))]
    [75, 75, 75, 75]
    """
    if len(positions_km) <= max_size:
        return [np.arange(len(positions_km))]
    longer_side = np.ptp(positions_km[:, :2], axis=0).argmax()
    halves = np.array_split(np.argsort(positions_km[:, longer_side], kind="stable"), 2)
    return [half[group] for half in halves for group in neighbour_groups(positions_km[half])]
