"""The layout, the traces and the spectra of one result."""

from typing import Any

import numpy as np

from seisdoa.errors import InputError
from seisdoa.numeric import Array
from seisdoa.plots import style
from seisdoa.results.fields import Evidence, ResultFields, evidence_of

_MOST_LABELS = 40


def plot_layout(result: ResultFields, ax: Any = None) -> Any:
    """The sensors, coloured by height, with an arrow toward the estimated source."""
    ax = style.axes(ax)
    east, north, height = evidence_of(result).positions_km.T
    if np.ptp(height) > 0:
        dots = ax.scatter(
            east, north, c=1000 * height, cmap="cividis", marker="^", s=60, ec="k", lw=0.4
        )
        ax.figure.colorbar(dots, ax=ax, shrink=0.7, label="Height above the mean (m)")
    else:
        ax.scatter(east, north, c=style.GREY, marker="^", s=60)
    if len(east) <= _MOST_LABELS:
        for name, *place in zip(_short_names(result), east, north, strict=True):
            ax.annotate(name, place, (4, 3), textcoords="offset points", size=6, parse_math=False)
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


def plot_traces(result: ResultFields, ax: Any = None) -> Any:
    """The filtered traces on one scale, with the window shaded."""
    ax = style.axes(ax)
    evidence, duration_s = evidence_of(result), result.settings["duration"]
    shown = (evidence.times_s > -duration_s) & (evidence.times_s < 2 * duration_s)
    rows = np.arange(0, len(evidence.traces), 1 + (len(evidence.traces) - 1) // _MOST_LABELS)
    traces = evidence.traces[rows][:, shown]
    scale = 1.4 * np.median(np.abs(traces).max(axis=1)) or 1.0
    ax.plot(
        evidence.times_s[shown], (np.arange(len(rows))[:, None] - traces / scale).T, "k", lw=0.5
    )
    ax.axvspan(0, duration_s, color=style.SKY, alpha=0.25, lw=0)
    names = np.array(_short_names(result))[rows]
    ax.set_yticks(range(len(rows)), names, size=7, parse_math=False)
    ax.set(xlabel=f"Time after {result.settings['start']} (s)", ylim=(len(rows) + 0.5, -1.5))
    ax.margins(x=0)
    style.set_title(ax, "Filtered traces and the window", result.synthetic)
    return ax


def plot_spectrum(result: ResultFields, ax: Any = None) -> Any:
    """Each method's normalised spectrum against back-azimuth, with the catalogue's dashed.

    After a search of the f-k plane, each back-azimuth shows its highest value.
    """
    ax = style.axes(ax)
    evidence = evidence_of(result)
    for method, spectrum in zip((result.method, *result.comparison), evidence.spectra, strict=True):
        azimuths, power = _by_azimuth(evidence, spectrum)
        decibels = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-5))
        width = 1.8 if method == result.method else 1.1
        ax.plot(azimuths, decibels, color=style.METHOD_COLOURS[method], lw=width, label=method)
    if result.catalogue:
        ax.axvline(result.catalogue.back_azimuth_deg, color="k", ls="--", lw=1, label="catalogue")
    ax.set(xlabel="Back-azimuth (°)", ylabel="Power relative to the peak (dB)")
    ax.set(xlim=(0, 360), ylim=(-42, 2), xticks=range(0, 361, 45))
    style.legend_below(ax, 4)
    style.set_title(ax, "Normalised spectrum", result.synthetic)
    return ax


def plot_slowness(result: ResultFields, ax: Any = None) -> Any:
    """The beam's power over the f-k plane, with the arrivals and the catalogue's direction."""
    evidence = evidence_of(result)
    if evidence.looks.shape[1] == 1:
        raise InputError("This run fixed the slowness, so it has no plane. Use plot_spectrum.")
    largest = result.settings["max_slowness"]
    ax = style.compass_axes(ax, largest)
    style.draw_disc(ax, evidence.looks, evidence.beam, "Beam's share of the power")
    if result.arrivals:
        angles = np.radians([arrival.back_azimuth_deg or 0 for arrival in result.arrivals])
        radii = [arrival.slowness_s_km for arrival in result.arrivals]
        ax.plot(angles, radii, "o", mfc="none", mec=style.RED, ms=13, mew=1.8, label=result.method)
    if result.catalogue:
        angle = np.radians(result.catalogue.back_azimuth_deg)
        ax.plot([angle, angle], [0, largest], "--", color="#bbbbbb", lw=1.2, label="catalogue")
    if result.arrivals or result.catalogue:
        style.legend_below(ax, 2)
    style.set_title(ax, "f-k analysis", result.synthetic)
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


def _short_names(result: ResultFields) -> list[str]:
    """Station codes, with location codes where those are what tells sensors apart."""
    codes = [channel.split(".") for channel in result.channels.used]
    stations = [".".join(code[1:-2]) for code in codes]
    if len(set(stations)) == len(stations):
        return stations
    return [".".join(code[1:-1]) for code in codes]
