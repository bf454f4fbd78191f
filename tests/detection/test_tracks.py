"""The linking of windows into tracks. Times are in window lengths."""

import numpy as np

from seisdoa.detection.tracks import link_tracks
from tests.support.waves import slowness_of


def tracks_of(starts, azimuths, slownesses=0.12, scores=1.0):
    starts, azimuths, slownesses, scores = np.broadcast_arrays(starts, azimuths, slownesses, scores)
    return link_tracks(starts, slowness_of(azimuths, slownesses), scores)


def windows_of(*arguments):
    return [track.windows for track in tracks_of(*arguments)]


def test_a_track_crosses_north_and_knows_its_best_window():
    (track,) = tracks_of([0, 0.5, 1, 1.5], [357, 1, 359, 3], scores=[5, 9, 7, 6])
    assert (track.windows, track.best) == ([0, 1, 2, 3], 1)


def test_two_alternating_sources_are_two_tracks():
    assert windows_of(np.arange(6) / 2, [70, 200] * 3) == [[0, 2, 4], [1, 3, 5]]


def test_a_moving_source_is_one_track():
    assert windows_of(np.arange(20) / 2, 5 * np.arange(20)) == [list(range(20))]


def test_a_long_signal_may_fade_for_longer_than_a_short_one():
    assert windows_of([0, 0.5, 6], 70) == [[0, 1], [2]]
    assert len(windows_of([*np.arange(24) / 2, 17], 70)) == 1
    assert len(windows_of([*np.arange(240) / 2, 128], 70)) == 2


def test_windows_that_blend_two_phases_do_not_join_them():
    slownesses = [0.124] * 6 + [0.135, 0.147, 0.16] + [0.17] * 5
    pn, pg = windows_of(np.arange(14) / 2, 152, slownesses)
    assert set(pn) >= set(range(6)) and set(pg) >= set(range(9, 14))


def test_a_window_that_fits_two_tracks_joins_the_stronger():
    tracks = tracks_of([0, 0, 0.5], [62, 78, 70], scores=[4, 9, 5])
    assert [track.windows for track in tracks] == [[0], [1, 2]]
