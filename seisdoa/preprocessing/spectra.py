"""The spectra of a batch of windows. Each channel is transformed at its own sampling rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from itertools import compress, islice
from typing import Any

import numpy as np
from scipy import fft

from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import MIN_SENSORS
from seisdoa.common.numeric import Array, column_powers
from seisdoa.fitting.snapshots import TAPER_SHARE
from seisdoa.geometry.layout import Layout
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.epoch_gains import GainHistory
from seisdoa.preprocessing.filtering import (
    FilteredSegment,
    FilterInput,
    band_pass,
    join_filtered,
    nominal_rate,
)
from seisdoa.preprocessing.gains import Correction, equalising_factors
from seisdoa.selection.deployments import samples_in
from seisdoa.selection.window import ringing_s
from seisdoa.waves.model import phase_factors

# Filtered data are decimated to no less than this many samples per period of the upper corner.
# The band-pass is then 70 dB down at the Nyquist frequency.
_SAMPLES_PER_PERIOD = 5
# Up to this product of bins and samples, multiplying by the Fourier matrix is faster than an FFT.
_MAX_FOURIER_MATRIX_TERMS = 5000


@dataclass(frozen=True, eq=False)
class WindowBatch:
    """Windows of one length in one frequency band, filtered and transformed.

    Attributes
    ----------
    filtered
        The filtered segments of each channel.
    corrections
        The gain corrections that were applied to each channel.
    segment_index
        The segment that covers each (window, channel), or -1 if the channel is not usable there.
    levels
        The factor by which each (window, channel) was rescaled. It is one for most, and zero where
        the channel is not usable.
    spectra
        The FFT bins in the band, as (window, frequency, channel). Their phases refer to the start
        of the window, and their squares sum to the mean square in the band.
    rows
        The position of each window in the batch that it was first made in.
    """

    windows: Windows
    band_hz: tuple[float, float]
    filtered: Sequence[Sequence[FilteredSegment]]
    corrections: Sequence[GainHistory[Correction]]
    segment_index: Array
    levels: Array
    spectra: Array
    rows: Array

    @cached_property
    def frequencies_hz(self) -> Array:
        return band_frequencies_hz(self.windows.length_s, self.band_hz)

    @cached_property
    def mean_powers(self) -> Array:
        return mean_over_channels(self.spectra)

    @property
    def slowest_rate_hz(self) -> float:
        return nominal_rate(min(part.segment.rate for parts in self.filtered for part in parts))

    def __getitem__(self, windows: Array) -> "WindowBatch":
        return replace(
            self,
            windows=replace(self.windows, offsets_s=self.windows.offsets_s[windows]),
            segment_index=self.segment_index[windows],
            levels=self.levels[windows],
            spectra=self.spectra[windows],
            rows=self.rows[windows],
        )

    def of_channels(self, channels: Array) -> "WindowBatch":
        """Select channels by a boolean mask."""
        if channels.all():
            return self
        return replace(
            self,
            filtered=list(compress(self.filtered, channels)),
            corrections=list(compress(self.corrections, channels)),
            segment_index=self.segment_index[:, channels],
            levels=self.levels[:, channels],
            spectra=self.spectra[:, :, channels],
        )

    def raw_segments(self, window: int) -> list[Segment]:
        """Return the unfiltered segment of each channel, in the epoch at the window's middle."""
        middle = float(self.windows.middles[window])
        channels = zip(self.filtered, self.segment_index[window], self.corrections, strict=True)
        return [
            samples_in(parts[index].segment, history.period_at(middle))
            for parts, index, history in channels
        ]

    def raw_gains(self, window: int) -> Array:
        """Return the factors (frequency, channel) that correct the spectra of `raw_segments`."""
        middle = float(self.windows.middles[window])
        gains = np.empty(self.spectra.shape[1:], complex)
        for channel, history in enumerate(self.corrections):
            gains[:, channel] = history.in_force(middle).as_factor(self.frequencies_hz)
        return np.asarray(gains * self.levels[window])

    def delayed_spectra(self, delays_s: Array) -> Array:
        """Transform windows that are shifted by `delays_s` (window, channel), to follow a wave.

        All channels then hold the same part of the wave. Phases still refer to the common start.
        """
        return _transform(self, delays_s) * self.levels[:, None]


