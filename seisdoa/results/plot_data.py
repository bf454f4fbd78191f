"""The arrays behind the figures of a result: traces, separated waveforms and spectra."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft

from seisdoa.arrivals.window import Analysis
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import (
    Array,
    adjoint,
    evenly_spaced_indices,
    mean_ignoring_gaps,
    squared,
)
from seisdoa.common.times import Span
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.differences import SampleDifferences
from seisdoa.preprocessing.filtering import align, band_pass, band_pass_gain
from seisdoa.preprocessing.gains import gain_corrections, scalar_gains
from seisdoa.preprocessing.spectra import taper
from seisdoa.results.fields import PlotData
from seisdoa.selection.bands import USABLE_RATE_FRACTION
from seisdoa.selection.metadata import layout_of
from seisdoa.waves.fixed_elevation import FixedElevation

_PLOTTED_SAMPLES = 20_000
_SEPARATION_DAMPING = 1e-4  # This limits the gain on noise to 50 times that of a plain beam.


def collect_plot_data(analysis: Analysis) -> PlotData:
    batch, plan, rate_hz = analysis.batch, analysis.data.plan, analysis.batch.slowest_rate_hz
    padding = int(np.ceil(plan.padding_s * rate_hz))
    length = round(batch.windows.length_s * rate_hz)
    times_s = np.arange(-padding, length + padding) / rate_hz
    traces = align(batch.filtered, plan.window.start, times_s, np.zeros(len(batch.filtered)))
    traces = np.nan_to_num(traces) * batch.levels.T
    stride = 1 + len(times_s) // _PLOTTED_SAMPLES
    looks = analysis.steering.model.plane_wave.grid

    def best_layer(values: Array) -> Array:
        return np.asarray(values.reshape(len(looks), -1).max(axis=1))

    return PlotData(
        positions_km=analysis.steering.layout.positions_km,
        looks=looks[:, :2],
        spectra=np.array([best_layer(result.spectrum) for result in analysis.results.values()]),
        beam=best_layer(analysis.beam),
        traces=traces[:, ::stride].astype(np.float32),
        times_s=times_s[::stride],
        sources=_separate_waveforms(traces, rate_hz, analysis)[:, padding:-padding],
        rate_hz=np.array(rate_hz),
        phase_names=np.array([name for name, _ in plan.phases], str),
        phase_times_s=np.array([time - plan.window.start for _, time in plan.phases]),
        **_record_section(analysis, analysis.notes),
        **_spectra_around_band(analysis),
    )


def _separate_waveforms(traces: Array, rate_hz: float, analysis: Analysis) -> Array:
    """Apply the paper's final filter, which passes each wave unchanged and nulls the others.

    It is the damped least-squares solution ``(A^H A + damping M I)^-1 A^H x`` at each frequency.
    The damping limits the noise at frequencies that are too low to tell two waves apart.
    """
    fit, (channels, count) = analysis.answer.fit, traces.shape
    frequencies_hz, spectra = fft.rfftfreq(count, 1 / rate_hz), fft.rfft(traces).T
    waves = np.zeros((len(frequencies_hz), fit.wave_count), complex)
    passband = np.flatnonzero(band_pass_gain(frequencies_hz, analysis.batch.band_hz) > 1e-4)
    damping = _SEPARATION_DAMPING * channels * np.eye(fit.wave_count)
    for bins in np.array_split(passband, 1 + len(passband) * channels // 200_000):
        vectors = fit.steering.model.steering_vectors(
            fit.steering.layout, frequencies_hz[bins], fit.parameters
        )
        beams = adjoint(vectors) @ spectra[bins, :, None]
        waves[bins] = np.linalg.solve(adjoint(vectors) @ vectors + damping, beams)[..., 0]
    return np.asarray(fft.irfft(waves.T, count))


def _strongest_delays_s(analysis: Analysis, channels: list[str]) -> Array:
    """Return the first arrival's delays at some channels, or zeros if there is no arrival."""
    fit, epochs = analysis.answer.fit, analysis.data.plan.array.sensors
    layout = layout_of([epochs[channel] for channel in channels])
    return np.asarray(fit.steering.model.delays_s(layout, fit.parameters[:1]).sum(axis=0))


def _record_section(analysis: Analysis, notes: Notes) -> dict[str, Any]:
    """Align all channels, also the rejected ones, starting one window early to show the noise."""
    plan, batch, segments = analysis.data.plan, analysis.batch, analysis.data.all_segments
    names, length_s, rate_hz = list(segments), plan.window.duration_s, batch.slowest_rate_hz
    levels = dict(zip(analysis.channels, batch.levels[0], strict=True))
    is_used, delays_s = np.isin(names, analysis.channels), _strongest_delays_s(analysis, names)
    first_s = -min(length_s, plan.noise.duration_s)
    last_s = length_s + min(plan.padding_s, length_s) / 2
    stride = 1 + int((last_s - first_s) * rate_hz) // _PLOTTED_SAMPLES
    times_s = np.arange(round(first_s * rate_hz), round(last_s * rate_hz), stride) / rate_hz
    shown = Span(plan.window.start + first_s, plan.window.start + last_s)
    padded = shown.widened(plan.padding_s)
    gains = gain_corrections(
        {name: plan.array.sensors[name] for name in names}, batch.band_hz, Notes()
    )
    filtered = []
    for name in names:
        parts = [segment.between(padded.start, padded.end) for segment in segments[name]]
        parts = [part for part in parts if len(part.samples) > 1]
        if name in notes.repaired:
            parts = [_without_spikes(part) for part in parts]
        gain = gains[name].scaled_by(levels.get(name, 1.0))
        filtered.append([band_pass(part, gain, batch.band_hz, shown, rate_hz) for part in parts])
    aligned = align(filtered, plan.window.start, times_s, delays_s - delays_s[is_used].mean())
    faults = [notes.dropped[name].kind.label if name in notes.dropped else "" for name in names]
    return {
        "section": aligned.astype(np.float32),
        "section_beam": mean_ignoring_gaps(aligned[is_used]).astype(np.float32),
        "section_channels": np.array(names),
        "section_faults": np.array(faults),
        "section_times_s": times_s,
    }


