"""Figures of a scan: its beam, detection statistic and directions, and a time-frequency plot."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, timedelta
from seisdoa.detection.candidates import statistic_of, threshold_of
from seisdoa.options.verbs import DetectOptions
from seisdoa.plots import style
from seisdoa.results.scan import by_band, predicted_events
from seisdoa.scanning.plan import beam_times_s


def plot_scan(scan: Any, detections: Any = None, ax: Any = None, *, band: int = 0) -> Any:
    """Plot the beam, the detection statistic with its threshold, the back-azimuth and the slowness.

    Windows above the background level are blue. The others, such as steady noise, are grey. With
    three components, the colour gives the type of wave, and the background is pale.

    Parameters
    ----------
    scan
        The result of `seisdoa.scan`.
    detections
        The result of `seisdoa.detect`. Each detection is shaded, and marked at its onset.
    ax
        One Axes, which is split into four, or three, of which the first is split between the beam
        and the detection statistic.
    band
        The index of the band to draw, if the scan has several.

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
    _annotate_panels(panels, scan, detections, shaded=(beam, statistic))
    style.set_title(beam, f"{scan.attrs['method']}, {_band_text(scan)}", scan.attrs["synthetic"])
    return np.array([beam, azimuth, slowness])


def plot_bands(scan: Any, ax: Any = None) -> Any:
    """Plot the back-azimuth of signals above the background, as colour over time and frequency.

    `scan` is the result of `seisdoa.scan`, ideally of several bands. Narrow bands are drawn on top
    of wide ones.
    """
    ax = style.axes(ax, size=(10, 4))
    max_columns = 1000  # This is about one for each pixel. Each shows its highest-scoring window.
    bands = sorted(by_band(scan), key=lambda band: float(band.band_low_hz / band.band_high_hz))
    for band in bands:
        azimuths = np.where(_above_background(band), band.back_azimuth_deg.values, np.nan)
        scores = np.where(np.isnan(azimuths), -np.inf, band[statistic_of(band)].values)
        stride = 1 + len(azimuths) // max_columns
        columns = np.append(scores, [-np.inf] * (-len(scores) % stride)).reshape(-1, stride)
        shown = azimuths[np.arange(len(columns)) * stride + columns.argmax(axis=1)]
        edges_s = (np.arange(len(columns) + 1) * stride - 0.5) * band.attrs["step_s"]
        edges = _window_centres(band)[0] + timedelta(edges_s)
        mesh = ax.pcolormesh(edges, _corners_hz(band), shown[None], cmap="hsv", vmin=0, vmax=360)
    ticks = sorted({corner for band in bands for corner in _corners_hz(band)})
    ax.set(yscale="log", ylabel="Frequency (Hz)", ylim=(ticks[0], ticks[-1]), facecolor="#f2f2f2")
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yticks([], minor=True)
    ax.figure.colorbar(mesh, ax=ax, label="Back-azimuth (°)", ticks=range(0, 361, 90), pad=0.01)
    style.time_axis(ax)
    style.set_title(ax, "Signals above the background", scan.attrs["synthetic"])
    return ax


def render_scan(scan: Any, detections: Any) -> bytes:
    """Return a PNG image. With several bands, `plot_bands` takes the place of the statistic."""
    figure, bands = style.new_figure((11, 8), on_screen=False), by_band(scan)
    if len(bands) == 1:
        plot_scan(scan, detections, figure.add_subplot())
        return style.as_png(figure)
    beam, frequency, azimuth, slowness = panels = figure.subplots(4, height_ratios=[2, 3, 2, 2])
    clearest = max(bands, key=lambda band: _above_background(band).sum())
    _draw_beam(beam, clearest)
    beam.set_ylabel(f"Beam, {_band_text(clearest)}")
    plot_bands(scan, frequency).set(title="", xlabel="")
    _draw_directions(azimuth, slowness, bands, detections)
    _annotate_panels(panels, bands[0], detections, shaded=(beam,))
    style.set_title(beam, f"{scan.attrs['method']}, {len(bands)} bands", scan.attrs["synthetic"])
    return style.as_png(figure)


