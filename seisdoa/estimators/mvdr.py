"""Capon's minimum-variance beamformer with diagonal loading: ``1 / a^H (C + load I)^-1 a``."""

import numpy as np

from seisdoa.estimators.counting import leading_peaks
from seisdoa.estimators.model import Finding, Request, Snapshots
from seisdoa.geometry.steering import Steering
from seisdoa.numeric import Array, adjoint, squared


def mvdr(snapshots: Snapshots, steering: Steering, request: Request) -> Finding:
    """The load is 1% of the mean sensor power, times sensors over snapshots.

    It fades as the covariance becomes well known, and holds the inverse up where it is not.
    """
    vectors, values = snapshots.modes
    load = 0.01 * values.sum(axis=1, keepdims=True) / snapshots.count + 1e-15 * snapshots.energy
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
    return Finding(indices, spectrum, picks, warnings, power=power)
