"""MUSIC: ``a^H a / a^H N a``, with ``N`` the projector on the noise subspace.

Schmidt (1986), IEEE Trans. Antennas Propag. 34.
"""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.counting import leading_peaks
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.geometry.steering import Steering

_DYNAMIC_RANGE = 1e-6  # eigenvalues more than 60 dB down are all noise


def music(snapshots: Snapshots, steering: Steering, request: Request) -> MethodOutput:
    """Over several frequencies the denominators are averaged, weighted by power."""
    vectors, values = snapshots.modes
    rank = signal_rank(snapshots)
    count = rank if request.sources is None else request.sources
    rows = adjoint(vectors[:, :, : max(count, 1)])
    weights = values.sum(axis=1) / values.sum()

    def power(columns: Array, norms: Array) -> Array:
        outside = 1 - squared(rows @ columns).sum(axis=1) / norms
        return 1 / np.maximum(weights @ outside, 1e-15)

    spectrum = steering.over_looks(power)
    if snapshots.count > count:
        picks = steering.peaks(spectrum, max(count, 1))
        return MethodOutput(picks[:count], spectrum, picks, power=power)
    warning = (
        f"music has too few snapshots ({snapshots.count}) to tell signal from noise. "
        "Use a longer window, or ssfns-plus."
    )
    indices, picks = leading_peaks(spectrum, snapshots, steering, request)
    return MethodOutput(indices, spectrum, picks, (warning,), power=power)


def signal_rank(snapshots: Snapshots) -> int:
    """The size of the signal subspace, by Wax and Kailath's minimum description length.

    With fewer snapshots than sensors the two change roles, which leaves the same eigenvalues.
    """
    values = snapshots.modes[1]
    values = np.maximum(values, _DYNAMIC_RANGE * values.max())
    size, samples = values.shape[1], max(snapshots.count, snapshots.sensors)
    if size == 1:
        return 1
    ranks = np.arange(size)
    left = size - ranks
    total, logs = (np.cumsum(x[:, ::-1], axis=1)[:, ::-1] for x in (values, np.log(values)))
    unevenness = (left * np.log(total / left) - logs).mean(axis=0)
    return int((samples * unevenness + ranks * (2 * size - ranks) * np.log(samples) / 2).argmin())
