"""The figure of a vespagram."""

import json
from typing import Any

import numpy as np

from seisdoa.beamforming.rotation import COMPONENT_NAMES
from seisdoa.common.numeric import Array
from seisdoa.common.units import format_slowness
from seisdoa.plots import style
from seisdoa.plots.labels import label_points
from seisdoa.plots.scans import phase_time

_TEXT_BOX = {"fc": "white", "ec": "none", "pad": 1, "alpha": 0.85}


def plot_vespagram(vespagram: Any, ax: Any = None) -> Any:
    """Plot the envelopes of the beams, with the predicted phases marked and named.

    `vespagram` is the result of `seisdoa.vespagram`, or a part of it. Several components get a
    panel each, on one colour scale. The panels then take the place of `ax`, and are returned.
    """
    from matplotlib.dates import date2num

    ax = style.axes(ax, size=_figure_size(vespagram))
    has_panels = "component" in vespagram.dims
    parts = list(vespagram) if has_panels else [vespagram]
    panels = _split_axes(ax, len(parts)) if has_panels else [ax]
    axis, times = vespagram.dims[-2], date2num(vespagram.time.values)
    max_columns = 1500  # This is about one for each pixel. Each shows its highest value.
    starts = np.arange(0, len(times), 1 + len(times) // max_columns)
    images = np.array([_envelopes(part.values, starts) for part in parts])
    images /= images.max() or 1
    strongest = float(vespagram[axis][images.max(axis=(0, 2)).argmax()])
    colours = {"cmap": "magma_r", "vmin": 0, "vmax": 1, "rasterized": True}
    for panel, part, image in zip(panels, parts, images, strict=True):
        mesh = panel.pcolormesh(times[starts], vespagram[axis], image, **colours)
        _annotate(panel, part, times, strongest)
    for panel in panels[:-1]:
        panel.set_xlabel("")
        panel.tick_params(labelbottom=False)
    label = "Envelope, normalised over all components" if has_panels else "Normalised envelope"
    panels[0].figure.colorbar(mesh, ax=panels, label=label, pad=0.02, aspect=20 * len(panels))
    style.set_title(panels[0], _title(vespagram), vespagram.attrs["synthetic"])
    return panels if has_panels else ax


def _figure_size(vespagram: Any) -> style.Size:
    return 10, 3 + 2 * vespagram.sizes.get("component", 1)


def _split_axes(ax: Any, count: int) -> list[Any]:
    """Replace axes by a column of panels that share their limits."""
    figure, grid_cell, box = ax.figure, ax.get_subplotspec(), ax.get_position()
    ax.remove()
    if grid_cell is None:
        grid = figure.add_gridspec(count, left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)
    else:
        grid = grid_cell.subgridspec(count, 1)
    return list(grid.subplots(sharex=True, sharey=True, squeeze=False)[:, 0])


def _envelopes(beams: Array, starts: Array) -> Array:
    from scipy.signal import hilbert

    envelopes = (np.abs(hilbert(np.nan_to_num(beam))) for beam in beams)
    return np.array([np.maximum.reduceat(envelope, starts) for envelope in envelopes])


def _annotate(ax: Any, vespagram: Any, times: Array, strongest: float) -> None:
    """Label the panel of one component. `strongest` is the row of the figure's highest value."""
    from matplotlib.dates import date2num

    axis = vespagram.dims[0]
    ax.xaxis_date()
    ax.set(xlim=times[[0, -1]], ylim=vespagram[axis].values[[0, -1]])
    (first, last), (low, high) = ax.get_xlim(), ax.get_ylim()
    names, points = [], []
    for event in json.loads(vespagram.attrs["expected"]):
        for phase in event["phases"]:
            time, value = date2num(phase_time(phase)), (event | phase)[axis]
            if first <= time <= last and low <= value <= high:
                names.append(phase["name"])
                points.append((time, value))
    if points:
        ax.plot(*np.transpose(points), "P", color=style.SKY, mec="k", mew=0.6, ms=8)
        label_points(ax, names, np.array(points), size=9, bbox=_TEXT_BOX)
    style.time_axis(ax)
    if axis == "slowness_s_km":
        ax.set_ylabel("Slowness (s/km)")
        style.add_secondary_slowness_axis(ax, strongest)
    else:
        ax.set(ylabel="Back-azimuth (°)", yticks=range(0, 360, 45))
    if "component" in vespagram.coords:
        letter = vespagram.component.item()
        name = f"{COMPONENT_NAMES[letter].capitalize()} ({letter})"
        name += ": no data" if vespagram.isnull().all() else ""
        ax.text(0.01, 0.96, name, transform=ax.transAxes, va="top", weight="bold", bbox=_TEXT_BOX)


def _title(vespagram: Any) -> str:
    if "slowness_s_km" in vespagram.dims:
        fixed = f"back-azimuth {float(vespagram.back_azimuth_deg):.1f}°"
    else:
        fixed = format_slowness(float(vespagram.slowness_s_km))
    if "distance_km" in vespagram.coords:
        fixed += f" and {float(vespagram.distance_km):.3g} km"
    band = json.loads(vespagram.attrs["band_hz"])
    filtered = "{:g} to {:g} Hz".format(*band) if band else "unfiltered"
    return f"Vespagram at {fixed}, {filtered}, {vespagram.attrs['stack']} stack"


def render_vespagram(vespagram: Any) -> bytes:
    return style.render(plot_vespagram, vespagram, _figure_size(vespagram))
