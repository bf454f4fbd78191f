"""The record section of one result: its traces, aligned on the first arrival, and their beam."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, mean_ignoring_gaps
from seisdoa.plots import style
from seisdoa.plots.labels import short_names
from seisdoa.results.components import COMPONENT_NAMES, component_letters
from seisdoa.results.fields import ResultFields, plot_data_of
from seisdoa.results.wording import distance


def plot_traces(result: ResultFields, ax: Any = None) -> Any:
    """Plot the filtered traces on one scale, aligned on the first arrival, with their beam above.

    The window is shaded and the predicted phases are marked. Dropped channels are grey, each with
    its reason. A stored result may lack the aligned traces, and is then drawn as it was recorded.

    Three components are rotated to vertical, radial and transverse. Each forms a group under its
    own beam, and the three beams share a scale.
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
    peaks = np.abs(np.nan_to_num(traces)).max(axis=1)
    groups = _groups(result, faults)
    healthy = [peaks[rows[faults[rows] == ""]] for *_, rows in groups]
    scale = 1.4 * max(np.median(values) for values in healthy if len(values)) or 1.0
    beam_peak = max(0 if b is None else np.abs(np.nan_to_num(b)).max() for _, b, _ in groups) or 1.0
    box = {"fc": "white", "ec": "none", "pad": 0.5, "alpha": 0.85}
    note = {"transform": ax.get_yaxis_transform(), "size": 7, "va": "center", "bbox": box}
    names, offset = {}, 0
    for heading, beam, rows in groups:
        first, own_names = offset, short_names([channels[row] for row in rows])
        for index in _legible(faults[rows], style.MAX_NAMED_SENSORS // min(len(groups), 2)):
            row, names[offset] = rows[index], own_names[index]
            if faults[row]:
                trace = traces[row] / max(scale, peaks[row])
                ax.plot(times_s, offset - trace, color="#aaaaaa", lw=0.5)
                code = f"{channels[row].split('.')[-1]} " if len(groups) > 1 else ""
                ax.text(0.01, offset, f"{code}dropped: {faults[row]}", color=style.RED, **note)
            else:
                ax.plot(times_s, offset - traces[row] / scale, color="k", lw=0.5)
            offset += 1
        if beam is not None:
            ax.plot(times_s, first - 2 - 1.2 * beam / beam_peak, color=style.BLUE, lw=1)
            names[first - 2] = heading
        offset += 4  # This leaves room for the beam of the next group.
    ticks, title = sorted(names), "Filtered traces, as recorded"
    if plot_data.section_beam is not None and result.arrivals:
        arrival = result.arrivals[0]
        azimuth = arrival.back_azimuth_deg
        direction = "" if azimuth is None else f"{azimuth:.1f}° and "
        title = f"Traces aligned on {direction}{arrival.slowness_s_km:.3g} s/km"
        if arrival.distance_km:
            title += f",\nfor a source at {distance(arrival)} km"
    elif len(groups) > 1:
        title = "Filtered traces, with no delays applied"
    ax.axvspan(0, duration_s, color=style.SKY, alpha=0.18, lw=0)
    ax.set_yticks(ticks, [names[tick] for tick in ticks], size=7, parse_math=False)
    ax.set(xlabel=f"Time after {result.settings['start']} (s)")
    times_with_data = times_s[np.isfinite(mean_ignoring_gaps(traces))]
    ax.set(xlim=times_with_data[[0, -1]], ylim=(ticks[-1] + 1, ticks[0] - 2))
    if plot_data.phase_names is not None and plot_data.phase_times_s is not None:
        style.mark_phases(ax, plot_data.phase_names.tolist(), plot_data.phase_times_s)
    style.set_title(ax, title, result.synthetic)
    return ax


def _groups(result: ResultFields, faults: Array) -> list[tuple[str, Array | None, Array]]:
    """Return the name of each beam, its samples, and the rows of the traces under it."""
    plot_data: Any = plot_data_of(result)
    if (components := plot_data.section_components) is None:
        return [("Beam", plot_data.section_beam, np.arange(len(faults)))]
    letters = component_letters(result.arrivals[0] if result.arrivals else None)
    groups: list[tuple[str, Array | None, Array]] = [
        (f"{COMPONENT_NAMES[letter]}\nbeam", beam, np.flatnonzero(components == index))
        for index, (letter, beam) in enumerate(zip(letters, plot_data.section_beam, strict=True))
    ]
    groups.append(("", None, np.flatnonzero(faults != "")))
    return [group for group in groups if len(group[2])]


def _legible(faults: Array, most: int) -> Array:
    """Return the indices of all traces or, if too many, of every nth and a few dropped ones."""
    rows = np.arange(len(faults))
    if len(rows) <= most:
        return rows
    return np.union1d(rows[:: 1 + len(rows) // most], rows[faults != ""][:8])
