"""L1-SVD (Malioutov, Cetin and Willsky): a row-sparse fit to the data's leading singular vectors.

    minimise  |Y - A S|^2 / 2 + weight * sum over looks of |S[look]|

The minimum has ``S = G A^H (weight I + A G A^H)^-1 Y`` for a diagonal ``G >= 0``, and the cost is
smooth and convex in ``G``. Newton's method on the few looks in play converges in a handful of
steps, however alike neighbouring steering vectors are.
"""

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.counting import leading_peaks
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.estimators.music import signal_rank
from seisdoa.geometry.steering import Steering

_GAP = 1e-6  # converged when the duality gap is this share of the cost
_WEIGHT_RANGE = (0.1, 0.8)  # of the largest correlation: sparse without noise, never empty with it


def l1svd(snapshots: Snapshots, steering: Steering, request: Request) -> MethodOutput:
    vectors, values = snapshots.modes
    rank = min(request.sources or max(signal_rank(snapshots), 1), values.shape[1])
    reduced = vectors[:, :, :rank] * np.sqrt(values[:, None, :rank])
    weight = _weight(reduced, values, steering)
    looks, signals, converged = row_sparse_fit(reduced, steering, weight)
    spectrum = np.zeros(steering.shape[2])
    spectrum[looks] = squared(signals).sum(axis=(0, 2))
    indices, picks = leading_peaks(spectrum, snapshots, steering, request)
    warnings = () if converged else ("l1svd did not converge, so its spectrum is approximate.",)
    return MethodOutput(indices, spectrum, picks, warnings)


def _weight(reduced: Array, values: Array, steering: Steering) -> float:
    """The correlation that noise reaches, kept within a range of the data's largest.

    Noise is read from the first discarded eigenvalue or, failing that, from the median look.
    """
    correlation = _correlation(reduced, steering)
    rank = reduced.shape[2]
    if values.shape[1] > rank:
        sensors, samples = steering.shape[1], values.shape[1]
        spread = (1 + np.sqrt(min(1.0, samples / sensors))) ** 2
        noise = np.sqrt(rank * values[:, rank].sum() / spread)
        noise *= np.sqrt(steering.norms(slice(None)).mean() / sensors)
        noise *= 1 + np.sqrt(np.log(steering.trials) / (rank * len(values)))
    else:
        noise = np.median(correlation) if len(values) > 1 else 0.0
    return float(np.clip(noise, *np.multiply(_WEIGHT_RANGE, correlation.max())))


def _correlation(residual: Array, steering: Steering) -> Array:
    """``|a^H residual|`` at each look. At the minimum none exceeds the weight."""
    rows = adjoint(residual)
    return np.sqrt(steering.over_looks(lambda block, _: squared(rows @ block).sum(axis=(0, 1))))


def row_sparse_fit(data: Array, steering: Steering, weight: float) -> tuple[Array, Array, bool]:
    """The looks in use, their signals (frequency, look, column), and whether it converged."""
    looks, sizes = np.empty(0, int), np.empty(0)
    signals = np.empty((len(data), 0, data.shape[2]), complex)
    residual = data
    for _ in range(100):
        correlation = _correlation(residual, steering)
        cost = squared(residual).sum() / 2 + weight * np.sqrt(squared(signals).sum((0, 2))).sum()
        feasible = residual * min(1.0, weight / correlation.max())
        if cost - (np.vdot(feasible, data).real - squared(feasible).sum() / 2) <= _GAP * cost:
            return looks, signals, True
        correlation[looks] = 0
        violators = np.flatnonzero(steering.is_peak(correlation) & (correlation > weight))
        violators = violators[np.argsort(-correlation[violators])[: 8 + len(looks)]]
        looks, sizes = np.append(looks, violators), np.append(sizes, np.zeros(len(violators)))
        columns = steering.columns(looks)
        sizes, signals = _newton(data, columns, weight, sizes)
        residual = data - columns @ signals
        used = sizes > 0
        looks, sizes, signals = looks[used], sizes[used], signals[:, used]
    return looks, signals, False


def _newton(data: Array, columns: Array, weight: float, sizes: Array) -> tuple[Array, Array]:
    """Minimise ``tr Y^H (weight I + A G A^H)^-1 Y + tr G`` over the diagonal ``G >= 0``."""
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
        if np.abs(np.where(sizes > 0, slope, np.minimum(slope, 0))).max() < _GAP / 10:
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
