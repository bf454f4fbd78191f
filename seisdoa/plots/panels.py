"""Panels of one result: the sensor layout, and spectra over back-azimuth and over frequency."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.plots import style
from seisdoa.plots.labels import label_points, short_names
from seisdoa.results.fields import PlotData, ResultFields, plot_data_of
from seisdoa.results.wording import band_in


def plot_layout(result: ResultFields, ax: Any = None) -> Any:
    """Plot the sensors, coloured by height, with an arrow toward the estimated source."""
    ax = style.axes(ax)
    east, north, height = plot_data_of(result).positions_km.T
    marker = {"marker": "^", "s": 45}
    if np.ptp(height) > 0:
        dots = ax.scatter(east, north, c=1000 * height, cmap="cividis", ec="k", lw=0.4, **marker)
        ax.figure.colorbar(dots, ax=ax, shrink=0.7, label="Height above the mean (m)")
    else:
        ax.scatter(east, north, c=style.GREY, **marker)
    if len(east) <= style.MAX_NAMED_SENSORS:
        label_points(ax, short_names(result.channels.used), np.transpose([east, north]), size=6.5)
    radius = np.hypot(east, north).max()
    if result.arrivals and (azimuth := result.arrivals[0].back_azimuth_deg) is not None:
        tip = 1.15 * radius * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        arrow = {"arrowstyle": "->", "color": style.BLUE, "lw": 1.5}
        ax.annotate("", tip, (0, 0), arrowprops=arrow)
    limits = (-1.25 * radius, 1.25 * radius)
    ax.set(xlabel="East (km)", ylabel="North (km)", aspect="equal", xlim=limits, ylim=limits)
    style.set_title(ax, "Sensors and source direction", result.synthetic)
    return ax


def plot_spectrum(result: ResultFields, ax: Any = None) -> Any:
    """Plot each method's normalised spatial spectrum against back-azimuth.

    After an f-k search this is the maximum over slowness. The catalogue's back-azimuth is dashed.
    """
    ax, plot_data = style.axes(ax), plot_data_of(result)
    methods = (result.method, *result.comparison)
    for rank, (method, spectrum) in enumerate(zip(methods, plot_data.spectra, strict=True)):
        azimuths, power = _maximum_over_slowness(plot_data, spectrum)
        decibels = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-5))
        # Narrow peaks often coincide, so the widest line is drawn under the others.
        line = {"lw": 2.6} if method == result.method else {"lw": 1.1, "zorder": 3 - rank / 10}
        ax.plot(azimuths, decibels, color=style.METHOD_COLOURS[method], label=method, **line)
    if result.arrivals and (first := result.arrivals[0]).back_azimuth_deg is not None:
        mark = {"color": style.METHOD_COLOURS[result.method], "zorder": 4}
        azimuth, error = first.back_azimuth_deg, first.back_azimuth_error_deg or 0
        ax.scatter(azimuth, 0, s=16, **mark)
        ax.hlines(0, azimuth - error, azimuth + error, **mark)
    if result.catalogue:
        ax.axvline(result.catalogue.back_azimuth_deg, color="k", ls="--", lw=1, label="catalogue")
    ax.set(xlabel="Back-azimuth (°)", ylabel="Power relative to the peak (dB)")
    ax.set(xlim=(0, 360), ylim=(-42, 2), xticks=range(0, 361, 45))
    style.legend_below(ax, 4)
    style.set_title(ax, "Normalised spectrum", result.synthetic)
    return ax


def plot_noise(result: ResultFields, ax: Any = None) -> Any:
    """Plot one sensor's power spectra of the window and of the noise, with the band shaded."""
    ax, plot_data = _frequency_axes(result, ax)
    window, noise = 10 * np.log10(np.maximum(plot_data.densities, 1e-300))
    ax.plot(plot_data.frequencies_hz, window, color=style.BLUE, label="Window")
    if np.isfinite(noise).any():
        ax.plot(plot_data.frequencies_hz, noise, color=style.GREY, label="Noise")
    ax.axvspan(*band_in(result.settings), color=style.SKY, alpha=0.18, lw=0, label="Band")
    ax.set(ylabel="Power spectral density (dB)")
    ax.legend(fontsize=8)
    style.set_title(ax, "Signal and noise", result.synthetic)
    return ax


