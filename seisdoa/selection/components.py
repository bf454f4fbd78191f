"""The choice of up to three channels at each site, for an analysis of three components."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.geometry.layout import Layout
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.selection.orientation import code_letters, instrument_of, is_pressure

_OBLIQUE = ("U", "V", "W")


def instrument_class(channel: str) -> str:
    """Return SEED's instrument letter, or an empty string for any kind of seismometer."""
    instrument = code_letters(channel)[0]
    return instrument if instrument not in "HLP" and instrument.isalpha() else ""


def has_known_direction(channel: str, sensor: ChannelEpoch) -> bool:
    """Tell whether the direction is known. Oblique components have no default dip."""
    is_oblique = code_letters(channel)[1] in _OBLIQUE and not sensor.dip
    return sensor.is_vertical or (sensor.azimuth is not None and not is_oblique)


def as_component(channel: str, sensor: ChannelEpoch) -> ChannelEpoch | None:
    """Mark a channel as a component of the ground's motion, or return None if it cannot be one."""
    if not has_known_direction(channel, sensor):
        return None
    return replace(sensor, is_component=True, azimuth=sensor.azimuth or 0.0)


def ground_motion_channels(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> list[str]:
    """Return the channels of the class of instrument that has horizontals at the most sites."""
    sites = defaultdict(set)
    for channel, sensor in sensors.items():
        is_ground_motion = not is_pressure(channel, sensor) and instrument_class(channel) != "M"
        if is_ground_motion and not sensor.is_vertical:
            sites[instrument_class(channel)].add(sensor.position)
    if not sites:
        raise InputError(
            "Three components are needed, but there are no horizontal channels. Add them to the "
            "waveforms, the station metadata and any --select, or leave out --components and "
            "--wave."
        )
    chosen, kept = min(sites, key=lambda name: (-len(sites[name]), name)), []
    for channel, sensor in sensors.items():
        if is_pressure(channel, sensor) or instrument_class(channel) != chosen:
            notes.drop(channel, FaultKind.OTHER_COMPONENT("three-component ground motion"))
        else:
            kept.append(channel)
    return kept


def candidates_by_component(
    site: Sequence[str], sensors: Mapping[str, ChannelEpoch]
) -> list[list[str]]:
    """Split the channels of a site into a list of candidates for each of its components.

    The instrument with the most components is preferred, and then the one that is listed first.
    """
    instruments = defaultdict(list)
    for channel in site:
        instruments[instrument_of(channel)].append(channel)
    ranked = sorted(instruments.values(), key=lambda channels: -min(len(channels), 3))
    verticals = [c for channels in ranked for c in channels if sensors[c].is_vertical]
    others = (sorted(set(channels) - set(verticals)) for channels in ranked)
    candidates = [verticals, *(_present(column) for column in zip_longest(*others))]
    return [channels for channels in candidates if channels]


def _present(channels: Iterable[str | None]) -> list[str]:
    return [channel for channel in channels if channel is not None]


def require_horizontals(layout: Layout, notes: Notes) -> None:
    """Refuse a three-component analysis if too few sites record horizontal motion."""
    if layout.has_components and not layout.is_sufficient:
        raise InputError(
            "Three components need both horizontals, with known azimuths, at three sites or more. "
            f"{notes.reasons_for_dropping()} Leave out --components and --wave to use the "
            "verticals alone.".replace("  ", " ")
        )
