"""The FFT bins of a batch of windows, each channel at its own rate, with no resampling."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisdoa.geometry.steering import phases
from seisdoa.io.segments import Segment
from seisdoa.numeric import Array
from seisdoa.prepare.continuation import continued
from seisdoa.prepare.record import band_pass, nominal_rate, ringing_s, taper
from seisdoa.scanning.schedule import Schedule

_ROWS_AT_ONCE = 4
_FEW_BINS = 48


def margin_s(band_hz: tuple[float, float]) -> float:
    """How much data the filter needs on each side of a batch."""
    return ringing_s(band_hz) / 2


def window_spectra(
    channels: Sequence[Sequence[Segment]],
    schedule: Schedule,
    windows: range,
    bins: Array,
    band_hz: tuple[float, float],
) -> tuple[Array, Array]:
    """Bins of shape (frequency, sensor, window), and which (sensor, window) hold unbroken data.

    Phases refer to the window's centre. Squared bins sum to the mean square in the band.
    """
    offsets_s = schedule.offsets_s(windows)
    spectra = np.zeros((len(bins), len(channels), len(windows)), np.complex64)
    lateness_s = np.zeros(spectra.shape[1:], np.float32)
    present = np.zeros(spectra.shape[1:], bool)
    # Stretches that are cut alike are transformed together, which lets the FFT use SIMD.
    alike = defaultdict(list)
    for row, segments in enumerate(channels):
        for segment in segments:
            rate = nominal_rate(segment.rate)
            length = round(schedule.window_s * rate)
            exact = (schedule.start - segment.origin + offsets_s) * segment.rate
            nearest = np.floor(exact + 0.499)
            firsts = nearest.astype(int) - segment.first
            held = np.flatnonzero((firsts >= -1) & (firsts + length <= len(segment.samples) + 1))
            if not len(held) or band_hz[1] >= rate / 2:
                continue
            longer_s = (length / rate - schedule.window_s - 1 / rate) / 2
            lateness_s[row, held] = (nearest - exact)[held] / segment.rate + longer_s
            present[row, held] = True
            margin = int(margin_s(band_hz) * rate) + 1
            first, stop = firsts[held[0]] - margin, firsts[held[-1]] + length + margin
            cutting = rate, length, int(held[0]), (firsts[held] - first).tobytes()
            alike[cutting].append((row, _stretch(segment.samples, first, stop)))
    for (rate, length, window, starts), members in alike.items():
        firsts = np.frombuffer(starts, int)
        for index in range(0, len(members), _ROWS_AT_ONCE):
            rows, stretches = zip(*members[index : index + _ROWS_AT_ONCE], strict=True)
            found = _transform(np.array(stretches), firsts, length, rate, bins, band_hz)
            spectra[:, rows, window : window + len(firsts)] = found.transpose(2, 0, 1)
    spectra *= phases(bins / schedule.window_s, lateness_s)
    return spectra, present


def _stretch(samples: Array, first: int, stop: int) -> Array:
    """Samples about their mean, continued where the segment ends too soon."""
    cut = samples[max(first, 0) : stop]
    stretch = np.empty(len(cut), np.float32)
    np.subtract(cut, cut[:: 1 + len(cut) // 500].mean(dtype=float), out=stretch, casting="unsafe")
    missing = (max(-first, 0), max(stop - len(samples), 0))
    return continued(stretch, *missing) if any(missing) else stretch


def _transform(
    stretches: Array,
    firsts: Array,
    length: int,
    rate_hz: float,
    bins: Array,
    band_hz: tuple[float, float],
) -> Array:
    """Band-pass each row, so that no microseism leaks in, and transform each window of it."""
    margin, low, high = int(firsts[0]), int(bins[0]), int(bins[-1])
    fade, weights, scale = _window_terms(margin, length, rate_hz, (low, high), band_hz)
    stretches[:, :margin] *= fade
    stretches[:, -margin:] *= fade[::-1]
    size = fft.next_fast_len(stretches.shape[1], real=True)
    whole = fft.rfft(stretches, size)
    whole *= _gain(size, rate_hz, band_hz)
    cuts = sliding_window_view(fft.irfft(whole, size), length, axis=1)[:, firsts]
    if high - low < _FEW_BINS:
        product = cuts.reshape(-1, length) @ _some_bins(length, low, high)
        found = product.view(np.complex64).reshape(*cuts.shape[:2], -1)
    else:
        found = fft.rfft(cuts * weights)[..., low : high + 1]
    return np.asarray(found * scale)


@lru_cache(maxsize=16)
def _some_bins(length: int, low: int, high: int) -> Array:
    """The tapered DFT as a real matrix. For a few bins one product beats a whole FFT."""
    ticks = np.arange(length)
    matrix = np.exp(-2j * np.pi * np.outer(ticks, np.arange(low, high + 1)) / length)
    return (matrix * taper((ticks + 0.5) / length)[:, None]).astype(np.complex64).view(np.float32)


@lru_cache(maxsize=16)
def _gain(size: int, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    return band_pass(fft.rfftfreq(size, 1 / rate_hz), band_hz).astype(np.float32)


@lru_cache(maxsize=16)
def _window_terms(
    margin: int, length: int, rate_hz: float, bins: tuple[int, int], band_hz: tuple[float, float]
) -> tuple[Array, Array, Array]:
    """The stretch's fade, the window's taper, and what centres and levels each bin."""
    fade = np.sin(np.pi / 2 * np.minimum(np.linspace(0, 2, margin), 1)) ** 2
    weights = taper((np.arange(length) + 0.5) / length)
    numbers = np.arange(bins[0], bins[1] + 1)
    droop = np.maximum(band_pass(numbers * rate_hz / length, band_hz), 0.5)
    scale = np.exp(1j * np.pi * numbers * (length - 1) / length) / droop
    scale *= np.sqrt(2 / (length * np.square(weights).sum()))
    return fade.astype(np.float32), weights.astype(np.float32), scale.astype(np.complex64)
