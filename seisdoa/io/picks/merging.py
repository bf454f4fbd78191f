"""Join the picks of several inputs, so that each counts once and each name means one place."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from seisdoa.common.notes import Notes
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.io.picks.pick import Pick

# The centre of an array moves by less than this when a few of its sensors fail.
_SAME_PLACE_KM = 1.0
# A file may round a time to a millisecond, and a direction to these steps.
_ROUNDING_S, _ROUNDING_DEG, _ROUNDING_S_KM = 1e-3, 0.01, 1e-4


def merge_picks(picks: Iterable[Pick], notes: Notes) -> list[Pick]:
    """Return the distinct picks in order of time."""
    return _without_repeats(_with_distinct_names(picks, notes), notes)


def _with_distinct_names(picks: Iterable[Pick], notes: Notes) -> list[Pick]:
    """Number the arrays that have one name but stand in different places."""
    places: dict[str, list[Pick]] = defaultdict(list)
    names: dict[tuple[str, float, float], str] = {}
    renamed = []
    for pick in picks:
        if (key := (pick.array, pick.latitude, pick.longitude)) not in names:
            known = places[pick.array]
            index = next((n for n, o in enumerate(known) if _is_near(pick, o)), len(known))
            names[key] = f"{pick.array}-{index + 1}" if index else pick.array
            if index == len(known):
                known.append(pick)
            if index:
                notes.warn(
                    f"{known[index].origin}: {pick.array} is not where it is in {known[0].origin}, "
                    f"so it was taken for another array, {names[key]}."
                )
        longitude = math.remainder(pick.longitude, 360)
        is_unchanged = (names[key], longitude) == (pick.array, pick.longitude)
        renamed.append(
            pick if is_unchanged else replace(pick, array=names[key], longitude=longitude)
        )
    return renamed


def _without_repeats(picks: list[Pick], notes: Notes) -> list[Pick]:
    """Keep the copy that was given first, and a phase name from any copy."""
    kept: dict[int, Pick] = {}
    by_time: dict[int, list[int]] = defaultdict(list)
    for index, pick in enumerate(picks):
        tick = math.floor(pick.onset / _ROUNDING_S)
        near = (other for step in (-1, 0, 1) for other in by_time.get(tick + step, ()))
        first = next((other for other in near if _is_repeat(pick, kept[other])), None)
        if first is None:
            kept[index] = pick
            by_time[tick].append(index)
        elif not kept[first].phase:
            kept[first] = replace(kept[first], phase=pick.phase)
        elif pick.phase not in ("", kept[first].phase):
            notes.warn(
                f"{pick.origin} repeats {kept[first].origin} with the phase {pick.phase}. "
                f"The first name, {kept[first].phase}, was kept."
            )
    if repeats := len(picks) - len(kept):
        notes.warn(f"Picks that were given twice count once ({repeats} of {len(picks)}).")
    return sorted(kept.values(), key=lambda pick: pick.onset)


def _is_repeat(pick: Pick, other: Pick) -> bool:
    """Compare simultaneous picks. Releases may give different names to the same array."""
    has_direction = not math.isnan(pick.slowness_s_km)
    return (
        (pick.array == other.array or (has_direction and _is_near(pick, other)))
        and _agree(pick.back_azimuth_deg, other.back_azimuth_deg, _ROUNDING_DEG)
        and _agree(pick.slowness_s_km, other.slowness_s_km, _ROUNDING_S_KM)
    )


def _agree(first: float, second: float, tolerance: float) -> bool:
    return abs(first - second) <= tolerance or (math.isnan(first) and math.isnan(second))


def _is_near(pick: Pick, other: Pick) -> bool:
    east_deg = math.remainder(pick.longitude - other.longitude, 360)
    east_deg *= math.cos(math.radians(pick.latitude))
    return math.hypot(east_deg, pick.latitude - other.latitude) * KM_PER_DEGREE < _SAME_PLACE_KM
