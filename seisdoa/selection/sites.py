"""Group the channels into sites, and select the channels to use at each site."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError, join_names
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import Layout
from seisdoa.io.inputs import Inputs
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.clocks import RATE_TOLERANCE
from seisdoa.options import Options
from seisdoa.selection.components import (
    as_component,
    candidates_by_component,
    ground_motion_channels,
    instrument_class,
    require_horizontals,
)
from seisdoa.selection.metadata import layout_of, match_sensors
from seisdoa.selection.orientation import (
    PARALLEL_DEG,
    angle_between_axes_deg,
    channel_code,
    code_letters,
    horizontal_azimuths,
    instrument_of,
    is_pressure,
    orient,
)

_COLOCATED_KM = 1e-4  # The channels of one instrument share their coordinates to within rounding.
_BOREHOLE_DEPTH_KM = 0.2  # With a borehole, even a tiny array may have this much relief.
_VERTICAL, _PRESSURE = "vertical", "pressure"
_MASS_POSITION = "instrument type M"
_PREFERRED_KINDS = (_VERTICAL, _PRESSURE, f"{_VERTICAL} of instrument type N", "R component")


@dataclass(frozen=True)
class SensorArray:
    """The candidate channels of each site, in order of preference, and the layout of the sites.

    With three components, ``sites`` has a separate list of candidates for each component of a site.
    """

    sites: list[list[str]]
    sensors: dict[str, ChannelEpoch]
    layout: Layout
    pressure: bool

    @property
    def channels(self) -> list[str]:
        return [channel for site in self.sites for channel in site]


def assemble_array(
    inputs: Inputs, time: float, options: Options, notes: Notes, any_epoch: bool = False
) -> SensorArray:
    """Build the array from each channel's metadata at `time`, or at the nearest time with data."""
    spans = inputs.archive.spans
    notes.warn(*inputs.warnings)
    for channel in sorted(inputs.archive.text_channels - spans.keys()):
        notes.drop(channel, FaultKind.TEXT())
    return array_from_sensors(sensors_at(inputs, time, notes, any_epoch), options, notes)


def sensors_at(
    inputs: Inputs, time: float, notes: Notes, any_epoch: bool
) -> dict[str, ChannelEpoch]:
    spans = inputs.archive.spans
    times = {c: min(max(time, spans[c].start + 1), spans[c].end) for c in inputs.channels}
    return match_sensors(times, inputs.sensors, notes, any_epoch)


def array_from_sensors(
    sensors: dict[str, ChannelEpoch], options: Options, notes: Notes
) -> SensorArray:
    """Group the usable channels into sites. The checks drop sites that are far from the array."""
    sensors, channels = orient(sensors, notes), []
    if sensors and options.has_three_components:
        channels = _select_components(sensors, notes)
    elif sensors:
        channels = _select_one_kind(sensors, notes)
    limits.require(len(channels), limits.SENSORS, "channels", "Choose fewer with --select.")
    notes.require_enough_sensors(len(channels))
    layout = layout_of([sensors[channel] for channel in channels])
    if layout.aperture_km < _COLOCATED_KM:
        raise InputError(
            "All sensors are at one point, so there are no delays to measure. If they share a "
            "station code, the metadata must give each location code its own position."
        )
    by_label = defaultdict(list)
    for channel, label in zip(channels, label_sites(layout), strict=True):
        by_label[label].append(channel)
    if options.checks:
        labels = list(by_label)
        for index, gap_km in _distant_sites(layout.of_channels(np.array(labels))).items():
            for channel in by_label.pop(labels[index]):
                notes.drop(channel, FaultKind.DISTANT(gap_km))
    sites = sorted(by_label.values())
    notes.require_enough_sensors(len(sites))
    if options.has_three_components:
        sites = [own for site in sites for own in candidates_by_component(site, sensors)]
    preferred = [site[0] for site in sites]
    layout = layout_of([sensors[channel] for channel in preferred])
    require_horizontals(layout, notes)
    pressure = is_pressure(preferred[0], sensors[preferred[0]])
    return SensorArray(sites, sensors, layout, pressure)


