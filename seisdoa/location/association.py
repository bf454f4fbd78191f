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
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.common.units import MAX_TELESEISMIC_S_KM
from seisdoa.detection.phase_guess import guess_phase
from seisdoa.io.picks.pick import Pick
from seisdoa.location.bulletin import Bulletin
from seisdoa.location.depth import with_best_depth
from seisdoa.location.description import describe_event
from seisdoa.location.hypocentre import Hypocentre
from seisdoa.location.later_phases import MIN_TELESEISMIC_KM, LaterPhases
from seisdoa.location.likelihood import Pairs, Predictions, match_picks
from seisdoa.location.network import Network
from seisdoa.location.odds import EVENT_SHARE, is_from_same_side, log_odds, log_silence
from seisdoa.location.source_grid import source_grid, unit_vectors
from seisdoa.location.source_index import SourceIndex
from seisdoa.options.verbs import LocateOptions
from seisdoa.waves.slowness import squared_mahalanobis

_MIN_LOG_ODDS = float(np.log(8))  # An event must be this much more probable than a coincidence.
_UNRANKED = 1e6  # This exceeds any log odds.
_CERTAIN_LOG_ODDS = 20  # A seed with such odds need not wait for a better one.
_CODA_SHARE, _TELESEISMIC_CODA_S = 0.25, 300  # A coda lasts this share of the travel time, at most.
_MIN_MANTLE_P_S_KM = 0.035  # A P wave with less slowness has passed through the core.

_Solutions = tuple[Hypocentre, list[Hypocentre]]


def build_bulletin(picks: Sequence[Pick], options: LocateOptions) -> Bulletin:
    if not picks:
        return Bulletin((), ())
    network = Network(picks, options)
    search = _Search(network)
    found = [*search.events_with_several_picks(), *search.lone_teleseisms()]
    later_phases = LaterPhases(network, (event for event, _ in found))
    events = [describe_event(*solutions, search.is_free, later_phases) for solutions in found]
    left = (network.picks[index] for index in np.flatnonzero(search.is_free))
    unassociated = tuple(
        replace(pick, phase=pick.phase or guess_phase(pick.slowness_s_km, pick.wave_type))
        for pick in left
    )
    return Bulletin(tuple(sorted(events, key=lambda event: event.time)), unassociated)


