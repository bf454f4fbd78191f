"""The pictures of a scan: its beam, statistic and directions, and time against frequency."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, timedelta
from seisdoa.detection.detections import statistic_of, threshold_of
from seisdoa.options.verbs import DetectOptions
from seisdoa.plots import style
from seisdoa.results.scan import by_band, expected_in
from seisdoa.scanning.schedule import beam_times_s

_MOST_DOTS = 40_000
_MOST_COLUMNS = 3000
_MOST_NAMES = 30  # of phases, beyond which they would hide each other
_STEADY = "#b4b4b4"


def plot_scan(scan: Any, detections: Any = None, ax: Any = None, *, band: int = 0) -> Any:
    """The beam, the detection statistic with its threshold, back-azimuth and slowness.

    Windows that stand above the background are blue, and the steady waves grey.

    Parameters
    ----------
    scan
        What `seisdoa.scan` returned.
    detections
        What `seisdoa.detect` returned. They are shaded, and marked at their onsets.
    ax
        Three axes, or one whose place is shared out. The statistic takes half of the first.
    band
        Which of several bands to draw.

    Returns
    -------
    numpy.ndarray
        The axes of the beam, the back-azimuth and the slowness.
    """
    scan = scan.isel(band=band) if "band" in scan.dims else scan
    beam, statistic, azimuth, slowness = panels = _four_axes(ax)
    _draw_beam(beam, scan)
    _draw_statistic(statistic, scan, detections)
    _draw_directions(azimuth, slowness, [scan], detections)
    _finish(panels, scan, detections)
    title = (
        f"{scan.attrs['method']}, {float(scan.band_low_hz):g} to {float(scan.band_high_hz):g} Hz"
    )
    style.set_title(beam, title, scan.attrs["synthetic"])
    return np.array([beam, azimuth, slowness])


def plot_bands(scan: Any, ax: Any = None) -> Any:
    """Time against frequency, coloured by the back-azimuth of what stands above the background.

    Parameters
    ----------
    scan
        What `seisdoa.scan` returned, best with several bands. A narrow band is drawn over a wide.
    ax
        The axes to draw on, which are returned.
    """
    from matplotlib import ticker

    ax = style.new_figure((10, 4)).add_subplot() if ax is None else ax
    bands = sorted(by_band(scan), key=lambda band: float(band.band_low_hz / band.band_high_hz))
    for band in bands:
        values = np.where(_above(band), band.back_azimuth_deg.values, np.nan)
        ranks = np.where(np.isnan(values), -np.inf, band[statistic_of(band)].values)
        # Of more windows than there are pixels, each column shows the one that stands highest.
        size = 1 + len(values) // (_MOST_COLUMNS // 3)
        ranks = np.append(ranks, [-np.inf] * (-len(ranks) % size)).reshape(-1, size)
        shown = values[np.arange(len(ranks)) * size + ranks.argmax(axis=1)]
        edges = _middles(band)[0] + timedelta(
            (np.arange(len(shown) + 1) * size - 0.5) * band.attrs["step_s"]
        )
        corners = [float(band.band_low_hz), float(band.band_high_hz)]
        mesh = ax.pcolormesh(edges, corners, shown[None], cmap="hsv", vmin=0, vmax=360)
    corners = sorted({float(hz) for band in bands for hz in (band.band_low_hz, band.band_high_hz)})
    ax.set(
        yscale="log", ylabel="Frequency (Hz)", ylim=(corners[0], corners[-1]), facecolor="#f2f2f2"
    )
    ax.set_yticks(corners, [f"{corner:g}" for corner in corners])
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.figure.colorbar(mesh, ax=ax, label="Back-azimuth (°)", ticks=range(0, 361, 90), pad=0.01)
    style.time_axis(ax)
    style.set_title(ax, "What stands above the background", scan.attrs["synthetic"])
    return ax


def render_scan(scan: Any, detections: Any) -> bytes:
    figure = style.new_figure((11, 8), on_screen=False)
    bands = by_band(scan)
    if len(bands) == 1:
        plot_scan(scan, detections, figure.add_subplot())
        return style.as_png(figure)
    panels = figure.subplots(4, height_ratios=[2, 3, 2, 2])
    clearest = max(bands, key=lambda band: _above(band).sum())
    _draw_beam(panels[0], clearest)
    panels[0].set_ylabel(
        f"Beam, {float(clearest.band_low_hz):g} to {float(clearest.band_high_hz):g} Hz"
    )
    plot_bands(scan, panels[1]).set(title="", xlabel="")
    _draw_directions(panels[2], panels[3], bands, detections)
    _finish(panels, bands[0], detections, unshaded=panels[1])
    style.set_title(
        panels[0], f"{scan.attrs['method']}, {len(bands)} bands", scan.attrs["synthetic"]
    )
    return style.as_png(figure)


def _four_axes(ax: Any) -> Any:
    if ax is None:
        return style.new_figure((10, 7.5)).subplots(4)
    if np.size(ax) == 1:
        grid = ax.get_subplotspec().subgridspec(4, 1)
        ax.remove()
        return grid.subplots()
    beam, azimuth, slowness = ax
    if (place := beam.get_subplotspec()) is None:
        return beam, beam.twinx(), azimuth, slowness
    halves = place.subgridspec(2, 1)
    beam.set_subplotspec(halves[0])
    return beam, beam.figure.add_subplot(halves[1]), azimuth, slowness


def _draw_beam(ax: Any, band: Any) -> None:
    """Its samples, or for a long scan its range in each column of pixels."""
    times = _middles(band)
    if "beam" in band:
        sizes = band.attrs["window_s"], band.attrs["step_s"], band.sizes["beam_sample"]
        offsets = timedelta(beam_times_s(*sizes))
        ax.plot((times[:, None] + offsets).ravel(), band.beam.values.ravel(), "k", lw=0.5)
    else:
        starts = np.arange(0, len(times), 1 + len(times) // _MOST_COLUMNS)
        low = np.fmin.reduceat(band.beam_min.values, starts)
        high = np.fmax.reduceat(band.beam_max.values, starts)
        ax.fill_between(times[starts], low, high, color="k", lw=0.3)
    ax.set(ylabel="Beam (data units)")


def _draw_statistic(ax: Any, band: Any, detections: Any) -> None:

    from matplotlib import ticker

    name = statistic_of(band)
    options = DetectOptions(**({} if detections is None else detections.attrs.get("settings", {})))
    ax.plot(_middles(band), band[name].values, color="k", lw=0.5)
    ax.plot(
        _middles(band), threshold_of(band, options), "--", color=style.RED, lw=1, label="Threshold"
    )
    ax.set(
        yscale="log",
        ylabel="F-statistic" if name == "f_statistic" else "Whitened beam\nover its noise",
    )
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())


def _draw_directions(azimuth: Any, slowness: Any, bands: list[Any], detections: Any) -> None:
    size = float(np.clip(4000 / bands[0].sizes["time"] / len(bands), 2, 16))
    for panel, name in ((azimuth, "back_azimuth_deg"), (slowness, "slowness_s_km")):
        for band in bands:
            times, values, above = _middles(band), band[name].values, _above(band)
            some = ~above & (
                np.arange(len(times)) % (1 + len(times) * len(bands) // _MOST_DOTS) == 0
            )
            panel.scatter(times[some], values[some], size, _STEADY, lw=0, label="Steady waves")
            panel.scatter(
                times[above],
                values[above],
                size + 4,
                style.BLUE,
                lw=0,
                zorder=3,
                label="Above the background",
            )
        if detections is not None and len(detections):
            onsets = detections.get("onset", detections.start)
            panel.plot(
                onsets,
                detections[name],
                "o",
                mfc="none",
                mec=style.RED,
                ms=7,
                zorder=4,
                label="Detection",
            )
    for event in expected_in(bands[0]):
        span = [np.datetime64(phase["time"][:-1]) for phase in event["phases"]]
        if len(span) > 1:
            azimuth.plot(
                [span[0], span[-1]],
                [event["back_azimuth_deg"]] * 2,
                color=style.GREEN,
                lw=1,
                label="Expected",
            )
        else:
            azimuth.axhline(event["back_azimuth_deg"], color=style.GREEN, lw=1, label="Expected")
        slowness.plot(
            span,
            [phase["slowness_s_km"] for phase in event["phases"]],
            "x",
            color=style.GREEN,
            zorder=5,
        )
    azimuth.set(ylabel="Back-azimuth (°)", ylim=(0, 360), yticks=range(0, 361, 90))
    slowness.set(ylabel="Slowness (s/km)", ylim=(0, None))
    found = np.concatenate([band.slowness_s_km.values[_above(band)] for band in bands])
    style.add_field_unit(slowness, np.median(found) if len(found) else slowness.get_ylim()[1] / 2)


def _finish(panels: Any, band: Any, detections: Any, unshaded: Any = None) -> None:
    """Shade the detections, mark the phases, and give the panels one time axis and one legend."""
    first, last = band.time.values[0], band.time.values[-1] + timedelta(band.attrs["window_s"])
    due = [
        (np.datetime64(p["time"][:-1]), p["name"])
        for event in expected_in(band)
        for p in event["phases"]
    ]
    due = [(time, name) for time, name in due if first <= time <= last]
    for panel in panels[:2]:
        for row in () if detections is None or panel is unshaded else detections.itertuples():
            panel.axvspan(row.start, row.end, color="#fbe3b5", lw=0.6, zorder=0)
        for time, _ in due:
            panel.axvline(time, color=style.GREEN, lw=0.8, zorder=1)
    for panel in panels[:-1]:
        panel.sharex(panels[-1])
        panel.tick_params(labelbottom=False)
    panels[-1].set_xlim(first, last)
    style.time_axis(panels[-1])
    if 0 < len(due) <= _MOST_NAMES:
        times, names = zip(*due, strict=True)
        style.mark_phases(panels[0], names, times)
    for panel in panels[:-1]:
        panel.xaxis.get_offset_text().set_visible(False)
    entries = {
        name: handle
        for panel in panels
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    legend = panels[-1].legend(
        entries.values(),
        entries,
        fontsize=8,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.3),
        ncols=5,
        frameon=False,
    )
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([20])


def _above(band: Any) -> Array:
    """A scan that release 0.1 stored has no flag, so its threshold decides."""
    if "above_background" in band:
        return np.asarray(band.above_background.values)
    return np.asarray(band.f_statistic.values > threshold_of(band, DetectOptions()))


def _middles(band: Any) -> Array:
    return np.asarray(band.time.values + timedelta(band.attrs["window_s"] / 2))
