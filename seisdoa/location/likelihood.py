"""How well picks fit trial sources, as the logarithm of a likelihood ratio.

The ratio compares two accounts of a pick: that it is a phase of the source, and that it is one of
the unrelated picks which its station makes at a steady rate, from any direction. Each measurement
is normally distributed with its own error and a model error, apart from a small share of wild
values. That mixture is the robust loss of the location.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, wrap_to_180
from seisdoa.detection.phase_guess import SOUND_S_KM
from seisdoa.location.network import Network
from seisdoa.location.source_grid import Sources

_WILD_SHARE = 0.03
_WILD_TIME_FACTOR = 5  # A wild time scatters this many times as widely as a good one.
# Earth structure and wind turn a wave by this angle, and add about this much to its slowness.
_BEARING_ERROR_DEG, _SLOWNESS_ERROR_SHARE, _ANOMALY_S_KM = 3.0, 0.1, 0.004
_TELESEISMIC_ERROR_SHARE = 2 / 3  # Beyond 3000 km, rays avoid the heterogeneous upper mantle.
_UNIFORM_SIGMA = 12**-0.5  # This is the standard deviation within a cell of unit width.
_DEPTH_DELAY_S = 40  # A depth phase is delayed by about this much, while the depth is unknown.
_NAMED_CHANCE = 2.0  # A name that agrees triples the ratio of a phase that is usually detected.


@dataclass(frozen=True, eq=False)
class Predictions:
    """The geometry as (source, station), and the times and slownesses as (source, path).

    ``azimuth_deg`` points from the source to the station, and ``bearing_deg`` back.
    """

    sources: Sources
    distance_km: Array
    azimuth_deg: Array
    bearing_deg: Array
    time_s: Array
    slowness_s_km: Array

    @classmethod
    def of(cls, sources: Sources, network: Network) -> "Predictions":
        places = sources.longitude[:, None], sources.latitude[:, None]
        places = np.broadcast_arrays(*places, network.longitude, network.latitude)
        azimuth_deg, bearing_deg, distance_m = network.geod.inv(*places)
        stations = network.path_station
        time_s, slowness = network.tables.predict(
            network.path_phase,
            distance_m[:, stations] / 1000,
            sources.depth_km[:, None],
            network.elevation_km[stations],
        )
        return cls(sources, distance_m / 1000, azimuth_deg, bearing_deg, time_s, slowness)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Picks, each taken as one path from one of some predicted sources. All arrays are parallel."""

    network: Network
    predictions: Predictions
    source: Array
    path: Array
    pick: Array

    def __getitem__(self, index: Any) -> "Pairs":
        parts = self.source[index], self.path[index], self.pick[index]
        return Pairs(self.network, self.predictions, *parts)

    @cached_property
    def station(self) -> Array:
        return np.asarray(self.network.path_station[self.path])

    @cached_property
    def phase(self) -> Array:
        return np.asarray(self.network.path_phase[self.path])

    @cached_property
    def distance_km(self) -> Array:
        return np.asarray(self.predictions.distance_km[self.source, self.station])

    @cached_property
    def travel_time_s(self) -> Array:
        return np.asarray(self.predictions.time_s[self.source, self.path])

    @cached_property
    def slowness_s_km(self) -> Array:
        return np.asarray(self.predictions.slowness_s_km[self.source, self.path])

    @property
    def origin_times(self) -> Array:
        """The origin time that each pick implies."""
        return np.asarray(self.network.onset[self.pick] - self.travel_time_s)

    @cached_property
    def time_sigma_s(self) -> Array:
        size_km = self.predictions.sources.size_km[self.source]
        model_s = time_error_s(
            self.network, self.phase, self.travel_time_s, self.distance_km, size_km
        )
        return np.hypot(model_s, self.network.onset_error_s[self.pick])

    @cached_property
    def bearing(self) -> tuple[Array, Array]:
        """The residual of the back-azimuth and its standard deviation, in degrees."""
        network, sources = self.network, self.predictions.sources
        predicted = self.predictions.bearing_deg[self.source, self.station]
        anomaly = _ANOMALY_S_KM / (self.slowness_s_km + 1e-4)
        cell = _UNIFORM_SIGMA * sources.width_km[self.source] / (self.distance_km + 1e-6)
        variance = network.bearing_error_deg[self.pick] ** 2 + _BEARING_ERROR_DEG**2
        sigma = np.sqrt(variance + np.degrees(anomaly) ** 2 + np.degrees(cell) ** 2)
        return wrap_to_180(network.bearing_deg[self.pick] - predicted), np.minimum(sigma, 140)

    @cached_property
    def slowness(self) -> tuple[Array, Array]:
        """The residual of the slowness and its standard deviation."""
        network, sources, predicted = self.network, self.predictions.sources, self.slowness_s_km
        # Across a cell, the angle of incidence changes by its size over the length of the path.
        path_km = np.hypot(
            self.distance_km, sources.depth_km[self.source] - network.volume.depth_km
        )
        cell = (
            _UNIFORM_SIGMA
            * sources.size_km[self.source]
            * self.travel_time_s
            / (path_km**2 + 1e-12)
        )
        variance = network.slowness_error_s_km[self.pick] ** 2 + _ANOMALY_S_KM**2
        sigma = np.sqrt(variance + (_SLOWNESS_ERROR_SHARE * predicted) ** 2 + cell**2)
        return network.slowness_s_km[self.pick] - predicted, sigma

    @cached_property
    def direction_ratios(self) -> Array:
        """The ratios for a good bearing and a good slowness, as (2, pair). NaN means unmeasured."""
        measured = self.network.slowness_s_km[self.pick]
        # Unrelated seismic picks are spread evenly in the logarithm of the slowness. Sound is not.
        is_sound = (SOUND_S_KM[0] < measured) & (measured < SOUND_S_KM[1])
        unrelated = np.where(is_sound, 1, 1 / (3 * (measured + 0.03)))
        good = _normal(*self.bearing) * 360, _normal(*self.slowness) / unrelated
        return (1 - _WILD_SHARE) * np.array(good)

    @cached_property
    def direction_score(self) -> Array:
        """The log ratio without the time, which includes the chance of detecting the phase."""
        tables = self.network.tables
        nearest_km, farthest_km = tables.column("range_km")[self.phase].T
        is_expected = (nearest_km <= self.distance_km) & (self.distance_km <= farthest_km)
        chance = tables.column("chance")[self.phase] * is_expected
        chance = np.where(self.network.is_named[self.pick], _NAMED_CHANCE, chance)
        ratios = np.nan_to_num(self.direction_ratios + _WILD_SHARE, nan=1.0)
        return np.log(chance * np.isfinite(self.travel_time_s) * ratios.prod(axis=0) + 1e-300)

    def time_densities(self, origin_time: Any, origin_error_s: Any = 0.0) -> tuple[Array, Array]:
        """Return the probability densities of each onset as a good and as a wild measurement."""
        residual, sigma = (
            self.origin_times - origin_time,
            np.hypot(self.time_sigma_s, origin_error_s),
        )
        good = (1 - _WILD_SHARE) * _normal(residual, sigma)
        return good, _WILD_SHARE * _normal(residual, _WILD_TIME_FACTOR * sigma)

    def scores(self, origin_time: Any, origin_error_s: Any = 0.0) -> Array:
        """Return the whole log ratio of each pair."""
        density = np.nan_to_num(np.add(*self.time_densities(origin_time, origin_error_s)))
        return np.log(density + 1e-300) - self.network.log_rate[self.pick] + self.direction_score

    def good_shares(self, origin_time: float) -> Array:
        """Return the probability that each time, bearing and slowness is not wild, as (3, pair)."""
        good, wild = self.time_densities(origin_time)
        directions = self.direction_ratios / (self.direction_ratios + _WILD_SHARE)
        return np.vstack([good / (good + wild + 1e-300), directions])