def plot_frequency(result: ResultFields, ax: Any = None) -> Any:
    """Plot the conventional beam's semblance over frequency and back-azimuth.

    The slowness is that of the first arrival. Dots mark the peak at each frequency.
    """
    ax, plot_data = _frequency_axes(result, ax)
    frequencies, semblance = plot_data.frequencies_hz, plot_data.semblance
    azimuths = np.linspace(0, 360, semblance.shape[1] + 1)
    if np.isfinite(semblance).any():
        low, high = ax.get_xlim()
        edges_hz = [low, *np.sqrt(frequencies[1:] * frequencies[:-1]), high]
        colours = {"cmap": style.COLOUR_MAP, "vmin": 0, "vmax": 1, "rasterized": True}
        mesh = ax.pcolormesh(edges_hz, azimuths - azimuths[1] / 2, semblance.T, **colours)
        ax.figure.colorbar(mesh, ax=ax, shrink=0.8, label="Semblance")
        peaks = azimuths[semblance.argmax(axis=1)]
        ax.plot(frequencies, peaks, "o", color="w", mec="k", ms=3.5, mew=0.5, label="Peaks")
    else:
        ax.text(0.5, 0.5, "No arrival was found", ha="center", transform=ax.transAxes)
    if result.arrivals and (azimuth := result.arrivals[0].back_azimuth_deg) is not None:
        ax.plot(band_in(result.settings), [azimuth] * 2, color=style.RED, lw=2, label="Estimate")
    if event := result.catalogue:
        ax.axhline(event.back_azimuth_deg, color="#999999", ls="--", lw=1, label="Catalogue")
    ax.set(**style.BACK_AZIMUTH_AXIS)
    if ax.get_legend_handles_labels()[0]:
        style.legend_below(ax, 3)
    style.set_title(ax, "Direction by frequency", result.synthetic)
    return ax


def _frequency_axes(result: ResultFields, ax: Any) -> tuple[Any, Any]:
    """Return axes of logarithmic frequency, and the result's arrays to draw on them."""
    plot_data = plot_data_of(result)
    if plot_data.frequencies_hz is None:
        raise InputError("An earlier release stored no spectra with this result. Run it again.")
    ax = style.axes(ax)
    limits = 0.99 * plot_data.frequencies_hz[0], 1.01 * plot_data.frequencies_hz[-1]
    ax.set(xscale="log", xlabel="Frequency (Hz)", xlim=limits)
    style.set_log_ticks(ax.xaxis, (1, 2, 5))
    return ax, plot_data


def _maximum_over_slowness(plot_data: PlotData, spectrum: Array) -> tuple[Array, Array]:
    """Return back-azimuths in degrees, and the spectrum's highest value along each."""
    if plot_data.looks.shape[1] == 1:
        return plot_data.looks[:, 0], spectrum
    east, north = plot_data.looks.T
    step, radius = np.diff(np.unique(east)).min(), np.hypot(east, north)
    # Angles are counted in half-degree bins. A grid cell near the origin subtends more of them.
    centre = np.rint(2 * np.degrees(np.arctan2(east, north))).astype(int)
    half_width = np.where(radius > 0, 2 * np.degrees(np.arctan2(step / 2, radius)), -1)
    power = np.zeros(720)
    for offset in range(-int(half_width.max()), int(half_width.max()) + 1):
        covered = abs(offset) <= half_width
        np.maximum.at(power, (centre[covered] + offset) % 720, spectrum[covered])
    return np.arange(720) / 2, power
