"""The FFT bins of a batch of windows, each channel at its own rate, with no resampling."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisdoa.common.numeric import Array
from seisdoa.geometry.steering import phases
from seisdoa.preprocessing.continuation import continued
from seisdoa.preprocessing.coverage import Coverage
from seisdoa.preprocessing.filtering import band_pass
from seisdoa.preprocessing.record import nominal_rate, taper
from seisdoa.selection.window import ringing_s

_ROWS_AT_ONCE = 4
_FEW_BINS = 48  # up to here, a matrix product is faster than a whole FFT
_OVERSAMPLING = 5  # samples a period of the upper corner: the filter is 70 dB down at Nyquist
_SAMPLED = 500  # samples that are enough for a stretch's mean and RMS


def window_spectra(
    channels: Sequence[Coverage],
    bins: Array,
    band_hz: tuple[float, float],
) -> tuple[Array, Array]:
    """Bins of shape (frequency, sensor, window), and the RMS of the raw samples about each window.

    Phases refer to the window's centre. Squared bins sum to the mean square in the band.
    Both are zero where a channel is left out.
    """
    windows = channels[0].windows
    spectra = np.zeros((len(bins), len(channels), len(windows)), np.complex64)
    lateness_s = np.zeros(spectra.shape[1:], np.float32)
    broadband = np.zeros(spectra.shape[1:])
    # Stretches that are cut alike are transformed together, which lets the FFT use SIMD.
    alike = defaultdict(list)
    for row, channel in enumerate(channels):
        for segment, held in channel.stretches():
            rate = nominal_rate(segment.rate)
            length = round(windows.length_s * rate)
            exact = segment.clock.ticks(windows.origin, windows.offsets_s[held])
            nearest = np.floor(exact + 0.499)
            firsts = nearest.astype(int) - segment.first
            longer_s = (length / rate - windows.length_s - 1 / rate) / 2
            lateness_s[row, held] = (nearest - exact) / segment.rate + longer_s
            margin = int(ringing_s(band_hz) / 2 * rate) + 1
            first, stop = firsts[0] - margin, firsts[-1] + length + margin
            stretch, broadband[row, held] = _stretch(segment.samples, first, stop)
            alike[rate, length, held.start, (firsts - first).tobytes()].append((row, stretch))
    for (rate, length, window, starts), members in alike.items():
        firsts = np.frombuffer(starts, int)
        for index in range(0, len(members), _ROWS_AT_ONCE):
            rows, stretches = zip(*members[index : index + _ROWS_AT_ONCE], strict=True)
            found = _transform(np.array(stretches), firsts, length, rate, bins, band_hz)
            spectra[:, rows, window : window + len(firsts)] = found.transpose(2, 0, 1)
    spectra *= phases(bins / windows.length_s, lateness_s)
    return spectra, broadband


def forget_terms() -> None:
    for kept in (_some_bins, _gain, _window_terms):
        kept.cache_clear()


def _stretch(samples: Array, first: int, stop: int) -> tuple[Array, float]:
    """Samples about their mean, continued where the segment ends too soon, and their RMS."""
    cut = samples[max(first, 0) : stop]
    some = cut[:: 1 + len(cut) // _SAMPLED].astype(float)
    mean = some.sum() / len(some)
    some -= mean
    stretch = np.empty(len(cut), np.float32)
    np.subtract(cut, mean, out=stretch, casting="unsafe")
    missing = (max(-first, 0), max(stop - len(samples), 0))
    rms = float(np.sqrt(some @ some / len(some)))
    return continued(stretch, *missing) if any(missing) else stretch, rms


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
    # The filtered trace holds nothing far above the band, so it is made at a lower rate.
    most = max(int(rate_hz / (_OVERSAMPLING * band_hz[1])), 1)
    common = int(np.gcd.reduce(np.append(firsts - margin, length)))
    stride = max(factor for factor in range(1, min(most, 8) + 1) if common % factor == 0)
    fade, weights, scale = _window_terms(margin, length, stride, rate_hz, (low, high), band_hz)
    stretches[:, :margin] *= fade
    stretches[:, -margin:] *= fade[::-1]
    skipped = margin % stride
    size = fft.next_fast_len(stretches.shape[1] // stride + 1, real=True)
    whole = fft.rfft(stretches[:, skipped:], size * stride)[:, : size // 2 + 1]
    whole *= _gain(size, rate_hz / stride, band_hz)
    cuts = sliding_window_view(fft.irfft(whole, size), length // stride, axis=1)[
        :, firsts // stride
    ]
    if high - low < _FEW_BINS:
        product = cuts.reshape(-1, len(weights)) @ _some_bins(length, stride, low, high)
        found = product.view(np.complex64).reshape(*cuts.shape[:2], -1)
    else:
        found = fft.rfft(cuts * weights)[..., low : high + 1]
    return np.asarray(found * scale)


@lru_cache(maxsize=16)
def _some_bins(length: int, stride: int, low: int, high: int) -> Array:
    """The tapered DFT as a real matrix. For a few bins one product beats a whole FFT."""
    ticks = np.arange(0, length, stride)
    matrix = np.exp(-2j * np.pi * np.outer(ticks, np.arange(low, high + 1)) / length)
    return (matrix * taper((ticks + 0.5) / length)[:, None]).astype(np.complex64).view(np.float32)


@lru_cache(maxsize=16)
def _gain(size: int, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    return band_pass(fft.rfftfreq(size, 1 / rate_hz), band_hz).astype(np.float32)


@lru_cache(maxsize=16)
def _window_terms(
    margin: int,
    length: int,
    stride: int,
    rate_hz: float,
    bins: tuple[int, int],
    band_hz: tuple[float, float],
) -> tuple[Array, Array, Array]:
    """The stretch's fade, the window's taper, and what centres and levels each bin."""
    fade = np.sin(np.pi / 2 * np.minimum(np.linspace(0, 2, margin), 1)) ** 2
    weights = taper((np.arange(length) + 0.5) / length)
    numbers = np.arange(bins[0], bins[1] + 1)
    droop = np.maximum(band_pass(numbers * rate_hz / length, band_hz), 0.5)
    scale = np.exp(1j * np.pi * numbers * (length - 1) / length) / droop
    scale *= np.sqrt(2 / (length * np.square(weights).sum()))
    return fade.astype(np.float32), weights[::stride].astype(np.float32), scale.astype(np.complex64)
