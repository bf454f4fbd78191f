"""The layout of one result, and its methods' spectra."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.plots import style
from seisdoa.plots.labels import label_points, short_names
from seisdoa.results.fields import Evidence, ResultFields, evidence_of

_MOST_LABELS = 40


def plot_layout(result: ResultFields, ax: Any = None) -> Any:
    """The sensors, coloured by height, with an arrow toward the estimated source."""
    ax = style.axes(ax)
    east, north, height = evidence_of(result).positions_km.T
    if np.ptp(height) > 0:
        dots = ax.scatter(
            east, north, c=1000 * height, cmap="cividis", marker="^", s=45, ec="k", lw=0.4
        )
        ax.figure.colorbar(dots, ax=ax, shrink=0.7, label="Height above the mean (m)")
    else:
        ax.scatter(east, north, c=style.GREY, marker="^", s=45)
    if len(east) <= _MOST_LABELS:
        label_points(
            ax, short_names(result.channels.used), np.column_stack([east, north]), size=6.5
        )
    reach = np.hypot(east, north).max()
    if result.arrivals and (azimuth := result.arrivals[0].back_azimuth_deg) is not None:
        tip = 1.15 * reach * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        ax.annotate(
            "", tip, (0, 0), arrowprops={"arrowstyle": "->", "color": style.BLUE, "lw": 1.5}
        )
    ax.set(xlabel="East (km)", ylabel="North (km)", aspect="equal")
    ax.set(xlim=(-1.25 * reach, 1.25 * reach), ylim=(-1.25 * reach, 1.25 * reach))
    style.set_title(ax, "Sensors, and the way to the source", result.synthetic)
    return ax


def plot_spectrum(result: ResultFields, ax: Any = None) -> Any:
    """Each method's normalised spectrum against back-azimuth, with the catalogue's dashed.

    After a search of the f-k plane, each back-azimuth shows its highest value.
    """
    ax = style.axes(ax)
    evidence = evidence_of(result)
    methods = (result.method, *result.comparison)
    for rank, (method, spectrum) in enumerate(zip(methods, evidence.spectra, strict=True)):
        azimuths, power = _by_azimuth(evidence, spectrum)
        decibels = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-5))
        # Several spectra are needles at one place, so the widest line lies under the others.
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


def _by_azimuth(evidence: Evidence, spectrum: Array) -> tuple[Array, Array]:
    if evidence.looks.shape[1] == 1:
        return evidence.looks[:, 0], spectrum
    east, north = evidence.looks.T
    step, radius = np.diff(np.unique(east)).min(), np.hypot(east, north)
    # In half degrees: each cell's azimuth, and how far it reaches, which is more near the centre.
    middle = np.rint(2 * np.degrees(np.arctan2(east, north))).astype(int)
    reach = np.where(radius > 0, 2 * np.degrees(np.arctan2(step / 2, radius)), -1)
    power = np.zeros(720)
    for offset in range(-int(reach.max()), int(reach.max()) + 1):
        reached = abs(offset) <= reach
        np.maximum.at(power, (middle[reached] + offset) % 720, spectrum[reached])
    return np.arange(720) / 2, power
