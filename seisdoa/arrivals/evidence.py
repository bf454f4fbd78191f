"""What lets a reader judge an estimate: the traces aligned on it, and the band's surroundings."""

from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft

from seisdoa.arrivals.window import Analysis
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array, mean_ignoring_gaps, squared
from seisdoa.common.times import Span
from seisdoa.geometry.looks import Ring
from seisdoa.geometry.steering import phases
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.alignment import in_band
from seisdoa.preprocessing.differences import SampleDifferences
from seisdoa.preprocessing.gains import corrections, scalar_gains
from seisdoa.preprocessing.record import taper
from seisdoa.selection.bands import USABLE_RATE
from seisdoa.selection.metadata import layout_of

PLOTTED_SAMPLES = 20_000
_SURROUNDINGS = 8  # times the band's corners, down and up
_CELLS_AN_OCTAVE = 4
_MOST_BINS, _MOST_SENSORS, _NOISE_WINDOWS = 6, 48, 8  # in a cell, and in all: enough for a picture
AZIMUTHS = 180


def _vector(analysis: Analysis) -> Array:
    """The first arrival's slowness vector, or zero if there is none."""
    points = analysis.main.points
    return analysis.looks.vectors(points)[0] if len(points) else np.zeros(3)


def _mended(segments: list[Segment]) -> list[Segment]:
    steps = (SampleDifferences(segment) for segment in segments)
    return [(s.interpolated(bad) if len(bad := s.spikes()) else s).segment for s in steps]


def section(analysis: Analysis, notes: Notes) -> dict[str, Any]:
    """From one window before the window, so that there is noise to judge the signal by."""
    channels, record = analysis.channels, analysis.record
    plan, rate_hz, used = channels.plan, record.rate_hz, set(record.channels)
    sensors = {channel: plan.array.sensors[channel] for channel in channels.read}
    delays_s = layout_of(list(sensors.values())).positions_km @ _vector(analysis)
    is_used = np.array([channel in used for channel in sensors])
    delays_s -= delays_s[is_used].mean()
    length_s = plan.window.duration_s
    first_s, last_s = (
        -min(length_s, plan.noise.duration_s),
        length_s + min(plan.padding_s, length_s) / 2,
    )
    stride = 1 + int((last_s - first_s) * rate_hz) // PLOTTED_SAMPLES
    times_s = np.arange(round(first_s * rate_hz), round(last_s * rate_hz), stride) / rate_hz
    shown = Span(plan.window.start + first_s, plan.window.start + last_s)
    read = shown.widened(plan.padding_s)
    segments = {
        channel: [
            cut for part in parts if len((cut := part.between(read.start, read.end)).samples) > 1
        ]
        for channel, parts in channels.read.items()
    }
    segments |= {
        channel: _mended(segments[channel]) for channel in used if channel in notes.repaired
    }
    gains = corrections(sensors, record.band_hz, Notes())
    gains |= {
        c: gains[c].times(level) for c, level in zip(record.channels, record.levels, strict=True)
    }
    aligned = in_band(segments, gains, record.band_hz, rate_hz, shown).along(
        record.start, times_s, delays_s
    )
    faults = (notes.dropped.get(channel) for channel in sensors)
    return {
        "section": aligned.astype(np.float32),
        "section_beam": mean_ignoring_gaps(aligned[is_used]).astype(np.float32),
        "section_channels": np.array(list(sensors)),
        "section_faults": np.array([fault.kind.label if fault else "" for fault in faults]),
        "section_times_s": times_s,
    }