def select_channel_per_site(
    array: SensorArray, fault_of: Callable[[str], Fault | None], notes: Notes
) -> dict[str, ChannelEpoch]:
    """Return the first channel without a fault at each site, and note the others as dropped."""
    selected, faults = {}, []
    for site in array.sites:
        used = None
        for channel in site:
            if used is not None:
                notes.drop(channel, FaultKind.SAME_SITE(used))
            elif fault := fault_of(channel):
                notes.drop(channel, fault)
                faults.append(fault)
            else:
                used, selected[channel] = channel, array.sensors[channel]
    undersampled = [fault for fault in faults if fault.kind is FaultKind.NYQUIST]
    if undersampled and len(selected) < max(MIN_SENSORS, len(faults)):
        raise InputError(f"For most channels {undersampled[0]}. Lower --frequency or --band.")
    return selected


def nyquist_fault(rate_hz: float, high_hz: float) -> Fault | None:
    """Return a fault if a band whose upper corner is `high_hz` reaches the Nyquist frequency."""
    return FaultKind.NYQUIST(rate_hz / 2) if high_hz >= rate_hz / 2 * (1 - RATE_TOLERANCE) else None


def _channel_kinds(sensors: Mapping[str, ChannelEpoch]) -> dict[str, str]:
    """Return what each channel measures. Only channels of one kind can be combined."""
    axes, kinds = _horizontal_axes(sensors), {}
    for channel, sensor in sensors.items():
        instrument, component = instrument_class(channel), code_letters(channel)[1]
        kind = _VERTICAL if sensor.is_vertical else axes.get(channel, f"{component} component")
        if instrument:
            kind += f" of instrument type {instrument}"
        kinds[channel] = _PRESSURE if is_pressure(channel, sensor) else kind
    return kinds


def _horizontal_axes(sensors: Mapping[str, ChannelEpoch]) -> dict[str, str]:
    """Group the horizontals of known azimuth about common axes, the most widespread one first."""
    remaining, axes = horizontal_azimuths(sensors), {}
    while remaining:
        angles = angle_between_axes_deg(np.array(list(remaining.values())), np.arange(180)[:, None])
        is_near = angles <= PARALLEL_DEG
        # Of the axes that serve equally many channels, take the one that is closest to them.
        axis = int(np.lexsort([(angles * is_near).sum(axis=1), -is_near.sum(axis=1)])[0])
        name = {0: "N component", 90: "E component"}.get(axis, f"horizontal at azimuth {axis}")
        for channel in list(compress(remaining, is_near[axis])):
            axes[channel] = name
            del remaining[channel]
    return axes


def label_sites(layout: Layout) -> Array:
    """Label each sensor with the index of the first sensor at its site."""
    # Instruments in one vault also form one site, if all others are many times farther away.
    vault_km, isolation_ratio = min(0.005, 0.05 * layout.aperture_km), 8
    distances = layout.separations_km
    in_vault = distances < vault_km
    nearest_outside_km = np.where(in_vault, np.inf, distances).min(axis=1)
    isolated = isolation_ratio * (distances * in_vault).max(axis=1) < nearest_outside_km
    return ((distances < _COLOCATED_KM) | (in_vault & isolated & isolated[:, None])).argmax(axis=1)


def _select_components(sensors: dict[str, ChannelEpoch], notes: Notes) -> list[str]:
    """Mark the channels of known direction as components, and list them by preference."""
    channels = []
    for channel in ground_motion_channels(sensors, notes):
        if component := as_component(channel, sensors[channel]):
            sensors[channel] = component
            channels.append(channel)
        else:
            notes.drop(channel, FaultKind.NO_ORIENTATION())
    return _in_order_of_preference(channels, sensors)


