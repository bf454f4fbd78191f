"""Following a dispersion curve through an image, and smoothing it within its errors."""

import numpy as np

from seisdoa.common.numeric import Array

# Slopes are those of log velocity against log frequency. They are mostly between -1 and 0, but may
# be positive. A slope of one would mean a constant wavenumber, which is the mark of an alias.
_FALLING_SLOPE, _RISING_SLOPE = 1.0, 0.3
_JUMP_COST = 25  # A change of mode costs this much log likelihood.
_CURVATURE = 3.0  # The slope of a real curve changes by about this much in a factor of e.


def best_paths(scores: Array, frequencies_hz: Array, velocities: Array) -> Array:
    """Return the score of the best continuous curve through each (frequency, velocity).

    This is the Viterbi algorithm, run in both directions. The maxima form the best curve.
    """
    changes = np.log(velocities / velocities[:, None])
    half_cell = np.log(velocities[1] / velocities[0]) / 2
    sizes = np.maximum(np.abs(changes) - half_cell, 0)
    sizes /= np.where(changes > 0, _RISING_SLOPE, _FALLING_SLOPE)
    costs = [
        np.minimum((sizes / step) ** 2 / 2, _JUMP_COST) for step in np.diff(np.log(frequencies_hz))
    ]
    before, after = np.zeros((2, *scores.shape))
    for index, cost in enumerate(costs):
        before[index + 1] = ((before[index] + scores[index])[:, None] - cost).max(axis=0)
    for index, cost in reversed(list(enumerate(costs))):
        after[index] = (after[index + 1] + scores[index + 1] - cost).max(axis=1)
    return np.asarray(before + scores + after)


def branches(frequencies_hz: Array, velocities: Array, errors: Array) -> list[Array]:
    """Split points into runs, at each gap in frequency and each jump that no single mode makes.

    `errors` are relative. A run is a list of indices.
    """
    spacings, changes = np.diff(np.log(frequencies_hz)), np.diff(np.log(velocities))
    # Errors excuse a tenth at most, since modes seldom lie closer together than that.
    slack = np.clip(4 * np.hypot(errors[1:], errors[:-1]), 0.04, 0.1)
    is_jump = (changes > spacings + slack) | (changes < -3 * spacings - slack)
    return np.split(np.arange(len(velocities)), np.flatnonzero(is_jump | (spacings > 0.2)) + 1)


def smoothed(frequencies_hz: Array, velocities: Array, errors: Array) -> tuple[Array, Array]:
    """Return the velocities and relative errors of a smoothing spline through one branch.

    Precise points stay as they are. The errors are raised where the points scatter about the spline
    by more than their own errors, as they do on ground that varies across the array.
    """
    if len(velocities) < 3:
        return velocities, errors
    positions, values = np.log(frequencies_hz), np.log(velocities)
    slopes = np.diff(np.eye(len(values)), axis=0) / np.diff(positions)[:, None]
    roughness = np.diff(slopes, axis=0) / (positions[2:] - positions[:-2])[:, None] * 2 / _CURVATURE
    nearby = np.exp(-0.5 * ((positions - positions[:, None]) / 0.2) ** 2)
    sigmas = errors
    for _ in range(4):
        covariance = np.linalg.inv(np.diag(sigmas**-2.0) + roughness.T @ roughness)
        curve = covariance @ (values / sigmas**2)
        freedom = 1 - np.diag(covariance) / sigmas**2
        excess = nearby @ ((values - curve) / errors) ** 2 / (nearby @ freedom + 1e-9)
        sigmas = errors * np.sqrt(np.maximum(excess, 1))
    # Neighbouring frequencies share a part of their errors, so smoothing is given little credit.
    return np.exp(curve), np.maximum(np.sqrt(np.diag(covariance)), 0.8 * sigmas)
