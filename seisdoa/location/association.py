"""Grouping picks into events, by a greedy search for the most probable event that remains.

Each pick in turn is a seed. It is traced back to every trial source that its bearing and slowness
allow, and each such origin is scored by the other picks that it explains. The seed with the best
origin is refined first. It becomes an event if the odds for it are high enough, and its picks are
then no longer free. A seed looks only at picks near its own time, so the work grows linearly.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from seisdoa.common.numeric import Array, wrap_to_180
from seisdoa.common.units import MAX_TELESEISMIC_S_KM
from seisdoa.detection.phase_guess import guess_phase
from seisdoa.io.picks.pick import Pick
from seisdoa.location.bulletin import Bulletin
from seisdoa.location.description import describe_event
from seisdoa.location.hypocentre import Hypocentre, with_best_depth
from seisdoa.location.likelihood import Pairs, Predictions, match_picks
from seisdoa.location.network import Network
from seisdoa.location.source_grid import source_grid, unit_vectors
from seisdoa.options.verbs import LocateOptions
from seisdoa.waves.slowness import squared_mahalanobis

_MIN_LOG_ODDS = float(np.log(20))  # An event must be this much more probable than a coincidence.
_EVENT_SHARE = 0.3  # Before the data are seen, this share of a station's picks begin an event.
_MISS_CHANCE = 0.4  # An array misses an event this often although a more distant one detects it.
_MAX_TRIALS = 300  # A seed with a bearing is traced to at most so many of the best sources.
_CODA_SHARE, _TELESEISMIC_CODA_S = 0.25, 300  # A coda lasts this share of the travel time, at most.
_MIN_MANTLE_P_S_KM = 0.035  # A P wave with less slowness has passed through the core.


def build_bulletin(picks: Sequence[Pick], options: LocateOptions) -> Bulletin:
    if not picks:
        return Bulletin((), ())
    network = Network(picks, options)
    search = _Search(network)
    found = [*search.events_with_several_picks(), *search.lone_teleseisms()]
    events = [describe_event(event, rival, search.is_free) for event, rival in found]
    left = (network.picks[index] for index in np.flatnonzero(search.is_free))
    unassociated = tuple(
        replace(pick, phase=pick.phase or guess_phase(pick.slowness_s_km, pick.wave_type))
        for pick in left
    )
    return Bulletin(tuple(sorted(events, key=lambda event: event.time)), unassociated)


@dataclass(frozen=True, eq=False)
class _Trials:
    """The origins that one seed allows, with their log odds and the other picks that they explain."""

    seeds: Pairs
    log_odds: Array
    owners: Array
    support: Pairs

    def start(self, trial: int) -> Hypocentre:
        seed, support = self.seeds[[trial]], self.support[self.owners == trial]
        source = seed.predictions.sources[seed.source[0]]
        return Hypocentre(
            seed.network,
            float(source.latitude),
            float(source.longitude),
            float(source.depth_km),
            float(seed.origin_times[0]),
            np.append(seed.pick, support.pick),
            np.append(seed.path, support.path),
            blur_km=float(source.size_km),
        )


class _Search:
    def __init__(self, network: Network) -> None:
        self.network = network
        stations = unit_vectors(network.latitude, network.longitude)
        sources, self.prior_integral = source_grid(
            stations, network.volume, len(network.path_phase)
        )
        self.grid = Predictions.of(sources, network)
        self.by_bearing = np.argsort(self.grid.bearing_deg, axis=0).T.copy()
        self.sorted_bearings = np.sort(self.grid.bearing_deg, axis=0).T.copy()
        self.is_free = np.ones(len(network.picks), bool)
        self.is_coda = np.zeros(len(network.picks), bool)

    def events_with_several_picks(self) -> Iterator[tuple[Hypocentre, Hypocentre | None]]:
        """Yield each event with its rival solution, if it has one.

        First arrivals with a bearing are the cheapest seeds, and find most events, so they go first.
        """
        network = self.network
        is_first = np.array([guess_phase(s)[:1] in "Pi" for s in network.slowness_s_km])
        for tier in np.unique(tiers := np.where(np.isnan(network.bearing_deg), 2, ~is_first)):
            seeds = np.flatnonzero((tiers == tier) & self.is_free & ~self.is_coda)
            queue = [entry for seed in seeds.tolist() if (entry := self._queue_entry(seed))]
            heapq.heapify(queue)
            while queue:
                _, seed, supporters = heapq.heappop(queue)
                if not self.is_free[seed] or self.is_coda[seed]:
                    continue
                if not self.is_free[supporters].all():
                    if entry := self._queue_entry(seed):
                        heapq.heappush(queue, entry)
                elif found := self._solve(self._trials(seed)):
                    self._accept(found[0])
                    yield found
                    if self.is_free[seed] and (entry := self._queue_entry(seed)):
                        heapq.heappush(queue, entry)

    def lone_teleseisms(self) -> Iterator[tuple[Hypocentre, None]]:
        """Locate single teleseismic P waves, unless another array could have confirmed them."""
        network, slowness = self.network, self.network.slowness_s_km
        is_array = np.isfinite(network.bearing_deg) & (slowness < 1)
        is_steep = (slowness > _MIN_MANTLE_P_S_KM) & (slowness <= MAX_TELESEISMIC_S_KM)
        for seed in np.flatnonzero(is_array & is_steep & np.isinf(network.volume.farthest_km)):
            nearby = network.picks_near(network.onset[seed])
            is_alone = (network.station[nearby[is_array[nearby]]] == network.station[seed]).all()
            if not (is_alone and self.is_free[seed]) or self.is_coda[seed]:
                continue
            seeds = self._traced_back(seed)
            kinds = network.tables.column("kind")[seeds.phase]
            seeds = seeds[(seeds.distance_km > 2000) & (kinds == "P")]
            if len(seeds.pick):
                start = _Trials(seeds, np.empty(0), np.empty(0), seeds[:0])
                event = start.start(int(seeds.direction_score.argmax())).improved(3)
                self._accept(event := replace(event, blur_km=0).improved(10))
                yield event, None

    def _traced_back(self, seed: int) -> Pairs:
        """Return the most probable sources and paths of one pick."""
        network, grid, station = self.network, self.grid, self.network.station[seed]
        if np.isfinite(bearing_deg := network.bearing_deg[seed]):
            reach_deg = min(3 * np.hypot(network.bearing_error_deg[seed], 6), 180)
            edges = wrap_to_180(bearing_deg + np.array([-reach_deg, reach_deg - 1e-6]))
            first, stop = self.sorted_bearings[station].searchsorted(edges)
            count = len(grid.time_s)
            sources = self.by_bearing[
                station, np.arange(first, stop + count * (stop <= first)) % count
            ]
            most = int(_MAX_TRIALS * max(reach_deg / 30, 1))
        else:  # Every event has a nearest station, so a plain one need only look around itself.
            third_km = np.sort(grid.distance_km, axis=1)[:, :3].max(axis=1)
            sources, most = (
                np.flatnonzero(grid.distance_km[:, station] <= third_km),
                20 * _MAX_TRIALS,
            )
        paths = network.paths_of_pick[seed]
        source, path = np.nonzero(np.isfinite(grid.time_s[sources[:, None], paths]))
        pairs = Pairs(network, grid, sources[source], paths[path], np.full(len(source), seed))
        scores = pairs.direction_score + grid.sources.log_prior[pairs.source]
        best = np.argsort(-scores)[:most]
        return pairs[best[scores[best] > scores.max(initial=-100) - 9]]

    def _trials(self, seed: int) -> _Trials:
        seeds = self._traced_back(seed)
        self.is_free[seed] = False
        owners, support, scores = match_picks(
            self.network,
            self.grid,
            seeds.source,
            seeds.origin_times,
            seeds.time_sigma_s,
            self.is_free,
        )
        self.is_free[seed] = True
        is_other = support.path != seeds.path[owners]
        gains = np.bincount(owners, scores * is_other, len(seeds.pick))
        priors = np.log(_EVENT_SHARE) + self.grid.sources.log_prior[seeds.source]
        log_odds = np.where(gains > 0, priors + seeds.direction_score + gains, -np.inf)
        return _Trials(seeds, log_odds, owners[is_other], support[is_other])

    def _queue_entry(self, seed: int) -> tuple[float, int, Array] | None:
        """Rank a seed by its odds. The grid blurs them, so a seed with even odds is kept."""
        trials = self._trials(seed)
        if not len(trials.owners) or (log_odds := logsumexp(trials.log_odds)) < 0:
            return None
        return -log_odds, seed, trials.support.pick[trials.owners == trials.log_odds.argmax()]

    def _solve(self, trials: _Trials) -> tuple[Hypocentre, Hypocentre | None] | None:
        """Refine the best origin of a seed, and the best that is clearly different from it."""
        if not len(trials.owners):
            return None
        start = trials.start(int(trials.log_odds.argmax()))
        solutions = [with_best_depth(start, self.is_free)]
        other = _different_trial(trials, solutions[0] or start)
        if other is not None:
            solutions.append(with_best_depth(trials.start(other), self.is_free))
        ranked = [(self._log_odds(event), event) for event in solutions if event]
        ranked.sort(key=lambda entry: -entry[0])
        if not ranked or ranked[0][0] < _MIN_LOG_ODDS:
            return None
        has_rival = len(ranked) > 1 and ranked[1][0] > ranked[0][0] - np.log(10)
        return ranked[0][1], ranked[1][1] if has_rival else None

    def _log_odds(self, event: Hypocentre) -> float:
        """Integrate the likelihood ratio over the origin, by Laplace's approximation."""
        if not _is_locatable(event):
            return -np.inf
        network, pairs = self.network, event.pairs
        distances_km = pairs.predictions.distance_km[0]
        density = network.volume.prior_density(distances_km.min()) / self.prior_integral
        rate = _EVENT_SHARE * np.exp(network.log_rate[event.picks].min())
        volume = np.sqrt(np.linalg.det(2 * np.pi * event.covariance[:3, :3]))
        # The stations that were making picks of this kind at the time, but none of this event.
        is_sound = network.slowness_s_km > 1
        nearby = network.picks_near(event.time)
        nearby = nearby[np.isin(is_sound[nearby], is_sound[event.picks])]
        silent = np.setdiff1d(network.station[nearby], pairs.station)
        misses = np.count_nonzero(distances_km[silent] < pairs.distance_km.max())
        return float(event.score + np.log(rate * density * volume) + misses * np.log(_MISS_CHANCE))

    def _accept(self, event: Hypocentre) -> None:
        """Take the event's picks, and mark the picks that follow them from the same side as coda."""
        network, pairs = self.network, event.pairs
        self.is_free[event.picks] = False
        is_seismic = network.tables.column("kind")[pairs.phase] != "infrasound"
        durations_s = _CODA_SHARE * pairs.travel_time_s
        durations_s[is_seismic] = np.minimum(durations_s[is_seismic], _TELESEISMIC_CODA_S)
        for pick, duration_s, sigma_deg in zip(
            event.picks, durations_s, pairs.bearing[1], strict=True
        ):
            later = np.arange(pick, network.onset.searchsorted(network.onset[pick] + duration_s))
            turn_deg = np.abs(wrap_to_180(network.bearing_deg[later] - network.bearing_deg[pick]))
            is_alike = (network.station[later] == network.station[pick]) & (
                turn_deg < 3 * sigma_deg
            )
            self.is_coda[later[is_alike & ~network.is_named[later]]] = True


