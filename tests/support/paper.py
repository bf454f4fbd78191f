"""The paper's Algorithm 1 with its null-space formulas, written out literally."""

import numpy as np
from scipy.linalg import null_space


def literal_filter(steering, nulled, rows=slice(None)):
    """b_i = a_i^H Q Q^H / |a_i^H Q|^2, with Q an orthonormal basis of the null space of A'^H."""
    basis = null_space(steering[:, nulled].conj().T)
    projected = steering[:, rows].conj().T @ basis
    with np.errstate(divide="ignore", invalid="ignore"):
        return projected @ basis.conj().T / np.sum(np.abs(projected) ** 2, axis=1, keepdims=True)


def literal_ssfns(snapshots, steering, iterations, threshold=0.0):
    """The picks in order, the final spectrum and the final filter."""
    weights = (steering.conj() / (np.abs(steering) * np.abs(steering).sum(axis=0))).T
    picks = []
    while len(picks) < iterations:
        spectrum = np.mean(np.abs(weights @ snapshots) ** 2, axis=1)
        if spectrum.max() < threshold:
            break
        picks.append(int(spectrum.argmax()))
        weights = literal_filter(steering, picks)
        weights[picks] = 0
    for pick in picks:
        weights[pick] = literal_filter(steering, [p for p in picks if p != pick], [pick])[0]
    return picks, np.mean(np.abs(weights @ snapshots) ** 2, axis=1), weights
