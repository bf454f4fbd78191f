"""MUSIC: ``a^H a / a^H N a``, where ``N`` is the projector onto the noise subspace.

Over several frequencies, the denominators are averaged with the power as their weight. See Schmidt
(1986), IEEE Trans. Antennas Propag. 34.
"""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.interface import MethodOutput, MethodSettings, output_from_peaks
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering

_DYNAMIC_RANGE = 1e-6  # Eigenvalues more than 60 dB below the largest are all taken as noise.


def music(snapshots: Snapshots, steering: Steering, settings: MethodSettings) -> MethodOutput:
    eigenvectors, eigenvalues = snapshots.eigensystem
    count = signal_rank(snapshots) if settings.sources is None else settings.sources
    signal_subspace = adjoint(eigenvectors[:, :, : max(count, 1)])
    weights = eigenvalues.sum(axis=1) / eigenvalues.sum()

    def power(vectors: Array, norms: Array) -> Array:
        in_noise_subspace = 1 - squared(signal_subspace @ vectors).sum(axis=1) / norms
        return 1 / np.maximum(weights @ in_noise_subspace, 1e-15)

    spectrum = steering.over_grid(power)
    if snapshots.count > count:
        picks = steering.highest_peaks(spectrum, max(count, 1))
        return MethodOutput(picks[:count], spectrum, picks, power=power)
    warning = (
        f"music has too few snapshots ({snapshots.count}) to tell signal from noise. "
        "Use a longer window, or ssfns-plus."
    )
    return output_from_peaks(spectrum, snapshots, steering, settings, warning, power)


def signal_rank(snapshots: Snapshots) -> int:
    """Estimate the size of the signal subspace by Wax and Kailath's minimum description length.

    With fewer snapshots than channels the two exchange roles, which leaves the same eigenvalues.
    """
    eigenvalues = snapshots.eigensystem[1]
    eigenvalues = np.maximum(eigenvalues, _DYNAMIC_RANGE * eigenvalues.max())
    size, samples = eigenvalues.shape[1], max(snapshots.count, snapshots.channels)
    if size == 1:
        return 1
    ranks = np.arange(size)
    noise_sizes = size - ranks
    noise_sums, noise_log_sums = (
        np.cumsum(values[:, ::-1], axis=1)[:, ::-1] for values in (eigenvalues, np.log(eigenvalues))
    )
    misfit = (noise_sizes * np.log(noise_sums / noise_sizes) - noise_log_sums).mean(axis=0)
    return int((samples * misfit + ranks * (2 * size - ranks) * np.log(samples) / 2).argmin())