def transform_windows(
    channels: Sequence[Coverage],
    corrections: Sequence[GainHistory[Correction]],
    layout: Layout,
    band_hz: tuple[float, float],
    equalise: bool,
    dtype: Any = float,
) -> WindowBatch:
    """Filter and transform screened channels. With `equalise`, implausible levels are rescaled.

    The data of each epoch are corrected and filtered by themselves, and are then joined, so that a
    window may lie across a change of gain or response.
    """
    windows = channels[0].windows
    # The filter's response to a segment's end is negligible beyond half of its ringing time.
    needed = windows.span.widened(-ringing_s(band_hz) / 2)
    segment_index = np.full((len(windows), len(channels)), -1)
    used: list[tuple[int, Segment, Array, list[FilterInput]]] = []
    for column, (channel, history) in enumerate(zip(channels, corrections, strict=True)):
        for index, segment in enumerate(channel.segments):
            if (covered := channel.segment_index == index).any():
                pieces = _filter_inputs(segment, history, windows.length_s, band_hz[1])
                used.append((column, segment, covered, pieces))
    outputs = iter(band_pass([p for *_, pieces in used for p in pieces], band_hz, needed, dtype))
    filtered: list[list[FilteredSegment]] = [[] for _ in channels]
    raw_rms = np.zeros(segment_index.shape)
    for column, segment, covered, pieces in used:
        parts = list(islice(outputs, len(pieces)))
        part = parts[0] if len(parts) == 1 else join_filtered(segment, parts)
        segment_index[covered, column] = len(filtered[column])
        raw_rms[covered, column] = part.raw_rms
        filtered[column].append(part)
    usable, rows = (segment_index >= 0).astype(float), np.arange(len(windows))
    batch = WindowBatch(
        windows, band_hz, filtered, corrections, segment_index, usable, np.empty(0), rows
    )
    spectra = _transform(batch, np.zeros(usable.shape))
    rms = np.sqrt(column_powers(spectra))
    levels = (rms > 0).astype(float)
    if equalise:
        levels *= equalising_factors(rms.T, raw_rms.T, spectra.shape[1], layout).T
    if (levels != 1).any():
        spectra *= levels[:, None]
    return replace(batch, levels=levels, spectra=spectra)


def _filter_inputs(
    segment: Segment, history: GainHistory[Correction], window_s: float, high_hz: float
) -> list[FilterInput]:
    """Split a segment into its epochs. It is decimated only if it has just one."""
    rate_hz, pieces = nominal_rate(segment.rate), list(history.split(segment))
    decimation = _decimation(round(window_s * rate_hz), rate_hz, high_hz) if len(pieces) == 1 else 1
    return [FilterInput(piece, correction, rate_hz, decimation) for piece, correction in pieces]


def mean_over_channels(spectra: Array) -> Array:
    """Return the mean power (window, frequency) of the usable channels, or zero if they are few."""
    channels = np.count_nonzero(column_powers(spectra), axis=1)
    weights = (channels >= MIN_SENSORS) / np.maximum(channels, 1)
    return np.asarray(column_powers(spectra[..., None])[..., 0] * weights[:, None])


def note_unusual_rates(channels: Sequence[Coverage]) -> None:
    """Record in which windows a channel is not sampled at the rate that is usual at that time."""
    rates_hz = [[nominal_rate(part.rate) for part in channel.segments] for channel in channels]
    if len({rate_hz for own in rates_hz for rate_hz in own}) < 2:
        return
    # The index of an unusable window is -1, which selects the infinity.
    pairs = zip(channels, rates_hz, strict=True)
    table = np.array([np.append(own, np.inf)[channel.segment_index] for channel, own in pairs])
    lower_median = np.maximum(np.isfinite(table).sum(axis=0) - 1, 0) // 2
    usual_hz = np.sort(table, axis=0)[lower_median, np.arange(table.shape[1])]
    for channel, own_hz in zip(channels, table, strict=True):
        if (is_unusual := channel.usable & (own_hz != usual_hz)).any():
            first = is_unusual.argmax()
            fault = FaultKind.OTHER_RATE(float(own_hz[first]), float(usual_hz[first]))
            channel.repair(fault, is_unusual)


