"""Capon's minimum-variance beamformer with diagonal loading: ``1 / a^H (C + load I)^-1 a``.

Capon (1969), Proc. IEEE 57.
"""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.counting import leading_peaks
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.geometry.steering import Steering

_LOAD = 0.01  # of the mean sensor power, times sensors over snapshots


def mvdr(snapshots: Snapshots, steering: Steering, request: Request) -> MethodOutput:
    """The load fades as the covariance becomes well known, and holds the inverse up till then."""
    vectors, values = snapshots.modes
    load = _LOAD * values.sum(axis=1, keepdims=True) / snapshots.count + 1e-15 * snapshots.energy
    rows, kept = adjoint(vectors), (values / (values + load))[:, :, None]

    def power(columns: Array, norms: Array) -> Array:
        inverse = norms - (kept * squared(rows @ columns)).sum(axis=1)
        return (load / np.maximum(inverse, 1e-15 * norms)).sum(axis=0)

    warnings: tuple[str, ...] = ()
    if snapshots.count < snapshots.sensors:
        warnings = (
            f"mvdr has too few snapshots ({snapshots.count} for {snapshots.sensors} sensors), so "
            "it rests on diagonal loading. Use a longer window, or ssfns-plus.",
        )
    spectrum = steering.over_looks(power)
    indices, picks = leading_peaks(spectrum, snapshots, steering, request)
    return MethodOutput(indices, spectrum, picks, warnings, power=power)
