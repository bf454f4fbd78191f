"""Reading the stretch of data that an estimate needs, and keeping its healthy channels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.times import extent
from seisdoa.geometry.projection import Layout
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import Archive
from seisdoa.io.waveforms.segments import Segment
from seisdoa.options import Options
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.gains import corrections
from seisdoa.preprocessing.noise import NoiseWindows, cut_noise, held_part
from seisdoa.preprocessing.record import Record, build_record
from seisdoa.preprocessing.screening import MOSTLY_CLIPPED, screen
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import select_channel_per_site
from seisdoa.selection.window import WindowPlan, describe_coverage, ringing_s


@dataclass(frozen=True, eq=False)
class RawChannels:
    """One unbroken, screened segment for each site, with its sensor and the noise.

    ``read`` holds all that was read of every site, for the figures.
    """

    segments: dict[str, Segment]
    sensors: dict[str, ChannelEpoch]
    plan: WindowPlan
    checks: bool
    noise: NoiseWindows | None
    read: dict[str, list[Segment]]

    @cached_property
    def layout(self) -> Layout:
        return layout_of(list(self.sensors.values()))

    def record(self, band_hz: tuple[float, float], notes: Notes) -> Record:
        """The channels in one band, at one gain and on one time base."""
        gains, plan = corrections(self.sensors, band_hz, notes), self.plan
        return build_record(
            self.segments, gains, plan.window, plan.padding_s, band_hz, self.checks, notes
        )


def read_channels(
    archive: Archive, plan: WindowPlan, options: Options, notes: Notes
) -> RawChannels:
    candidates, stretches = plan.array.channels, plan.stretches()
    seconds = sum(wanted.duration_s for wanted, _ in stretches)
    limits.require(
        len(candidates) * seconds * max(map(archive.rate_hz, candidates)),
        limits.WINDOW_SAMPLES,
        "samples in the padded window and its noise",
        "Give a shorter --duration or a wider band, or use seisdoa scan.",
    )
    found, *apart = (archive.read_around(candidates, *stretch) for stretch in stretches)
    notes.warn(*archive.warnings)
    window = Windows(plan.window.start, np.zeros(1), plan.window.duration_s, plan.padding_s)
    channels = {c: Coverage(found[c], window, options.band_hz[1]) for c in candidates}

    def fault_of(channel: str) -> Fault | None:
        return next((fault for fault, _ in channels[channel].rejections), None)

    serving = select_channel_per_site(plan.array, fault_of, notes)
    if not serving and all(notes.dropped[c].kind is not FaultKind.GAP for c in candidates):
        held = extent(archive.spans[channel] for channel in candidates)
        raise InputError(f"No channel covers the window. {describe_coverage(plan.window, held)}")
    if options.checks and serving and screen([channels[c] for c in serving], window):
        notes.warn(MOSTLY_CLIPPED)
    segments = {}
    for channel in serving:
        if fault := fault_of(channel):
            notes.drop(channel, fault)
            continue
        segments[channel], _ = next(channels[channel].stretches())
        for repair, _ in channels[channel].repairs:
            notes.repair(channel, repair)
    notes.require_enough(len(segments))

    around_noise = {channel: (apart or [found])[0][channel] for channel in segments}
    span, band_hz = plan.noise, options.band_hz
    if options.noise is None:
        span = held_part(span, around_noise, ringing_s(band_hz) / 2)
    noise = cut_noise(around_noise, span, plan.window.duration_s, band_hz, options.checks)
    shown = [next((c for c in site if c in serving), site[0]) for site in plan.array.sites]
    sensors = {channel: serving[channel] for channel in segments}
    return RawChannels(
        segments,
        sensors,
        plan,
        options.checks,
        noise,
        {c: [s for part in (found, *apart) for s in part[c]] for c in shown},
    )
