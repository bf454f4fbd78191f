"""One like channel a site."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from seisdoa import limits
from seisdoa.errors import InputError, listing
from seisdoa.geometry.projection import Layout
from seisdoa.io.stations import Sensor
from seisdoa.notes import Notes
from seisdoa.planning.metadata import layout_of

_ONE_SITE_KM = 1e-4
_VERTICAL = "vertical"
PRESSURE = "pressure"


def kind_of(channel: str, sensor: Sensor) -> str:
    """What a channel measures, from its SEED code and its dip."""
    code = channel.rsplit(".", 1)[1].upper()
    instrument = code[1] if len(code) == 3 else "H"
    if instrument == "D":
        return PRESSURE
    upright = code[-1:] in ("Z", "") or (code[-1:].isdigit() and abs(sensor.dip or 0) > 80)
    direction = _VERTICAL if upright else f"{code[-1:]} component"
    return direction if instrument in "HLP" else f"{direction} of instrument type {instrument}"


def choose_sites(sensors: Mapping[str, Sensor], checks: bool, notes: Notes) -> list[list[str]]:
    """For each site, its channels of the chosen kind, best first."""
    channels = _like_channels(sensors, notes)
    limits.require(len(channels), limits.SENSORS, "channels", "Choose fewer with --select.")
    notes.require_three(len(channels))
    layout = layout_of([sensors[channel] for channel in channels])
    if layout.aperture_km < _ONE_SITE_KM:
        raise InputError(
            "All sensors are at one point, so there are no delays to measure. If they share a "
            "station code, the metadata must give each location code its own position."
        )
    firsts = (layout.separations_km < _ONE_SITE_KM).argmax(axis=1)
    sites = defaultdict(list)
    for channel, first in zip(channels, firsts, strict=True):
        sites[first].append(channel)
    if checks:
        heads = np.array(list(sites))
        for far, distance_km in _far_sites(Layout(layout.positions_km[heads])).items():
            for channel in sites.pop(heads[far]):
                notes.drop(channel, f"far from the rest of the array ({distance_km:.3g} km)")
    return sorted(sites.values())


def _like_channels(sensors: Mapping[str, Sensor], notes: Notes) -> list[str]:
    """The channels of one kind, those with the most widespread code first."""
    if not sensors:
        return []
    kinds = {channel: kind_of(channel, sensor) for channel, sensor in sensors.items()}
    sites = Counter(kind for kind, _ in {(kinds[c], s.position) for c, s in sensors.items()})
    enough = min(max(3, max(sites.values()) / 2), max(sites.values()))
    preference = (_VERTICAL, PRESSURE, "R component")
    chosen = min(
        (kind for kind in sites if sites[kind] >= enough),
        key=lambda kind: ((*preference, kind).index(kind), -sites[kind], kind),
    )
    for channel, kind in kinds.items():
        if kind != chosen:
            notes.drop(channel, f"not of the kind in use ({chosen})")
    like = [channel for channel, kind in kinds.items() if kind == chosen]
    code = {channel: channel.rsplit(".", 1)[1] for channel in like}
    spread = Counter(name for name, _ in {(code[c], sensors[c].position) for c in like})
    slow = ("L", "V", "U")  # band codes of 1 Hz and below
    return sorted(like, key=lambda c: (code[c].startswith(slow), -spread[code[c]], code[c], c))


def _far_sites(layout: Layout) -> dict[int, float]:
    """The sites that a wide gap parts from the main group, with their distance from it.

    A gap is wide at four times the usual spacing and half the group's aperture. It must also be
    10 km or ten apertures, because small arrays are often built as a core with outriggers.
    """
    distances = layout.separations_km
    links = _shortest_links(distances)
    if len(links) < 3:
        return {}
    wide_km = 4 * np.median([distances[link] for link in links])
    group = np.arange(len(distances))
    for inside, added in links:
        if distances[inside, added] <= wide_km:
            group[added] = group[inside]
    main = group == np.bincount(group).argmax()
    if main.sum() < 3 or main.mean() <= 0.5:
        return {}
    aperture_km = distances[np.ix_(main, main)].max()
    gaps_km = distances[:, main].min(axis=1)
    far = gaps_km > max(wide_km, aperture_km / 2, min(10.0, 10 * aperture_km))
    return {int(site): float(gaps_km[site]) for site in np.flatnonzero(far)}


def _shortest_links(distances: np.ndarray) -> list[tuple[int, int]]:
    """Prim's minimum spanning tree, as (site already joined, site added) in the order added."""
    reach, via = distances[0].copy(), np.zeros(len(distances), int)
    joined = np.arange(len(distances)) == 0
    links = []
    while not joined.all():
        added = int(np.where(joined, np.inf, reach).argmin())
        links.append((int(via[added]), added))
        joined[added] = True
        via[distances[added] < reach] = added
        reach = np.minimum(reach, distances[added])
    return links


def warn_of_geometry(sensors: Mapping[str, Sensor], layout: Layout, notes: Notes) -> None:
    """Say what this set of sensors cannot know."""
    missing: Sequence[str] = [c for c, sensor in sensors.items() if sensor.height_m is None]
    if 0 < len(missing) < len(sensors):
        notes.warn(f"No elevation is given for {listing(missing)}. The mean height was used.")
    if layout.is_line:
        notes.warn(
            "The sensors lie in a line, so a direction cannot be told from its mirror image, and "
            "slowness across the line cannot be measured. Fix --slowness to get the angle."
        )