def _different_trial(trials: _Trials, event: Hypocentre) -> int | None:
    """Return the best trial that lies far outside the event's ellipse or names a pick otherwise."""
    good = np.flatnonzero(trials.log_odds > trials.log_odds.max() - 5)
    sources = trials.seeds.predictions.sources[trials.seeds.source[good]]
    offsets_km = event.offset_km(sources.latitude, sources.longitude)
    covariances = event.covariance[1:3, 1:3] + sources.size_km[:, None, None] ** 2 * np.eye(2)
    is_different = np.zeros(len(trials.log_odds), bool)
    is_different[good] = squared_mahalanobis(offsets_km, covariances) > 3**2
    if len(np.unique(event.pairs.station)) < 3:
        path_of = np.full(len(event.network.picks), -1)
        path_of[event.picks] = event.paths
        for owners, pairs in (
            (np.arange(len(is_different)), trials.seeds),
            (trials.owners, trials.support),
        ):
            is_different[
                owners[(path_of[pairs.pick] >= 0) & (path_of[pairs.pick] != pairs.path)]
            ] = True
    good = good[is_different[good]]
    return int(good[trials.log_odds[good].argmax()]) if len(good) else None


def _is_locatable(event: Hypocentre) -> bool:
    """Require three stations, two bearings, or a bearing and a delay between two kinds of wave."""
    pairs = event.pairs
    bearings = len(np.unique(pairs.station[event.good_shares[1] > 0.5]))
    kinds = set(event.network.tables.column("kind")[pairs.phase].tolist())
    has_delay = len(kinds) > 1 and kinds != {"S", "surface"}
    return len(np.unique(pairs.station)) >= 3 or bearings >= 2 - has_delay