def _select_one_kind(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> list[str]:
    """Return the channels of the preferred kind, in order of preference."""
    kinds = _channel_kinds(sensors)
    sites = Counter(kind for kind, _ in {(kinds[c], s.position) for c, s in sensors.items()})
    verticals = [kind for kind in sites if _VERTICAL in kind and not kind.endswith(_MASS_POSITION)]
    if any(sites[kind] >= MIN_SENSORS for kind in verticals):
        sites = Counter({k: n for k, n in sites.items() if k in (*verticals, _PRESSURE)})
    enough = min(max(MIN_SENSORS, max(sites.values()) / 2), max(sites.values()))
    chosen = min(
        (kind for kind in sites if sites[kind] >= enough),
        key=lambda k: ((*_PREFERRED_KINDS, k).index(k), k not in verticals, -sites[k], k),
    )
    if verticals and chosen not in (*verticals, _PRESSURE):
        notes.warn("Fewer than three sites have a vertical channel, so horizontals were used.")
    horizontals = horizontal_azimuths(sensors)
    if chosen in map(kinds.get, horizontals) and (
        lost := len({sensors[channel].position for channel in horizontals}) - sites[chosen]
    ):
        notes.warn(
            f"The orientations of the horizontals differ, and they were not rotated. {lost} of the "
            f"sites have no channel within {PARALLEL_DEG} degrees of the azimuth in use."
        )
    channels = [channel for channel, kind in kinds.items() if kind == chosen]
    instruments = {instrument_of(channel) for channel in channels if sensors[channel].is_vertical}
    others = [channel for channel, kind in kinds.items() if kind != chosen]
    companions = {channel for channel in others if instrument_of(channel) in instruments}
    could_be_used = len({sensors[channel].position for channel in companions}) >= MIN_SENSORS
    for channel in others:
        is_horizontal = could_be_used and channel in companions
        notes.drop(
            channel, FaultKind.HORIZONTAL() if is_horizontal else FaultKind.OTHER_COMPONENT(chosen)
        )
    return _in_order_of_preference(channels, sensors)


def _in_order_of_preference(
    channels: Iterable[str], sensors: Mapping[str, ChannelEpoch]
) -> list[str]:
    """Sort channels so that those with the most widespread code come first."""
    codes = {channel: channel_code(channel) for channel in channels}
    counts = Counter(code for code, _ in {(codes[c], sensors[c].position) for c in codes})
    slow = ("L", "V", "U")  # These band codes are sampled at 1 Hz or less, so they come last.
    is_slow = {code: code.startswith(slow) and not code.startswith("UD") for code in counts}
    # KiK-net's borehole sensors lie at depths that a station list seldom gives.
    ranks = {code: (is_slow[code], -counts[code], code == "UD1", code) for code in counts}
    return sorted(codes, key=lambda channel: (ranks[codes[channel]], channel))


def _distant_sites(layout: Layout) -> dict[int, float]:
    """Return the index of each site far from the main cluster, with its distance from it in km.

    Single-linkage clustering cuts the minimum spanning tree at links over four times the median.
    """
    distances = layout.separations_km
    if len(distances) <= MIN_SENSORS:
        return {}
    order, links_km = _minimum_spanning_tree(distances)
    cut_km = 4 * np.median(links_km)
    # Prim's algorithm completes one cluster before it enters the next.
    main = max(np.split(order, np.flatnonzero(links_km > cut_km) + 1), key=len)
    if len(main) < MIN_SENSORS or len(main) <= len(distances) / 2:
        return {}
    aperture_km, gaps_km = distances[np.ix_(main, main)].max(), distances[:, main].min(axis=1)
    # Small arrays often have outlying sites by design, up to 10 km or ten apertures from the core.
    outlying_km = min(10.0, 10 * aperture_km)
    distant = gaps_km > max(cut_km, aperture_km / 2, outlying_km)
    return {int(site): float(gaps_km[site]) for site in np.flatnonzero(distant)}


def _minimum_spanning_tree(distances: Array) -> tuple[Array, Array]:
    """Return the order in which Prim's algorithm adds the sites, and the lengths of the links."""
    order, links, to_tree = [0], [], distances[0].copy()
    while len(order) < len(distances):
        to_tree[order] = np.inf
        order.append(int(to_tree.argmin()))
        links.append(to_tree.min())
        to_tree = np.minimum(to_tree, distances[order[-1]])
    return np.array(order), np.array(links)


def warn_of_geometry(sensors: Mapping[str, ChannelEpoch], layout: Layout, notes: Notes) -> None:
    """Warn of missing or implausible elevations, and of sensors that lie in a line."""
    missing = [channel for channel, sensor in sensors.items() if sensor.height_m is None]
    if 0 < len(missing) < len(sensors):
        notes.warn(f"No elevation is given for {join_names(missing)}. The mean height was used.")
    relief_km = np.ptp(layout.positions_km[:, 2])
    if relief_km > max(layout.aperture_km, _BOREHOLE_DEPTH_KM):
        notes.warn(
            f"The sensors' heights differ by {1000 * relief_km:.0f} m, which is more than the "
            "array is wide. Check the elevations and their unit."
        )
    if layout.is_line:
        notes.warn(
            "The sensors lie in a line, so a direction cannot be told from its mirror image, and "
            "slowness across the line cannot be measured. Fix --slowness to get the angle."
        )
