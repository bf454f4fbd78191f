"""The record section of one result: its traces, aligned on the first arrival, and their beam."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import mean_ignoring_gaps
from seisdoa.plots import style
from seisdoa.plots.labels import short_names
from seisdoa.results.fields import ResultFields, plot_data_of


def plot_traces(result: ResultFields, ax: Any = None) -> Any:
    """Plot the filtered traces on one scale, aligned on the first arrival, with their beam above.

    The window is shaded and the predicted phases are marked. Dropped channels are grey, each with
    its reason. A stored result may lack the aligned traces, and is then drawn as it was recorded.
    """
    ax, duration_s = style.axes(ax), result.settings["duration"]
    plot_data: Any = plot_data_of(result)
    if plot_data.section is not None:
        times_s, traces = plot_data.section_times_s, plot_data.section
        channels, faults = plot_data.section_channels, plot_data.section_faults
    else:
        shown = (plot_data.times_s > -duration_s) & (plot_data.times_s < 2 * duration_s)
        times_s, traces = plot_data.times_s[shown], plot_data.traces[:, shown]
        channels, faults = result.channels.used, np.full(len(traces), "")
    rows = np.arange(len(traces))
    if len(rows) > style.MAX_NAMED_SENSORS:  # Show every nth trace and a few of the dropped ones.
        rows = np.union1d(rows[:: 1 + len(rows) // style.MAX_NAMED_SENSORS], rows[faults != ""][:8])
    peaks = np.abs(np.nan_to_num(traces)).max(axis=1)
    scale = 1.4 * np.median(peaks[faults == ""]) or 1.0
    box = {"fc": "white", "ec": "none", "pad": 0.5, "alpha": 0.85}
    note = {"transform": ax.get_yaxis_transform(), "size": 7, "va": "center", "bbox": box}
    for offset, row in enumerate(rows):
        if faults[row]:
            ax.plot(times_s, offset - traces[row] / max(scale, peaks[row]), color="#aaaaaa", lw=0.5)
            ax.text(0.01, offset, f"dropped: {faults[row]}", color=style.RED, **note)
        else:
            ax.plot(times_s, offset - traces[row] / scale, color="k", lw=0.5)
    ticks, names = list(range(len(rows))), np.array(short_names(channels))[rows].tolist()
    title = "Filtered traces, as recorded"
    if (beam := plot_data.section_beam) is not None:
        beam_offset, beam_peak = -2, np.abs(np.nan_to_num(beam)).max() or 1.0
        ax.plot(times_s, beam_offset - 1.2 * beam / beam_peak, color=style.BLUE, lw=1)
        ticks, names = [beam_offset, *ticks], ["Beam", *names]
        if result.arrivals:
            azimuth = result.arrivals[0].back_azimuth_deg
            direction = "" if azimuth is None else f"{azimuth:.1f}° and "
            title = f"Traces aligned on {direction}{result.arrivals[0].slowness_s_km:.3g} s/km"
    ax.axvspan(0, duration_s, color=style.SKY, alpha=0.18, lw=0)
    ax.set_yticks(ticks, names, size=7, parse_math=False)
    ax.set(xlabel=f"Time after {result.settings['start']} (s)")
    times_with_data = times_s[np.isfinite(mean_ignoring_gaps(traces))]
    ax.set(xlim=times_with_data[[0, -1]], ylim=(len(rows), ticks[0] - 2))
    if plot_data.phase_names is not None and plot_data.phase_times_s is not None:
        style.mark_phases(ax, plot_data.phase_names.tolist(), plot_data.phase_times_s)
    style.set_title(ax, title, result.synthetic)
    return ax