def _without_spikes(segment: Segment) -> Segment:
    differences = SampleDifferences(segment)
    spikes = differences.spikes()
    return differences.interpolated(spikes).segment if len(spikes) else segment


def _spectra_around_band(analysis: Analysis) -> dict[str, Any]:
    """Compute the power of the window and the noise, and the semblance by back-azimuth.

    They are given in quarter octaves, for three octaves on each side of the band. Up to 48 channels
    and eight windows of noise are used, which is enough for a figure.
    """
    data, batch, window = analysis.data, analysis.batch, analysis.data.plan.window
    rows = evenly_spaced_indices(len(analysis.channels), 48)
    names = [analysis.channels[row] for row in rows]
    layout = analysis.steering.layout.of_channels(rows)
    low, high = batch.band_hz
    highest = max(min(8 * high, USABLE_RATE_FRACTION * batch.slowest_rate_hz), high)
    cells = _quarter_octaves(
        window.duration_s, min(max(low / 8, 1 / window.duration_s), high), highest
    )
    bins, sizes = np.concatenate(cells), np.array([len(cell) for cell in cells])
    gains = scalar_gains(data.epochs, Notes())
    scale = np.array([gains[name] for name in names]) * batch.levels[0, rows]

    def spectra_from(starts: Array) -> Array:
        pairs = zip(names, starts, strict=True)
        return scale * np.transpose(
            [_broadband_spectrum(data.all_segments[n], s, window, bins) for n, s in pairs]
        )

    def cell_means(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes[:, None])

    signal = np.nan_to_num(spectra_from(window.start + _strongest_delays_s(analysis, names)))
    power, noise = cell_means(squared(signal)), np.full(len(cells), np.nan)
    if (span := analysis.noise_span) and span.duration_s >= window.duration_s:
        starts = np.linspace(span.start, span.end - window.duration_s, 8)
        powers = [cell_means(squared(spectra_from(np.full(len(names), start)))) for start in starts]
        noise = mean_ignoring_gaps(np.hstack(powers).T)
    semblance, fit = np.full((len(cells), 180), np.nan), analysis.answer.fit
    if fit.wave_count:
        east, north, upward = fit.steering.model.slowness_vectors(fit.parameters[0])
        ring = FixedElevation(float(np.hypot(east, north)), upward, semblance.shape[1])
        vectors = ring.steering_vectors(layout, bins / window.duration_s, ring.grid)
        beams = cell_means(squared(np.einsum("fm,fma->fa", signal.conj(), vectors)))
        semblance = beams / np.maximum(len(names) * power.sum(axis=1, keepdims=True), 1e-300)
    return {
        "frequencies_hz": np.array([cell.mean() for cell in cells]) / window.duration_s,
        "densities": np.array([power.mean(axis=1), noise]),
        "semblance": semblance.astype(np.float32),
    }


def _quarter_octaves(duration_s: float, low_hz: float, high_hz: float) -> list[Array]:
    """Return the numbers of up to six FFT bins in each quarter octave."""
    count = int(4 * np.log2(high_hz / low_hz)) + 2
    edges = np.geomspace(max(low_hz * duration_s, 1), high_hz * duration_s + 1, count)
    return [
        first + evenly_spaced_indices(stop - first, 6)
        for first, stop in pairwise(np.unique(np.round(edges).astype(int)))
    ] or [np.array([1])]


def _broadband_spectrum(segments: list[Segment], start: float, window: Span, bins: Array) -> Array:
    """Return the spectral density of unfiltered samples from `start`, or NaN if they are missing.

    The phases refer to the start of the window. The samples are differenced before the transform
    and integrated after it (prewhitening), which keeps microseism from leaking into other bins.
    """
    for segment in segments:
        count = round(window.duration_s * segment.rate)
        wanted = round(segment.clock.sample_number(start)) - segment.first
        first = min(max(wanted, 0), len(segment.samples) - count - 1)
        if first >= 0 and abs(first - wanted) <= count / 4:
            differences = np.diff(segment.samples[first : first + count + 1].astype(float))
            tapered = (differences - differences.mean()) * taper((np.arange(count) + 0.5) / count)
            spectrum = fft.rfft(tapered)[np.minimum(bins, count // 2)]
            spectrum /= np.exp(2j * np.pi * bins / count) - 1
            late_s = segment.times(first) - window.start
            spectrum *= np.exp(-2j * np.pi * bins / window.duration_s * late_s)
            return np.asarray(spectrum * np.sqrt(2 / (segment.rate * count)))
    return np.full(len(bins), np.nan)
