"""The array's record: every channel band-passed, at one gain and on one time base."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.filtering import band_passed
from seisdoa.preprocessing.gains import Correction, level_factors

TAPERED = 0.11  # of the window at each end, as in ObsPy's array_processing
TAPER_REDUNDANCY = 1.13  # mean(w^4) / mean(w^2)^2: FFT bins that make one independent sample
_WHOLE_PADDING = 0.9  # with this share of the padding, the filter's ringing misses the window


@dataclass(frozen=True, eq=False)
class Record:
    """``samples`` has a row a channel: ``padding`` samples, the window, and ``padding`` more.

    ``levels`` holds the factor by which each channel was rescaled, which is 1 for most.
    """

    channels: tuple[str, ...]
    samples: Array
    rate_hz: float
    start: float
    padding: int
    band_hz: tuple[float, float]
    levels: Array

    @property
    def length(self) -> int:
        return int(self.samples.shape[1]) - 2 * self.padding

    @property
    def bins(self) -> Array:
        return band_bins(self.length / self.rate_hz, self.band_hz)

    @property
    def frequencies_hz(self) -> Array:
        return self.bins * self.rate_hz / self.length

    def of_sensors(self, keep: Array) -> "Record":
        channels = tuple(np.array(self.channels)[keep].tolist())
        return replace(
            self, channels=channels, samples=self.samples[keep], levels=self.levels[keep]
        )

    def spectra(self, delays_s: Array | None = None) -> Array:
        """The window's FFT bins in the band, as (frequency, sensor).

        Squared bins sum to the mean square. With delays, each sensor's window follows the wave, so
        that all hold the same stretch of it. The phases still refer to the common start.
        """
        shifts = np.zeros(len(self.channels)) if delays_s is None else delays_s * self.rate_hz
        shifts = np.clip(shifts, -self.padding, self.padding - 1)
        whole = np.floor(shifts).astype(int)
        ticks = np.arange(self.length)
        spectra = np.empty((len(self.bins), len(self.channels)), complex)
        for row, first in enumerate(self.padding + whole):
            weights = taper((ticks + 0.5 + whole[row] - shifts[row]) / self.length)
            cut = self.samples[row, first : first + self.length]
            spectra[:, row] = np.fft.rfft(cut * weights)[self.bins]
        spectra *= np.exp(-2j * np.pi * np.outer(self.bins, whole) / self.length)
        return spectra * np.sqrt(2 / (self.length * np.square(weights).sum()))


def band_bins(duration_s: float, band_hz: tuple[float, float]) -> Array:
    """The numbers of a window's FFT bins within the band, or else of the one nearest to it."""
    low, high = (edge * duration_s for edge in band_hz)
    bins = np.arange(max(1, int(np.ceil(low - 1e-6))), int(high + 1e-6) + 1)
    return bins if len(bins) else np.array([max(1, round((low + high) / 2))])


def taper(position: Array) -> Array:
    """A Tukey window over positions from 0 to 1."""
    rise = np.clip(np.minimum(position, 1 - position) / TAPERED, 0, 1)
    return np.sin(np.pi / 2 * rise) ** 2


def nominal_rate(rate_hz: float) -> float:
    """A sampling rate less its clock's drift.

    >>> nominal_rate(40.000016)
    40.0
    """
    return float(f"{rate_hz:.5g}")


def odd_rates(rates_hz: Sequence[float]) -> Array:
    """Which channels are not sampled at the array's usual rate."""
    nominal = np.array([nominal_rate(rate) for rate in rates_hz])
    return np.asarray(nominal != np.median(nominal))


def build_record(
    segments: Mapping[str, Segment],
    corrections: Mapping[str, Correction],
    window: Span,
    padding_s: float,
    band_hz: tuple[float, float],
    level: bool,
    notes: Notes,
) -> Record:
    """Filter each channel at its own rate, then interpolate all to the slowest one's."""
    rates = [nominal_rate(segment.rate) for segment in segments.values()]
    rate, odd = min(rates), odd_rates(rates)
    padding = int(np.ceil(padding_s * rate))
    ticks = np.arange(-padding, round((window.end - window.start) * rate) + padding) / rate
    samples = np.zeros((len(segments), len(ticks)))
    in_band, broadband = np.empty((2, len(segments)))
    for row, (channel, segment) in enumerate(segments.items()):
        correction = corrections[channel]
        cut_short = (
            min(window.start - segment.start, segment.end - window.end) < _WHOLE_PADDING * padding_s
        )
        smooth = band_passed(segment, correction, band_hz, rate / 2, cut_short)
        held, values = smooth.at(window.start, ticks)
        samples[row, held] = values
        in_band[row] = np.sqrt(np.mean(samples[row, padding:-padding] ** 2))
        broadband[row] = smooth.raw_rms * np.abs(correction.factors).mean()
        if odd[row]:
            notes.repair(channel, FaultKind.OTHER_RATE(rates[row], rate))
    factors = np.ones(len(segments))
    if level:
        factors = level_factors(in_band, broadband, len(band_bins(window.duration_s, band_hz)))
        samples *= factors[:, None]
        for channel, factor in zip(segments, factors, strict=True):
            if factor != 1:
                notes.repair(channel, FaultKind.OTHER_GAIN(1 / factor))
    return Record(tuple(segments), samples, rate, window.start, padding, band_hz, factors)
