"""The orientations of instruments relative to each other, from the motion that they share.

With the horizontal motion written as ``w = north + i east``, turning a sensor multiplies ``w`` by a
constant phase. The complex correlation of two sites,

    c(lag) = sum over t of conj(w1(t)) w2(t + lag),

peaks at the wave's delay, and its phase there is the angle between the sensors. No wave model is
needed. If one sensor is mirrored, by swapped channels or one reversed channel, the same holds
without the conjugate. Each coherent cell of each pair of neighbours casts a strong vote.

Sites that are farther apart share too little of the ambient noise for that. Their verticals then
supply the phase of propagation, and the weak votes of many cells add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.orientation.cells import BINS, Band, unit_amplitude
from seisdoa.orientation.votes import (
    MIN_AGREEMENT,
    error_deg,
    is_majority,
    is_significant,
    outvotes,
    strong_weight,
)

_NEIGHBOURS = 4  # Each instrument is compared with this many, since coherence falls with distance.
# The lags are in windows. They reach two of the longest periods, in eighths of the shortest.
_LAGS = np.arange(-64, 65) / 256
_SIGNED_BINS = np.concatenate([-BINS[::-1], BINS])
_SHIFTS = np.exp(2j * np.pi * np.outer(_SIGNED_BINS, _LAGS)).astype(np.complex64)
SLOWEST_S_KM = 10.0  # Hardly any soil carries a wave at less than 100 m/s.
# Verticals serve as a reference in a band if their squared coherence is this many times that of
# independent noise.
_MIN_VERTICAL_COHERENCE = 2
_SWEEPS = 6  # Every instrument is placed again this many times.
_SITE_ERROR_DEG = 3.0  # The ground under a site turns the motion by about this, in every cell.


@dataclass(frozen=True, eq=False)
class Orientations:
    """For each instrument, ``true azimuth = turn + handedness * stated azimuth``.

    The turn is NaN where the data do not determine it. ``is_handedness_known`` is false where a
    mirror image fits as well, so that the stated handedness was kept. An instrument that
    ``relies_on_vertical`` has only weak votes, so a reversed vertical would turn it by 180 degrees.
    """

    turn_deg: Array
    handedness: Array
    error_deg: Array
    is_handedness_known: Array
    relies_on_vertical: Array

    def turned(self, turn_deg: float, handedness: int = 1, error_deg: float = 0) -> "Orientations":
        """Turn or mirror the whole array."""
        return Orientations(
            turn_deg + handedness * self.turn_deg,
            handedness * self.handedness,
            np.hypot(self.error_deg, error_deg),
            self.is_handedness_known,
            self.relies_on_vertical,
        )


def relative_orientations(bands: Sequence[Band], separations_km: Array) -> Orientations:
    """Orient the instruments in a common frame, in which most keep their handedness.

    The instrument with the most votes from those already placed is placed next. Each is then
    placed again among all its neighbours, until the errors of the first steps have spread evenly.
    """
    count = len(separations_km)
    first, second = _neighbouring_pairs(separations_km)
    votes, is_strong = _pair_votes(bands, first, second, separations_km[first, second])
    # Every pair is listed in both directions, and then votes for the turn of its `own` instrument.
    own, other = np.concatenate([first, second]), np.concatenate([second, first])
    votes = np.concatenate([votes, [votes[0].conj(), votes[1]]], axis=2)
    turns, handedness = _place_instruments(votes, own, other, count)

    turn_deg, errors_deg = np.full(count, np.nan), np.full(count, np.nan)
    is_known = np.zeros(count, bool)
    for index in np.flatnonzero(turns):
        links = own == index
        both = _votes_for_turn(votes[..., links], turns[other[links]], handedness[other[links]])
        chosen, rival = both if handedness[index] > 0 else both[::-1]
        by_neighbour, total = chosen.sum(axis=0), chosen.sum()
        if abs(total) > MIN_AGREEMENT * np.abs(by_neighbour).sum():
            turn_deg[index] = np.degrees(np.angle(total))
            scatter_deg = error_deg(chosen.sum(axis=1), by_neighbour)
            errors_deg[index] = np.hypot(scatter_deg, _SITE_ERROR_DEG)
            is_known[index] = outvotes(chosen, rival)
    relies_on_vertical = ~np.isin(np.arange(count), own[np.tile(is_strong, 2)])
    found = Orientations(turn_deg, handedness, errors_deg, is_known, relies_on_vertical)
    return found.turned(0, -1 if handedness[np.isfinite(turn_deg)].sum() < 0 else 1)


def _neighbouring_pairs(separations_km: Array) -> Array:
    """Pair each site with its nearest ones, and with one nearer the centre to join clusters."""
    nearest = np.argsort(separations_km, axis=1, kind="stable")[:, : _NEIGHBOURS + 1]
    pairs = [(site, other) for site, row in enumerate(nearest) for other in row if other != site]
    order = np.argsort(separations_km[separations_km.sum(axis=1).argmin()], kind="stable")
    for rank, site in enumerate(order[1:], 1):
        pairs.append((site, order[separations_km[site, order[:rank]].argmin()]))
    return np.unique(np.sort(pairs, axis=1), axis=0).T


def _pair_votes(
    bands: Sequence[Band], first: Array, second: Array, distances_km: Array
) -> tuple[Array, Array]:
    """Return the votes (rotated or mirrored, cell, pair), and which pairs have strong ones.

    A pair has votes only if they are convincing by themselves.
    """
    none = [np.zeros((2, 0, len(first)), np.complex64)]
    strong = [_strong_votes(band.loudest, first, second, distances_km) for band in bands]
    weak = [_weak_votes(band, first, second) for band in bands]
    strong_votes, weak_votes = (np.concatenate(none + votes, axis=1) for votes in (strong, weak))
    is_strong = is_majority(strong_votes.swapaxes(1, 2)).any(axis=0)
    is_weak = is_significant(weak_votes.swapaxes(1, 2)).any(axis=0)
    # A reversed vertical reverses the weak votes alone.
    agreement = (strong_votes.sum(axis=1) * weak_votes.sum(axis=1).conj()).real.sum(axis=0)
    sense = np.where(is_strong & (agreement < 0), -1, 1)
    votes = np.concatenate([strong_votes * is_strong, weak_votes * (is_weak * sense)], axis=1)
    return votes[:, votes.any(axis=(0, 2))], np.asarray(is_strong)


def _cross_spectra(band: Band, first: Array, second: Array) -> Array:
    """Return the spectra of ``c`` as (rotated or mirrored, cell, pair, signed frequency)."""
    east, north = np.moveaxis(unit_amplitude(band.motion[:, :, :2]), 2, 0)
    spectra = np.concatenate([(north - 1j * east).conj()[..., ::-1], north + 1j * east], axis=-1)
    products = np.stack([spectra.conj(), spectra[..., ::-1]])[:, :, first] * spectra[:, second]
    return np.asarray(products / len(_SIGNED_BINS))


def _strong_votes(band: Band, first: Array, second: Array, distances_km: Array) -> Array:
    """Let each cell vote for the phase at the peak of its own correlation."""
    products = _cross_spectra(band, first, second)
    correlations = (products.reshape(-1, len(_SHIFTS)) @ _SHIFTS).reshape(*products.shape[:-1], -1)
    window_s = BINS[0] / band.frequencies_hz[0]
    is_possible = np.abs(_LAGS) * window_s <= SLOWEST_S_KM * distances_km[:, None]
    best = (np.abs(correlations) * is_possible).argmax(axis=-1)
    peaks = np.take_along_axis(correlations, best[..., None], axis=-1)[..., 0]
    return np.asarray(strong_weight(np.abs(peaks)) * np.exp(1j * np.angle(peaks)))


def _weak_votes(band: Band, first: Array, second: Array) -> Array:
    """Let each cell vote after removing the mean phase difference of the verticals."""
    up = unit_amplitude(band.motion[:, :, 2:])[:, :, 0]
    coherency = (up[:, first].conj() * up[:, second]).mean(axis=0)
    pairs = len(up) * squared(coherency).mean(axis=1) > _MIN_VERTICAL_COHERENCE
    votes = np.zeros((2, len(up), len(first)), np.complex64)
    if pairs.any():
        reference = np.concatenate([coherency[pairs, ::-1], coherency[pairs].conj()], axis=1)
        votes[..., pairs] = (_cross_spectra(band, first[pairs], second[pairs]) * reference).sum(-1)
    return votes


def _votes_for_turn(votes: Array, turns: Array, handedness: Array) -> Array:
    """Convert the votes of neighbours to votes for a turn, without and then with a mirror image.

    The neighbours' `turns` are unit complex numbers, and are zero if they have not been placed.
    """
    rotated, mirrored = votes
    is_mirrored = handedness < 0
    return turns * np.array(
        [
            np.where(is_mirrored, mirrored.conj(), rotated),
            np.where(is_mirrored, rotated.conj(), mirrored),
        ]
    )


def _place_instruments(votes: Array, own: Array, other: Array, count: int) -> tuple[Array, Array]:
    """Return the turns and the handedness that the votes agree with best."""
    turns, handedness = np.zeros(count, complex), np.ones(count, int)
    totals, membership = votes.sum(axis=1), own[:, None] == np.arange(count)

    def support() -> Array:
        return np.asarray(_votes_for_turn(totals, turns[other], handedness[other]) @ membership)

    def place(index: int) -> None:
        links = membership[:, index]
        neighbours = turns[other[links]], handedness[other[links]]
        rotated, mirrored = _votes_for_turn(votes[..., links], *neighbours)
        # Only the handedness relative to most other instruments can be measured.
        usual = 1 if handedness[turns != 0].sum() >= 0 else -1
        like, unlike = (rotated, mirrored)[::usual]
        handedness[index] = -usual if outvotes(unlike, like) else usual
        turns[index] = np.exp(1j * np.angle((rotated if handedness[index] > 0 else mirrored).sum()))

    turns[(np.abs(totals[0]) @ membership).argmax()] = 1
    while (waiting := np.abs(support()).max(axis=0) * (turns == 0)).max() > 0:
        place(int(waiting.argmax()))
    for index in np.tile(np.flatnonzero(turns), _SWEEPS):
        place(index)
    return turns, handedness
