"""How many sources the data supports, at a stated false-alarm rate.

With white noise and fixed looks, the share of the misfit that survives ``d`` more sources follows
a beta distribution, whatever the noise level. A search tries ``trials^d / d!`` sets of looks, so
the chance that noise alone does as well is at most that many times the beta tail.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import betainc

from seisdoa.estimators.fitting import Fit, fit_at
from seisdoa.estimators.model import Request, Snapshots
from seisdoa.geometry.steering import PlaneWaves, Steering
from seisdoa.numeric import Array, adjoint, squared

ROUNDING = 1e-12  # a misfit below this share of the energy is an exact fit
SMALLEST_SHARE = 0.05


def log_chance(
    surviving: float, before: int, after: int, sensors: int, independent: float, trials: float
) -> float:
    """The log chance that, going from `before` to `after` sources, noise leaves so little."""
    added = after - before
    tail = betainc(independent * (sensors - after), independent * added, min(surviving, 1.0))
    if not tail > 0:
        return -math.inf if tail == 0 else 0.0
    return math.log(tail) + added * math.log(trials) - math.lgamma(added + 1)


def is_significant(
    smaller: Fit, larger: Fit, snapshots: Snapshots, steering: Steering, false_alarm: float
) -> bool:
    """Whether the larger model is more than noise.

    A step of ``d`` sources may use ``2^-d`` of the false-alarm rate, so that all steps together
    stay within it. Sources that share a beam get a hundredth of that, because a false one there
    would also drag the true one aside.
    """
    crowding = np.median(larger.noise_gains * squared(larger.columns).sum(axis=1), axis=0).max()
    if crowding > 2:
        false_alarm /= 100
    floor = ROUNDING * snapshots.energy
    surviving = max(larger.misfit, floor) / max(smaller.misfit, floor)
    chance = log_chance(
        surviving,
        len(smaller),
        len(larger),
        snapshots.sensors,
        snapshots.independent,
        steering.trials,
    )
    return chance < math.log(false_alarm) - (len(larger) - len(smaller)) * math.log(2)


def is_own_wave(smaller: Fit, larger: Fit, snapshots: Snapshots, steering: PlaneWaves) -> bool:
    """Whether a further pick is a wave, and not the bend in a wavefront that is already found.

    A bent wavefront leaves the same pattern over the sensors in every sample, so more samples
    make it significant without making it a wave. The more a pick resembles such a bend, the more
    it must explain:

    - close to another in slowness, nine tenths of what was left, unless their waveforms are
      plainly different;
    - with another's waveform, enough to be significant with all samples counted as one;
    - otherwise, that or a fair share of the power.
    """
    powers = larger.powers * snapshots.sensors / snapshots.energy
    if powers.sum() > 4 or powers.min() < SMALLEST_SHARE / 5:
        return False  # giant signals that cancel, or a trifle
    # The window follows only one wave, so with two or more the model itself is this far out.
    floor = 2e-3 * snapshots.energy * (len(larger) > 2)
    surviving = (larger.misfit + floor) / (smaller.misfit + floor)
    fair = smaller.misfit - larger.misfit >= SMALLEST_SHARE * snapshots.energy
    pairs = np.triu_indices(len(larger), 1)
    cross = (larger.amplitudes @ adjoint(larger.amplitudes)).sum(axis=0)
    coherence = (squared(cross) / np.outer(larger.powers, larger.powers))[pairs]
    close = _are_close(larger, steering)[pairs]
    if close.any():
        different = coherence[close].max() + 2 / math.sqrt(snapshots.independent) < 0.5
        return surviving < 0.1 ** (len(larger) - len(smaller)) or bool(fair and different)
    if fair and coherence.max() < 0.5 + 2 / snapshots.independent:
        return True
    chance = log_chance(
        surviving, len(smaller), len(larger), snapshots.sensors, 1.0, steering.trials
    )
    return chance < math.log(0.01)


def _are_close(fit: Fit, steering: PlaneWaves) -> Array:
    """Which pairs share a main lobe, with slownesses no farther apart than a 40 degree turn."""
    frequency = np.average(steering.frequencies_hz, weights=squared(fit.amplitudes).sum((1, 2)))
    delays = steering.delays_s(fit.points)
    phase = 2 * np.pi * frequency * np.std(delays[:, :, None] - delays[:, None], axis=0)
    vectors = steering.looks.vectors(fit.points)[:, :2]
    sizes = np.linalg.norm(vectors, axis=1)
    apart = np.linalg.norm(vectors[:, None] - vectors, axis=2)
    return (phase < 2.5) & (apart < 0.7 * np.maximum.outer(sizes, sizes))


def count_sources(
    fits: Sequence[Fit], snapshots: Snapshots, steering: Steering, request: Request
) -> int:
    """The size of the largest supported model, where ``fits[k]`` has ``k`` sources.

    Steps of several sources are tested too: in one snapshot, three equal sources stand out
    together although none does alone.
    """
    count = 0
    for size in range(1, len(fits)):
        if not is_significant(fits[count], fits[size], snapshots, steering, request.false_alarm):
            continue
        if (
            size == 1
            or not (request.real_waves and isinstance(steering, PlaneWaves))
            or is_own_wave(fits[max(count, 1)], fits[size], snapshots, steering)
        ):
            count = size
    return count


def most_sources(snapshots: Snapshots, request: Request) -> int:
    """The largest model that is considered when the count is not given."""
    wanted = request.max_iterations
    if wanted is None:
        wanted = min(snapshots.sensors // 2, 6 if request.real_waves else 24)
    return min(wanted, snapshots.sensors - 1)


def leading_peaks(
    spectrum: Array, snapshots: Snapshots, steering: Steering, request: Request
) -> tuple[Array, Array]:
    """The peaks of a spectrum that hold a source, and all that were considered."""
    peaks = steering.peaks(spectrum, request.sources or min(most_sources(snapshots, request), 8))
    if request.sources is not None:
        return peaks, peaks
    fits = [fit_at(snapshots, steering, steering.points[peaks[:n]]) for n in range(len(peaks) + 1)]
    return peaks[: count_sources(fits, snapshots, steering, request)], peaks
