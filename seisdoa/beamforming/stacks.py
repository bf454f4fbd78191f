"""The stacks of aligned traces (channel, time), in which NaN marks a channel's gaps.

References: Muirhead and Datt (1976, Geophys. J. R. astr. Soc. 47) for the nth root, and Schimmel
and Paulssen (1997, Geophys. J. Int. 130) for the phase weights.
"""

import numpy as np
from scipy import fft

from seisdoa.common.numeric import Array, mean_ignoring_gaps

ROOT_ORDER, PHASE_ORDER = 4.0, 2.0  # the usual ones: higher orders distort the waveform more


def nth_root(aligned: Array, order: float) -> Array:
    roots = mean_ignoring_gaps(np.sign(aligned) * np.abs(aligned) ** (1 / order))
    return np.asarray(np.sign(roots) * np.abs(roots) ** order)


def phase_weighted(aligned: Array, order: float) -> Array:
    """The mean, times a power of the coherence of the instantaneous phases."""
    size, count = fft.next_fast_len(aligned.shape[1]), aligned.shape[1]
    quadrature = fft.irfft(-1j * fft.rfft(np.nan_to_num(aligned), size), size)[:, :count]
    analytic = aligned + 1j * quadrature
    with np.errstate(invalid="ignore"):
        phasors = analytic / np.maximum(np.abs(analytic), 1e-300)
    return np.asarray(mean_ignoring_gaps(aligned) * np.abs(mean_ignoring_gaps(phasors)) ** order)
