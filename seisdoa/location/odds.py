"""The odds that some picks are one event, against their being a coincidence."""

import numpy as np

from seisdoa.common.numeric import Array, wrap_to_180
from seisdoa.location.hypocentre import Hypocentre
from seisdoa.location.network import Network

EVENT_SHARE = 0.3  # Before the data are seen, this share of a station's picks begin an event.
_MISS_CHANCE = 0.3  # An array misses an event this often although it is about as near as others.
_SKIP_CHANCE = 0.01  # So seldom does an unrelated S wave from the same side come between P and S.


def log_odds(event: Hypocentre, is_free: Array, prior_integral: float) -> float:
    """Integrate the likelihood ratio over the origin, by Laplace's approximation."""
    if not _is_locatable(event):
        return -np.inf
    network, pairs = event.network, event.pairs
    distances_km = pairs.predictions.distance_km[0]
    density = network.volume.prior_density(distances_km.min()) / prior_integral
    rate = EVENT_SHARE * np.exp(network.log_rate[event.picks].min())
    volume = np.sqrt(np.linalg.det(2 * np.pi * event.covariance[:3, :3]))
    return float(event.score + np.log(rate * density * volume) + log_silence(event, is_free))


def log_silence(event: Hypocentre, is_free: Array) -> float:
    """Return the log probability that the event's other phases and stations went unpicked."""
    network, pairs = event.network, event.pairs
    has_pick = np.bincount(pairs.station, minlength=len(network.latitude)) > 0
    absent = has_pick[network.path_station] & np.isfinite(pairs.predictions.time_s[0])
    absent[event.paths] = False
    # Only a station that was making picks of the same kind at the time can have missed it.
    nearby = network.picks_near(event.time)
    is_sound = network.slowness_s_km[nearby] > 1
    is_alike = is_sound == (network.slowness_s_km[event.picks] > 1).all()
    is_active = np.bincount(network.station[nearby[is_alike]], minlength=len(has_pick)) > 0
    is_near = pairs.predictions.distance_km[0] < 2 * pairs.distance_km.max()
    return float(
        np.log1p(-pairs.predictions.chance[0, absent]).sum()
        + np.log(_MISS_CHANCE) * (is_active & is_near & ~has_pick).sum()
        + np.log(_SKIP_CHANCE) * _skipped_s_waves(event, is_free)
    )


def _skipped_s_waves(event: Hypocentre, is_free: Array) -> int:
    """Count the free S waves from the event's side that come between its own P and S.

    A mine or a swarm repeats, so a later S wave may fit too. The first is the one that belongs.
    """
    network, pairs, count = event.network, event.pairs, 0
    kinds = network.tables.column("kind")[pairs.phase]
    for index in np.flatnonzero(kinds == "S"):
        at_station, pick = pairs.station == pairs.station[index], event.picks[index]
        if pick == event.picks[at_station & (kinds == "S")].min():
            between = np.arange(event.picks[at_station].min() + 1, pick)
            between = between[is_free[between] & ~np.isin(between, event.picks)]
            slowness_ratios = network.slowness_s_km[between] / network.slowness_s_km[pick]
            is_alike = is_from_same_side(network, between, pick, pairs.bearing[1][index])
            count += int((is_alike & (slowness_ratios > 0.75)).sum())
    return count


def is_from_same_side(network: Network, others: Array, pick: int, sigma_deg: float) -> Array:
    bearings_deg, stations = network.bearing_deg, network.station
    turn_deg = np.abs(wrap_to_180(bearings_deg[others] - bearings_deg[pick]))
    return np.asarray((stations[others] == stations[pick]) & (turn_deg < 3 * sigma_deg))


def _is_locatable(event: Hypocentre) -> bool:
    """Require three stations, two bearings, or a bearing and a delay between two kinds of wave."""
    pairs = event.pairs
    bearings = len(np.unique(pairs.station[event.good_shares[1] > 0.5]))
    kinds = set(event.network.tables.column("kind")[pairs.phase].tolist())
    has_delay = len(kinds) > 1 and kinds != {"S", "surface"}
    return len(np.unique(pairs.station)) >= 3 or bearings >= 2 - has_delay