def _four_axes(ax: Any) -> Any:
    if ax is None:
        return style.new_figure((10, 7.5)).subplots(4)
    if np.size(ax) == 1:
        grid = ax.get_subplotspec().subgridspec(4, 1)
        ax.remove()
        return grid.subplots()
    beam, azimuth, slowness = ax
    if (grid_cell := beam.get_subplotspec()) is None:
        return beam, beam.twinx(), azimuth, slowness
    halves = grid_cell.subgridspec(2, 1)
    beam.set_subplotspec(halves[0])
    return beam, beam.figure.add_subplot(halves[1]), azimuth, slowness


def _draw_beam(ax: Any, band: Any, max_columns: int = 3000) -> None:
    """Draw the beam's samples or, for a long scan, its range in each column of pixels."""
    times = _window_centres(band)
    if "beam" in band:
        sizes = band.attrs["window_s"], band.attrs["step_s"], band.sizes["beam_sample"]
        offsets = timedelta(beam_times_s(*sizes))
        ax.plot((times[:, None] + offsets).ravel(), band.beam.values.ravel(), "k", lw=0.5)
    else:
        starts = np.arange(0, len(times), 1 + len(times) // max_columns)
        low = np.fmin.reduceat(band.beam_min.values, starts)
        high = np.fmax.reduceat(band.beam_max.values, starts)
        ax.fill_between(times[starts], low, high, color="k", lw=0.3)
    ax.set(ylabel="Beam (data units)")


def _draw_statistic(ax: Any, band: Any, detections: Any) -> None:
    name, times = statistic_of(band), _window_centres(band)
    options = DetectOptions(**({} if detections is None else detections.attrs.get("settings", {})))
    ax.plot(times, band[name].values, color="k", lw=0.5)
    ax.plot(times, threshold_of(band, options), "--", color=style.RED, lw=1, label="Threshold")
    label = "F-statistic" if name == "f_statistic" else "Whitened beam\npower / noise"
    ax.set(yscale="log", ylabel=label)
    style.set_log_ticks(ax.yaxis, (1, 3))


def _draw_directions(azimuth: Any, slowness: Any, bands: list[Any], detections: Any) -> None:
    """Draw the back-azimuth and slowness of the windows, detections and predicted phases."""
    windows = bands[0].sizes["time"] * len(bands)
    max_noise_dots = 40_000  # The noise windows of a longer scan are decimated.
    size = float(np.clip(4000 / windows, 2, 16))
    noise_style = {"s": size, "c": "#b4b4b4", "label": "Background"}
    signal_style = {"s": size + 4, "c": style.BLUE, "zorder": 3, "label": "Above the background"}
    for panel, name in ((azimuth, "back_azimuth_deg"), (slowness, "slowness_s_km")):
        for band in bands:
            times, values, above = _window_centres(band), band[name].values, _above_background(band)
            noise = ~above & (np.arange(len(times)) % (1 + windows // max_noise_dots) == 0)
            if "wave_type" in band:
                _draw_wave_types(panel, band, values, noise, size)
                continue
            panel.scatter(times[noise], values[noise], lw=0, **noise_style)
            panel.scatter(times[above], values[above], lw=0, **signal_style)
        if detections is not None and len(detections):
            onsets = detections.get("onset", detections.start)
            circle = {"mfc": "none", "mec": style.RED, "ms": 7, "zorder": 4}
            panel.plot(onsets, detections[name], "o", label="Detection", **circle)
    line = {"color": style.GREEN, "lw": 1, "label": "Expected"}
    for event in predicted_events(bands[0]):
        arrivals = [phase_time(phase) for phase in event["phases"]]
        if len(arrivals) > 1:
            azimuth.plot([arrivals[0], arrivals[-1]], [event["back_azimuth_deg"]] * 2, **line)
        else:
            azimuth.axhline(event["back_azimuth_deg"], **line)
        predicted = [phase["slowness_s_km"] for phase in event["phases"]]
        slowness.plot(arrivals, predicted, "x", color=style.GREEN, zorder=5)
    azimuth.set(**style.BACK_AZIMUTH_AXIS)
    slowness.set(ylabel="Slowness (s/km)", ylim=(0, None))
    signals = np.concatenate([band.slowness_s_km.values[_above_background(band)] for band in bands])
    signals = signals[np.isfinite(signals)]
    typical_slowness = np.median(signals) if len(signals) else slowness.get_ylim()[1] / 2
    style.add_secondary_slowness_axis(slowness, typical_slowness)


def _draw_wave_types(ax: Any, band: Any, values: Array, is_noise: Array, size: float) -> None:
    """Mark each window by its type of wave. Those of the background are smaller and pale."""
    times, above = _window_centres(band), _above_background(band)
    for wave_type, marker in style.WAVE_MARKERS.items():
        own = (band.wave_type.values == (wave_type or "")) & np.isfinite(values)
        name = wave_type or style.UNKNOWN_TYPE
        for shown, look in (
            (own & is_noise, {"s": size + 2, "alpha": 0.35, "label": f"{name}, background"}),
            (own & above, {"s": size + 14, "zorder": 3, "label": name}),
        ):
            if shown.any():
                ax.scatter(times[shown], values[shown], lw=0, **marker, **look)


def _annotate_panels(panels: Any, band: Any, detections: Any, shaded: tuple[Any, ...]) -> None:
    """Shade the detections, mark the phases, and give the panels one time axis and one legend."""
    *upper, bottom = panels
    first, last = band.time.values[0], band.time.values[-1] + timedelta(band.attrs["window_s"])
    phases = [phase for event in predicted_events(band) for phase in event["phases"]]
    phases = [phase for phase in phases if first <= phase_time(phase) <= last]
    for panel in shaded:
        for row in () if detections is None else detections.itertuples():
            panel.axvspan(row.start, row.end, color="#fbe3b5", lw=0.6, zorder=0)
    for panel in panels[:2]:
        for phase in phases:
            panel.axvline(phase_time(phase), color=style.GREEN, lw=0.8, zorder=1)
    for panel in upper:
        if not panel.get_shared_x_axes().get_siblings(panel)[1:]:  # Otherwise the caller shares it.
            panel.sharex(bottom)
        panel.tick_params(labelbottom=False)
        panel.xaxis.get_offset_text().set_visible(False)
    bottom.set_xlim(first, last)
    style.time_axis(bottom)
    max_phase_names = 30  # More names than this would hide each other.
    if len(phases) <= max_phase_names:
        style.mark_phases(panels[0], [phase["name"] for phase in phases], map(phase_time, phases))
    entries: dict[str, Any] = {}
    for panel in panels:
        entries |= style.legend_entries(panel)
    legend = style.legend_below(bottom, 5, gap=0.3, handles=list(entries.values()))
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([20])


def _above_background(band: Any) -> Array:
    """Return the flag of each window. If a stored scan lacks it, the default threshold decides."""
    if "above_background" in band:
        return np.asarray(band.above_background.values)
    return np.asarray(band.f_statistic.values > threshold_of(band, DetectOptions()))


def _window_centres(band: Any) -> Array:
    return np.asarray(band.time.values + timedelta(band.attrs["window_s"] / 2))


def _corners_hz(band: Any) -> tuple[float, float]:
    return float(band.band_low_hz), float(band.band_high_hz)


def _band_text(band: Any) -> str:
    return "{:g} to {:g} Hz".format(*_corners_hz(band))


def phase_time(phase: dict[str, Any]) -> np.datetime64:
    return np.datetime64(phase["time"].removesuffix("Z"))
