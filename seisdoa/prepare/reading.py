"""Reading a plan's stretch of data, and turning it into a record of healthy channels."""

from dataclasses import replace

import numpy as np

from seisdoa import limits
from seisdoa.analysis.sensor_checks import faulty_sensors
from seisdoa.errors import InputError
from seisdoa.geometry.projection import Layout
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.io.archive import Archive
from seisdoa.io.inputs import extent
from seisdoa.io.segments import Segment
from seisdoa.notes import Notes
from seisdoa.options import Options
from seisdoa.planning.metadata import layout_of
from seisdoa.planning.search import coarse_plane
from seisdoa.planning.window import Plan, describe_coverage
from seisdoa.prepare.gains import corrections
from seisdoa.prepare.record import Record, build_record
from seisdoa.prepare.screening import covering, screen

_FEW_BINS = 60  # a longer window would make the check over two octaves slow


def load_record(
    archive: Archive, plan: Plan, options: Options, notes: Notes
) -> tuple[Record, Layout]:
    """The record and its layout."""
    segments = _read_sites(archive, plan, options, notes)
    if options.checks:
        segments = screen(segments, plan.window, notes)
    notes.require_three(len(segments))
    sensors = {channel: plan.array.sensors[channel] for channel in segments}
    layout = layout_of(list(sensors.values()))

    def in_band(band_hz: tuple[float, float], notes: Notes) -> Record:
        gains = corrections(sensors, band_hz, notes)
        return build_record(
            segments, gains, plan.window, plan.padding_s, band_hz, options.checks, notes
        )

    def faults_in(record: Record) -> dict[int, str] | None:
        plane = coarse_plane(replace(options, band=record.band_hz), layout, plan.array.pressure)
        steering = PlaneWaves(layout.positions_km, record.frequencies_hz, plane)
        return faulty_sensors(record.spectra(), steering)

    record = in_band(options.band_hz, notes)
    if not options.checks:
        return record, layout
    # In a narrow band, a clock that is out by a whole period looks right, and one that is out by
    # half looks reversed. So the sensors are judged over two octaves, if the wave is clear there.
    low, high = options.band_hz
    wide = ((low + high) / 4, max(high, min(low + high, 0.4 * record.rate_hz)))
    faults = None
    if high < 3 * low and len(record.bins) <= _FEW_BINS:
        faults = faults_in(in_band(wide, Notes()))
    if faults is None:
        faults = faults_in(record)
    if faults:
        for sensor, reason in faults.items():
            notes.drop(record.channels[sensor], reason)
        record = record.of_sensors(~np.isin(np.arange(len(sensors)), list(faults)))
        layout = layout_of([sensors[channel] for channel in record.channels])
    return record, layout


def _read_sites(archive: Archive, plan: Plan, options: Options, notes: Notes) -> dict[str, Segment]:
    """Each site's best channel that covers the window."""
    padded = plan.padded
    fastest_hz = max(archive.rate_hz(channel) for channel in plan.channels)
    limits.require(
        len(plan.channels) * (padded.end - padded.start) * fastest_hz,
        limits.WINDOW_SAMPLES,
        "samples in the padded window",
        "Give a shorter --duration or a wider band, or use seisdoa scan.",
    )
    found = archive.read(plan.channels, padded.start, padded.end)
    for message in archive.warnings:
        notes.warn(message)
    chosen: dict[str, Segment] = {}
    reasons = []
    for site in plan.array.sites:
        used = None
        for channel in site:
            segment = covering(found[channel], plan.window, options.band_hz[1])
            if used is not None:
                notes.drop(channel, f"{used} is used at this site")
            elif isinstance(segment, str):
                notes.drop(channel, segment)
                reasons.append(segment)
            else:
                used, chosen[channel] = channel, segment
                if segment.overlapped:
                    notes.repair(channel, "repeated or overlapping records were merged")
                if len(found[channel]) > 1:
                    notes.repair(channel, "cut at a gap near the window")
    if len(chosen) < max(3, len(reasons)):
        if nyquist := next((reason for reason in reasons if "Nyquist" in reason), None):
            raise InputError(f"For most channels {nyquist}. Lower --frequency or --band.")
        if not chosen and not any("gap" in reason for reason in reasons):
            held = extent(archive.spans[channel] for channel in plan.channels)
            raise InputError(
                f"No channel covers the window. {describe_coverage(plan.window, held)}"
            )
    return chosen
