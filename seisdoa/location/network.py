"""The picks as arrays, with their stations, their possible phases and the rate of false picks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.detection.phase_guess import SOUND_S_KM
from seisdoa.io.picks.pick import Pick
from seisdoa.location.phases import Phase, default_phases, given_name, phases_named
from seisdoa.location.source_grid import SearchVolume, unit_vectors
from seisdoa.location.travel_tables import (
    EARTH_RADIUS_KM,
    TravelTables,
    exists_in_model,
    load_model,
)
from seisdoa.options.verbs import LocateOptions
from seisdoa.selection.travel_times import MOHO_KM, UPPER_CRUST_KM_S

NEARBY_S = 3600.0  # The rate of picks is measured over this time on each side.
_PICKS_OF_ONE_EVENT = 3  # So many picks at a station are no evidence of a high rate.
_DEFAULT_BEARING_ERROR_DEG, _DEFAULT_SLOWNESS_SHARE = 5.0, 0.1  # These apply if none is stated.
# These are the kinds of phase that each type of wave may be.
_KINDS_OF_TYPE = {"P": ("P",), "SV": ("S",), "SH": ("S", "surface"), "Rayleigh": ("S", "surface")}


class Network:
    """The picks in order of time. ``onset`` is in seconds after ``origin``.

    A path is one phase at one station. ``candidate_picks`` lists each pick once for each path that
    it could have taken, sorted by ``candidate_keys``, which is a time plus the path's offset.
    """

    def __init__(self, picks: Sequence[Pick], options: LocateOptions) -> None:
        from pyproj import Geod

        self.picks = sorted(picks, key=lambda pick: pick.onset)
        self.origin = self.picks[0].onset
        self.geod: Any = Geod(ellps="WGS84")
        self.onset = self._column("onset") - self.origin
        self.onset_error_s = np.nan_to_num(self._column("onset_error_s"))
        self.usual_onset_error_s = float(np.quantile(self.onset_error_s, 0.9))
        self.bearing_deg, self.slowness_s_km = map(
            self._column, ("back_azimuth_deg", "slowness_s_km")
        )
        self.bearing_error_deg = self._column("back_azimuth_error_deg", _DEFAULT_BEARING_ERROR_DEG)
        self.slowness_error_s_km = self._column(
            "slowness_error_s_km", _DEFAULT_SLOWNESS_SHARE * self.slowness_s_km
        )
        self.given_names = [given_name(pick) for pick in self.picks]
        self.is_named = np.array(self.given_names) != ""
        self._group_stations()
        self._list_paths(options)
        self.log_rate = np.log(self._rates_per_s())
        self.volume = self._search_volume(options)

    def _column(self, name: str, default: Any = np.nan) -> Array:
        values = np.array([getattr(pick, name) for pick in self.picks], float)
        return np.where(np.isnan(values), default, values)

    def _group_stations(self) -> None:
        """Take picks with the same name and the same position as one station."""
        places: dict[str, list[tuple[int, Pick]]] = {}
        firsts: list[Pick] = []
        numbers = []
        for pick in self.picks:
            known = places.setdefault(pick.array, [])
            number = next((n for n, first in known if _is_same_place(pick, first)), len(firsts))
            if number == len(firsts):
                known.append((number, pick))
                firsts.append(pick)
            numbers.append(number)
        self.station = np.array(numbers)
        self.latitude, self.longitude, elevation_m = np.array(
            [(first.latitude, first.longitude, first.elevation_m) for first in firsts], float
        ).T
        self.elevation_km = np.nan_to_num(elevation_m) / 1000

    def _list_paths(self, options: LocateOptions) -> None:
        model, defaults = options.model or "ak135", default_phases(options.velocities)
        if options.velocities and options.model:
            raise InputError("Give --model or --velocities, not both.")
        if not options.velocities:
            load_model(model)
        named = {"": list(defaults)}
        for pick, name in zip(self.picks, self.given_names, strict=True):
            if name not in named:
                named[name] = _checked_phases(pick, name, defaults, model)
        phases = list(dict.fromkeys(phase for allowed in named.values() for phase in allowed))
        self.tables = TravelTables(phases, model)
        masks = {name: [phase in allowed for phase in phases] for name, allowed in named.items()}
        allowed = np.array([masks[name] for name in self.given_names])
        allowed &= self.is_named[:, None] | np.transpose([self._could_be(p) for p in phases])
        picks, phase = np.nonzero(allowed)
        codes, paths = np.unique(self.station[picks] * len(phases) + phase, return_inverse=True)
        self.path_station, self.path_phase = np.divmod(codes, len(phases))
        self.path_is_named = np.bincount(paths, self.is_named[picks], len(codes)) > 0
        self.path_offset_s = np.arange(len(codes)) * (self.onset[-1] + 1e6)
        self.paths_of_pick = np.split(paths, picks.searchsorted(np.arange(1, len(self.picks))))
        order = np.argsort(paths, kind="stable")
        self.candidate_picks = picks[order]
        self.candidate_keys = (self.onset[picks] + self.path_offset_s[paths])[order]

    def _could_be(self, phase: Phase) -> Array:
        """Rule out a phase by the type of wave, and by a slowness that is far from its own."""
        kinds = [_KINDS_OF_TYPE.get(pick.wave_type, (phase.kind,)) for pick in self.picks]
        fits = np.array([phase.kind in allowed for allowed in kinds])
        fastest = self.slowness_s_km - 2 * self.slowness_error_s_km
        if phase.kind == "infrasound":  # A plain seismometer's pick is not taken for sound.
            has_direction = np.isfinite(self.bearing_deg) | np.isfinite(self.slowness_s_km)
            return np.asarray(fits & has_direction & ~(self.slowness_s_km < SOUND_S_KM[0]))
        largest = phase.slowness_s_km
        if phase.rays:
            largest = (
                0.05 if phase.name.startswith("PKP") else 1 / UPPER_CRUST_KM_S[f"{phase.kind}g"]
            )
        # The limit for P lies about midway between Pg and Sn, which must not be confused.
        return np.asarray(fits & ~(fastest > (1.15 if phase.kind == "P" else 1.5) * largest))

    def _rates_per_s(self) -> Array:
        """Return the rate of picks at each pick's station, around its time."""
        rates = np.empty(len(self.onset))
        for station in range(len(self.latitude)):
            times = self.onset[own := self.station == station]
            first, last = times.searchsorted([times - NEARBY_S, times + NEARBY_S])
            span_s = np.minimum(times + NEARBY_S, self.onset[-1]) - np.maximum(times - NEARBY_S, 0)
            surplus = np.maximum(last - first - _PICKS_OF_ONE_EVENT, 0)
            rates[own] = surplus / np.maximum(span_s, 1) + 1 / (2 * NEARBY_S)
        return rates

    def _search_volume(self, options: LocateOptions) -> SearchVolume:
        stations = unit_vectors(self.latitude, self.longitude)
        spacing_km = KDTree(stations).query(stations, 2)[0][:, 1] * EARTH_RADIUS_KM
        # A uniform medium suits glaciers and quarries, and cannot describe a regional path.
        nearest_km, farthest_km = (0.03, 500.0) if options.velocities else (3.0, np.inf)
        if len(stations) > 1:
            nearest_km = max(0.1 * float(np.median(spacing_km)), 1e-3)
            nearest_km = min(nearest_km, 100.0)
        surface_km = 0.0 - float(self.elevation_km.mean()) if options.velocities else 0.0
        if options.depth is None:
            return SearchVolume(surface_km, MOHO_KM, nearest_km, farthest_km)
        return SearchVolume(options.depth, 0.0, nearest_km, farthest_km)

    def picks_near(self, time: float) -> Array:
        """Return the picks within `NEARBY_S` of a time, as indices."""
        return np.arange(*self.onset.searchsorted([time - NEARBY_S, time + NEARBY_S]))


def _is_same_place(first: Pick, second: Pick) -> bool:
    tolerance_deg = 1e-4  # This is about ten metres.
    return (
        max(abs(first.latitude - second.latitude), abs(first.longitude - second.longitude))
        < tolerance_deg
    )


def _checked_phases(pick: Pick, name: str, defaults: tuple[Phase, ...], model: str) -> list[Phase]:
    phases = phases_named(name, defaults)
    if not phases or not all(exists_in_model(phase, model) for phase in phases):
        medium = model if defaults[0].rays else "a uniform medium"
        raise InputError(
            f"{pick.origin or pick.array}: the phase {name!r} does not exist in {medium}. Correct "
            "it, or leave it empty to have it identified."
        )
    return phases
