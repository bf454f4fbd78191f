"""``ssfns-plus``: focus, null what was found and repeat, as SSFNS does, but with four changes.

1. Each iteration selects the direction that lowers the misfit most, so picks do not cluster.
2. Several candidate sets are kept while the data are unexplained, so a wrong choice can be undone.
3. All directions are refined together, between the grid points if the geometry is known.
4. A test with a stated false-alarm rate counts the sources.

The first makes it orthogonal least squares (Chen, Billings and Luo, 1989, Int. J. Control 50).
"""

import math

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.estimators.interface import MethodOutput, MethodSettings
from seisdoa.estimators.pursuit import Pursuit
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.significance import EXACT_FIT_SHARE, count_waves, is_significant, log_chance
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering, Steering

# The successive beam searches: how many sets each keeps, and how many sources it looks ahead.
_BEAM_SEARCHES = ((8, 5), (64, 4), (384, 3))
_MAX_SEARCH_TERMS = 3e8  # The largest cost of one beam search: sets x sources x steering terms.
_FEW_SAMPLES = 4  # With fewer independent samples, sources can hide each other completely.


def ssfns_plus(snapshots: Snapshots, steering: Steering, settings: MethodSettings) -> MethodOutput:
    pursuit = Pursuit(snapshots, steering)
    if settings.strongest_wave is not None:
        pursuit.consider(settings.strongest_wave)
    fit = _best_fit(pursuit, settings)
    if fit.wave_count > 1 and snapshots.count > 1 and not settings.real_waves:
        fit = _allow_for_coherence(fit)
    spectrum = np.maximum(pursuit.misfit_drops(fit.basis[None])[0], 0) / steering.norms().mean(0)
    order = np.argsort(-fit.powers, kind="stable")
    if isinstance(steering, ArraySteering):
        picks = steering.model.nearest_grid_points(fit.parameters)
        parameters = fit.parameters[order]
    else:
        picks, parameters = fit.parameters[:, 0], None
        order = order if settings.sources else _without_duplicates(order, fit)
    spectrum[picks] = 0
    np.add.at(spectrum, picks, fit.powers)  # Waves of different types may share a slowness.
    return MethodOutput(picks[order], spectrum, picks, parameters=parameters)


def _best_fit(pursuit: Pursuit, settings: MethodSettings) -> WaveFit:
    """Search with one candidate set, and then with ever more while the data are unexplained."""
    count, best = _add_sources(pursuit, settings), pursuit.best
    can_split = isinstance(pursuit.steering, ArraySteering) and len(best) > 2
    if can_split and is_significant(best[1], best[2], settings.false_alarm):
        pursuit.split_strongest()
        count = _add_sources(pursuit, settings)
    # Beyond six sources, a beam search gains little over adding them one at a time.
    max_depth = min(settings.max_waves(pursuit.snapshots.channels), 6)
    for attempt, (width, look_ahead) in enumerate(_BEAM_SEARCHES):
        depth = settings.sources or min(count + look_ahead, max_depth)
        too_costly = width * depth * math.prod(pursuit.steering.shape) > _MAX_SEARCH_TERMS
        if too_costly or _is_explained(best[count], has_searched=attempt > 0):
            break
        pursuit.beam_search(width, depth)
        count = _add_sources(pursuit, settings)
    return best[count]


def _add_sources(pursuit: Pursuit, settings: MethodSettings) -> int:
    """Add sources until several in a row have not been significant, and return the count."""
    snapshots, best = pursuit.snapshots, pursuit.best
    if settings.sources is not None:
        while len(best) <= settings.sources:
            pursuit.add_wave()
        return settings.sources
    most = min(settings.max_waves(snapshots.channels), len(pursuit.steering.grid))
    while True:
        count = count_waves(best, settings.false_alarm, settings.real_waves)
        look_ahead = 8 if snapshots.independent < _FEW_SAMPLES else 2
        if best[count].misfit < snapshots.max_noise_energy:
            look_ahead = 1
        is_exact = best[count].misfit <= EXACT_FIT_SHARE * snapshots.energy
        if is_exact or len(best) > min(count + look_ahead, most):
            return count
        pursuit.add_wave()


def _is_explained(fit: WaveFit, has_searched: bool) -> bool:
    """Tell whether no other set of sources is likely to fit better than this one."""
    snapshots, remaining = fit.snapshots, 1 - fit.explained_share
    if fit.misfit < snapshots.max_noise_energy:
        return True
    if snapshots.independent >= _FEW_SAMPLES:
        if fit.wave_count <= 1:
            return True
    elif fit.wave_count == 0 or (not has_searched and remaining > EXACT_FIT_SHARE):
        return False
    # Coherent sources make all snapshots alike, so the evidence is counted as that of one snapshot.
    chance = log_chance(remaining, 0, fit.wave_count, snapshots.channels, 1.0, fit.steering.trials)
    return bool(chance < math.log(1e-6))


def _allow_for_coherence(fit: WaveFit) -> WaveFit:
    """Search the leading eigenvector alone, and keep that answer if it is the more likely.

    Coherent sources all lie in that one vector, and the others add only noise. The two answers are
    compared by the likelihood of Gaussian signals, which rewards power that is concentrated.
    """
    snapshots = fit.snapshots
    eigenvectors, eigenvalues = snapshots.eigensystem
    noise = fit.misfit / (snapshots.channels - fit.wave_count) + EXACT_FIT_SHARE * snapshots.energy
    # By the Marchenko-Pastur law, this is the largest eigenvalue of the noise.
    noise_edge = noise * (1 + math.sqrt(snapshots.channels / snapshots.count)) ** 2
    has_second_waveform = eigenvalues[0, 1] > 1.2 * noise_edge
    too_strong_to_misplace = fit.misfit_increase.min() > 2 * noise_edge
    if has_second_waveform or too_strong_to_misplace:
        return fit
    leading = Pursuit(Snapshots.from_samples(eigenvectors[:, :, :1], 1), fit.steering)
    rival = fit.at(_best_fit(leading, MethodSettings(fit.wave_count)).parameters)

    def log_likelihood(candidate: WaveFit) -> float:
        excess = np.maximum(np.linalg.svd(candidate.projections, compute_uv=False) ** 2 / noise, 1)
        return float(np.sum(excess - np.log(excess) - 1))

    return max((fit, rival), key=log_likelihood)


def _without_duplicates(order: Array, fit: WaveFit) -> Array:
    """Keep only the stronger of two columns that correlate by 0.99, since one source draws both."""
    unit = fit.vectors[0] / np.linalg.norm(fit.vectors[0], axis=0)
    nearly_equal = squared(unit.conj().T @ unit) > 0.99**2
    kept: list[int] = []
    for source in order:
        if not nearly_equal[source, kept].any():
            kept.append(source)
    return np.array(kept, int)
