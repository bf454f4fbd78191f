"""Tell counts from ground motion by the samples, where the metadata describe counts.

Most formats do not record that a response was removed, and SAC's ``idep`` is sometimes set on raw
counts. Counts are whole numbers until they are filtered, and always span more than a small
fraction of one count.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.stations.quantities import Removal, SampleState
from seisdoa.io.waveforms.archive import Archive, MemoryArchive

_MIN_RANGE_COUNTS = 0.1  # Even narrowly filtered digitiser noise spans more than this.
_MAX_LEVEL_RATIO = 30  # The levels of one array in one unit differ by less than this.
_INSPECTED_SAMPLES = 1_000_000  # All channels share this many, which bounds the cost of reading.
_NANOMETRE = 1e-9  # SAC's unit of length, although many programs write metres.


def check_against_samples(
    headers: list[ChannelEpoch], archive: Archive, channels: Collection[str]
) -> list[ChannelEpoch]:
    """Return the epochs of the trace headers, corrected wherever the samples contradict them."""
    wanted, epochs = set(channels), list(headers)
    # In a stream, the header of a trace's file no longer proves anything about its samples.
    whole = set() if isinstance(archive, MemoryArchive) else archive.headers.integer_channels
    unread = {}
    for index, epoch in enumerate(headers):
        if epoch.id in wanted and epoch.samples.removal in (Removal.NOTHING, Removal.INFERRED):
            if epoch.id in whole:
                epochs[index] = _as_counts(epoch)
            else:
                unread[index] = epoch
    ranges = {}
    for index, samples in _inspect(unread, archive):
        # From 2**23 on, every single-precision number is whole.
        if (samples == np.round(samples)).all() and np.abs(samples.astype(float)).max() < 2**23:
            epochs[index] = _as_counts(epochs[index])
        else:
            ranges[index] = float(samples.max()) - float(samples.min())
    # If most channels hold ground motion, a louder one does too.
    are_most_small = ranges and np.median(list(ranges.values())) < _MIN_RANGE_COUNTS
    limit = _MIN_RANGE_COUNTS * (_MAX_LEVEL_RATIO if are_most_small else 1)
    for index, sample_range in ranges.items():
        state = _with_range(epochs[index].samples, is_small=sample_range < limit)
        epochs[index] = replace(epochs[index], samples=state)
    return epochs


def _as_counts(epoch: ChannelEpoch) -> ChannelEpoch:
    return replace(epoch, samples=replace(epoch.samples, removal=Removal.NOTHING))


def _with_range(state: SampleState, is_small: bool) -> SampleState:
    """Take small samples to be in SI units, and larger ground motion to be in SAC's units."""
    if state.removal is Removal.INFERRED:
        return replace(state, calib=math.copysign(1 if is_small else _NANOMETRE, state.calib))
    if is_small and state.derivatives >= 0:  # Integration makes counts small too.
        return replace(state, removal=Removal.INFERRED, calib=1.0)
    return state


def _inspect(epochs: dict[int, ChannelEpoch], archive: Archive) -> Iterator[tuple[int, Array]]:
    """Yield samples from the middle of a trace of each epoch, where no taper has reduced them.

    Channels that were recorded at the same time are read together.
    """
    traces = {index: archive.headers.longest_trace(epoch) for index, epoch in epochs.items()}
    half_s = _INSPECTED_SAMPLES / (2 * sum(archive.rate_hz(e.id) for e in epochs.values()) or 1)
    while traces:
        first = next(iter(traces.values()))
        middle = (first.start + first.end) / 2
        near = {
            index: span
            for index, span in traces.items()
            if abs(middle - (span.start + span.end) / 2) <= span.duration_s / 4
        }
        segments = archive.read({epochs[i].id for i in near}, middle - half_s, middle + half_s)
        for index, span in near.items():
            del traces[index]
            parts = (part.between(span.start, span.end) for part in segments[epochs[index].id])
            inside = (part.samples[1:-2] for part in parts)  # The ends may lie in other epochs.
            if (
                len(samples := max(inside, key=len, default=np.empty(0)))
                and (samples != samples[0]).any()
            ):
                yield index, samples
