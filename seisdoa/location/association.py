"""Grouping picks into events, by a greedy search for the most probable event that remains.

Each pick in turn is a seed. It is traced back to every trial source that its bearing and slowness
allow, and each such origin is scored by the other picks that it explains. The seed with the best
origin is refined first. It becomes an event if the odds for it are high enough, and its picks are
then no longer free. A seed looks only at picks near its own time, so the work grows linearly.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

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
from seisdoa.location.source_index import SourceIndex
from seisdoa.options.verbs import LocateOptions
from seisdoa.waves.slowness import squared_mahalanobis

_MIN_LOG_ODDS = float(np.log(50))  # An event must be this much more probable than a coincidence.
_EVENT_SHARE = 0.3  # Before the data are seen, this share of a station's picks begin an event.
_MISS_CHANCE = (
    0.4  # An array misses an event this often although it is about as near as the others.
)
_CERTAIN_LOG_ODDS = 20  # A seed with such odds need not wait for a better one.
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

    @cached_property
    def total_log_odds(self) -> float:
        return float(np.logaddexp.reduce(self.log_odds))

    def shortlist(self) -> "_Trials":
        """Keep only the origins that are at least a hundredth as probable as the best."""
        is_kept = self.log_odds > self.log_odds.max() - np.log(100)
        owners = (np.cumsum(is_kept) - 1)[self.owners[supports := is_kept[self.owners]]]
        return _Trials(self.seeds[is_kept], self.log_odds[is_kept], owners, self.support[supports])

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
        self.index = SourceIndex(self.grid, network)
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
            # Seeds that have not been ranked yet come first, in order of time.
            queue: list[tuple[float, int, _Trials | None]] = [
                (-np.inf, seed, None) for seed in seeds
            ]
            while queue:
                _, seed, trials = heapq.heappop(queue)
                if not self.is_free[seed] or self.is_coda[seed]:
                    continue
                if trials is None or not self.is_free[trials.support.pick].all():
                    trials = self._trials(seed)
                    if trials.total_log_odds < _MIN_LOG_ODDS - 2:  # The grid blurs the odds.
                        continue
                    if trials.total_log_odds < _CERTAIN_LOG_ODDS:
                        heapq.heappush(queue, (-trials.total_log_odds, seed, trials.shortlist()))
                        continue
                if found := self._solve(trials):
                    self._accept(found[0])
                    heapq.heappush(queue, (-np.inf, seed, None))
                    yield found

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
            seeds = self.index.trace_back(seed)
            kinds = network.tables.column("kind")[seeds.phase]
            seeds = seeds[(seeds.distance_km > 2000) & (kinds == "P")]
            if len(seeds.pick):
                start = _Trials(seeds, np.empty(0), np.empty(0), seeds[:0])
                event = start.start(int(seeds.direction_score.argmax())).improved(3)
                self._accept(event := replace(event, blur_km=0).improved(10))
                yield event, None

    def _trials(self, seed: int) -> _Trials:
        seeds = self.index.trace_back(seed)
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

    def _solve(self, trials: _Trials) -> tuple[Hypocentre, Hypocentre | None] | None:
        """Refine the best origin of a seed, and the best that is clearly different from it."""
        trials = trials.shortlist()
        start = trials.start(int(trials.log_odds.argmax()))
        solutions = [with_best_depth(start, self.is_free)]
        # Five stations leave no doubt about the solution.
        is_doubtful = len(np.unique((first := solutions[0] or start).pairs.station)) < 5
        if is_doubtful and (other := _different_trial(trials, first)) is not None:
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
        misses = np.count_nonzero(distances_km[silent] < 2 * pairs.distance_km.max())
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
    sources = trials.seeds.predictions.sources[trials.seeds.source]
    offsets_km = event.offset_km(sources.latitude, sources.longitude)
    covariances = event.covariance[1:3, 1:3] + sources.size_km[:, None, None] ** 2 * np.eye(2)
    is_different = squared_mahalanobis(offsets_km, covariances) > 3**2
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
    log_odds = np.where(is_different, trials.log_odds, -np.inf)
    return int(log_odds.argmax()) if is_different.any() else None


def _is_locatable(event: Hypocentre) -> bool:
    """Require three stations, two bearings, or a bearing and a delay between two kinds of wave."""
    pairs = event.pairs
    bearings = len(np.unique(pairs.station[event.good_shares[1] > 0.5]))
    kinds = set(event.network.tables.column("kind")[pairs.phase].tolist())
    has_delay = len(kinds) > 1 and kinds != {"S", "surface"}
    return len(np.unique(pairs.station)) >= 3 or bearings >= 2 - has_delay
