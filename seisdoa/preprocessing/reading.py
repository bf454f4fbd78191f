"""Reading the data that one estimate needs, and keeping the channels that pass the screening."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.common.times import Span, covering_span, format_time
from seisdoa.geometry.layout import Layout
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import Archive
from seisdoa.io.waveforms.clocks import same_rate
from seisdoa.io.waveforms.segments import Segment
from seisdoa.options import Options
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.epoch_gains import correction_histories
from seisdoa.preprocessing.noise import cut_noise_windows, recorded_part, slowest_usable_rate_hz
from seisdoa.preprocessing.screening import MOSTLY_CLIPPED, screen_channels
from seisdoa.preprocessing.spectra import (
    WindowBatch,
    note_unusual_rates,
    transform_windows,
    whole_samples_s,
)
from seisdoa.selection.components import require_horizontals
from seisdoa.selection.continuous import note_changes
from seisdoa.selection.deployments import Deployment, find_deployments
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import select_channel_per_site
from seisdoa.selection.window import WindowPlan, describe_coverage, ringing_s


@dataclass(frozen=True, eq=False)
class WindowData:
    """The screened channels of one window and of its noise, in the order of ``epochs``.

    ``epochs`` holds the metadata at the middle of the window, and ``deployments`` that of all the
    data. ``noise`` is None if too little of ``noise_span`` was recorded. ``all_segments`` holds
    everything that was read at every site, including the rejected ones, for the figures.
    """

    plan: WindowPlan
    epochs: dict[str, ChannelEpoch]
    deployments: list[Deployment]
    signal: list[Coverage]
    noise: list[Coverage] | None
    noise_span: Span
    all_segments: dict[str, list[Segment]]
    checks: bool

    @cached_property
    def layout(self) -> Layout:
        return layout_of(list(self.epochs.values()))

    def transform(
        self, band_hz: tuple[float, float], notes: Notes
    ) -> tuple[WindowBatch, WindowBatch | None]:
        """Return the spectra of the signal window, as a batch of one, and those of the noise."""
        gains = correction_histories(self.deployments, band_hz, self.plan.window, notes)
        signal = transform_windows(self.signal, gains, self.layout, band_hz, self.checks)
        for channel, level in zip(self.epochs, signal.levels[0].tolist(), strict=True):
            if level not in (0, 1):
                notes.repair(channel, FaultKind.OTHER_GAIN(1 / level))
        if self.noise is None:
            return signal, None
        return signal, transform_windows(self.noise, gains, self.layout, band_hz, self.checks)


def read_window(
    archive: Archive,
    plan: WindowPlan,
    options: Options,
    notes: Notes,
    sensors: Sequence[ChannelEpoch] = (),
) -> WindowData:
    """Read and screen a window and its noise.

    `sensors` holds the metadata of all times. Without it, the plan's epochs apply throughout.
    """
    candidates, stretches, band_hz = plan.array.channels, plan.stretches(), options.band_hz
    seconds = sum(wanted.duration_s for wanted, _ in stretches)
    whole = covering_span(wanted for wanted, _ in stretches)
    rates_hz = (max(archive.rates_during(c, whole), default=archive.rate_hz(c)) for c in candidates)
    limits.require(
        len(candidates) * seconds * max(rates_hz),
        limits.WINDOW_SAMPLES,
        "samples in the padded window and its noise",
        "Give a shorter --duration or a wider band, or use seisdoa scan.",
    )
    deployments = _deployments_in_window(plan, sensors, dict.fromkeys(archive.spans, whole), notes)
    middle = (plan.window.start + plan.window.end) / 2
    in_force = {channel: deployment.epoch_at(middle) for channel, deployment in deployments.items()}
    plan = replace(plan, array=replace(plan.array, sensors=plan.array.sensors | in_force))
    # The noise is in the last stretch, which is also the first if it lies near the window.
    recorded_parts = [archive.read_around(candidates, *stretch) for stretch in stretches]
    read = [
        {channel: deployments[channel].own_parts(parts[channel]) for channel in candidates}
        for parts in recorded_parts
    ]
    notes.warn(*archive.warnings)
    slowest_hz = slowest_usable_rate_hz(read[0].values(), plan.window, band_hz[1]) or 1e3
    length_s = whole_samples_s(plan.window.duration_s, slowest_hz)
    window = Windows(plan.window.start, np.zeros(1), length_s, plan.padding_s)
    coverage = {channel: Coverage(read[0][channel], window, band_hz[1]) for channel in candidates}

    def fault_of(channel: str) -> Fault | None:
        fault = next((fault for fault, _ in coverage[channel].rejections), None)
        return fault and (_epoch_fault(deployments[channel], plan.window) or fault)

    selected = select_channel_per_site(plan.array, fault_of, notes)
    if len(selected) < MIN_SENSORS:
        _refuse_change_of_rate(read[0], plan.window)
    explained = (FaultKind.GAP, FaultKind.NO_EPOCH)
    if not selected and all(notes.dropped[c].kind not in explained for c in candidates):
        recorded = covering_span(archive.spans[channel] for channel in candidates)
        causes = describe_coverage(plan.window, recorded), *archive.warnings
        raise InputError(" ".join(["No channel covers the window.", *causes]))
    if options.checks and selected:
        layout = layout_of(list(selected.values()))
        if screen_channels([coverage[channel] for channel in selected], window, layout):
            notes.warn(MOSTLY_CLIPPED)
    note_unusual_rates([coverage[channel] for channel in selected])
    for channel in selected:
        for repair, _ in coverage[channel].repairs:
            notes.repair(channel, repair)
        if fault := fault_of(channel):
            notes.drop(channel, fault)
    epochs = {channel: epoch for channel, epoch in selected.items() if not fault_of(channel)}
    notes.require_enough_sensors(len(epochs))
    require_horizontals(layout := layout_of(list(epochs.values())), notes)

    noise_segments, noise_span = [read[-1][channel] for channel in epochs], plan.noise
    if options.noise is None:
        noise_span = recorded_part(noise_span, noise_segments, ringing_s(band_hz) / 2)
    noise = cut_noise_windows(noise_segments, layout, noise_span, length_s, band_hz, options.checks)
    shown = [next((c for c in site if c in selected), site[0]) for site in plan.array.sites]
    all_segments = {channel: [s for part in read for s in part[channel]] for channel in shown}
    signal = [coverage[channel] for channel in epochs]
    used = [deployments[channel] for channel in epochs]
    note_changes(used, covering_span([plan.window, noise_span]), notes)
    return WindowData(plan, epochs, used, signal, noise, noise_span, all_segments, options.checks)


def _deployments_in_window(
    plan: WindowPlan, sensors: Sequence[ChannelEpoch], spans: dict[str, Span], notes: Notes
) -> dict[str, Deployment]:
    """Return the deployment of each channel that covers most of the window."""
    matched = {channel: plan.array.sensors[channel] for channel in plan.array.channels}
    if not sensors:
        return {c: Deployment(c, (spans[c],), (epoch,)) for c, epoch in matched.items()}
    found = find_deployments(matched, sensors, spans, notes)
    return {
        channel: max(
            found[channel],
            key=lambda deployment: deployment.seconds_in(plan.window),
            default=Deployment(channel, (), (epoch,)),
        )
        for channel, epoch in matched.items()
    }


def _epoch_fault(deployment: Deployment, window: Span) -> Fault | None:
    """Return a fault if the sensor was moved, installed or removed before the window was over."""
    if deployment.covers(window):
        return None
    edges = (time for span in deployment.spans for time in (span.start, span.end))
    if changes := [time for time in edges if window.start < time < window.end]:
        return FaultKind.NO_EPOCH(
            "the whole window at one position (an epoch begins or ends near "
            f"{format_time(changes[0])})"
        )
    return FaultKind.NO_EPOCH(format_time(window.start))


def _refuse_change_of_rate(channels: Mapping[str, Sequence[Segment]], window: Span) -> None:
    """Name the cause if it is a change of sampling rate that interrupts a channel in the window."""
    for channel, segments in channels.items():
        parts = [part for part in segments if window.overlaps(Span(part.start, part.end))]
        if later := next((p for p in parts if not same_rate(parts[0].rate, p.rate)), None):
            raise InputError(
                f"The sampling rate of {channel} changes from {parts[0].rate:g} to "
                f"{later.rate:g} Hz at {format_time(later.start)}, inside the window. Choose a "
                "window on one side of that with --start and --duration."
            )
