"""Reading the data that one estimate needs, and keeping the channels that pass the screening."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, covering_span
from seisdoa.geometry.layout import Layout
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import Archive
from seisdoa.io.waveforms.segments import Segment
from seisdoa.options import Options
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.gains import gain_corrections
from seisdoa.preprocessing.noise import cut_noise_windows, recorded_part
from seisdoa.preprocessing.screening import MOSTLY_CLIPPED, screen_channels
from seisdoa.preprocessing.spectra import (
    WindowBatch,
    note_unusual_rates,
    transform_windows,
    whole_samples_s,
)
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import select_channel_per_site
from seisdoa.selection.window import WindowPlan, describe_coverage, ringing_s


@dataclass(frozen=True, eq=False)
class WindowData:
    """The screened channels of one window and of its noise, in the order of ``epochs``.

    ``noise`` is None if too little of ``noise_span`` was recorded. ``all_segments`` holds
    everything that was read at every site, including the rejected ones, for the figures.
    """

    plan: WindowPlan
    epochs: dict[str, ChannelEpoch]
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
        gains = list(gain_corrections(self.epochs, band_hz, notes).values())
        signal = transform_windows(self.signal, gains, band_hz, self.checks)
        for channel, level in zip(self.epochs, signal.levels[0].tolist(), strict=True):
            if level not in (0, 1):
                notes.repair(channel, FaultKind.OTHER_GAIN(1 / level))
        if self.noise is None:
            return signal, None
        return signal, transform_windows(self.noise, gains, band_hz, self.checks)


def read_window(archive: Archive, plan: WindowPlan, options: Options, notes: Notes) -> WindowData:
    candidates, stretches, band_hz = plan.array.channels, plan.stretches(), options.band_hz
    seconds = sum(wanted.duration_s for wanted, _ in stretches)
    limits.require(
        len(candidates) * seconds * max(map(archive.rate_hz, candidates)),
        limits.WINDOW_SAMPLES,
        "samples in the padded window and its noise",
        "Give a shorter --duration or a wider band, or use seisdoa scan.",
    )
    # The noise is in the last stretch, which is also the first if it lies near the window.
    read = [archive.read_around(candidates, *stretch) for stretch in stretches]
    notes.warn(*archive.warnings)
    rates_hz = [parts[0].rate for parts in read[0].values() if parts]
    slowest_hz = min((rate for rate in rates_hz if rate > 2 * band_hz[1]), default=1e3)
    length_s = whole_samples_s(plan.window.duration_s, slowest_hz)
    window = Windows(plan.window.start, np.zeros(1), length_s, plan.padding_s)
    coverage = {channel: Coverage(read[0][channel], window, band_hz[1]) for channel in candidates}

    def fault_of(channel: str) -> Fault | None:
        return next((fault for fault, _ in coverage[channel].rejections), None)

    selected = select_channel_per_site(plan.array, fault_of, notes)
    if not selected and all(notes.dropped[c].kind is not FaultKind.GAP for c in candidates):
        recorded = covering_span(archive.spans[channel] for channel in candidates)
        raise InputError(
            f"No channel covers the window. {describe_coverage(plan.window, recorded)}"
        )
    if options.checks and selected and screen_channels([coverage[c] for c in selected], window):
        notes.warn(MOSTLY_CLIPPED)
    note_unusual_rates([coverage[channel] for channel in selected])
    for channel in selected:
        for repair, _ in coverage[channel].repairs:
            notes.repair(channel, repair)
        if fault := fault_of(channel):
            notes.drop(channel, fault)
    epochs = {channel: epoch for channel, epoch in selected.items() if not fault_of(channel)}
    notes.require_enough_sensors(len(epochs))

    noise_segments, noise_span = [read[-1][channel] for channel in epochs], plan.noise
    if options.noise is None:
        noise_span = recorded_part(noise_span, noise_segments, ringing_s(band_hz) / 2)
    noise = cut_noise_windows(noise_segments, noise_span, length_s, band_hz, options.checks)
    shown = [next((c for c in site if c in selected), site[0]) for site in plan.array.sites]
    all_segments = {channel: [s for part in read for s in part[channel]] for channel in shown}
    signal = [coverage[channel] for channel in epochs]
    return WindowData(plan, epochs, signal, noise, noise_span, all_segments, options.checks)
