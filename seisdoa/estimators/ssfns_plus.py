"""``ssfns-plus``: focus, null what was found and repeat, as SSFNS does, with four changes.

1. Each iteration selects the look that lowers the misfit most, so none crowd round one source.
2. Several candidate sets are kept while the data is unexplained, so a wrong choice can be undone.
3. All directions are refined together, off the grid where the geometry is known.
4. A test with a stated false-alarm rate counts the sources.

The first makes it orthogonal least squares (Chen, Billings and Luo, 1989, Int. J. Control 50).
"""

import math

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.estimators.counting import (
    ROUNDING,
    could_be_a_wave,
    count_sources,
    is_significant,
    log_chance,
    most_sources,
)
from seisdoa.estimators.fitting import Fit, fit_at
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.estimators.pursuit import Pursuit
from seisdoa.geometry.steering import PlaneWaves, Steering

_WIDENING = ((8, 5), (64, 4), (384, 3))  # candidate sets, and how many sources to look ahead
_SEARCH_TERMS = 3e8  # the most that one wide search may cost: sets x depth x steering terms
_FEW_SAMPLES = 4  # below this, sources can hide each other completely
_DECISIVE = math.log(1e-6)  # a fit this unlikely by chance will not be bettered by another set
_DEEPEST_SEARCH = 6  # sources in a wide search; deeper ones are added one at a time
_PATIENCE_FEW, _PATIENCE = 8, 2  # iterations that may bring nothing, with few samples and many
_INCOHERENT = 1.2  # a second eigenvalue this far above the noise's edge is a second waveform
_STRONG = 2  # a source this far above that edge cannot have been misplaced by noise
_TWINS = 0.98  # squared correlation of two columns that one source can fall between


def ssfns_plus(snapshots: Snapshots, steering: Steering, request: Request) -> MethodOutput:
    pursuit = Pursuit(snapshots, steering)
    if request.strongest is not None:
        pursuit.offer(request.strongest)
    fit = _best_fit(pursuit, request)
    if len(fit) > 1 and snapshots.count > 1 and not request.real_waves:
        fit = _allow_for_coherence(fit, snapshots, steering)
    picks = steering.nearest(fit.points)
    powers = fit.powers
    spectrum = np.zeros(steering.shape[2])
    if request.thorough:
        leftover = np.maximum(pursuit.drops(fit.basis[None])[0], 0)
        spectrum = leftover / steering.norms(slice(None)).mean(axis=0)
    spectrum[picks] = powers
    order = np.argsort(-powers, kind="stable")
    if isinstance(steering, PlaneWaves):
        return MethodOutput(picks[order], spectrum, picks, points=fit.points[order])
    if request.sources is None:
        order = _without_twins(order, fit)
    return MethodOutput(picks[order], spectrum, picks)


def _best_fit(pursuit: Pursuit, request: Request) -> Fit:
    """Go deep with one candidate set, and then ever wider while the data is unexplained."""
    count = _deepen(pursuit, request)
    if request.thorough and _may_be_a_pair(pursuit, request):
        pursuit.split()
        count = _deepen(pursuit, request)
    for width, ahead in _WIDENING if request.thorough else ():
        depth = request.sources or min(
            count + ahead, _DEEPEST_SEARCH, most_sources(pursuit.snapshots, request)
        )
        if width * depth * math.prod(pursuit.steering.shape) > _SEARCH_TERMS:
            break
        if _is_explained(pursuit, count, width):
            break
        pursuit.search(width, depth)
        count = _deepen(pursuit, request)
    return pursuit.best[count]


def _may_be_a_pair(pursuit: Pursuit, request: Request) -> bool:
    best, steering = pursuit.best, pursuit.steering
    return (
        isinstance(steering, PlaneWaves)
        and len(best) > 2
        and is_significant(best[1], best[2], pursuit.snapshots, steering, request.false_alarm)
    )


def _allow_for_coherence(fit: Fit, snapshots: Snapshots, steering: Steering) -> Fit:
    """Search the leading eigenvector alone, and keep that answer if it is the more likely.

    Coherent sources all lie in that one vector, and the others add only noise. The two sets are
    compared by the likelihood of Gaussian signals, which rewards power that is concentrated.
    """
    vectors, values = snapshots.modes
    noise = fit.misfit / (snapshots.sensors - len(fit)) + ROUNDING * snapshots.energy
    edge = noise * (1 + math.sqrt(snapshots.sensors / snapshots.count)) ** 2  # Marchenko-Pastur
    if values[0, 1] > _INCOHERENT * edge or fit.misfit_increase.min() > _STRONG * edge:
        return fit  # plainly not coherent, or too strong for noise to have misled
    leading = Pursuit(Snapshots(vectors[:, :, :1], 1), steering)
    rival = fit_at(snapshots, steering, _best_fit(leading, Request(len(fit))).points)

    def likelihood(candidate: Fit) -> float:
        powers = np.linalg.svd(candidate.coefficients, compute_uv=False) ** 2
        excess = np.maximum(powers / noise, 1)
        return float(np.sum(excess - np.log(excess) - 1))

    return max((fit, rival), key=likelihood)


def _deepen(pursuit: Pursuit, request: Request) -> int:
    """Add sources until several in a row have brought nothing, and return their count."""
    snapshots, steering = pursuit.snapshots, pursuit.steering
    if request.sources is not None:
        while len(pursuit.best) <= request.sources:
            pursuit.grow()
        return request.sources
    ahead = _PATIENCE if request.thorough else 1
    if snapshots.independent < _FEW_SAMPLES:
        ahead = _PATIENCE_FEW
    while True:
        count = count_sources(pursuit.best, snapshots, steering, request)
        patience = 1 if snapshots.is_noise(pursuit.best[count].misfit) else ahead
        deepest = min(count + patience, most_sources(snapshots, request), steering.shape[2])
        exact = pursuit.best[count].misfit <= ROUNDING * snapshots.energy
        if exact or len(pursuit.best) > deepest:
            return count
        if not pursuit.grow(lambda drop: request.thorough or _is_promising(pursuit, request, drop)):
            return count


def _is_promising(pursuit: Pursuit, request: Request, drop: float) -> bool:
    snapshots, last = pursuit.snapshots, pursuit.best[-1]
    test = snapshots.sensors, snapshots.independent, pursuit.steering.trials, request.false_alarm
    return bool(could_be_a_wave(drop, last.misfit, snapshots.energy, len(last), *test))


def _is_explained(pursuit: Pursuit, count: int, next_width: int) -> bool:
    """Whether no other set of looks is likely to do better than the one in hand."""
    snapshots = pursuit.snapshots
    if snapshots.is_noise(pursuit.best[count].misfit):
        return True
    surviving = pursuit.best[count].misfit / snapshots.energy
    if snapshots.independent >= _FEW_SAMPLES:
        if count <= 1:
            return True
    elif count == 0 or (next_width == _WIDENING[0][0] and surviving > ROUNDING):
        return False
    # Coherent sources make all snapshots alike, so the evidence is counted as one snapshot's.
    chance = log_chance(surviving, 0, count, snapshots.sensors, 1.0, pursuit.steering.trials)
    return bool(chance < _DECISIVE)


def _without_twins(order: Array, fit: Fit) -> Array:
    """A source between two nearly equal columns draws both. Only the stronger is kept."""
    unit = fit.columns[0] / np.linalg.norm(fit.columns[0], axis=0)
    alike = squared(unit.conj().T @ unit) > _TWINS
    kept: list[int] = []
    for source in order:
        if not alike[source, kept].any():
            kept.append(source)
    return np.array(kept, int)
