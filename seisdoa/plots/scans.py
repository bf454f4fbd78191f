"""The usual picture of a scan."""

from typing import Any

import numpy as np

from seisdoa.plots import style

_MOST_DOTS = 40_000


def plot_scan(scan: Any, detections: Any = None, ax: Any = None, *, band: int = 0) -> Any:
    """The beam above back-azimuth and slowness against time, coloured by semblance.

    `ax` is three axes, or one whose place is shared out. `detections` are shaded, and `band`
    chooses among several. Returns the three axes.
    """
    from matplotlib import dates

    scan = scan.isel(band=band) if "band" in scan.dims else scan
    beam, azimuth, slowness = panels = _three_axes(ax)
    times = scan.time.values + np.timedelta64(round(5e8 * scan.attrs["window_s"]), "ns")
    starts = np.arange(0, len(times), 1 + len(times) // 3000)
    low, high = (
        np.fmin.reduceat(scan.beam_min.values, starts),
        np.fmax.reduceat(scan.beam_max.values, starts),
    )
    beam.fill_between(times[starts], low, high, color="k", lw=0.4, step="mid")
    order = np.argsort(np.nan_to_num(scan.semblance.values))[-_MOST_DOTS:]  # the best on top
    for panel, name in ((azimuth, "back_azimuth_deg"), (slowness, "slowness_s_km")):
        dots = panel.scatter(
            times[order],
            scan[name].values[order],
            c=scan.semblance.values[order],
            s=float(np.clip(5000 / len(order), 3, 20)),
            cmap=f"{style.COLOUR_MAP}_r",
            vmin=0,
            vmax=1,
            lw=0,
        )
    if detections is not None:
        for row in detections[detections.band_low_hz == float(scan.band_low_hz)].itertuples():
            beam.axvspan(row.start, row.end, color=style.ORANGE, alpha=0.35, lw=0, zorder=0)
    beam.set(ylabel="Beam (data units)")
    azimuth.set(ylabel="Back-azimuth (°)", ylim=(0, 360), yticks=range(0, 361, 90))
    slowness.set(ylabel="Slowness (s/km)", xlabel="Time (UTC)", ylim=(0, None))
    for panel in (beam, azimuth):
        panel.sharex(slowness)
        panel.tick_params(labelbottom=False)
    slowness.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(slowness.xaxis.get_major_locator())
    )
    beam.figure.colorbar(dots, ax=list(panels), shrink=0.6, label="Semblance")
    title = (
        f"{scan.attrs['method']}, {float(scan.band_low_hz):g} to {float(scan.band_high_hz):g} Hz"
    )
    shaded = ", detections shaded" if detections is not None and len(detections) else ""
    style.set_title(beam, title + shaded, scan.attrs["synthetic"])
    return panels


def _three_axes(ax: Any) -> Any:
    if ax is None:
        return style.new_figure((10, 6.5)).subplots(3)
    if np.size(ax) == 3:
        return ax
    grid = ax.get_subplotspec().subgridspec(3, 1)
    ax.remove()
    return grid.subplots()


def render_scan(scan: Any, detections: Any) -> bytes:
    bands = scan.sizes.get("band", 1)
    figure = style.new_figure((10, 6.5 * bands), on_screen=False)
    for band, panels in enumerate(figure.subplots(3 * bands).reshape(bands, 3)):
        plot_scan(scan, detections, panels, band=band)
    return style.as_png(figure)
