"""L1-SVD (Malioutov, Cetin and Willsky): a row-sparse fit to the data's leading singular vectors.

    minimise  |Y - A S|^2 / 2 + weight * (sum of the lengths of the rows of S)

The minimum has ``S = G A^H (weight I + A G A^H)^-1 Y`` for a diagonal ``G >= 0``, and the cost is
smooth and convex in ``G``. Newton's method on the few active grid points converges in a handful of
steps, however similar neighbouring steering vectors are.
"""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.interface import MethodOutput, MethodSettings, output_from_peaks
from seisdoa.estimators.music import signal_rank
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering

_DUALITY_GAP = 1e-6  # The fit has converged when its duality gap is this share of the cost.


def l1svd(snapshots: Snapshots, steering: Steering, settings: MethodSettings) -> MethodOutput:
    eigenvectors, eigenvalues = snapshots.eigensystem
    rank = min(settings.sources or max(signal_rank(snapshots), 1), eigenvalues.shape[1])
    reduced = eigenvectors[:, :, :rank] * np.sqrt(eigenvalues[:, None, :rank])
    weight = _penalty_weight(reduced, eigenvalues, steering)
    active, signals, converged = row_sparse_fit(reduced, steering, weight)
    spectrum = np.zeros(len(steering.grid))
    spectrum[active] = squared(signals).sum(axis=(0, 2))
    warning = "" if converged else "l1svd did not converge, so its spectrum is approximate."
    return output_from_peaks(spectrum, snapshots, steering, settings, warning)


def _penalty_weight(reduced: Array, eigenvalues: Array, steering: Steering) -> float:
    """Return the correlation with a steering vector that noise alone would reach.

    The noise level comes from the first discarded eigenvalue or, failing that, from the median grid
    point. The weight is kept between 0.1 and 0.8 of the largest correlation, so that the fit is
    sparse even without noise, and never empty.
    """
    correlation, rank = _correlation(reduced, steering), reduced.shape[2]
    if eigenvalues.shape[1] > rank:
        channels, samples = steering.shape[1], eigenvalues.shape[1]
        spread = (1 + np.sqrt(min(1.0, samples / channels))) ** 2
        noise = np.sqrt(rank * eigenvalues[:, rank].sum() / spread)
        noise *= np.sqrt(steering.norms().mean() / channels)
        noise *= 1 + np.sqrt(np.log(steering.trials) / (rank * len(eigenvalues)))
    else:
        noise = np.median(correlation) if len(eigenvalues) > 1 else 0.0
    return float(np.clip(noise, 0.1 * correlation.max(), 0.8 * correlation.max()))


def _correlation(residual: Array, steering: Steering) -> Array:
    """Return ``|a^H residual|`` at each grid point. At the minimum, none exceeds the weight."""
    rows = adjoint(residual)
    return np.sqrt(steering.over_grid(lambda block, _: squared(rows @ block).sum(axis=(0, 1))))


def row_sparse_fit(data: Array, steering: Steering, weight: float) -> tuple[Array, Array, bool]:
    """Minimise the cost by an active-set method.

    Returns the active grid points, their signals (frequency, point, column), and whether the fit
    converged.
    """
    active, sizes = np.empty(0, int), np.empty(0)
    signals = np.empty((len(data), 0, data.shape[2]), complex)
    residual = data
    for _ in range(100):
        correlation = _correlation(residual, steering)
        cost = squared(residual).sum() / 2 + weight * np.sqrt(squared(signals).sum((0, 2))).sum()
        dual_point = residual * min(1.0, weight / correlation.max())
        dual_cost = np.vdot(dual_point, data).real - squared(dual_point).sum() / 2
        if cost - dual_cost <= _DUALITY_GAP * cost:
            return active, signals, True
        correlation[active] = 0
        violators = np.flatnonzero(steering.is_peak(correlation) & (correlation > weight))
        violators = violators[np.argsort(-correlation[violators])[: 8 + len(active)]]
        active, sizes = np.append(active, violators), np.append(sizes, np.zeros(len(violators)))
        columns = steering.vectors(steering.grid[active])
        sizes, signals = _newton(data, columns, weight, sizes)
        residual = data - columns @ signals
        used = sizes > 0
        active, sizes, signals = active[used], sizes[used], signals[:, used]
    return active, signals, False


def _newton(data: Array, columns: Array, weight: float, sizes: Array) -> tuple[Array, Array]:
    """Minimise ``tr Y^H (weight I + A G A^H)^-1 Y + tr G`` over the diagonal `sizes` of ``G``."""
    from scipy.optimize import nnls

    gram, matched = adjoint(columns) @ columns, adjoint(columns) @ data
    identity = np.eye(len(sizes))

    def evaluate(sizes: Array) -> tuple[float, Array, Array]:
        system = weight * identity + gram * sizes
        outputs = np.linalg.solve(system, matched)
        explained = np.vdot(matched, sizes[:, None] * outputs).real / weight
        return sizes.sum() - explained, outputs, system

    cost, outputs, system = evaluate(sizes)
    for _ in range(30):
        slope = 1 - squared(outputs).sum(axis=(0, 2))
        if np.abs(np.where(sizes > 0, slope, np.minimum(slope, 0))).max() < _DUALITY_GAP / 10:
            break
        cross = (outputs @ adjoint(outputs)).conj()
        curvature = 2 * (np.linalg.solve(system, gram) * cross).real.sum(axis=0)
        curvature += 1e-10 * np.trace(curvature) * identity
        root = np.linalg.cholesky(curvature).T
        target = root @ sizes - np.linalg.solve(root.T, slope)
        step = nnls(root, target, maxiter=30 * len(sizes))[0] - sizes
        for length in 0.5 ** np.arange(20):
            trial = evaluate(sizes + length * step)
            if trial[0] <= cost + 1e-13 * abs(cost):
                break
        else:
            break
        sizes, (cost, outputs, system) = sizes + length * step, trial
    return sizes, sizes[:, None] * outputs
