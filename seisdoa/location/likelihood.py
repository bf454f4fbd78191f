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

from seisdoa.common.numeric import Array
from seisdoa.detection.phase_guess import SOUND_S_KM
from seisdoa.location.network import Network
from seisdoa.location.source_grid import Sources

# These shares of the times, bearings and slownesses are wild. Without a name, the time and the
# slowness are all that identify a phase, so a pick with a wild one is better left out.
_WILD_SHARES = np.array([[0.001, 0.03, 0.003], [0.03, 0.03, 0.03]])
_WILD_TIME_FACTOR = 5  # A wild time scatters this many times as widely as a good one.
# Earth structure and wind turn a wave by this angle, and add about this much to its slowness.
_BEARING_ERROR_DEG, _SLOWNESS_ERROR_SHARE, _ANOMALY_S_KM = 3.0, 0.1, 0.004
_TELESEISMIC_ERROR_SHARE = 2 / 3  # Beyond 3000 km, rays avoid the heterogeneous upper mantle.
_UNIFORM_SIGMA = 12**-0.5  # This is the standard deviation within a cell of unit width.
_DEPTH_DELAY_S = 40  # A depth phase is delayed by about this much, while the depth is unknown.
_NAMED_CHANCE = 2.0  # A name that agrees triples the ratio of a phase that is usually detected.


@dataclass(frozen=True, eq=False)
class Predictions:
    """The geometry as (source, station), and what is predicted as (source, path).

    ``azimuth_deg`` points from the source to the station, and ``bearing_deg`` back. The errors are
    those of the model and of the source's cell. ``chance`` is that of detecting the phase.
    """

    sources: Sources
    distance_km: Array
    azimuth_deg: Array
    bearing_deg: Array
    time_s: Array
    slowness_s_km: Array
    time_error_s: Array
    bearing_error_deg: Array
    slowness_error_s_km: Array
    chance: Array

    @classmethod
    def of(cls, sources: Sources, network: Network) -> "Predictions":
        origins = sources.longitude[:, None], sources.latitude[:, None]
        places = np.broadcast_arrays(*origins, network.longitude, network.latitude)
        azimuth_deg, bearing_deg, distance_m = network.geod.inv(*places)
        stations = network.path_station
        time_s, slowness = network.tables.predict(
            network.path_phase,
            distance_m[:, stations] / 1000,
            sources.depth_km[:, None],
            network.elevation_km[stations],
        )
        distance_km, phases = distance_m[:, stations] / 1000, network.path_phase
        nearest_km, farthest_km = network.tables.column("range_km")[phases].T
        is_expected = (nearest_km <= distance_km) & (distance_km <= farthest_km)
        time_s[~(is_expected | network.path_is_named)] = np.nan
        errors = _model_errors(network, sources, distance_km, time_s, slowness)
        chance = network.tables.column("chance")[phases] * is_expected
        geometry = distance_m / 1000, azimuth_deg, bearing_deg
        return cls(sources, *geometry, time_s, slowness, *errors, chance)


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
        return self._with_model_error(self.network.onset_error_s, self.predictions.time_error_s)

    @cached_property
    def bearing(self) -> tuple[Array, Array]:
        """The residual of the back-azimuth and its standard deviation, in degrees."""
        network, predictions = self.network, self.predictions
        residual = (
            network.bearing_deg[self.pick] - predictions.bearing_deg[self.source, self.station]
        )
        sigma = self._with_model_error(network.bearing_error_deg, predictions.bearing_error_deg)
        # No normal distribution on a circle is flatter than one of this width.
        return residual - 360 * np.rint(residual / 360), np.minimum(sigma, 140)

    @cached_property
    def slowness(self) -> tuple[Array, Array]:
        """The residual of the slowness and its standard deviation."""
        network, model_errors = self.network, self.predictions.slowness_error_s_km
        sigma = self._with_model_error(network.slowness_error_s_km, model_errors)
        return network.slowness_s_km[self.pick] - self.slowness_s_km, sigma

    @cached_property
    def _wild_shares(self) -> Array:
        return np.asarray(_WILD_SHARES[self.network.is_named[self.pick].astype(int)].T)

    def _with_model_error(self, of_picks: Array, of_paths: Array) -> Array:
        return np.asarray(np.sqrt(of_picks[self.pick] ** 2 + of_paths[self.source, self.path] ** 2))

    @cached_property
    def direction_ratios(self) -> Array:
        """The ratios for a good bearing and a good slowness, as (2, pair). NaN means unmeasured."""
        measured = self.network.slowness_s_km[self.pick]
        # Unrelated seismic picks are spread evenly in the logarithm of the slowness. Sound is not.
        is_sound = (SOUND_S_KM[0] < measured) & (measured < SOUND_S_KM[1])
        unrelated = np.where(is_sound, 1, 1 / (3 * (measured + 0.03)))
        good = _normal(*self.bearing) * 360, _normal(*self.slowness) / unrelated
        return np.asarray((1 - self._wild_shares[1:]) * good)

    @cached_property
    def direction_score(self) -> Array:
        """The log ratio without the time, which includes the chance of detecting the phase."""
        chance = self.predictions.chance[self.source, self.path]
        chance = np.where(self.network.is_named[self.pick], _NAMED_CHANCE, chance)
        ratios = self.direction_ratios + self._wild_shares[1:]
        ratios[np.isnan(ratios)] = 1
        return np.asarray(np.log(chance * ratios[0] * ratios[1] + 1e-300))

    def time_densities(self, origin_time: Any, origin_error_s: Any = 0.0) -> tuple[Array, Array]:
        """Return the probability densities of each onset as a good and as a wild measurement."""
        residual, sigma = (
            self.origin_times - origin_time,
            np.hypot(self.time_sigma_s, origin_error_s),
        )
        good = (1 - self._wild_shares[0]) * _normal(residual, sigma)
        return good, self._wild_shares[0] * _normal(residual, _WILD_TIME_FACTOR * sigma)

    def scores(self, origin_time: Any, origin_error_s: Any = 0.0) -> Array:
        """Return the whole log ratio of each pair."""
        density = np.fmax(np.add(*self.time_densities(origin_time, origin_error_s)), 1e-300)
        return np.log(density) - self.network.log_rate[self.pick] + self.direction_score

    def good_shares(self, origin_time: float) -> Array:
        """Return the probability that each time, bearing and slowness is not wild, as (3, pair)."""
        good, wild = self.time_densities(origin_time)
        directions = self.direction_ratios / (self.direction_ratios + self._wild_shares[1:])
        return np.vstack([good / (good + wild + 1e-300), directions])


