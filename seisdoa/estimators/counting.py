"""How many sources the data supports, at a stated false-alarm rate.

With white noise and fixed looks, the share of the misfit that survives ``d`` more sources follows
a beta distribution, whatever the noise level. A search tries ``trials^d / d!`` sets of looks, so
the chance that noise alone does as well is at most that many times the beta tail.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import betainc

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.fitting import Fit, fit_at
from seisdoa.estimators.model import Request, Snapshots
from seisdoa.geometry.steering import PlaneWaves, Steering

ROUNDING = 1e-12  # a misfit below this share of the energy is an exact fit
SMALLEST_SHARE = 0.05  # of the power: on real records, coda and scattering reach about this
REFINEMENT_GAIN = 1.5  # a grid look holds at least three quarters of its peak, with a margin
_SHARE_OF_MISFIT = 0.4  # a weak source must explain this much of what is left to count as a wave
_CROWDED = 2  # sources share a beam if separating them doubles the noise in either
_CROWDED_RATE = 0.01  # of the false-alarm rate, for such sources
_ILL_CONDITIONED = 4  # the sources' powers may sum to this many times the data's, by interference
_NEGLIGIBLE_SHARE = 0.01
_MODEL_ERROR = 2e-3  # of the power: the window follows only one wave, and cuts the others askew
_CLOSE_SURVIVING = 0.1  # a bent wavefront never leaves less of the misfit than this
_SAME_WAVEFORM = 0.5  # squared coherence, beyond what the number of samples gives by chance
_SAME_WAVEFORM_RATE = 0.01
_MAIN_LOBE_RAD = 2.5  # RMS phase difference across the array, at about the beam's first null
_CLOSE_SLOWNESS = 0.7  # of the larger slowness: the chord of a 40 degree turn
_MOST_WAVES, _MOST_SOURCES = 6, 24  # on real records, and in the paper's setting (it tries 20)
_MOST_PEAKS = 8


def log_chance(
    surviving: Any, before: int, after: int, sensors: Any, independent: Any, trials: float
) -> Any:
    """The log chance that, going from `before` to `after` sources, noise leaves so little.

    The arguments may be arrays, with an element for each window.
    """
    added = after - before
    tail = betainc(independent * (sensors - after), independent * added, np.minimum(surviving, 1))
    with np.errstate(divide="ignore"):
        chance = np.log(tail) + added * math.log(trials) - math.lgamma(added + 1)
    return np.where(np.isnan(chance), 0.0, chance)[()]


def surviving_share(before: Any, after: Any, expected: Any) -> Any:
    """The share of the misfit that further sources leave.

    The misfit is not taken as less than is `expected` of the measured noise. Otherwise a steady
    wave would stand out whenever the rest of the noise fell quiet.
    """
    left = np.maximum(after, expected)
    return left / (left + before - after)


def is_one_wave(
    explained: Any,
    energy: Any,
    sensors: Any,
    independent: float,
    trials: float,
    false_alarm: float,
    noise_power: float = 0.0,
) -> Array:
    """`is_significant` for the first wave, in many windows at once."""
    sensors = np.maximum(sensors, 2)
    left = np.maximum(energy - explained, ROUNDING * energy) + 1e-300
    surviving = surviving_share(left + explained, left, noise_power * (sensors - 1))
    chance = log_chance(surviving, 0, 1, sensors, independent, trials)
    return np.asarray(chance < allowed_log_chance(false_alarm))


def could_be_a_wave(
    drop: Any,
    misfit: Any,
    energy: Any,
    found: int,
    sensors: int,
    independent: float,
    trials: float,
    false_alarm: float,
) -> Any:
    """Whether a look that lowers the misfit by `drop` could, once refined, join those `found`."""
    hoped = np.minimum(REFINEMENT_GAIN * drop, misfit)
    strong = (hoped >= SMALLEST_SHARE * energy) | (hoped >= _SHARE_OF_MISFIT * misfit)
    chance = log_chance(1 - hoped / misfit, found, found + 1, sensors, independent, trials)
    return strong & (chance < math.log(false_alarm))


def allowed_log_chance(false_alarm: float, added: int = 1) -> float:
    """A step of ``d`` sources may use ``2^-d`` of the rate, so that all steps stay within it."""
    return math.log(false_alarm) - added * math.log(2)


def is_significant(
    smaller: Fit, larger: Fit, snapshots: Snapshots, steering: Steering, false_alarm: float
) -> bool:
    """Whether the larger model is more than noise.

    Sources that share a beam get a small part of the false-alarm rate, because a false one there
    would also drag the true one aside.
    """
    crowding = np.median(larger.noise_gains * squared(larger.columns).sum(axis=1), axis=0).max()
    if crowding > _CROWDED:
        false_alarm *= _CROWDED_RATE
    floor = ROUNDING * snapshots.energy
    surviving = surviving_share(
        max(smaller.misfit, floor),
        max(larger.misfit, floor),
        snapshots.noise_power * (snapshots.sensors - len(larger)),
    )
    chance = log_chance(
        surviving,
        len(smaller),
        len(larger),
        snapshots.sensors,
        snapshots.independent,
        steering.trials,
    )
    return bool(chance < allowed_log_chance(false_alarm, len(larger) - len(smaller)))


def is_own_wave(smaller: Fit, larger: Fit, snapshots: Snapshots, steering: PlaneWaves) -> bool:
    """Whether a further source is a wave, and not the bend in a wavefront that is already found.

    A bent wavefront leaves the same pattern over the sensors in every sample, so more samples
    make it significant without making it a wave. The more a source resembles such a bend, the more
    it must explain:

    - close to another in slowness, nine tenths of what was left, unless their waveforms are
      plainly different;
    - with another's waveform, enough to be significant with all samples counted as one;
    - otherwise, that or 5% of the power.
    """
    powers = larger.powers * snapshots.sensors / snapshots.energy
    if powers.sum() > _ILL_CONDITIONED or powers.min() < _NEGLIGIBLE_SHARE:
        return False  # an ill-conditioned fit, or a source with under 1% of the power
    floor = _MODEL_ERROR * snapshots.energy * (len(larger) > 2)
    surviving = (larger.misfit + floor) / (smaller.misfit + floor)
    strong = smaller.misfit - larger.misfit >= SMALLEST_SHARE * snapshots.energy
    pairs = np.triu_indices(len(larger), 1)
    cross = (larger.amplitudes @ adjoint(larger.amplitudes)).sum(axis=0)
    coherence = (squared(cross) / np.outer(larger.powers, larger.powers))[pairs]
    close = _are_close(larger, steering)[pairs]
    if close.any():
        different = coherence[close].max() + 2 / math.sqrt(snapshots.independent) < _SAME_WAVEFORM
        return surviving < _CLOSE_SURVIVING ** (len(larger) - len(smaller)) or bool(
            strong and different
        )
    if strong and coherence.max() < _SAME_WAVEFORM + 2 / snapshots.independent:
        return True
    chance = log_chance(
        surviving, len(smaller), len(larger), snapshots.sensors, 1.0, steering.trials
    )
    return bool(chance < math.log(_SAME_WAVEFORM_RATE))


def _are_close(fit: Fit, steering: PlaneWaves) -> Array:
    """Which pairs share a main lobe, and have much the same slowness vector."""
    frequency = np.average(steering.frequencies_hz, weights=squared(fit.amplitudes).sum((1, 2)))
    delays = steering.delays_s(fit.points)
    phase = 2 * np.pi * frequency * np.std(delays[:, :, None] - delays[:, None], axis=0)
    vectors = steering.looks.vectors(fit.points)[:, :2]
    sizes = np.linalg.norm(vectors, axis=1)
    apart = np.linalg.norm(vectors[:, None] - vectors, axis=2)
    return (phase < _MAIN_LOBE_RAD) & (apart < _CLOSE_SLOWNESS * np.maximum.outer(sizes, sizes))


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
        wanted = min(snapshots.sensors // 2, _MOST_WAVES if request.real_waves else _MOST_SOURCES)
    return min(wanted, snapshots.sensors - 1)


def leading_peaks(
    spectrum: Array, snapshots: Snapshots, steering: Steering, request: Request
) -> tuple[Array, Array]:
    """The peaks of a spectrum that hold a source, and all that were considered."""
    peaks = steering.peaks(
        spectrum, request.sources or min(most_sources(snapshots, request), _MOST_PEAKS)
    )
    if request.sources is not None:
        return peaks, peaks
    fits = [fit_at(snapshots, steering, steering.points[peaks[:n]]) for n in range(len(peaks) + 1)]
    return peaks[: count_sources(fits, snapshots, steering, request)], peaks
