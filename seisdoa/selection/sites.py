"""One like channel a site."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError, join_names
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import FEWEST_SENSORS, Notes
from seisdoa.geometry.projection import Layout
from seisdoa.io.inputs import Inputs
from seisdoa.io.stations.epochs import VERTICAL_DIP_DEG, ChannelEpoch
from seisdoa.io.waveforms.clocks import RATE_DRIFT
from seisdoa.selection.metadata import layout_of, match_sensors

_ONE_SITE_KM = 1e-4  # channels of one instrument share their coordinates to within rounding
# Instruments in one vault are one site too, if all others are many times as far away.
_VAULT_KM, _VAULT_APERTURES, _ISOLATION = 0.005, 0.05, 8
# A gap parts a site from the array if it is wider than all of these. Small arrays are often built
# as a core with outriggers, hence the last two, of which the lesser applies.
_GAP_SPACINGS = 4
_GAP_APERTURES = 0.5
_OUTRIGGER_KM, _OUTRIGGER_APERTURES = 10.0, 10
_HILL_KM = 0.2  # even a tiny array may have this much relief, with a borehole
_VERTICAL = "vertical"
PRESSURE = "pressure"
_PREFERRED = (_VERTICAL, PRESSURE, "R component", f"{_VERTICAL} of instrument type N")


@dataclass(frozen=True)
class SensorArray:
    """The candidate channels of each site, best first, and the layout of the sites."""

    sites: list[list[str]]
    sensors: dict[str, ChannelEpoch]
    layout: Layout
    pressure: bool

    @property
    def channels(self) -> list[str]:
        return [channel for site in self.sites for channel in site]


def assemble_array(
    inputs: Inputs, time: float, checks: bool, notes: Notes, any_epoch: bool = False
) -> SensorArray:
    """Match each channel to its metadata at `time`, or as near to that as its data reaches."""
    spans = inputs.archive.spans
    notes.warn(*inputs.warnings)
    for channel in sorted(inputs.archive.text_channels - spans.keys()):
        notes.drop(channel, FaultKind.TEXT())
    times = {c: min(max(time, spans[c].start + 1), spans[c].end) for c in inputs.channels}
    return array_of(match_sensors(times, inputs.sensors, notes, any_epoch), checks, notes)


def array_of(sensors: dict[str, ChannelEpoch], checks: bool, notes: Notes) -> SensorArray:
    sites = _sites(sensors, checks, notes)
    notes.require_enough(len(sites))
    firsts = [site[0] for site in sites]
    pressure = kind_of(firsts[0], sensors[firsts[0]]) == PRESSURE
    return SensorArray(sites, sensors, layout_of([sensors[c] for c in firsts]), pressure)


def select_channel_per_site(
    array: SensorArray, fault_of: Callable[[str], Fault | None], notes: Notes
) -> dict[str, ChannelEpoch]:
    """The first channel of each site that has no fault. The others are noted as dropped."""
    serving, faults = {}, []
    for site in array.sites:
        used = None
        for channel in site:
            if used is not None:
                notes.drop(channel, FaultKind.SAME_SITE(used))
            elif fault := fault_of(channel):
                notes.drop(channel, fault)
                faults.append(fault)
            else:
                used, serving[channel] = channel, array.sensors[channel]
    too_slow = [fault for fault in faults if fault.kind is FaultKind.NYQUIST]
    if too_slow and len(serving) < max(FEWEST_SENSORS, len(faults)):
        raise InputError(f"For most channels {too_slow[0]}. Lower --frequency or --band.")
    return serving


def nyquist_fault(rate_hz: float, high_hz: float) -> Fault | None:
    """The fault of a channel that is sampled too slowly for a band that ends at `high_hz`."""
    too_slow = high_hz >= rate_hz / 2 * (1 - RATE_DRIFT)
    return FaultKind.NYQUIST(rate_hz / 2) if too_slow else None


def kind_of(channel: str, sensor: ChannelEpoch) -> str:
    """What a channel measures, from its SEED code and its dip."""
    code = channel.rsplit(".", 1)[1].upper()
    instrument = code[1] if len(code) == 3 else "H"
    if instrument == "D":
        return PRESSURE
    upright = code[-1:] in ("Z", "") or (
        code[-1:].isdigit() and abs(sensor.dip or 0) > VERTICAL_DIP_DEG
    )
    direction = _VERTICAL if upright else f"{code[-1:]} component"
    return direction if instrument in "HLP" else f"{direction} of instrument type {instrument}"


def _sites(sensors: Mapping[str, ChannelEpoch], checks: bool, notes: Notes) -> list[list[str]]:
    """For each site, its channels of the chosen kind, best first."""
    channels = _like_channels(sensors, notes)
    limits.require(len(channels), limits.SENSORS, "channels", "Choose fewer with --select.")
    notes.require_enough(len(channels))
    layout = layout_of([sensors[channel] for channel in channels])
    if layout.aperture_km < _ONE_SITE_KM:
        raise InputError(
            "All sensors are at one point, so there are no delays to measure. If they share a "
            "station code, the metadata must give each location code its own position."
        )
    firsts = _same_site(layout).argmax(axis=1)
    sites = defaultdict(list)
    for channel, first in zip(channels, firsts, strict=True):
        sites[first].append(channel)
    if checks:
        heads = np.array(list(sites))
        for far, distance_km in _far_sites(Layout(layout.positions_km[heads])).items():
            for channel in sites.pop(heads[far]):
                notes.drop(channel, FaultKind.DISTANT(distance_km))
    return sorted(sites.values())


def _same_site(layout: Layout) -> np.ndarray:
    apart_km = layout.separations_km
    near = apart_km < min(_VAULT_KM, _VAULT_APERTURES * layout.aperture_km)
    inner, outer = (apart_km * near).max(axis=1), np.where(near, np.inf, apart_km).min(axis=1)
    isolated = _ISOLATION * inner < outer
    return np.asarray((apart_km < _ONE_SITE_KM) | (near & isolated & isolated[:, None]))


def _numbered(sensors: Mapping[str, ChannelEpoch]) -> set[str]:
    """The channels of loggers that number their sensors, each of which has a place of its own."""
    loggers = defaultdict(list)
    for channel, sensor in sensors.items():
        if channel[-1].isdigit():
            loggers[channel.rsplit(".", 1)[0]].append((channel, sensor.position))
    return {
        channel
        for listed in loggers.values()
        if len({position for _, position in listed}) == len(listed) > 1
        for channel, _ in listed
    }


def _like_channels(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> list[str]:
    """The channels of one kind, those with the most widespread code first."""
    if not sensors:
        return []
    kinds = {channel: kind_of(channel, sensor) for channel, sensor in sensors.items()}
    kinds |= {c: _VERTICAL for c in _numbered(sensors) if kinds[c] != PRESSURE}
    sites = Counter(kind for kind, _ in {(kinds[c], s.position) for c, s in sensors.items()})
    enough = min(max(FEWEST_SENSORS, max(sites.values()) / 2), max(sites.values()))
    chosen = min(
        (kind for kind in sites if sites[kind] >= enough),
        key=lambda kind: (
            (*_PREFERRED, kind).index(kind),
            _VERTICAL not in kind,
            -sites[kind],
            kind,
        ),
    )
    for channel, kind in kinds.items():
        if kind != chosen:
            notes.drop(channel, FaultKind.OTHER_COMPONENT(chosen))
    like = [channel for channel, kind in kinds.items() if kind == chosen]
    code = {channel: channel.rsplit(".", 1)[1] for channel in like}
    spread = Counter(name for name, _ in {(code[c], sensors[c].position) for c in like})
    slow = ("L", "V", "U")  # band codes of 1 Hz and below
    return sorted(like, key=lambda c: (code[c].startswith(slow), -spread[code[c]], code[c], c))


def _far_sites(layout: Layout) -> dict[int, float]:
    """The sites that a wide gap parts from the main group, with their distance from it."""
    distances = layout.separations_km
    links = _shortest_links(distances)
    if len(links) < FEWEST_SENSORS:
        return {}
    wide_km = _GAP_SPACINGS * np.median([distances[link] for link in links])
    group = np.arange(len(distances))
    for inside, added in links:
        if distances[inside, added] <= wide_km:
            group[added] = group[inside]
    main = group == np.bincount(group).argmax()
    if main.sum() < FEWEST_SENSORS or main.mean() <= 0.5:
        return {}
    aperture_km = distances[np.ix_(main, main)].max()
    gaps_km = distances[:, main].min(axis=1)
    outrigger_km = min(_OUTRIGGER_KM, _OUTRIGGER_APERTURES * aperture_km)
    far = gaps_km > max(wide_km, _GAP_APERTURES * aperture_km, outrigger_km)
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


def warn_of_geometry(sensors: Mapping[str, ChannelEpoch], layout: Layout, notes: Notes) -> None:
    """Say what this set of sensors cannot know."""
    missing: Sequence[str] = [c for c, sensor in sensors.items() if sensor.height_m is None]
    if 0 < len(missing) < len(sensors):
        notes.warn(f"No elevation is given for {join_names(missing)}. The mean height was used.")
    if (relief_km := np.ptp(layout.positions_km[:, 2])) > max(layout.aperture_km, _HILL_KM):
        notes.warn(
            f"The sensors' heights differ by {1000 * relief_km:.0f} m, which is more than the "
            "array is wide. Check the elevations and their unit."
        )
    if layout.is_line:
        notes.warn(
            "The sensors lie in a line, so a direction cannot be told from its mirror image, and "
            "slowness across the line cannot be measured. Fix --slowness to get the angle."
        )
