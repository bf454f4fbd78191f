"""The choice of the channels that serve each site through a long stretch of time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from seisdoa.common.errors import join_names
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, covering_span, format_time
from seisdoa.io.inputs import Inputs
from seisdoa.io.waveforms.archive import Archive
from seisdoa.selection.deployments import Deployment, find_deployments
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import SensorArray, nyquist_fault, select_channel_per_site

# A sensor that moves by more than this many apertures has left the array. To include its other
# position would make the search grid over ten times larger.
_FARTHEST_MOVE_APERTURES = 3


def select_continuous_channels(
    inputs: Inputs, array: SensorArray, span: Span, high_hz: float, notes: Notes
) -> list[Deployment]:
    """Choose the channels of each site without reading the data, and return their deployments.

    A channel is replaced by another at its site if it is sampled too slowly, or if it covers under
    nine tenths of the time that the other covers. Channels that follow one another in time are all
    used. The first deployment of every channel precedes all further ones.
    """
    archive, matched = inputs.archive, {c: array.sensors[c] for c in array.channels}
    found = find_deployments(matched, inputs.sensors, archive.spans, notes)
    faults: dict[str, Fault | None] = {}
    colocated = [channel for site in array.sites if len(site) > 1 for channel in site]
    without_data = archive.channels_without_data(colocated, span) if colocated else set()
    groups: list[list[str]] = []
    terms: dict[str, tuple[int, Span]] = {}
    for number, site in enumerate(array.sites):
        available = {}
        for channel in site:
            found[channel] = list(_within_array(found[channel], array, span, notes))
            rates_hz = [r for d in found[channel] for r in sampling_rates_hz(archive, d, span)]
            faults[channel] = nyquist_fault(max(rates_hz, default=math.inf), high_hz)
            if channel in without_data and not without_data >= set(site):
                faults[channel] = FaultKind.NO_DATA()
            if not found[channel]:
                faults[channel] = FaultKind.NO_EPOCH("the time of its data")
            if faults[channel] is None:
                described = covering_span(p for d in found[channel] for p in d.periods)
                available[channel] = archive.spans[channel].within(described)
        covered_s = {c: max(own.within(span).duration_s, 0) for c, own in available.items()}
        for channel, seconds in covered_s.items():
            if seconds < 0.9 * max(covered_s.values()):
                faults[channel] = FaultKind.NOT_COVERED()
        preferred = next((channel for channel in site if faults[channel] is None), None)
        serving = _terms_of_service(preferred, available, span) if preferred else {}
        others = [channel for channel in serving if channel != preferred]
        faults |= dict.fromkeys(others)
        groups += [[c for c in site if c not in others], *([channel] for channel in others)]
        terms |= {channel: (number, term) for channel, term in serving.items()}
    selected = select_channel_per_site(replace(array, sites=groups), faults.get, notes)
    first, further = [], []
    for channel in selected:
        number, term = terms[channel]
        limited = (replace(d.limited_to(term), site=number) for d in found[channel])
        kept = [deployment for deployment in limited if deployment.periods]
        first += kept[:1]
        further += kept[1:]
    notes.require_enough_sensors(len({deployment.site for deployment in first}))
    return first + further


def sampling_rates_hz(archive: Archive, deployment: Deployment, span: Span) -> list[float]:
    """Return the rates in force during a span, according to the data or else to the metadata."""
    listed = [epoch.rate_hz for epoch in deployment.during(span).epochs if epoch.rate_hz]
    return archive.rates_during(deployment.channel, span) or listed


def note_changes(deployments: Sequence[Deployment], span: Span, notes: Notes) -> None:
    """Tell the user which channels pass from one epoch to another within a span."""
    starts: dict[str, list[float]] = defaultdict(list)
    for deployment in deployments:
        starts[deployment.channel] += [p.start for p in deployment.during(span).periods]
    if changes := {c: sorted(times)[1] for c, times in starts.items() if len(times) > 1}:
        notes.choices.append(
            f"The metadata of {join_names(changes)} changes, first at "
            f"{format_time(min(changes.values()))}. Each epoch was applied to its own data."
        )


def _terms_of_service(preferred: str, available: Mapping[str, Span], span: Span) -> dict[str, Span]:
    """Return the time in which each channel serves a site.

    Beside the preferred one, a channel serves if over half of its data lie where the site would
    otherwise have none. The earlier of two channels serves until its data end.
    """
    serving = [preferred]
    for channel, own in available.items():
        wanted = own.within(span)
        shared_s = sum(max(available[other].within(wanted).duration_s, 0) for other in serving)
        if shared_s < wanted.duration_s / 2:
            serving.append(channel)
    serving.sort(key=lambda channel: available[channel].end)
    edges = [-math.inf, *(available[channel].end for channel in serving[:-1]), math.inf]
    return dict(zip(serving, map(Span, edges, edges[1:]), strict=True))


def _within_array(
    deployments: Sequence[Deployment], array: SensorArray, span: Span, notes: Notes
) -> Iterator[Deployment]:
    for deployment in deployments:
        usual, epoch = array.sensors[deployment.channel], deployment.epochs[0]
        moved_km = 0 if epoch.position == usual.position else layout_of([usual, epoch]).aperture_km
        if moved_km <= _FARTHEST_MOVE_APERTURES * array.layout.aperture_km:
            yield deployment
        elif deployment.seconds_in(span):
            notes.warn(
                f"In another epoch, the metadata places {deployment.channel} {moved_km:.3g} km "
                "away, so it was left out then. If the whole array moved, analyse that time "
                "separately with --start and --end."
            )
