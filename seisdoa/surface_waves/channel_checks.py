"""Find the channels whose cross-spectra show that they are absent, uncoupled or reversed."""

from dataclasses import replace
from itertools import compress

import numpy as np

from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.common.numeric import Array, squared
from seisdoa.geometry.layout import Layout
from seisdoa.surface_waves.coherency import COHERENT_RATIO, Coherency, is_vertical
from seisdoa.surface_waves.covariance import CrossSpectra

_MIN_USED_SHARE = 0.25  # A channel is dropped if it has less of a typical channel's windows.
_IN_PHASE = 0.6  # Most pairs of sites exceed this coherency only if the waves are long.
_POLARITY_CELLS = 6  # Polarity is judged over half an octave, so that chance cannot decide it.
# Noise from all sides gives a sound sensor a coherency of -0.4 at the least, the minimum of J0.
_REVERSED = -0.5


def usable_channels(
    spectra: CrossSpectra, layout: Layout, names: list[str], checks: bool, notes: Notes
) -> Array:
    """Return a mask of the channels to use, and note the others as dropped."""
    shares = spectra.used_shares
    is_present = shares > _MIN_USED_SHARE * np.median(shares)
    is_uncoupled = _uncoupled(_by_channel(spectra, layout)) & is_present & checks
    for name in compress(names, ~is_present):
        notes.drop(name, FaultKind.MOSTLY_UNUSABLE())
    for name in compress(names, is_uncoupled):
        notes.drop(name, FaultKind.INCOHERENT())
    return np.asarray(is_present & ~is_uncoupled)


def _by_channel(spectra: CrossSpectra, layout: Layout) -> Coherency:
    """Return the coherency between the channels as they were recorded, without any rotation."""
    return Coherency.of(spectra, Layout.of_sites(layout.positions_km))


def _uncoupled(coherency: Coherency) -> Array:
    """Mark the channels that are coherent with no other, although most channels clearly are."""
    errors = sum(squared(block).sum(axis=2) for block in coherency.deviations)
    ratios = (squared(coherency.matrices).sum(axis=2) / (errors + 1e-30)).mean(axis=0)
    return np.asarray((ratios < COHERENT_RATIO) & (np.median(ratios) > 3 * COHERENT_RATIO))


def with_right_polarity(
    spectra: CrossSpectra, layout: Layout, names: list[str], notes: Notes
) -> CrossSpectra:
    """Flip the verticals that oppose the others where the waves are longer than the array."""
    up = np.flatnonzero(is_vertical(layout))
    if len(up) <= MIN_SENSORS:
        return spectra
    matrices = _by_channel(spectra.of_channels(up), layout.of_channels(up)).matrices.real
    longest = matrices[np.median(np.abs(matrices), axis=(1, 2)) > _IN_PHASE][:_POLARITY_CELLS]
    if not len(longest):
        return spectra
    signs = np.ones(len(names), np.float32)
    for channel in up[np.median(longest.mean(axis=0), axis=1) < _REVERSED].tolist():
        signs[channel] = -1
        notes.repair(names[channel], FaultKind.OPPOSES_LONG_WAVES())
    return replace(spectra, sums=spectra.sums * np.outer(signs, signs))
