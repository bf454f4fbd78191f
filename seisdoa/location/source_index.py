"""An index of the trial sources by path and bearing, to trace a pick back to those it may have."""

from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, wrap_to_180
from seisdoa.location.likelihood import Pairs, Predictions
from seisdoa.location.network import Network

# A pick is traced to at most so many sources, or to more in proportion to a poor bearing. Those
# under this share of the best one's probability are left out.
_MAX_SOURCES, _MIN_LOG_SHARE = 200, -8
_USUAL_REACH_DEG = 20  # This is three standard deviations of a good bearing on the grid.


class SourceIndex:
    def __init__(self, grid: Predictions, network: Network) -> None:
        self.grid, self.network = grid, network
        self._by_path: dict[int, tuple[Array, Array]] = {}

    def trace_back(self, pick: int) -> Pairs:
        """Return the most probable sources and paths of one pick, judged without its time."""
        network = self.network
        reach_deg = min(np.hypot(3 * network.bearing_error_deg[pick], _USUAL_REACH_DEG), 180)
        has_bearing, paths = np.isfinite(network.bearing_deg[pick]), network.paths_of_pick[pick]
        parts = [
            self._toward(path, network.bearing_deg[pick], reach_deg)
            if has_bearing
            else self._around(path)
            for path in paths.tolist()
        ]
        sources = np.concatenate([np.empty(0, int), *parts])
        paths = paths.repeat([len(part) for part in parts])
        pairs = Pairs(network, self.grid, sources, paths, np.full(len(sources), pick))
        if (is_plausible := np.abs(pairs.slowness[0]) < 4 * pairs.slowness[1]).any():
            pairs = pairs[is_plausible]
        scores = pairs.direction_score + self.grid.sources.log_prior[pairs.source]
        best = np.flatnonzero(scores > scores.max(initial=-100) + _MIN_LOG_SHARE)
        most = int(_MAX_SOURCES * (reach_deg if has_bearing else 360) / _USUAL_REACH_DEG)
        return pairs[best[np.argsort(-scores[best])[:most]]]

    def _toward(self, path: int, bearing_deg: float, reach_deg: float) -> Array:
        sources, bearings_deg = self._sorted(path)
        edges_deg = wrap_to_180(bearing_deg + np.array([-reach_deg, reach_deg - 1e-6]))
        first, stop = bearings_deg.searchsorted(edges_deg)
        if edges_deg[0] < edges_deg[1]:
            return sources[first:stop]
        return np.concatenate([sources[first:], sources[:stop]])

    def _around(self, path: int) -> Array:
        """Return the sources that have the path's station among their nearest three.

        Every event has a nearest station, so one without a bearing need only look around itself.
        """
        sources = self._sorted(path)[0]
        distances_km = self.grid.distance_km[sources, self.network.path_station[path]]
        return np.asarray(sources[distances_km <= self._third_nearest_km[sources]])

    @cached_property
    def _third_nearest_km(self) -> Array:
        return np.asarray(np.sort(self.grid.distance_km, axis=1)[:, :3].max(axis=1))

    def _sorted(self, path: int) -> tuple[Array, Array]:
        """Return the sources from which a path exists, in order of their bearings, and those."""
        if path not in self._by_path:
            sources = np.flatnonzero(np.isfinite(self.grid.time_s[:, path]))
            bearings_deg = self.grid.bearing_deg[sources, self.network.path_station[path]]
            self._by_path[path] = sources[np.argsort(bearings_deg)], np.sort(bearings_deg)
        return self._by_path[path]
