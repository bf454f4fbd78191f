"""Grouping the windows that stand above the background into signals, one track each."""

import statistics
from dataclasses import dataclass

import numpy as np

from seisdoa.common.numeric import Array, wrap_to_180

# Windows hold the same wave if they agree within three standard errors. Scattering moves a real
# wave by the least of these, and two that differ by the most are two whatever their errors.
_AZIMUTH_DEG = (10, 30)
_SLOWNESS_SHARE = (0.2, 0.4)
_NEAR_VERTICAL_S_KM = 0.03  # about the slowness of core phases, where a share of it means nothing
_SETTLED = 3  # windows, whose median is a track's slowness even if the first is a blend
PICK_WINDOWS = 2  # lengths from a track's start to its onset: the filter can ring that far ahead
_DIP_WINDOWS = (2, 6)  # a dip may last half as long as the signal so far, within these lengths


def agree(first: Array, second: Array) -> Array:
    """Whether rows of back-azimuth, its error, slowness and its error could be one wave's."""
    errors = 3 * np.hypot(np.nan_to_num(first[..., 1::2]), np.nan_to_num(second[..., 1::2]))
    turned = np.abs(wrap_to_180(first[..., 0] - second[..., 0])) > errors[..., 0].clip(
        *_AZIMUTH_DEG
    )
    slowness = np.maximum(first[..., 2], second[..., 2])
    least, most = (share * slowness for share in _SLOWNESS_SHARE)
    limit = errors[..., 1].clip(least, np.maximum(most, _NEAR_VERTICAL_S_KM))
    return np.asarray(~turned & (np.abs(first[..., 2] - second[..., 2]) <= limit))


@dataclass
class Track:
    """Indices of windows in order of time, and that of the one which stands highest."""

    members: list[int]
    best: int


def link(starts: Array, directions: Array, heights: Array) -> list[Track]:
    """Join each window to the strongest recent track whose last or best window it agrees with.

    Its slowness must also suit the track's first windows. Otherwise those that hold two phases
    would carry one phase's track over into the next.

    `starts` is in window lengths and in order. Several bands may have a window at one time.
    """
    tracks: list[Track] = []
    recent: list[Track] = []
    follows = np.append(False, agree(directions[:-1], directions[1:]))
    for index, start in enumerate(starts):
        recent = [t for t in recent if _reaches(starts[t.members[0]], starts[t.members[-1]], start)]
        fitting = recent
        if recent and not (len(recent) == 1 and follows[index]):
            ends = np.array([(track.members[-1], track.best) for track in recent])
            fits = agree(directions[ends], directions[index]).any(axis=1)
            fitting = [recent[number] for number in np.flatnonzero(fits)]
        fitting = [t for t in fitting if _keeps_its_slowness(t, directions, index)]
        if not fitting:
            tracks.append(Track([index], index))
            recent.append(tracks[-1])
            continue
        track = max(fitting, key=lambda track: heights[track.best])
        track.members.append(index)
        if heights[index] > heights[track.best]:
            track.best = index
    return tracks


def _keeps_its_slowness(track: Track, directions: Array, index: int) -> bool:
    if len(track.members) < _SETTLED:
        return True
    usual = statistics.median(directions[track.members[: 3 * _SETTLED], 2].tolist())
    slowness, error = directions[index, 2:].tolist()
    limit = max(_SLOWNESS_SHARE[0] * max(slowness, usual), _NEAR_VERTICAL_S_KM, 3 * error)
    return not abs(slowness - usual) > limit


def _reaches(first: float, last: float, start: float) -> bool:
    shortest, longest = _DIP_WINDOWS
    return start - last - 1 <= min(max((last + 1 - first) / 2, shortest), longest)
