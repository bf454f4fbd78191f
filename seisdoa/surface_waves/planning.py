"""The choice of the channels, frequencies and windows, before the record is read."""

from dataclasses import replace

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.preprocessing.epoch_gains import correction_histories
from seisdoa.preprocessing.spectra import whole_samples_s
from seisdoa.scanning.setup import span_with_data
from seisdoa.selection.bands import USABLE_RATE_FRACTION, median_site_rate_hz
from seisdoa.selection.continuous import select_continuous_channels
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.sites import assemble_array, warn_of_geometry
from seisdoa.surface_waves.array_limits import (
    VELOCITY_RANGE_KM_S,
    ArrayLimits,
    require_suitable_sites,
)
from seisdoa.surface_waves.coherency import is_vertical
from seisdoa.surface_waves.covariance import BLOCKS, Octave, RecordPlan

_CELLS_PER_OCTAVE = 12
# A window lasts the second number of periods, or down to the first if the record is short. That is
# long compared with the time that a wave takes to cross the array.
_WINDOW_PERIODS = (20, 50)
_LONGEST_WINDOW_S = 1000  # This bounds the memory, and allows periods beyond the microseisms.
_MAX_CHANNELS = 120  # The cross-spectra of this many channels take about 250 MB.


def plan_record(inputs: Inputs, options: Options, requested: Span, notes: Notes) -> RecordPlan:
    """Choose the frequencies at which the array can resolve a wave of any plausible velocity.

    All of them are measured whatever the band, since those outside it reveal aliases and modes.
    """
    array = assemble_array(inputs, requested.start, options, notes, any_epoch=True)
    if array.pressure or not (array.layout.has_components or is_vertical(array.layout).all()):
        raise InputError("A dispersion curve needs vertical seismometers, and there are too few.")
    require_suitable_sites(array.layout.site_positions_km, "vertical", notes)
    bounds = ArrayLimits.of(array.layout.site_positions_km)
    rate_hz = median_site_rate_hz(array, inputs.archive.rates_hz) or 100.0
    high_hz = min(USABLE_RATE_FRACTION * rate_hz, bounds.largest * VELOCITY_RANGE_KM_S[1])
    deployments = select_continuous_channels(inputs, array, requested, high_hz, notes)
    limits.require(len(deployments), _MAX_CHANNELS, "channels", "Choose fewer with --select.")
    layout = layout_of([deployment.epochs[0] for deployment in deployments])
    warn_of_geometry({d.channel: d.epochs[0] for d in deployments}, layout, notes)
    channels = [deployment.channel for deployment in deployments]
    span = span_with_data(inputs.archive, channels, requested)
    span = span.within(span_with_data(inputs.archive, channels, ALL_TIME))
    if span.duration_s <= 0:
        raise InputError("The sensors' records do not overlap in time. Check their clocks.")
    longest_s = min(span.duration_s / BLOCKS, _LONGEST_WINDOW_S)
    low_hz = max(bounds.resolved * VELOCITY_RANGE_KM_S[0], _WINDOW_PERIODS[0] / longest_s)
    count = int(_CELLS_PER_OCTAVE * np.log2(high_hz / low_hz))
    if count < _CELLS_PER_OCTAVE:
        raise InputError(
            f"This array and {span.duration_s:.0f} s of record need frequencies above "
            f"{low_hz:.3g} Hz, but the spacing and the sampling rate allow only {high_hz:.3g} Hz. "
            "A curve needs an octave between them. Give a longer record, or one sampled faster."
        )
    if options.band and not (options.band[0] < high_hz and options.band[1] > low_hz):
        raise InputError(
            f"--band lies outside the {low_hz:.3g} to {high_hz:.3g} Hz that this array, its "
            f"sampling rate and {span.duration_s:.0f} s of record allow."
        )
    edges_hz, octaves = high_hz * 2.0 ** (np.arange(-count, 1) / _CELLS_PER_OCTAVE), []
    for stop in reversed(range(count, 0, -_CELLS_PER_OCTAVE)):
        own = edges_hz[max(stop - _CELLS_PER_OCTAVE, 0) : stop + 1]
        window_s = whole_samples_s(min(_WINDOW_PERIODS[1] / own[0], longest_s), rate_hz)
        corrections = correction_histories(deployments, (own[0], own[-1]), span, notes)
        octaves.append(Octave(own, window_s, corrections))
    without_epochs = [replace(deployment, epochs=()) for deployment in deployments]
    return RecordPlan(
        span, without_epochs, layout, octaves, rate_hz * len(deployments), options.checks
    )
