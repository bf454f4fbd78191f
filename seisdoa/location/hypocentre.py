"""The fit of one event's origin to its picks, by iteratively reweighted least squares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from seisdoa.common.numeric import Array
from seisdoa.io.events.reading import MAX_EVENT_DEPTH_KM
from seisdoa.location.likelihood import Pairs, Predictions, match_picks
from seisdoa.location.network import Network
from seisdoa.location.source_grid import Sources
from seisdoa.location.travel_tables import EARTH_RADIUS_KM

# The fit starts with the tolerance of a cell of the grid, and tightens it to these shares.
_ANNEALING = (1, 0.25, 0)
# Structure under an array turns all the phases of an event in part alike.
_BEARING_CORRELATION = 0.5
_PRIOR_FREEDOM = 8
_DEPTH_RANGE_KM = 300  # Before the data are seen, the depth is uncertain by about this much.


@dataclass(frozen=True, eq=False)
class Hypocentre:
    """An origin with its picks and their paths. The time counts from the network's origin.

    The unknowns are the time, the offsets east and north in km, and the depth if it is free.
    ``blur_km`` widens the errors as if the source could lie anywhere in a cell of that size.
    """

    network: Network
    latitude: float
    longitude: float
    depth_km: float
    time: float
    picks: Array
    paths: Array
    has_free_depth: bool = False
    blur_km: float = 0.0

    @cached_property
    def pairs(self) -> Pairs:
        values = self.latitude, self.longitude, self.depth_km, self.blur_km, self.blur_km, 0
        predictions = Predictions.of(Sources(*np.array(values, float)[:, None]), self.network)
        return Pairs(self.network, predictions, np.zeros_like(self.picks), self.paths, self.picks)

    @property
    def nearest_km(self) -> float:
        """The distance from the source to the nearest station with a pick."""
        below_km = self.depth_km + self.network.elevation_km[self.pairs.station]
        return float(np.hypot(self.pairs.distance_km, below_km).min()) + 1e-3

    @cached_property
    def score(self) -> float:
        return float(self._scores.sum())

    @cached_property
    def _scores(self) -> Array:
        return self.pairs.scores(self.time)

    @cached_property
    def residuals(self) -> Array:
        """The residuals of time, back-azimuth and slowness, as (3, pick)."""
        pairs = self.pairs
        return np.array([pairs.origin_times - self.time, pairs.bearing[0], pairs.slowness[0]])

    @cached_property
    def good_shares(self) -> Array:
        return self.pairs.good_shares(self.time)

    @cached_property
    def _jacobian(self) -> Array:
        """The derivatives of the predictions, as (3, pick, unknown)."""
        pairs, network = self.pairs, self.network
        path_km = np.hypot(pairs.distance_km, self.depth_km - network.volume.depth_km) + 1e-3
        steps_km = 0.005 * np.array([path_km, np.minimum(path_km, 200)])[: 1 + self.has_free_depth]
        moves = np.eye(2)[: len(steps_km), :, None] * steps_km[:, None]
        time_s, slowness = network.tables.predict(
            pairs.phase,
            pairs.distance_km + moves[:, 0],
            self.depth_km + moves[:, 1],
            network.elevation_km[pairs.station],
        )
        time_slopes = (time_s - pairs.travel_time_s) / steps_km
        # The slowness jumps between branches. Within one, it changes no faster than for a line.
        limit = pairs.travel_time_s / path_km**2
        slowness_slopes = np.clip((slowness - pairs.slowness_s_km) / steps_km, -limit, limit)
        azimuth = np.radians(pairs.predictions.azimuth_deg[0, pairs.station])
        away = -np.column_stack([np.sin(azimuth), np.cos(azimuth)])
        lever_km = EARTH_RADIUS_KM * np.sin(pairs.distance_km / EARTH_RADIUS_KM) + 1e-6
        jacobian = np.zeros((3, len(self.picks), 3 + self.has_free_depth))
        jacobian[0, :, 0] = 1
        jacobian[1, :, 1:3] = np.degrees(away[:, ::-1] * [1, -1] / lever_km[:, None])
        for row, slopes in ((0, time_slopes), (2, slowness_slopes)):
            jacobian[row, :, 1:3], jacobian[row, :, 3:] = slopes[0, :, None] * away, slopes[1:].T
        return _finite(jacobian)

    @cached_property
    def _weights(self) -> Array:
        pairs = self.pairs
        weights = self.good_shares / np.square(
            [pairs.time_sigma_s, pairs.bearing[1], pairs.slowness[1]]
        )
        weights *= expit(self._scores)  # A pick counts as far as it belongs to the event.
        bearings = np.bincount(pairs.station, np.isfinite(weights[1]))[pairs.station]
        weights[1] /= 1 + _BEARING_CORRELATION * np.maximum(bearings - 1, 0)
        return _finite(weights)

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the unknowns. A weak prior bounds those that the data leave open."""
        rows = self._jacobian.reshape(self._weights.size, -1)
        ranges = np.array(
            [1e4, *[2 * self.nearest_km] * 2, min(2 * self.nearest_km, _DEPTH_RANGE_KM)]
        )
        prior = np.diag(ranges[: rows.shape[1]] ** -2.0)
        return np.linalg.inv((rows.T * self._weights.ravel()) @ rows + prior)

    @property
    def variance_factor(self) -> float:
        """The factor by which the residuals show the errors to be too small, which is at least one.

        The assumed errors count as much as `_PRIOR_FREEDOM` residuals.
        """
        chi_square = (self._weights * _finite(self.residuals) ** 2).sum()
        return float(max((_PRIOR_FREEDOM + chi_square) / self.freedom, 1))

    @property
    def freedom(self) -> float:
        """The degrees of freedom with which the size of the errors is known."""
        return _PRIOR_FREEDOM + max(float(np.nansum(self.good_shares)) - len(self.covariance), 0)

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step of the unknowns."""
        weighted = self._weights * _finite(self.residuals)
        return np.asarray(self.covariance @ np.tensordot(weighted, self._jacobian, 2))

    def improved(self, max_steps: int) -> "Hypocentre":
        """Take Gauss-Newton steps until one is under a fifth of a standard deviation."""
        current = self
        for _ in range(max_steps):
            step = current.step
            if (step**2 < 0.2**2 * np.diag(current.covariance)).all():
                break
            step = step * min(1, 0.4 * current.nearest_km / (np.linalg.norm(step[1:]) + 1e-12))
            moved = current._moved(step)
            current = moved if moved.score > current.score - 0.5 else current._moved(step / 3)
        return current

    def _moved(self, step: Array) -> "Hypocentre":
        time_s, east_km, north_km, *down_km = step.tolist()
        azimuth_deg, length_m = (
            np.degrees(np.arctan2(east_km, north_km)),
            1000 * np.hypot(east_km, north_km),
        )
        longitude, latitude, _ = self.network.geod.fwd(
            self.longitude, self.latitude, azimuth_deg, length_m
        )
        depth_km, surface_km = self.depth_km + sum(down_km), self.network.volume.depth_km
        if depth_km < surface_km:  # At the surface itself, the times would not depend on the depth.
            depth_km = (self.depth_km + 3 * surface_km) / 4
        moved = replace(self, latitude=latitude, longitude=longitude, time=self.time + time_s)
        return replace(moved, depth_km=min(depth_km, MAX_EVENT_DEPTH_KM - 1))

    def offset_km(self, latitude: Array, longitude: Array) -> Array:
        """Return the east and north offsets of other places, as (place, 2)."""
        places = np.broadcast_arrays(self.longitude, self.latitude, longitude, latitude)
        azimuth_deg, _, distance_m = self.network.geod.inv(*places)
        azimuth = np.radians(azimuth_deg)
        return np.asarray(
            distance_m[:, None] / 1000 * np.column_stack([np.sin(azimuth), np.cos(azimuth)])
        )


def _finite(values: Array) -> Array:
    return np.where(np.isnan(values), 0, values)


def refine(start: Hypocentre, is_free: Array) -> Hypocentre | None:
    """Alternate between fitting the origin and choosing its picks, with a shrinking tolerance."""
    current = start
    for share in (*_ANNEALING, 0):
        if share < 1:
            current = replace(current, blur_km=share * start.blur_km)
        current = current.improved(3 if share else 6)
        _, pairs, _ = match_picks(
            start.network,
            current.pairs.predictions,
            np.zeros(1, int),
            np.array([current.time]),
            np.zeros(1),
            is_free,
        )
        if not len(pairs.pick):
            return None
        if set(zip(pairs.pick, pairs.path, strict=True)) != set(
            zip(current.picks, current.paths, strict=True)
        ):
            current = replace(current, picks=pairs.pick, paths=pairs.path)
        elif not share:
            break
    return current
