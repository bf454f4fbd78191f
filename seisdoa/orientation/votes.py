"""Votes for an angle. Each cell of time and frequency casts one, as a weighted complex number."""

import numpy as np

from seisdoa.common.numeric import Array, squared

_MIN_COHERENCE = 0.7  # Independent noise reaches this in fewer than one cell in 10,000.
_MIN_WEIGHT = 0.5  # Strong votes must be worth half a perfectly coherent cell.
MIN_AGREEMENT = 0.5  # This is the mean resultant length of a majority of three to one.
_MIN_RAYLEIGH_STATISTIC = 14  # Independent random votes exceed this once in a million trials.
_OVERLAP = 4  # Every sample lies in two windows of each of two bands.
# One hypothesis must beat another by this share of its votes, which allows for the ground under
# the sites, and by this many standard errors, which allows for the noise.
_MIN_MARGIN, _MIN_STANDARD_ERRORS = 0.1, 3.5


def strong_weight(coherence: Array) -> Array:
    """Rise from zero at the coherence that noise may reach to one at perfect coherence."""
    return np.asarray(np.maximum(coherence - _MIN_COHERENCE, 0) / (1 - _MIN_COHERENCE))


def is_majority(votes: Array) -> Array:
    """Tell whether votes of strong weight agree. The last axis runs over the cells."""
    needed = np.maximum(_MIN_WEIGHT, MIN_AGREEMENT * np.abs(votes).sum(axis=-1))
    return np.asarray(np.abs(votes.sum(axis=-1)) >= needed)


def is_significant(votes: Array) -> Array:
    """Apply the Rayleigh test to many weak votes. The last axis runs over the cells."""
    chance = squared(votes).sum(axis=-1)
    return np.asarray(squared(votes.sum(axis=-1)) > _MIN_RAYLEIGH_STATISTIC * chance)


def outvotes(votes: Array, rival: Array) -> bool:
    """Tell whether the same cells agree clearly better under one hypothesis than under its rival.

    Motion along a single line fits a rotation and a mirror image equally well.
    """
    own, other = ((v * np.exp(-1j * np.angle(v.sum()))).real for v in (votes, rival))
    noise = np.sqrt(squared(own - other).sum())
    return bool((own - other).sum() > max(_MIN_MARGIN * other.sum(), _MIN_STANDARD_ERRORS * noise))


def error_deg(cells: Array, groups: Array) -> float:
    """Return the standard error of the mean angle, given the votes and their sums in groups.

    The cells of a group may share a bias, which only the scatter between the groups shows.
    """
    total = cells.sum()
    within, between = (squared((votes * total.conj()).imag).sum() for votes in (cells, groups))
    return float(np.degrees(np.sqrt(max(_OVERLAP * within, between)) / abs(total) ** 2))
