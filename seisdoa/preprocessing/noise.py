"""The stretch of noise that goes with a window, cut into overlapping windows of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.coverage import Coverage, Windows
from seisdoa.preprocessing.filtering import band_pass
from seisdoa.preprocessing.gains import corrections
from seisdoa.preprocessing.record import Record, band_bins, nominal_rate
from seisdoa.preprocessing.screening import screen
from seisdoa.preprocessing.spectra import window_spectra
from seisdoa.selection.window import ringing_s

_OVERLAP = 4  # windows that hold each sample
_WINDOWS = 5  # side by side, at least: four to measure the noise on, and one to test that
_MOST_WINDOWS = 200  # side by side: of a longer stretch, an even sample is taken
_FEWEST_BINS = 3  # in a window that has been shortened to fit
_MOST_BINS = 64  # finer detail in frequency would be smoothed away


@dataclass(frozen=True, eq=False)
class NoiseWindows:
    """Each channel's coverage of the windows within ``span``."""

    span: Span
    channels: dict[str, Coverage]

    @property
    def windows(self) -> Windows:
        return next(iter(self.channels.values())).windows

    def spectra(self, record: Record, sensors: Mapping[str, ChannelEpoch]) -> tuple[Array, Array]:
        """The frequencies, and bins (frequency, sensor, window) like those of `record`.

        They have the same channels, filter, gains and power in a bin. A channel's bins are zero
        in the windows that it is left out of.
        """
        length_s, band_hz = self.windows.length_s, record.band_hz
        bins = band_bins(length_s, band_hz)
        spectra, _ = window_spectra([self.channels[c] for c in record.channels], bins, band_hz)
        gains, frequencies = corrections(sensors, band_hz, Notes()), bins / length_s
        factors = np.column_stack([gains[c].at(frequencies) for c in record.channels])
        factors *= record.levels * band_pass(frequencies, band_hz)[:, None]
        factors *= np.sqrt(length_s * record.rate_hz / record.length)
        return frequencies, spectra * factors[:, :, None]


def held_part(span: Span, found: Mapping[str, Sequence[Segment]], margin_s: float) -> Span:
    """The stretch from where most channels have data, with a margin for the filter."""
    starts = [parts[0].start if parts else span.end for parts in found.values()]
    held_s = span.end - float(np.median(starts)) - margin_s
    return Span(span.end - round(min(span.duration_s, max(held_s, 0)), 2), span.end)


def cut_noise(
    found: Mapping[str, Sequence[Segment]],
    span: Span,
    window_s: float,
    band_hz: tuple[float, float],
    checks: bool,
) -> NoiseWindows | None:
    """Screened windows of noise, as long as the signal's if they fit. None if too few would."""
    bandwidth_hz, rate_hz = band_hz[1] - band_hz[0], _slowest_rate(found)
    duration_s = round(span.duration_s, 4)
    length_s = min(window_s, duration_s / _WINDOWS, _MOST_BINS / bandwidth_hz)
    if not rate_hz or length_s < min(window_s, _FEWEST_BINS / bandwidth_hz):
        return None
    length_s = int(length_s * rate_hz + 0.01) / rate_hz
    step_s = max(length_s, duration_s / _MOST_WINDOWS) / _OVERLAP
    count = int((duration_s - length_s) / step_s + 1e-3) + 1
    offsets_s = -length_s - step_s * np.arange(count)[::-1]
    windows = Windows(span.end, offsets_s, length_s, ringing_s(band_hz) / 2)
    channels = {c: Coverage(parts, windows, band_hz[1]) for c, parts in found.items()}
    if checks:
        screen(list(channels.values()), windows)
    return NoiseWindows(span, channels)


def _slowest_rate(found: Mapping[str, Sequence[Segment]]) -> float:
    return min((nominal_rate(parts[0].rate) for parts in found.values() if parts), default=0.0)