def time_error_s(
    network: Network, phases: Array, travel_time_s: Array, distance_km: Array, size_km: Array
) -> Array:
    """Return the model error of travel times from anywhere within cells of some size."""
    column = network.tables.column
    limit_s = column("max_error_s")[phases] * np.where(
        distance_km > 3000, _TELESEISMIC_ERROR_SHARE, 1
    )
    model_s = np.minimum(column("error_share")[phases] * travel_time_s, limit_s)
    cell_s = _UNIFORM_SIGMA * size_km * travel_time_s / np.hypot(distance_km, size_km + 1e-9)
    if network.volume.deepest_km:
        cell_s = cell_s + _DEPTH_DELAY_S * (column("is_depth_phase")[phases] & (size_km > 0))
    return np.asarray(np.hypot(model_s, cell_s) + 1e-4)


def match_picks(
    network: Network,
    predictions: Predictions,
    sources: Array,
    origin_times: Array,
    origin_errors_s: Array,
    is_free: Array,
) -> tuple[Array, Pairs, Array]:
    """Find the free picks that support each of some trial origins.

    Within one trial, each pick takes at most one path and each path at most one pick. Return the
    index of the trial, the pair and its score, for all pairs with a positive score.
    """
    trials, pairs = nearby_picks(
        network, predictions, sources, origin_times, origin_errors_s, is_free
    )
    scores = pairs.scores(origin_times[trials], origin_errors_s[trials])
    kept = np.flatnonzero(scores > 0)
    kept = kept[np.argsort(-scores[kept], kind="stable")]
    chosen = []
    for _ in range(2):  # A pick that loses its best path to another may take its second best.
        best = kept
        for keys in (pairs.pick, pairs.path):
            best = best[
                np.sort(np.unique(keys[best] * len(sources) + trials[best], return_index=True)[1])
            ]
        chosen.append(best)
        if len(best) == len(kept):
            break
        for keys in (pairs.pick, pairs.path):
            codes = keys * len(sources) + trials
            kept = kept[~np.isin(codes[kept], codes[best])]
    best = np.concatenate(chosen)
    return trials[best], pairs[best], scores[best]