def _model_errors(
    network: Network, sources: Sources, distance_km: Array, time_s: Array, slowness_s_km: Array
) -> tuple[Array, Array, Array]:
    """Return the errors of time, bearing and slowness for sources anywhere within their cells."""
    column, phases, size_km = network.tables.column, network.path_phase, sources.size_km[:, None]
    limit_s = column("max_error_s")[phases] * np.where(
        distance_km > 3000, _TELESEISMIC_ERROR_SHARE, 1
    )
    errors = [
        np.minimum(column("error_share")[phases] * time_s, limit_s) + 1e-4,
        np.hypot(_BEARING_ERROR_DEG, np.degrees(_ANOMALY_S_KM / (slowness_s_km + 1e-4))),
        np.hypot(_ANOMALY_S_KM, _SLOWNESS_ERROR_SHARE * slowness_s_km),
    ]
    if size_km.any():
        below_km = sources.depth_km[:, None] - network.volume.depth_km
        path_km = np.sqrt(distance_km**2 + below_km**2 + size_km**2)
        share = _UNIFORM_SIGMA * size_km / path_km
        delay_s = (
            _DEPTH_DELAY_S * column("is_depth_phase")[phases] * bool(network.volume.deepest_km)
        )
        in_cell = (
            share * time_s + delay_s,
            np.degrees(_UNIFORM_SIGMA * sources.width_km[:, None] / (distance_km + 1e-6)),
            share * time_s / path_km,  # The angle of incidence changes by the same share.
        )
        errors = list(map(np.hypot, errors, in_cell))
    return errors[0], errors[1], errors[2]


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

    Wild values are looked for only once the source is no longer blurred, since that is costly.
    """
    times_s = predictions.time_s[sources].T
    path, trial = np.nonzero(np.isfinite(times_s))
    source, is_blurred = sources[trial], origin_errors_s.any() or predictions.sources.size_km.any()
    variance = predictions.time_error_s[source, path] ** 2 + origin_errors_s[trial] ** 2
    reach_s = 3 * np.sqrt(variance + network.usual_onset_error_s**2)
    reach_s *= 1 if is_blurred else _WILD_TIME_FACTOR
    keys = origin_times[trial] + times_s[path, trial] + network.path_offset_s[path]
    first, stop = (network.candidate_keys.searchsorted(keys + sign * reach_s) for sign in (-1, 1))
    owner = np.repeat(np.arange(len(keys)), stop - first)
    picks = network.candidate_picks[np.arange(len(owner)) + (stop - np.cumsum(stop - first))[owner]]
    owner, picks = owner[is_free[picks]], picks[is_free[picks]]
    pairs = Pairs(network, predictions, source[owner], path[owner], picks)
    if not is_blurred:
        return trial[owner], pairs
    kept = ~(np.abs(pairs.bearing[0]) > 3.5 * pairs.bearing[1])
    return trial[owner[kept]], pairs[kept]


def _normal(residual: Array, sigma: Array) -> Array:
    return np.asarray(np.exp(-0.5 * np.square(residual / sigma)) / (np.sqrt(2 * np.pi) * sigma))
