"""Nonlinear stacks of aligned traces with the shape (channel, time), in which NaN marks a gap."""

import numpy as np
from scipy import fft

from seisdoa.common.numeric import Array, mean_ignoring_gaps


def nth_root(aligned: Array, order: float = 4.0) -> Array:
    """Return the N-th root stack ``mean(x^(1/n))^n`` of Muirhead and Datt (1976), with signs."""
    roots = mean_ignoring_gaps(np.sign(aligned) * np.abs(aligned) ** (1 / order))
    return np.asarray(np.sign(roots) * np.abs(roots) ** order)


def phase_weighted(aligned: Array, order: float = 2.0) -> Array:
    """Return ``mean(x) |mean(exp(i phase))|^n``, with the instantaneous phase of each trace.

    See Schimmel and Paulssen (1997, Geophys. J. Int. 130). A higher order distorts the wave more.
    """
    size, count = fft.next_fast_len(aligned.shape[1]), aligned.shape[1]
    quadrature = fft.irfft(-1j * fft.rfft(np.nan_to_num(aligned), size), size)[:, :count]
    analytic = aligned + 1j * quadrature
    with np.errstate(invalid="ignore"):
        phasors = analytic / np.maximum(np.abs(analytic), 1e-300)
    return np.asarray(mean_ignoring_gaps(aligned) * np.abs(mean_ignoring_gaps(phasors)) ** order)


NONLINEAR_STACKS = {"nth-root": nth_root, "phase-weighted": phase_weighted}