def nearby_picks(
    network: Network,
    predictions: Predictions,
    sources: Array,
    origin_times: Array,
    origin_errors_s: Array,
    is_free: Array,
) -> tuple[Array, Pairs]:
    """Pair each trial origin with the free picks near the times of its phases.

    A wild time is looked for only once the source is no longer blurred, since that is costly.
    """
    path, trial = np.nonzero(np.isfinite(predictions.time_s[sources].T))
    source = sources[trial]
    time_s = predictions.time_s[source, path]
    distance_km = predictions.distance_km[source, network.path_station[path]]
    size_km = predictions.sources.size_km[source]
    model_s = time_error_s(network, network.path_phase[path], time_s, distance_km, size_km)
    sigmas = np.where((size_km > 0) | (origin_errors_s[trial] > 0), 4, 3 * _WILD_TIME_FACTOR)
    reach_s = sigmas * np.sqrt(model_s**2 + origin_errors_s[trial] ** 2 + network.usual_onset_error_s**2)
    keys = origin_times[trial] + time_s + network.path_offset_s[path]
    first, stop = (network.candidate_keys.searchsorted(keys + sign * reach_s) for sign in (-1, 1))
    owner = np.repeat(np.arange(len(keys)), stop - first)
    picks = network.candidate_picks[np.arange(len(owner)) + (stop - np.cumsum(stop - first))[owner]]
    owner, picks = owner[is_free[picks]], picks[is_free[picks]]
    return trial[owner], Pairs(network, predictions, source[owner], path[owner], picks)


def _normal(residual: Array, sigma: Array) -> Array:
    return np.asarray(np.exp(-0.5 * np.square(residual / sigma)) / (np.sqrt(2 * np.pi) * sigma))