def surroundings(analysis: Analysis) -> dict[str, Any]:
    """The power of the window and of the noise, and the plain beam's semblance, by frequency."""
    channels, record, vector = analysis.channels, analysis.record, _vector(analysis)
    rows = np.arange(0, len(record.channels), 1 + (len(record.channels) - 1) // _MOST_SENSORS)
    names, window = [record.channels[row] for row in rows], channels.plan.window
    low, high = record.band_hz
    lowest = max(low / _SURROUNDINGS, 1 / window.duration_s)
    highest = max(min(high * _SURROUNDINGS, USABLE_RATE * record.rate_hz), high)
    cells = _cells(window.duration_s, min(lowest, high), highest)
    bins = np.concatenate(cells)
    gains = scalar_gains(channels.sensors, Notes())
    scale = np.array([gains[name] for name in names]) * record.levels[rows]
    positions_km = analysis.layout.positions_km[rows]

    def spectra(starts: Array) -> Array:
        found = [
            _spectrum(channels.read[n], s, window, bins) for n, s in zip(names, starts, strict=True)
        ]
        return np.transpose(found) * scale

    def by_cell(values: Array) -> Array:
        return np.array(
            [part.mean(axis=0) for part in np.split(values, np.cumsum(list(map(len, cells)))[:-1])]
        )

    signal = np.nan_to_num(spectra(window.start + positions_km @ vector))
    power, noise = by_cell(squared(signal)), np.full(len(cells), np.nan)
    if (span := analysis.noise) and span.duration_s >= window.duration_s:
        starts = np.linspace(span.start, span.end - window.duration_s, _NOISE_WINDOWS)
        found = np.hstack([by_cell(squared(spectra(np.full(len(names), s)))) for s in starts])
        noise = mean_ignoring_gaps(found.T)
    semblance = np.full((len(cells), AZIMUTHS), np.nan)
    if slowness := float(np.hypot(*vector[:2])):
        ring = Ring(slowness, vector[2], AZIMUTHS)
        steering = phases(bins / window.duration_s, positions_km @ ring.vectors(ring.points).T)
        beams = by_cell(squared(np.einsum("fm,fma->fa", signal.conj(), steering)))
        semblance = beams / np.maximum(len(names) * power.sum(axis=1, keepdims=True), 1e-300)
    return {
        "frequencies_hz": np.array([cell.mean() for cell in cells]) / window.duration_s,
        "densities": np.array([power.mean(axis=1), noise]),
        "semblance": semblance.astype(np.float32),
    }


def _cells(duration_s: float, low_hz: float, high_hz: float) -> list[Array]:
    """The numbers of some FFT bins in each quarter octave."""
    count = int(_CELLS_AN_OCTAVE * np.log2(high_hz / low_hz)) + 2
    edges = np.geomspace(max(low_hz * duration_s, 1), high_hz * duration_s + 1, count)
    return [
        np.arange(first, stop, 1 + (stop - first - 1) // _MOST_BINS)
        for first, stop in pairwise(np.unique(np.round(edges).astype(int)))
    ] or [np.array([1])]


def _spectrum(segments: list[Segment], start: float, window: Span, bins: Array) -> Array:
    """Of a stretch as long as the window, with the window's phases, or NaN if it is not held.

    Squared, it is power a hertz. Differencing the samples first keeps microseism from leaking in.
    """
    for segment in segments:
        count = round(window.duration_s * segment.rate)
        first = round(segment.clock.ticks(start)) - segment.first
        nearest = min(max(first, 0), len(segment.samples) - count - 1)
        if nearest >= 0 and abs(nearest - first) <= count / 4:
            first = nearest
            steps = np.diff(segment.samples[first : first + count + 1].astype(float))
            steps -= steps.sum() / count
            found = fft.rfft(steps * _unit_taper(count))[np.minimum(bins, count // 2)]
            found /= np.exp(2j * np.pi * bins / count) - 1
            late_s = segment.times(first) - window.start
            found *= np.exp(-2j * np.pi * bins / window.duration_s * late_s)
            return np.asarray(found * np.sqrt(2 / segment.rate))
    return np.full(len(bins), np.nan)


@lru_cache(maxsize=2)
def _unit_taper(count: int) -> Array:
    weights = taper((np.arange(count) + 0.5) / count)
    return np.asarray(weights / np.linalg.norm(weights))
