"""One segment, band-passed and ready to be read at any fraction of a sample."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisdoa.common.numeric import Array
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.continuation import continued
from seisdoa.preprocessing.gains import Correction
from seisdoa.selection.window import ringing_s

_SINC_LOBES = 24  # of the Lanczos kernel, which is then flat to nine tenths of Nyquist
_TAPS = np.arange(1 - _SINC_LOBES, _SINC_LOBES + 1)


@dataclass(frozen=True, eq=False)
class FilteredSegment:
    """``samples`` are the segment's, with an equal margin at each end."""

    segment: Segment
    samples: Array
    raw_rms: float

    def at(self, start: float, after_s: Array) -> tuple[Array, Array]:
        """Which of some evenly spaced times the segment holds, and its values at those."""
        count = len(self.segment.samples)
        positions = self.segment.clock.ticks(start, after_s) - self.segment.first
        held = (positions > -1) & (positions < count)
        margin = (len(self.samples) - count) // 2
        return held, _interpolate(self.samples, positions[held] + margin)


def band_pass(frequencies_hz: Array, band_hz: tuple[float, float]) -> Array:
    """The gain of a four-pole Butterworth band-pass run forward and backward: zero phase."""
    low, high = band_hz
    frequencies_hz = np.maximum(frequencies_hz, 1e-9 * low)
    return 1 / (1 + ((frequencies_hz**2 - low * high) / (frequencies_hz * (high - low))) ** 8)


def band_passed(
    segment: Segment,
    correction: Correction,
    band_hz: tuple[float, float],
    nyquist_hz: float,
    cut_short: bool,
) -> FilteredSegment:
    """If the segment is `cut_short`, its ends lie where the result is wanted."""
    samples = segment.samples.astype(float)
    ticks = np.arange(len(samples)) - (len(samples) - 1) / 2
    samples -= samples.mean() + ticks * (ticks @ samples) / max(ticks @ ticks, 1)
    margin = int(ringing_s(band_hz) * segment.rate / 2) + 2 * _SINC_LOBES
    extended = (
        continued(samples, margin, margin)
        if cut_short
        else np.pad(samples, margin, "reflect", reflect_type="odd")
    )
    fade = np.sin(np.linspace(0, np.pi / 2, margin)) ** 2
    extended[:margin] *= fade
    extended[-margin:] *= fade[::-1]
    size = fft.next_fast_len(len(extended), real=True)
    frequencies = fft.rfftfreq(size, 1 / segment.rate)
    gain = band_pass(frequencies, band_hz) * correction.at(frequencies)
    gain *= np.clip((nyquist_hz - frequencies) / (nyquist_hz - band_hz[1]), 0, 1)
    filtered = fft.irfft(fft.rfft(extended, size) * gain, size)
    return FilteredSegment(segment, filtered[: len(extended)], float(samples.std()))


def unfiltered(segment: Segment, gain: float, offset: float) -> FilteredSegment:
    samples = gain * (segment.samples.astype(float) - offset)
    extended = np.pad(samples, 2 * _SINC_LOBES, "reflect", reflect_type="odd")
    return FilteredSegment(segment, extended, float(samples.std()))


def _interpolate(samples: Array, positions: Array) -> Array:
    """Lanczos interpolation at fractional sample numbers."""
    if not len(positions):
        return positions
    if np.ptp(positions - np.arange(len(positions))) < 1e-6:  # so one set of weights serves
        first = int(positions[0])
        reached = samples[first + _TAPS[0] : first + len(positions) + _TAPS[-1]]
        return np.correlate(reached, _lanczos(_TAPS - (positions[0] - first)))
    below, result = np.floor(positions).astype(int), np.zeros(len(positions))
    fraction = positions - below
    fraction = fraction[0] if np.ptp(fraction) < 1e-6 else fraction
    for tap in _TAPS:
        result += samples[below + tap] * _lanczos(tap - fraction)
    return result


def _lanczos(distance: Array) -> Array:
    return np.sinc(distance) * np.sinc(distance / _SINC_LOBES)
