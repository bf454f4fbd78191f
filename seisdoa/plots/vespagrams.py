"""The figure of a vespagram."""

import json
from typing import Any

import numpy as np

from seisdoa.common.units import format_slowness
from seisdoa.plots import style
from seisdoa.plots.labels import label_points
from seisdoa.plots.scans import phase_time


def plot_vespagram(vespagram: Any, ax: Any = None) -> Any:
    """Plot the envelopes of the beams, with the predicted phases marked and named.

    `vespagram` is the result of `seisdoa.vespagram`, or a part of it.
    """
    from matplotlib.dates import date2num
    from scipy.signal import hilbert

    ax = style.axes(ax, size=(10, 5))
    axis, times = vespagram.dims[0], date2num(vespagram.time.values)
    max_columns = 1500  # This is about one for each pixel. Each shows its highest value.
    starts = np.arange(0, len(times), 1 + len(times) // max_columns)
    envelopes = (np.abs(hilbert(np.nan_to_num(beam))) for beam in vespagram.values)
    image = np.array([np.maximum.reduceat(envelope, starts) for envelope in envelopes])
    colours = {"cmap": "magma_r", "vmin": 0, "vmax": 1, "rasterized": True}
    mesh = ax.pcolormesh(times[starts], vespagram[axis], image / (image.max() or 1), **colours)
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
        box = {"fc": "white", "ec": "none", "pad": 1, "alpha": 0.85}
        label_points(ax, names, np.array(points), size=9, bbox=box)
    style.time_axis(ax)
    if axis == "slowness_s_km":
        ax.set_ylabel("Slowness (s/km)")
        style.add_secondary_slowness_axis(ax, float(vespagram[axis][image.max(axis=1).argmax()]))
        fixed = f"back-azimuth {float(vespagram.back_azimuth_deg):.1f}°"
    else:
        ax.set(ylabel="Back-azimuth (°)", yticks=range(0, 360, 45))
        fixed = format_slowness(float(vespagram.slowness_s_km))
    ax.figure.colorbar(mesh, ax=ax, label="Normalised envelope", pad=0.02)
    band = json.loads(vespagram.attrs["band_hz"])
    filtered = "{:g} to {:g} Hz".format(*band) if band else "unfiltered"
    title = f"Vespagram at {fixed}, {filtered}, {vespagram.attrs['stack']} stack"
    style.set_title(ax, title, vespagram.attrs["synthetic"])
    return ax


def render_vespagram(vespagram: Any) -> bytes:
    return style.render(plot_vespagram, vespagram, (10, 5))
