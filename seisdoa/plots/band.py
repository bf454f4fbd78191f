"""Whether one result's band was well chosen: power and direction against frequency."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.plots import style
from seisdoa.results.fields import ResultFields, evidence_of
from seisdoa.results.wording import band_in


def plot_noise(result: ResultFields, ax: Any = None) -> Any:
    """The spectra of the window and of the noise before it, at one sensor, with the band shaded."""
    held, ax = _held(result), style.axes(ax)
    window, noise = 10 * np.log10(np.maximum(held.densities, 1e-300))
    ax.plot(held.frequencies_hz, window, color=style.BLUE, label="Window")
    if np.isfinite(noise).any():
        ax.plot(held.frequencies_hz, noise, color=style.GREY, label="Noise")
    ax.axvspan(*band_in(result.settings), color=style.SKY, alpha=0.18, lw=0, label="Band")
    _frequency_axis(ax, held.frequencies_hz)
    ax.set(ylabel="Power spectral density (dB)")
    ax.legend(fontsize=8)
    style.set_title(ax, "Signal and noise", result.synthetic)
    return ax


def plot_frequency(result: ResultFields, ax: Any = None) -> Any:
    """The plain beam's semblance over frequency and back-azimuth, at the first arrival's slowness.

    Dots mark each frequency's peak.
    """
    held, ax = _held(result), style.axes(ax)
    frequencies, semblance = held.frequencies_hz, held.semblance
    azimuths = np.arange(semblance.shape[1]) * 360 / semblance.shape[1]
    if np.isfinite(semblance).any():
        shades = {"cmap": style.COLOUR_MAP, "vmin": 0, "vmax": 1, "rasterized": True}
        middles = np.sqrt(frequencies[1:] * frequencies[:-1])
        edges = np.concatenate([frequencies[:1] * 0.99, middles, frequencies[-1:] * 1.01])
        mesh = ax.pcolormesh(
            edges, np.append(azimuths, 360) - azimuths[1] / 2, semblance.T, **shades
        )
        ax.figure.colorbar(mesh, ax=ax, shrink=0.8, label="Semblance")
        dots = {"color": "w", "mec": "k", "ms": 3.5, "mew": 0.5, "label": "Peaks"}
        ax.plot(frequencies, azimuths[semblance.argmax(axis=1)], "o", **dots)
    else:
        ax.text(
            0.5, 0.5, "No arrival, so no slowness to steer at", ha="center", transform=ax.transAxes
        )
    if result.arrivals and (azimuth := result.arrivals[0].back_azimuth_deg) is not None:
        ax.plot(
            band_in(result.settings),
            [azimuth] * 2,
            color=style.RED,
            lw=2,
            label="Estimate",
        )
    if result.catalogue:
        ax.axhline(
            result.catalogue.back_azimuth_deg, color="#999999", ls="--", lw=1, label="Catalogue"
        )
    _frequency_axis(ax, frequencies)
    ax.set(ylabel="Back-azimuth (°)", ylim=(0, 360), yticks=range(0, 361, 90))
    if ax.get_legend_handles_labels()[0]:
        style.legend_below(ax, 3)
    style.set_title(ax, "Direction by frequency", result.synthetic)
    return ax


def _held(result: ResultFields) -> Any:
    if (evidence := evidence_of(result)).frequencies_hz is None:
        raise InputError("Release 0.1 stored no spectra with this result. Run its settings again.")
    return evidence


def _frequency_axis(ax: Any, frequencies_hz: Any) -> None:
    from matplotlib import ticker

    ax.set(
        xscale="log",
        xlabel="Frequency (Hz)",
        xlim=(0.99 * frequencies_hz[0], 1.01 * frequencies_hz[-1]),
    )
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
