"""The picture of a vespagram."""

import json
from typing import Any

import numpy as np

from seisdoa.common.units import slowness_text
from seisdoa.plots import style
from seisdoa.plots.labels import label_points

_COLUMNS = 1500


def plot_vespagram(vespagram: Any, ax: Any = None) -> Any:
    """The beams' envelopes, with the predicted phases marked and named.

    Parameters
    ----------
    vespagram
        What `seisdoa.vespagram` returned, or a part of it.
    ax
        The axes to draw on, which are returned.
    """
    from matplotlib import dates
    from scipy.signal import hilbert

    ax = style.new_figure((10, 5)).add_subplot() if ax is None else ax
    axis, times = vespagram.dims[0], dates.date2num(vespagram.time.values)
    firsts = np.arange(0, len(times), 1 + len(times) // _COLUMNS)
    envelopes = np.array(
        [
            np.maximum.reduceat(np.abs(hilbert(np.nan_to_num(row))), firsts)
            for row in vespagram.values
        ]
    )
    shades = {"cmap": "magma_r", "vmin": 0, "vmax": 1, "rasterized": True}
    mesh = ax.pcolormesh(
        times[firsts], vespagram[axis], envelopes / (envelopes.max() or 1), **shades
    )
    ax.xaxis_date()
    ax.set(xlim=times[[0, -1]], ylim=vespagram[axis].values[[0, -1]])
    _mark_phases(ax, vespagram, axis)
    style.time_axis(ax)
    if axis == "slowness_s_km":
        ax.set_ylabel("Slowness (s/km)")
        style.add_field_unit(ax, float(vespagram[axis][envelopes.max(axis=1).argmax()]))
        fixed = f"back-azimuth {float(vespagram.back_azimuth_deg):.1f}°"
    else:
        ax.set(ylabel="Back-azimuth (°)", yticks=range(0, 360, 45))
        fixed = slowness_text(float(vespagram.slowness_s_km))
    ax.figure.colorbar(mesh, ax=ax, label="Envelope, over its peak", pad=0.02)
    band = json.loads(vespagram.attrs["band_hz"])
    filtered = "{:g} to {:g} Hz".format(*band) if band else "unfiltered"
    title = f"Vespagram at {fixed}, {filtered}, {vespagram.attrs['stack']} stack"
    style.set_title(ax, title, vespagram.attrs["synthetic"])
    return ax


def _mark_phases(ax: Any, vespagram: Any, axis: str) -> None:
    from matplotlib import dates

    due = [
        (phase["name"], dates.date2num(np.datetime64(phase["time"][:-1])), (event | phase)[axis])
        for event in json.loads(vespagram.attrs["expected"])
        for phase in event["phases"]
    ]
    (first, last), (low, high) = ax.get_xlim(), ax.get_ylim()
    if due := [item for item in due if first <= item[1] <= last and low <= item[2] <= high]:
        points = np.array([item[1:] for item in due])
        ax.plot(*points.T, "P", color=style.SKY, mec="k", mew=0.6, ms=8, ls="")
        box = {"fc": "white", "ec": "none", "pad": 1, "alpha": 0.85}
        label_points(ax, [item[0] for item in due], points, size=9, bbox=box)


def render_vespagram(vespagram: Any) -> bytes:
    return style.render(plot_vespagram, vespagram, (10, 5))
