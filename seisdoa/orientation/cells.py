"""The spectra of the ground's motion in cells of time and frequency, over the whole bandwidth.

Each band is two octaves wide, which gives a correlation one clear peak. The bands are an octave
apart, and the windows of each are a fixed number of its periods long.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array, squared
from seisdoa.common.times import Span, covering_span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.orientation.instruments import Instrument
from seisdoa.preprocessing.gains import gain_corrections

BINS = np.arange(8, 32)  # These are the frequencies of a band, in cycles per window.
_HIGHEST_SHARE_OF_RATE = 0.4  # A digitiser's anti-alias filter begins here.
_LOWEST_HZ = 0.02  # At longer periods, a horizontal records mostly the tilt of its own site.
_WINDOW_SAMPLES = 256  # With at least this many, decimation lets under 1% alias into the band.
# Each band has this many cells near the time of interest. Only the loudest are searched for waves.
_CELLS, _LOUDEST = 256, 48
# A larger ratio between the usual amplitudes of two horizontals shows that one is faulty. The
# wrong gain would then look like a rotation.
_MAX_IMBALANCE = 2.0


@dataclass(frozen=True, eq=False)
class Band:
    """``motion`` has the shape (cell, instrument, east north up, frequency), and is 0 in gaps.

    The cells are in order of falling amplitude.
    """

    frequencies_hz: Array
    motion: Array

    @property
    def loudest(self) -> "Band":
        """The cells that are most likely to hold a single strong wave."""
        return Band(self.frequencies_hz, self.motion[:_LOUDEST])


class _Record(NamedTuple):
    start: float
    rate: float
    samples: Array

    @classmethod
    def of(cls, segment: Segment) -> "_Record":
        samples = segment.samples - float(segment.samples[0])
        return cls(segment.start, segment.rate, samples.astype(np.float32))

    def decimated(self, length_s: float) -> "_Record":
        """Halve the rate with a binomial filter, until a window is no longer than it need be."""
        if length_s * self.rate < 2 * _WINDOW_SAMPLES:
            return self
        x = self.samples[: len(self.samples) // 2 * 2]
        halved = (x[:-2:2] + x[3::2] + 3 * (x[1:-2:2] + x[2::2])) / 8
        return _Record(self.start + 1.5 / self.rate, self.rate / 2, halved).decimated(length_s)


def transform_cells(
    segments: Mapping[str, Sequence[Segment]], instruments: Sequence[Instrument], time: float
) -> list[Band]:
    """Return the motion in each instrument's stated or provisional frame, near a time."""
    sensors = {c: s for instrument in instruments for c, s in instrument.sensors.items()}
    if not (parts := [part for channel in sensors for part in segments.get(channel, ())]):
        return []
    data = covering_span(Span(part.start, part.end) for part in parts)
    shortest_s = (BINS[-1] + 1) / (_HIGHEST_SHARE_OF_RATE * np.median([p.rate for p in parts]))
    longest_s = min(data.duration_s, BINS[0] / _LOWEST_HZ)
    lengths_s = [s for s in shortest_s * 2.0 ** np.arange(24) if s < longest_s]
    if not lengths_s:
        return []
    gains = gain_corrections(sensors, (BINS[0] / lengths_s[-1], BINS[-1] / shortest_s), Notes())
    unit = np.median([gain.mean_gain for gain in gains.values()])
    records = {c: [_Record.of(part) for part in segments.get(c, ())] for c in sensors}
    spectra = []
    for length_s in lengths_s:
        starts = np.arange(data.start, data.end - length_s, length_s / 2)
        starts = starts[np.argsort(np.abs(starts + length_s / 2 - time), kind="stable")[:_CELLS]]
        records = {c: [record.decimated(length_s) for record in records[c]] for c in sensors}
        spectra.append(
            {
                c: _spectra(records[c], starts, length_s)
                * np.asarray(gains[c].as_factor(BINS / length_s) / unit, np.complex64)
                for c in sensors
            }
        )
    is_usable = np.array([_is_balanced(instrument, spectra) for instrument in instruments])
    bands = []
    for length_s, own in zip(lengths_s, spectra, strict=True):
        motion = np.stack([_ground_motion(instrument, own) for instrument in instruments], axis=1)
        motion[:, ~is_usable] = 0
        motion /= np.abs(motion).max() or 1.0
        power = np.median(squared(motion).sum(axis=(2, 3)), axis=1)
        bands.append(Band(BINS / length_s, motion[np.argsort(-power, kind="stable")]))
    return bands


def _spectra(records: Sequence[_Record], starts: Array, length_s: float) -> Array:
    """Return the spectra (window, frequency) of one channel, with zeros where it has no data."""
    spectra = np.zeros((len(starts), len(BINS)), np.complex64)
    for record in records:
        count, exact = round(length_s * record.rate), (starts - record.start) * record.rate
        firsts = np.rint(exact).astype(int)
        inside = np.flatnonzero((firsts >= 0) & (firsts + count <= len(record.samples)))
        if not len(inside) or count <= 2 * BINS[-1]:
            continue
        windows = np.lib.stride_tricks.sliding_window_view(record.samples, count)[firsts[inside]]
        values = ((windows - windows[:, :1]) @ _tapered_transform(count)).view(np.complex64)
        phases = (2 * np.pi / count * (exact - firsts)[inside, None] * BINS).astype(np.float32)
        spectra[inside] = values * (np.cos(phases) + 1j * np.sin(phases))
    return spectra


@lru_cache(maxsize=4)
def _tapered_transform(count: int) -> Array:
    """Return the Fourier matrix with a Hann taper, as alternating real and imaginary columns."""
    phases = (2 * np.pi * np.arange(count)[:, None] / count).astype(np.float32)
    angles, taper = phases * BINS.astype(np.float32), (1 - np.cos(phases)) / count
    return np.stack([taper * np.cos(angles), -taper * np.sin(angles)], -1).reshape(count, -1)


def _is_balanced(instrument: Instrument, spectra: Sequence[Mapping[str, Array]]) -> bool:
    """Tell whether the horizontals have similar amplitudes at most times and frequencies."""
    amplitudes = np.abs(
        [
            np.concatenate([own[channel][::4] for own in spectra])
            for channel in instrument.horizontals
        ]
    )
    amplitudes = amplitudes[:, amplitudes.all(axis=0)]
    if not amplitudes.size:
        return False
    ratios = np.median(amplitudes / amplitudes[0], axis=1)
    return bool(ratios.max() <= _MAX_IMBALANCE * ratios.min())


def _ground_motion(instrument: Instrument, spectra: Mapping[str, Array]) -> Array:
    """Return the motion (window, east north up, frequency) where all horizontals have data."""
    recorded = np.stack([spectra[channel] for channel in instrument.sensors], axis=1)
    has_data = np.all([spectra[channel].any(axis=1) for channel in instrument.horizontals], axis=0)
    return np.asarray(instrument.inverse @ recorded * has_data[:, None, None])


def unit_amplitude(motion: Array) -> Array:
    """Scale the motion (..., component, frequency) to unit length, so no frequency dominates."""
    length = np.sqrt(squared(motion).sum(axis=-2, keepdims=True))
    return np.asarray(motion / np.where(length > 0, length, 1))
