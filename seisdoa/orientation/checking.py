"""The step that precedes a three-component analysis, after which the metadata can be trusted."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.common.times import Span, covering_span, format_time
from seisdoa.geometry.layout import Layout
from seisdoa.io.events.reading import Event
from seisdoa.io.fdsn.downloads import FdsnArchive
from seisdoa.io.fdsn.service import NoDataError
from seisdoa.io.inputs import Inputs
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.segments import Segment
from seisdoa.options import Options
from seisdoa.orientation.absolute import oriented_to_north
from seisdoa.orientation.cells import Band, transform_cells
from seisdoa.orientation.instruments import (
    Instrument,
    instruments_of,
    provisional_azimuths,
    with_azimuths,
    with_provisional_azimuths,
)
from seisdoa.orientation.relative import relative_orientations
from seisdoa.orientation.verdicts import (
    corrected_azimuths,
    estimated_azimuths,
    oriented_to_metadata,
)
from seisdoa.selection.deployments import samples_in
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import SensorArray, assemble_array, sensors_at
from seisdoa.selection.window import approximate_span, common_data_span, predicted_onset
from seisdoa.signal_search.analysis import data_needed

# No more than this is read. Distant sites need about an hour of the microseism.
_LONGEST_SAMPLE_S, _MOST_SAMPLES = 3600, 6_000_000

_Segments = dict[str, list[Segment]]


def with_checked_orientations(inputs: Inputs, options: Options, span: Span, notes: Notes) -> Inputs:
    """Correct or estimate the horizontals' azimuths, from data near the middle of a span.

    The span may be unbounded. A data centre is asked for nothing outside it.
    """
    if not options.has_three_components:
        return inputs
    data = covering_span(inputs.archive.spans[channel] for channel in inputs.channels)
    return _checked(inputs, options, span.within(data) if span.overlaps(data) else span, notes)


def with_orientations_for_window(
    inputs: Inputs, event: Event | None, options: Options, notes: Notes
) -> Inputs:
    """Do the same for one window. A data centre gets only the request of the analysis itself."""
    if not options.has_three_components:
        return inputs
    span = approximate_span(options, event)
    provisional = with_provisional_azimuths(inputs, options, span.start)
    if options.start is None:
        array = assemble_array(provisional, span.start, options, Notes(), any_epoch=True)
        span = predicted_onset(array, event, options, Notes())[1] or common_data_span(inputs, array)
    if not isinstance(inputs.archive, FdsnArchive):
        return _checked(inputs, options, span, notes)
    channels, (stretch, *_) = data_needed(provisional, event, options, 0, Notes())
    return _checked(
        inputs, options, span, notes, lambda: inputs.archive.read_around(channels, *stretch)
    )


def _checked(
    inputs: Inputs,
    options: Options,
    span: Span,
    notes: Notes,
    read: Callable[[], _Segments] | None = None,
) -> Inputs:
    time = (span.start + span.end) / 2 if math.isfinite(span.duration_s) else span.start
    provisional = provisional_azimuths(sensors_at(inputs, time, Notes(), any_epoch=True))
    if not (provisional or options.checks):
        return inputs
    array = assemble_array(with_azimuths(inputs, provisional), time, options, Notes(), True)
    instruments = instruments_of(array, frozenset(provisional))
    if len(instruments) < 2 or not math.isfinite(time):
        return inputs
    recorded = read() if read else _read_sample(inputs, array, instruments, span, time)
    # Another epoch of the metadata may mean that the sensor was installed anew.
    segments = {
        channel: [samples_in(part, Span(s.start, s.end)) for part in recorded.get(channel, ())]
        for instrument in instruments
        for channel, s in instrument.sensors.items()
    }
    segments = {c: [part for part in parts if len(part.samples)] for c, parts in segments.items()}
    bands = transform_cells(segments, instruments, time)
    changed = _changed_azimuths(bands, instruments, options, notes)
    if partial := [c for c, s in changed.items() if s.start > span.start or s.end < span.end]:
        notes.warn(
            f"The azimuths found for {join_names(partial, 4)} apply only to their metadata epochs "
            f"at {format_time(time)}. Analyse the other epochs separately."
        )
    return with_azimuths(inputs, changed)


def _read_sample(
    inputs: Inputs, array: SensorArray, instruments: list[Instrument], span: Span, time: float
) -> _Segments:
    archive, sensors = inputs.archive, {c: s for i in instruments for c, s in i.sensors.items()}
    samples_per_s = sum(archive.rate_hz(c, s.rate_hz or 100.0) for c, s in sensors.items())
    length_s = min(_LONGEST_SAMPLE_S, _MOST_SAMPLES / samples_per_s)
    available = span if isinstance(archive, FdsnArchive) else common_data_span(inputs, array)
    for wanted in (time - length_s / 2, span.start):  # The middle of the span may be a gap.
        start = max(min(wanted, available.end - length_s), available.start)
        with suppress(NoDataError):
            segments = archive.read(
                sensors, start, max(min(start + length_s, available.end), start)
            )
            if any(segments.values()):
                return segments
    return {}


def _changed_azimuths(
    bands: list[Band], instruments: list[Instrument], options: Options, notes: Notes
) -> dict[str, ChannelEpoch]:
    """Take north from the stated azimuths if they agree with each other, and else from waves."""
    places = [next(iter(instrument.sensors.values())) for instrument in instruments]
    layout: Layout = replace(layout_of(places), has_components=False)
    relative = relative_orientations(bands, layout.separations_km)
    is_measured = np.isfinite(relative.turn_deg)
    stated = [c for n in np.flatnonzero(is_measured) for c in instruments[n].stated]
    found = oriented_to_metadata(instruments, relative)
    trusts_most = found is not None
    needs_north = any(instrument.unknown for instrument in instruments) or bool(stated)
    if not trusts_most and needs_north and is_measured.any():
        found = oriented_to_north(bands, layout, relative, options.velocity)
    if found is None and sum(bool(instrument.stated) for instrument in instruments) < MIN_SENSORS:
        _refuse(instruments, has_relative=is_measured.sum() >= MIN_SENSORS)
    corrected = {}
    if options.checks and found:
        corrected = corrected_azimuths(instruments, found, trusts_most, notes)
    elif options.checks and stated:
        notes.warn(
            f"The data contradict most of the azimuths of {join_names(stated, 4)}, and hold no P "
            "or Rayleigh wave to correct them by. Check the metadata, or the results may be wrong."
        )
    source = "the stated azimuths" if trusts_most else "the motion of P or Rayleigh waves"
    return corrected | estimated_azimuths(instruments, found, source, notes)


def _refuse(instruments: list[Instrument], has_relative: bool) -> None:
    """Explain why the unknown azimuths, if there are any, could not be estimated."""
    if not (unknown := sorted(c for instrument in instruments for c in instrument.unknown)):
        return
    reason = (
        "The data give their angles to each other, but no P or Rayleigh wave shows where north is."
        if has_relative
        else "The sites share too little horizontal motion to estimate them."
    )
    raise InputError(
        f"The azimuths of {join_names(unknown, 4)} are unknown. {reason} Give the azimuths of "
        f"{'at least one site' if has_relative else 'the channels'} in the station metadata, or "
        "leave out --components and --wave to use the verticals alone."
    )
