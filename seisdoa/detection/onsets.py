"""The onset of a signal, picked on its own beam.

The beam is made from the raw samples with a causal filter, because a zero-phase filter rings for
seconds before a strong wave. The pick is the minimum of Akaike's information criterion in the form
of Maeda (1985, Zisin 38), which splits the beam into two parts of different variance.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from seisdoa.common.numeric import Array
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.io.waveforms.segments import Segment
from seisdoa.noise.model import nearest_frequencies
from seisdoa.preprocessing.filtering import nominal_rate
from seisdoa.preprocessing.spectra import WindowBatch
from seisdoa.waves.model import phase_factors
from seisdoa.waves.slowness import Slowness, is_same_wave

# Filter ringing can start a track this many window lengths before the onset.
MAX_PRECURSOR_WINDOWS = 2
ONSET_POWER_RISE = 2  # A new signal at least doubles the power.


def windows_to_pick(starts: Array, is_signal: Array, slowness: Slowness, power: Array) -> Array:
    """Mark the windows in which a wave begins, each at the top of its first rise in power.

    A rise within a run of windows with the same wave counts too, if it comes early enough to follow
    a precursor, or if the slowness changes by 5%, as it does when a new phase takes over. `starts`
    is in window lengths.
    """
    continues = np.append(False, is_signal[:-1] & is_same_wave(slowness[:-1], slowness[1:]))
    run_starts = np.maximum.accumulate(np.where(continues, -np.inf, starts))
    magnitudes = slowness.magnitude_s_km
    is_changing = np.append(False, np.abs(np.diff(magnitudes)) > 0.05 * magnitudes[1:])
    rises = continues & np.append(False, power[1:] > ONSET_POWER_RISE * power[:-1])
    rises &= (starts - run_starts <= MAX_PRECURSOR_WINDOWS) | is_changing
    return np.asarray(is_signal & (rises | ~continues) & ~np.append(rises[1:], False))


def beam_weights(fit: WaveFit) -> Array:
    """Return the weights ``C^-1 a / (a^H C^-1 a)`` (window, frequency, channel) for aligned data.

    They are multiplied by the power law in frequency that best flattens the noise of the beam. A
    smooth tilt leaves the onset as sharp as it was, which an exact flattening would not.
    """
    whitening, gains = fit.steering.whitening, fit.whitening_gains[..., 0]
    log_frequencies = np.log(fit.steering.frequencies_hz)
    log_frequencies -= log_frequencies.mean()
    exponents = np.log(gains) @ log_frequencies / 2 / (log_frequencies @ log_frequencies or 1)
    scale = np.exp(np.outer(exponents, log_frequencies)) / np.sqrt(gains)
    matched = whitening.adjoint(fit.vectors) if whitening else fit.vectors
    weights = matched.conj() * fit.phase_vectors
    return np.asarray(weights[..., 0] * scale[..., None])


def pick_onset(
    batch: WindowBatch, window: int, delays_s: Array, weights: Array
) -> tuple[float, float]:
    """Return the onset at the array's centre, in seconds after the window's start, and its error.

    The beam runs from 1.5 window lengths before the start to 1.25 after it. `weights` has the shape
    (frequency, channel). Both values are NaN if there are too few data.
    """
    segments, start = batch.raw_segments(window), float(batch.windows.starts[window])
    window_s, band_hz = batch.windows.length_s, batch.band_hz
    fade_s = 1.5 / band_hz[0]  # A fade of this length at each end keeps microseism out.
    data_start_s, data_end_s = np.array([(s.start, s.end) for s in segments]).T - start - delays_s
    first_s = max(-1.5 * window_s - fade_s, float(data_start_s.max()))
    last_s = min(1.25 * window_s + fade_s, float(data_end_s.min()))
    slowest_hz = nominal_rate(min(segment.rate for segment in segments))
    length_s = (int((last_s - first_s) * slowest_hz) - 2) / slowest_hz
    if length_s < 2 * fade_s + window_s / 2:
        return np.nan, np.nan
    padded_s = fft.next_fast_len(round(length_s * slowest_hz), real=True) / slowest_hz
    # At three times the upper corner, the filter is 40 dB down.
    frequencies = np.arange(int(min(3 * band_hz[1], slowest_hz / 2) * padded_s)) / padded_s
    spectra = _aligned_spectra(segments, start, first_s + delays_s, length_s, fade_s, frequencies)
    nearest = nearest_frequencies(batch.frequencies_hz, frequencies)
    beam = np.einsum("fc,fc->f", spectra, weights.astype(spectra.dtype)[nearest])
    beam = beam * _causal_band_pass(len(frequencies), padded_s, band_hz)
    size = fft.next_fast_len(int(8 * band_hz[1] * padded_s))
    times_s = first_s + np.arange(size) * padded_s / size
    unfaded = (times_s > first_s + fade_s) & (times_s < first_s + length_s - fade_s)
    return akaike_pick(fft.ifft(beam, size).real[unfaded], times_s[unfaded], band_hz)


def _aligned_spectra(
    segments: Sequence[Segment],
    start: float,
    firsts_s: Array,
    length_s: float,
    fade_s: float,
    frequencies_hz: Array,
) -> Array:
    """Transform each channel from its own first time at its own rate, as (frequency, channel)."""
    spectra = np.empty((len(frequencies_hz), len(segments)), np.complex64)
    late_s = np.empty(len(segments), np.float32)
    cuts_by_length: dict[int, dict[int, Array]] = defaultdict(dict)
    for channel, (segment, first_s) in enumerate(zip(segments, firsts_s.tolist(), strict=True)):
        exact = segment.clock.sample_number(start, first_s) - segment.first
        count = round(length_s * segment.rate)
        first = min(max(round(exact), 0), len(segment.samples) - count)
        late_s[channel] = (first - exact) / segment.rate
        cuts_by_length[count][channel] = segment.samples[first : first + count]
    for count, cuts in cuts_by_length.items():
        samples = np.array(list(cuts.values()), float)
        samples -= samples.mean(axis=1, keepdims=True)
        samples *= _fade(count, fade_s / length_s)
        size = round(count / length_s / frequencies_hz[1])
        spectra[:, list(cuts)] = (
            fft.rfft(samples.astype(np.float32), size)[:, : len(spectra)].T / size
        )
    return spectra * phase_factors(frequencies_hz, late_s)


@lru_cache(maxsize=8)
def _fade(count: int, share: float) -> Array:
    """Return a taper that rises over this share of the samples at each end."""
    positions = (np.arange(count) + 0.5) / count
    return np.sin(np.pi / 2 * np.minimum(np.minimum(positions, positions[::-1]) / share, 1)) ** 2


@lru_cache(maxsize=8)
def _causal_band_pass(
    bins: int, duration_s: float, band_hz: tuple[float, float], order: int = 4
) -> Array:
    """Return the complex response of an analogue Butterworth band-pass at the first FFT bins."""
    (low, high), frequencies = band_hz, np.maximum(np.arange(bins) / duration_s, 1e-9 * band_hz[0])
    prototype = 1j * (frequencies**2 - low * high) / (frequencies * (high - low))
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return np.asarray(1 / (prototype[:, None] - poles).prod(axis=1))


def akaike_pick(beam: Array, times_s: Array, band_hz: tuple[float, float]) -> tuple[float, float]:
    """Minimise ``AIC(k) = k log var(beam[:k]) + (n - k) log var(beam[k:])`` over the split ``k``.

    The beam is cut two periods after its largest value at a positive time. The error combines the
    spread of the likelihood with the delay of the causal filter.
    """
    bandwidth_hz, period_s = band_hz[1] - band_hz[0], 1 / np.sqrt(band_hz[0] * band_hz[1])
    power = np.square(beam / (np.abs(beam).max() or 1), dtype=float)
    peak = int(np.argmax(power * (times_s > 0)))
    count = min(int(times_s.searchsorted(times_s[peak] + 2 * period_s)), len(power))
    sums = np.cumsum(power[:count]) + 1e-12 * power[peak]
    splits = np.arange(1, min(peak + 1, count))
    splits = splits[times_s[splits] > times_s[0] + period_s]
    if not len(splits) or not power[peak]:
        return np.nan, np.nan
    before, after = sums[splits - 1] / splits, (sums[-1] - sums[splits - 1]) / (count - splits)
    criterion = splits * np.log(before) + (count - splits) * np.log(after)
    criterion[after < before] = count * np.log(sums[-1] / count)  # Only a rise is an onset.
    likelihood = np.exp((criterion.min() - criterion) * bandwidth_hz * (times_s[1] - times_s[0]))
    onset_s = times_s[splits[criterion.argmin()]]
    spread_s = np.sqrt(np.average((times_s[splits] - onset_s) ** 2, weights=likelihood))
    # The filter's output takes 0.8 / bandwidth to reach its peak, and a pick is late by about
    # half of that time.
    delay_s = 0.4 / bandwidth_hz
    return float(onset_s - delay_s), float(np.hypot(spread_s, delay_s))