def whole_samples_s(duration_s: float, rate_hz: float) -> float:
    """Round a window length to a whole number of samples, so that its FFT bins are exact."""
    return max(round(duration_s * nominal_rate(rate_hz)), 1) / nominal_rate(rate_hz)


def band_frequencies_hz(duration_s: float, band_hz: tuple[float, float]) -> Array:
    """Return the frequencies of a window's FFT bins in the band, or else of the nearest bin."""
    low, high = (corner * duration_s for corner in band_hz)
    bins = np.arange(max(1, int(np.ceil(low - 1e-6))), int(high + 1e-6) + 1)
    return (bins if len(bins) else np.array([max(1, round((low + high) / 2))])) / duration_s


def taper(position: Array) -> Array:
    """Evaluate a Tukey window with a mean square of one, at positions from 0 to 1."""
    rise = np.clip(np.minimum(position, 1 - position), 0, TAPER_SHARE)
    return np.sin(np.pi / 2 / TAPER_SHARE * rise) ** 2 * (1 - TAPER_SHARE * 5 / 4) ** -0.5


def _decimation(window_samples: int, rate_hz: float, high_hz: float) -> int:
    """Return the largest factor that keeps the band, and leaves a whole number of samples."""
    largest = max(min(int(rate_hz / (_SAMPLES_PER_PERIOD * high_hz)), window_samples // 32), 1)
    return next(factor for factor in range(largest, 0, -1) if window_samples % factor == 0)


def _transform(batch: WindowBatch, delays_s: Array) -> Array:
    """Cut each window from the nearest samples, and correct the phases for the remainder.

    Windows with the same number of samples are transformed together.
    """
    windows, frequencies_hz = batch.windows, batch.frequencies_hz
    times_s = windows.offsets_s + delays_s.T
    late_s = delays_s.T.copy()
    cuts_by_length: dict[int, Array] = {}
    for channel, segments in enumerate(batch.filtered):
        for index, part in enumerate(segments):
            is_covered = batch.segment_index[:, channel] == index
            cut = channel, slice(None) if is_covered.all() else is_covered
            count = round(windows.length_s / part.interval_s)
            if count not in cuts_by_length:
                cuts_by_length[count] = np.zeros((*times_s.shape, count), part.samples.dtype)
            cuts_by_length[count][cut], late = part.cut(windows.origin, times_s[cut], count)
            # If the window is not a whole number of samples, the phases are exact at its centre.
            late_s[cut] += (late + count / 2) * part.interval_s - windows.length_s / 2

    bins = np.rint(frequencies_hz * windows.length_s).astype(int)
    unshifted = [_tapered_bins(samples, bins) for samples in cuts_by_length.values()]
    if not unshifted:
        return np.zeros((len(windows), len(bins), len(times_s)), complex)
    spectra = reduce(np.add, unshifted).transpose(2, 0, 1)  # Each window has only one length.
    shifted = phase_factors(frequencies_hz, late_s.astype(spectra.real.dtype))
    shifted *= spectra
    return shifted.transpose(2, 0, 1).astype(complex, order="C")


def _tapered_bins(samples: Array, bins: Array) -> Array:
    """Taper and transform the last axis, and return the consecutive `bins`."""
    count = samples.shape[-1]
    if len(bins) * count > _MAX_FOURIER_MATRIX_TERMS:
        return np.asarray(fft.rfft(samples * _weights(count).astype(samples.dtype))[..., bins])
    matrix = _fourier_matrix(count, int(bins[0]), len(bins)).view(float).astype(samples.dtype)
    parts = samples.reshape(-1, count) @ matrix
    return np.asarray(
        parts.view(np.result_type(parts, np.complex64)).reshape(*samples.shape[:-1], -1)
    )


def _weights(count: int) -> Array:
    return taper((np.arange(count) + 0.5) / count) * (2**0.5 / count)


@lru_cache(maxsize=8)
def _fourier_matrix(count: int, first_bin: int, bins: int) -> Array:
    cycles = np.outer(np.arange(count), first_bin + np.arange(bins)) / count
    return np.asarray(_weights(count)[:, None] * np.exp(-2j * np.pi * cycles))
