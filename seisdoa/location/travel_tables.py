"""Travel times and slownesses of many phases at once, from tables that TauP fills on demand."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.io.files import user_path
from seisdoa.location.phases import Phase
from seisdoa.selection.travel_times import MOHO_KM, UPPER_CRUST_KM_S

EARTH_RADIUS_KM = KM_PER_DEGREE * 180 / np.pi
# Linear interpolation between these distances and depths is good to about a tenth of a second.
_DISTANCES_KM = np.concatenate(
    [[0], np.geomspace(0.1, 2500, 400), np.linspace(2525, np.pi * EARTH_RADIUS_KM + 30, 700)]
)
_DEPTHS_KM = np.array([0, 2, 5, 10, 15, 20, 27, 35, 50, 75, *range(100, 801, 50)], float)
_DIRECT_SOUND_KM = 100  # Within about this distance, sound arrives along the ground.


class TravelTables:
    """The predictions for a list of phases, which are addressed by their indices."""

    def __init__(self, phases: Sequence[Phase], model: str) -> None:
        self.phases, self._model = phases, model
        self._columns: dict[str, Array] = {}
        self._tables = np.full((len(phases), len(_DEPTHS_KM), len(_DISTANCES_KM), 2), np.nan)
        self._is_filled = np.zeros(len(_DEPTHS_KM), bool)
        self._has_rays = np.isnan(self.column("speed_km_s"))
        self._is_sound = self.column("kind") == "infrasound"
        self._surface_km_s = np.where(self.column("kind") == "P", *UPPER_CRUST_KM_S.values())

    def column(self, name: str) -> Array:
        """Return one attribute of all the phases."""
        if name not in self._columns:
            self._columns[name] = np.array([getattr(phase, name) for phase in self.phases])
        return self._columns[name]

    def predict(
        self, phases: Array, distance_km: Array, depth_km: Array | float, elevation_km: Array
    ) -> tuple[Array, Array]:
        """Return the travel time and the slowness, or NaN where a phase does not exist.

        The depth is below sea level, and the elevation is the station's. Arguments are broadcast.
        """
        height_km = np.where(self._is_sound[phases], 0, depth_km + elevation_km)
        path_km = np.hypot(distance_km, height_km) + 1e-9
        direct, pace = self.column("slowness_s_km")[phases], 1 / self.column("speed_km_s")[phases]
        if self._is_sound.any():
            near = self._is_sound[phases] * np.exp(-np.square(distance_km / _DIRECT_SOUND_KM))
            pace = pace + near * (direct - pace)
        is_excited = ~self.column("is_crustal")[phases] | (np.asarray(depth_km) <= MOHO_KM)
        time_s = np.where(is_excited, path_km * pace, np.nan)
        slowness = direct * distance_km / path_km
        if not self._has_rays.any():
            return time_s, slowness
        ray_s, ray_slowness = self._interpolate(phases, distance_km, np.maximum(depth_km, 0))
        # The model ends at sea level. Anything above it is taken to be upper crust.
        upward = np.sqrt(np.maximum(self._surface_km_s[phases] ** -2 - ray_slowness**2, 0))
        ray_s += upward * (elevation_km + np.minimum(depth_km, 0))
        has_rays = self._has_rays[phases]
        return np.where(has_rays, ray_s, time_s), np.where(has_rays, ray_slowness, slowness)

    def _interpolate(self, phases: Array, distance_km: Array, depth_km: Array) -> Array:
        column, across = _bracket(_DISTANCES_KM, distance_km)
        row, down = _bracket(_DEPTHS_KM, depth_km)

        def along_row(rows: Array) -> Array:
            if not self._is_filled[rows].all():
                self._fill(np.unique(rows))
            near, far = (self._tables[phases, rows, column + step] for step in (0, 1))
            return np.asarray(near + across[..., None] * (far - near))

        values = along_row(row)
        if down.any():
            deeper = along_row(row + (down > 0))
            values = values + down[..., None] * (deeper - values)
        return np.moveaxis(values, -1, 0)

    def _fill(self, rows: Array) -> None:
        for row in rows[~self._is_filled[rows]]:
            for index in np.flatnonzero(self._has_rays).tolist():
                self._tables[index, row] = _tabulate(
                    self._model, self.phases[index], _DEPTHS_KM[row]
                )
            self._is_filled[row] = True


def _bracket(axis: Array, values: Array) -> tuple[Array, Array]:
    """Return the index of the interval that holds each value, and the position within it."""
    index = np.minimum(axis.searchsorted(values, "right"), len(axis) - 1) - 1
    return index, np.asarray((values - axis[index]) / (axis[index + 1] - axis[index]))


def exists_in_model(phase: Phase, model: str) -> bool:
    return not phase.rays or bool(np.isfinite(_tabulate(model, phase, 10.0)).any())


@cache
def _tabulate(model: str, phase: Phase, depth_km: float) -> Array:
    """Return the time and the slowness of a phase's earliest ray at each of the distances.

    TauP samples each ray's distance, time and slowness. Between two samples the slowness is taken
    as linear in the distance, and the time as its integral, corrected to meet the second sample.
    """
    from obspy.taup.helper_classes import TauModelError
    from obspy.taup.seismic_phase import SeismicPhase

    table = np.full((len(_DISTANCES_KM), 2), np.inf)
    low, high = phase.ray_slownesses_s_km
    for name in phase.rays:
        try:  # A depth phase needs a source below the surface.
            depth = max(depth_km, 0.1 * phase.is_depth_phase)
            rays = SeismicPhase(name, load_model(model).depth_correct(depth))
        except (ValueError, IndexError, TauModelError):
            continue
        if rays.dist is None or len(rays.dist) < 2:
            continue
        samples = rays.dist * EARTH_RADIUS_KM, rays.time, rays.ray_param / EARTH_RADIUS_KM
        ends = np.column_stack(samples).tolist()
        for (start_km, start_s, first), (end_km, end_s, last) in pairwise(ends):
            is_shadow = first == last and len(ends) > 2  # A head wave has just two samples.
            if start_km == end_km or is_shadow:
                continue
            inside = slice(*_DISTANCES_KM.searchsorted(sorted([start_km - 1e-9, end_km])))
            share = (_DISTANCES_KM[inside] - start_km) / (end_km - start_km)
            slowness = first + share * (last - first)
            bow_s = (first - last) * (end_km - start_km) * share * (1 - share) / 2
            time_s = start_s + share * (end_s - start_s) + bow_s
            is_earlier = (time_s < table[inside, 0]) & (low <= slowness) & (slowness <= high)
            table[inside][is_earlier] = np.column_stack([time_s, slowness])[is_earlier]
    return np.where(np.isfinite(table), table, np.nan)


@cache
def load_model(name: str) -> Any:
    import obspy.taup
    from obspy.taup.tau_model import TauModel

    shipped = {path.stem: path for path in Path(obspy.taup.__file__).parent.glob("data/*.npz")}
    try:
        return TauModel.deserialize(str(shipped.get(name.lower()) or user_path(name)))
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise InputError(
            f"--model {name!r} is neither a TauP model in .npz form nor one of "
            f"{', '.join(sorted(shipped))}. ObsPy's build_taup_model converts .tvel and .nd files."
        ) from error
