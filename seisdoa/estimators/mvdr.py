"""Capon's minimum-variance beamformer with diagonal loading: ``1 / a^H (C + loading I)^-1 a``.

Here ``C`` is the covariance of the snapshots. See Capon (1969), Proc. IEEE 57.
"""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.interface import MethodOutput, MethodSettings, output_from_peaks
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering

# The loading is this share of the trace of C, divided by the number of snapshots. It keeps a poorly
# known covariance invertible, and fades as the covariance becomes well known.
_LOADING_SHARE = 0.01


def mvdr(snapshots: Snapshots, steering: Steering, settings: MethodSettings) -> MethodOutput:
    eigenvectors, eigenvalues = snapshots.eigensystem
    loading = _LOADING_SHARE * eigenvalues.sum(axis=1, keepdims=True) / snapshots.count
    loading += 1e-15 * snapshots.energy
    rows, weights = adjoint(eigenvectors), (eigenvalues / (eigenvalues + loading))[:, :, None]

    def power(vectors: Array, norms: Array) -> Array:
        inverse = norms - (weights * squared(rows @ vectors)).sum(axis=1)
        return (loading / np.maximum(inverse, 1e-15 * norms)).sum(axis=0)

    warning = ""
    if snapshots.count < snapshots.channels:
        warning = (
            f"mvdr has too few snapshots ({snapshots.count} for {snapshots.channels} sensors), so "
            "its result depends on the diagonal loading. Use a longer window, or ssfns-plus."
        )
    spectrum = steering.over_grid(power)
    return output_from_peaks(spectrum, snapshots, steering, settings, warning, power)