@dataclass(frozen=True, eq=False)
class _Trials:
    """The origins that one seed allows, with their log odds and the other picks they explain."""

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

    def events_with_several_picks(self) -> Iterator[_Solutions]:
        """Yield each event with the rival solutions that are at least a tenth as probable.

        First arrivals with a bearing are the cheapest seeds and find most events, so they go first.
        """
        network = self.network
        is_first = np.array([guess_phase(s)[:1] in "Pi" for s in network.slowness_s_km])
        for tier in np.unique(tiers := np.where(np.isnan(network.bearing_deg), 2, ~is_first)):
            seeds = np.flatnonzero((tiers == tier) & self.is_free & ~self.is_coda)
            # Seeds that have not been ranked yet come first, the sharpest bearings foremost.
            ranks = network.bearing_error_deg[seeds] - _UNRANKED
            queue: list[Any] = sorted(zip(ranks, seeds.tolist(), [None] * len(seeds), strict=True))
            while queue:
                _, seed, trials = heapq.heappop(queue)
                if not self.is_free[seed] or self.is_coda[seed]:
                    continue
                if trials is None or not self.is_free[trials.support.pick].all():
                    trials = self._trials(seed)
                    if trials.total_log_odds < _MIN_LOG_ODDS - 1:  # The grid blurs the odds.
                        continue
                    if trials.total_log_odds < _CERTAIN_LOG_ODDS:
                        heapq.heappush(queue, (-trials.total_log_odds, seed, trials.shortlist()))
                        continue
                if found := self._solve(trials):
                    self._accept(found[0])
                    heapq.heappush(queue, (-_UNRANKED, seed, None))
                    yield found

    def lone_teleseisms(self) -> Iterator[_Solutions]:
        """Locate single teleseismic P waves, unless another array could have confirmed them."""
        network, slowness = self.network, self.network.slowness_s_km
        is_array = np.isfinite(network.bearing_deg) & (slowness < 1)
        is_steep = (slowness > _MIN_MANTLE_P_S_KM) & (slowness <= MAX_TELESEISMIC_S_KM)
        for seed in np.flatnonzero(
            is_array & is_steep & np.isinf(network.volume.farthest_km)
        ).tolist():
            nearby = network.picks_near(network.onset[seed])
            is_alone = (network.station[nearby[is_array[nearby]]] == network.station[seed]).all()
            if not (is_alone and self.is_free[seed]) or self.is_coda[seed]:
                continue
            seeds = self.index.trace_back(seed)
            kinds = network.tables.column("kind")[seeds.phase]
            seeds = seeds[(seeds.distance_km > MIN_TELESEISMIC_KM) & (kinds == "P")]
            if len(seeds.pick):
                start = _Trials(seeds, np.empty(0), np.empty(0), seeds[:0])
                event = start.start(int(seeds.direction_score.argmax())).improved(3)
                self._accept(event := replace(event, blur_km=0).improved(10))
                yield event, []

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
        priors = np.log(EVENT_SHARE) + self.grid.sources.log_prior[seeds.source]
        totals = np.where(gains > 0, priors + seeds.direction_score + gains, -np.inf)
        return _Trials(seeds, totals, owners[is_other], support[is_other])

    def _solve(self, trials: _Trials) -> _Solutions | None:
        """Refine the best origin of a seed, and the best that is clearly different from it."""
        trials = trials.shortlist()
        start = trials.start(int(trials.log_odds.argmax()))
        if trials.total_log_odds + log_silence(start, self.is_free) < _MIN_LOG_ODDS - 1:
            return None
        solutions = [with_best_depth(start, self.is_free)]
        # A wild time may be the sign of a wrong solution, so other picks are tried as the seed.
        if solutions[0] and (is_wild := solutions[0].good_shares[0] < 0.5).any():
            picks, errors_deg = solutions[0].picks, self.network.bearing_error_deg
            for pick in {int(picks[errors_deg[picks].argmin()]), int(picks[is_wild.argmax()])}:
                if len((others := self._trials(pick)).owners):
                    best = others.start(int(others.log_odds.argmax()))
                    solutions.append(with_best_depth(best, self.is_free))
        # Five stations leave no doubt about the solution.
        is_doubtful = len(np.unique((first := solutions[0] or start).pairs.station)) < 5
        if is_doubtful and (other := _different_trial(trials, first)) is not None:
            solutions.append(with_best_depth(trials.start(other), self.is_free))
        ranked = [
            (log_odds(event, self.is_free, self.prior_integral), event)
            for event in solutions
            if event
        ]
        ranked.sort(key=lambda entry: -entry[0])
        if not ranked or ranked[0][0] < _MIN_LOG_ODDS:
            return None
        (best_log_odds, event), *rest = ranked
        return event, [rival for own, rival in rest if own > best_log_odds - np.log(10)]

    def _accept(self, event: Hypocentre) -> None:
        """Take the event's picks, and mark those that follow them from the same side as coda."""
        network, pairs = self.network, event.pairs
        self.is_free[event.picks] = False
        is_seismic = network.tables.column("kind")[pairs.phase] != "infrasound"
        durations_s = _CODA_SHARE * pairs.travel_time_s
        durations_s[is_seismic] = np.minimum(durations_s[is_seismic], _TELESEISMIC_CODA_S)
        for pick, duration_s, sigma_deg in zip(
            event.picks, durations_s, pairs.bearing[1], strict=True
        ):
            later = np.arange(pick, network.onset.searchsorted(network.onset[pick] + duration_s))
            is_alike = is_from_same_side(network, later, pick, sigma_deg)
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
    return (
        int(np.where(is_different, trials.log_odds, -np.inf).argmax())
        if is_different.any()
        else None
    )
