"""Tests of whether the data support a further wave, at a stated false-alarm rate.

For white noise and fixed directions, the share of the misfit that remains after ``d`` further waves
has a beta distribution, whatever the noise level. This is the F-test. A search tries
``trials^d / d!`` sets of directions, so the chance that noise alone does as well is at most that
many times the tail of the distribution (the Bonferroni bound).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betainc

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.waves.model import MODEL_ERROR_SHARE
from seisdoa.waves.slowness import Slowness, is_same_wave

EXACT_FIT_SHARE = 1e-12  # A misfit below this share of the energy is rounding error.
COHERENT_SHARE = 0.5  # Waves are coherent if they explain this share of the power above the noise.
# A false wave inside the beam of a true one also biases the true one. It is therefore allowed only
# this share of the false-alarm rate.
_CROWDED_RATE_SHARE = 0.01


def log_chance(
    remaining: Any, before: int, after: int, channels: int, independent: Any, trials: float
) -> Any:
    """Return the log probability that noise alone leaves as small a `remaining` share of misfit.

    The model grows from `before` to `after` waves. The arguments may have one value per window.
    """
    added = after - before
    tail = betainc(independent * (channels - after), independent * added, np.minimum(remaining, 1))
    with np.errstate(divide="ignore"):
        chance = np.log(tail) + added * math.log(trials) - math.lgamma(added + 1)
    return np.where(np.isnan(chance), 0.0, chance)[()]


def is_significant_drop(smaller: WaveFit, drop: Any, false_alarm: Any, added: int = 1) -> Any:
    """Test whether further waves that lower the misfit by `drop` are more than noise.

    The remaining misfit is not taken as less than the measured noise. Otherwise a steady wave would
    stand out whenever the rest of the noise fell quiet. A step of ``d`` waves may use ``2^-d`` of
    the false-alarm rate, so that all possible steps together stay within it.
    """
    snapshots, before = smaller.snapshots, smaller.wave_count
    expected = snapshots.noise_power * (snapshots.channels - before - added)
    rounding = EXACT_FIT_SHARE * snapshots.energy + 1e-300
    misfit = np.maximum(smaller.misfit - drop, np.maximum(expected, rounding))
    remaining, trials = misfit / (misfit + np.maximum(drop, 0)), smaller.steering.trials
    chance = log_chance(
        remaining, before, before + added, snapshots.channels, snapshots.independent, trials
    )
    return chance < np.log(false_alarm / 2**added)


def is_significant(smaller: WaveFit, larger: WaveFit, false_alarm: Any) -> Any:
    """Test whether the further waves of the larger model are more than noise.

    Waves count as crowded in one beam if separating them more than doubles the noise in either.
    """
    if larger.wave_count > 1:
        noise_increase = larger.noise_gains * squared(larger.vectors).sum(axis=-2)
        crowded = np.median(noise_increase, axis=-2).max(axis=-1) > 2
        false_alarm = np.where(crowded, _CROWDED_RATE_SHARE, 1) * false_alarm
    added = larger.wave_count - smaller.wave_count
    return is_significant_drop(smaller, smaller.misfit - larger.misfit, false_alarm, added)


def holds_a_wave(fit: WaveFit, false_alarm: float) -> Any:
    return is_significant(fit.without_waves(), fit, false_alarm)


def is_singular(fit: WaveFit) -> Any:
    """Tell whether the waves cancel three quarters of their power, which interference does not."""
    return fit.powers.sum(axis=-1) * fit.snapshots.channels > 4 * fit.snapshots.energy


def are_separate_waves(smaller: WaveFit, larger: WaveFit) -> Any:
    """Test whether the further waves are real, and not the distortion of a wave already found.

    A distorted wavefront leaves the same pattern over the sensors in every sample, so a longer
    window makes it significant without making it a wave. The further waves are accepted if either
    of two conditions holds:

    1. They explain more power than model error could, and each wave is distinct from the others.
    2. They explain so much of the remaining misfit that no distortion would. If the array resolves
       all waves, they must be significant with all samples counted as one. If it does not, they
       must each explain nine tenths.
    """
    snapshots, before, after = larger.snapshots, smaller.wave_count, larger.wave_count
    shares = larger.powers * snapshots.channels / np.expand_dims(snapshots.energy, -1)
    # A wave with under 1% of the power is lost among the distortions of the others.
    is_plausible = ~is_singular(larger) & (shares.min(axis=-1) >= 0.01)
    is_strong = smaller.misfit - larger.misfit >= MODEL_ERROR_SHARE * snapshots.energy
    if after > before + 1:  # Waves that count only together must each be strong without whitening.
        powers = (squared(larger.signals).sum(axis=-1) / larger.whitening_gains).sum(axis=-2)
        is_strong &= powers.min(axis=-1) >= MODEL_ERROR_SHARE * powers.max(axis=-1)

    pairs = _WavePairs(larger)
    remaining = larger.misfit / (smaller.misfit + 1e-300)
    chance = log_chance(remaining, before, after, snapshots.channels, 1.0, larger.steering.trials)
    explains_the_rest = np.where(
        pairs.are_unresolved.any(axis=-1),
        remaining < 0.1 ** (after - before),
        chance < np.log(0.01),
    )
    return is_plausible & ((is_strong & pairs.are_distinct.all(axis=-1)) | explains_the_rest)


class _WavePairs:
    """Comparisons of every two waves in a fit. Each result has the shape (..., pair)."""

    def __init__(self, fit: WaveFit) -> None:
        self.fit = fit
        self.first, self.second = np.triu_indices(fit.wave_count, 1)
        vectors = fit.steering.model.slowness_vectors(fit.parameters)[..., :2]
        self.slownesses = [
            Slowness.exact(vectors[..., wave, :]) for wave in (self.first, self.second)
        ]

    @cached_property
    def move_at_right_angles(self) -> Array:
        """Whether only one of the two is transverse, so that their motions tell them apart."""
        is_transverse = self.fit.steering.model.is_transverse(self.fit.parameters)
        return np.asarray(is_transverse[..., self.first] != is_transverse[..., self.second])

    @cached_property
    def are_unresolved(self) -> Array:
        """Whether two waves share a main lobe and also come from a similar direction.

        The main lobe ends at about 2.5 radians of RMS phase difference across the array. Earth
        structure can spread one wave over some 40 degrees, whose chord is 0.7 of the slowness.
        """
        steering, spectrum = self.fit.steering, squared(self.fit.signals).sum(axis=(-2, -1))
        mean_frequency_hz = (spectrum @ steering.frequencies_hz / spectrum.sum(axis=-1))[..., None]
        delays_s = steering.delays_s(self.fit.parameters)
        rms_difference_s = (delays_s[..., self.first, :] - delays_s[..., self.second, :]).std(-1)
        one, other = self.slownesses
        distance = np.linalg.norm(one.vector_s_km - other.vector_s_km, axis=-1)
        is_near = distance < 0.7 * np.maximum(one.magnitude_s_km, other.magnitude_s_km)
        is_near &= ~self.move_at_right_angles
        return np.asarray(is_near & (2 * np.pi * mean_frequency_hz * rms_difference_s < 2.5))

    @property
    def are_distinct(self) -> Array:
        """Whether two waves have different waveforms, with a squared coherence under one half.

        Resolved waves get the benefit of the sampling error, and unresolved ones must be different
        beyond it. Their slownesses must differ too, because one wave whose direction wanders is
        fitted well by two that straddle it and take turns.
        """
        signals, powers = self.fit.signals, self.fit.powers + 1e-30
        signals = signals / np.sqrt(powers)[..., None, :, None]
        coherence = squared((signals @ adjoint(signals)).sum(axis=-3))[..., self.first, self.second]
        samples = np.expand_dims(self.fit.snapshots.independent, -1)
        if_unresolved = (coherence + 2 / np.sqrt(samples) < 1 / 2) & ~is_same_wave(*self.slownesses)
        if_resolved = (coherence - 2 / samples < 1 / 2) | self.move_at_right_angles
        return np.where(self.are_unresolved, if_unresolved, if_resolved)


def count_waves(fits: Sequence[WaveFit], false_alarm: float, real_waves: bool) -> int:
    """Return the size of the largest supported model of one window. ``fits[k]`` has ``k`` waves.

    Steps of several waves are tested too, because in one snapshot three equal waves can be
    significant together although none is alone. `real_waves` allows for distorted wavefronts and
    for noise that is not quite white, by testing each further wave more strictly.
    """
    count = 0
    for size in range(1, len(fits)):
        larger = fits[size]
        is_supported = is_significant(fits[count], larger, false_alarm)
        if is_supported and real_waves and size > 1:
            is_supported = are_separate_waves(fits[max(count, 1)], larger) and (
                size == count + 1 or _needs_its_weakest_wave(larger, false_alarm)
            )
        if is_supported:
            count = size
    return count


def _needs_its_weakest_wave(fit: WaveFit, false_alarm: float) -> bool:
    """Test whether the wave that explains least is significant beside all the others."""
    without = fit.at(np.delete(fit.parameters, fit.misfit_increase.argmin(), axis=0))
    return bool(is_significant_drop(without, without.misfit - fit.misfit, false_alarm))
