"""A signal's onset, picked on its own beam.

The beam is made anew from the raw samples with a causal filter, since a zero-phase one rings for
seconds before a strong wave. The pick is the minimum of Akaike's criterion, in the form of Maeda
(1985, Zisin 38): the split of the beam into two parts of different variance that fits best.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import fft

from seisdoa.common.numeric import Array
from seisdoa.geometry.steering import phases
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.record import nominal_rate

_BEFORE, _AFTER = 1.5, 1.25  # window lengths from the window's start, over which the beam is made
_POLES = 4
_STOPBAND = 3  # times the upper corner, where the filter is 40 dB down
_FADE_PERIODS = 1.5  # of the lowest frequency, at each end: enough to keep microseism out
# Over the bandwidth. The filter's output rises from nothing to its peak in 0.8 of that, so a pick
# is late by half as much, give or take the same.
_DELAY = 0.4
_SAMPLES_A_PERIOD = 8  # of the highest


def pick_onset(
    segments: Sequence[Segment],
    start: float,
    window_s: float,
    delays_s: Array,
    weights: Array,
    frequencies_hz: Array,
    band_hz: tuple[float, float],
) -> tuple[float, float]:
    """The onset in seconds after a window's `start`, at the array's centre, and its error.

    `weights` (frequency, sensor) apply to the aligned sensors. NaN if the data is too short.
    """
    fade_s = _FADE_PERIODS / band_hz[0]
    held_s = np.array([(segment.start, segment.end) for segment in segments]).T - start
    first_s = max(-_BEFORE * window_s - fade_s, float(np.max(held_s[0] - delays_s)))
    last_s = min(_AFTER * window_s + fade_s, float(np.min(held_s[1] - delays_s)))
    slowest_hz = nominal_rate(min(segment.rate for segment in segments))
    length_s = (int((last_s - first_s) * slowest_hz) - 2) / slowest_hz
    if length_s < 2 * fade_s + window_s / 2:
        return np.nan, np.nan
    period_s = fft.next_fast_len(round(length_s * slowest_hz), real=True) / slowest_hz
    frequencies = np.arange(int(min(_STOPBAND * band_hz[1], slowest_hz / 2) * period_s)) / period_s
    spectra = _aligned_spectra(segments, start, first_s + delays_s, length_s, fade_s, frequencies)
    nearest = ((frequencies_hz[1:] + frequencies_hz[:-1]) / 2).searchsorted(frequencies)
    beam = (spectra * weights[nearest]).sum(axis=1) * _causal_band_pass(frequencies, band_hz)
    size = fft.next_fast_len(int(_SAMPLES_A_PERIOD * band_hz[1] * period_s))
    times_s = first_s + np.arange(size) * period_s / size
    kept = (times_s > first_s + fade_s) & (times_s < first_s + length_s - fade_s)
    return _akaike(fft.ifft(beam, size).real[kept], times_s[kept], band_hz)


def _aligned_spectra(
    segments: Sequence[Segment],
    start: float,
    firsts_s: Array,
    length_s: float,
    fade_s: float,
    frequencies_hz: Array,
) -> Array:
    """As (frequency, sensor), each channel from its own first time and at its own rate."""
    spectra = np.empty((len(frequencies_hz), len(segments)), np.complex64)
    late_s, alike = np.empty(len(segments), np.float32), defaultdict(list)
    for row, (segment, first_s) in enumerate(zip(segments, firsts_s.tolist(), strict=True)):
        exact = segment.clock.ticks(start, first_s) - segment.first
        count = round(length_s * segment.rate)
        first = min(max(round(exact), 0), len(segment.samples) - count)
        late_s[row] = (first - exact) / segment.rate
        alike[count].append((row, segment.samples[first : first + count]))
    for count, members in alike.items():
        rows, cuts = zip(*members, strict=True)
        samples, ticks = np.array(cuts, float), (np.arange(count) + 0.5) * length_s / count
        samples -= samples.mean(axis=1, keepdims=True)
        samples *= np.sin(np.pi / 2 * np.minimum(np.minimum(ticks, ticks[::-1]) / fade_s, 1)) ** 2
        size = round(count / length_s / frequencies_hz[1])
        spectra[:, rows] = fft.rfft(samples.astype(np.float32), size)[:, : len(spectra)].T / size
    return spectra * phases(frequencies_hz, late_s)


def _causal_band_pass(frequencies_hz: Array, band_hz: tuple[float, float]) -> Array:
    """The response of an analogue Butterworth band-pass."""
    (low, high), frequencies = band_hz, np.maximum(frequencies_hz, 1e-9 * band_hz[0])
    prototype = 1j * (frequencies**2 - low * high) / (frequencies * (high - low))
    poles = np.exp(1j * np.pi * (2 * np.arange(_POLES) + _POLES + 1) / (2 * _POLES))
    return np.asarray(1 / (prototype[:, None] - poles).prod(axis=1))


def _akaike(beam: Array, times_s: Array, band_hz: tuple[float, float]) -> tuple[float, float]:
    """The beam is cut two periods after its peak. The error is the spread of the likelihood."""
    bandwidth_hz, period_s = band_hz[1] - band_hz[0], 1 / np.sqrt(band_hz[0] * band_hz[1])
    power = np.square(beam)
    peak = int(np.argmax(power * (times_s > 0)))
    count = min(int(times_s.searchsorted(times_s[peak] + 2 * period_s)), len(power))
    sums = np.cumsum(power[:count]) + 1e-12 * power[peak]
    splits = np.arange(1, min(peak + 1, count))
    splits = splits[times_s[splits] > times_s[0] + period_s]
    if not len(splits) or not power[peak]:
        return np.nan, np.nan
    before, after = sums[splits - 1] / splits, (sums[-1] - sums[splits - 1]) / (count - splits)
    criterion = splits * np.log(before) + (count - splits) * np.log(after)
    criterion[after < before] = count * np.log(sums[-1] / count)  # only a rise is an onset
    likelihood = np.exp((criterion.min() - criterion) * bandwidth_hz * (times_s[1] - times_s[0]))
    onset_s = times_s[splits[criterion.argmin()]]
    spread_s = np.sqrt(np.average((times_s[splits] - onset_s) ** 2, weights=likelihood))
    delay_s = _DELAY / bandwidth_hz
    return float(onset_s - delay_s), float(np.hypot(spread_s, delay_s))
