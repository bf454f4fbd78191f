"""The traces of one result, aligned on its first arrival, under their beam."""

from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, mean_ignoring_gaps
from seisdoa.plots import style
from seisdoa.plots.labels import short_names
from seisdoa.results.fields import ResultFields, evidence_of

_MOST_TRACES = 40
_BEAM_ROW = -2.0
_DROPPED = "#aaaaaa"


def plot_traces(result: ResultFields, ax: Any = None) -> Any:
    """The filtered traces on one scale, aligned on the first arrival, with their beam above.

    The window is shaded and the predicted phases are marked. Dropped channels are grey, each with
    its reason. A result of release 0.1 is drawn as it was recorded.
    """
    ax, evidence = style.axes(ax), evidence_of(result)
    times_s, traces, channels, faults, beam = _section(result)
    rows = np.arange(len(traces))
    if len(rows) > _MOST_TRACES:
        rows = np.union1d(rows[:: 1 + len(rows) // _MOST_TRACES], rows[faults != ""][:8])
    peaks = np.abs(np.nan_to_num(traces)).max(axis=1)
    scale = 1.4 * np.median(peaks[faults == ""]) or 1.0
    for place, row in enumerate(rows):
        own = max(scale, peaks[row]) if faults[row] else scale
        ax.plot(times_s, place - traces[row] / own, color=_DROPPED if faults[row] else "k", lw=0.5)
        if faults[row]:
            _note(ax, f"dropped: {faults[row]}", place)
    names = np.array(short_names(list(channels)))[rows].tolist()
    ticks: list[float] = list(range(len(rows)))
    if beam is not None:
        height = np.abs(np.nan_to_num(beam)).max() or 1.0
        ax.plot(times_s, _BEAM_ROW - 1.2 * beam / height, color=style.BLUE, lw=1)
        ticks, names = [_BEAM_ROW, *ticks], ["Beam", *names]
    ax.axvspan(0, result.settings["duration"], color=style.SKY, alpha=0.18, lw=0)
    ax.set_yticks(ticks, names, size=7, parse_math=False)
    ax.set(xlabel=f"Time after {result.settings['start']} (s)")
    held = times_s[np.isfinite(mean_ignoring_gaps(traces))]
    ax.set(xlim=(held[0], held[-1]), ylim=(len(rows), ticks[0] - 2))
    if evidence.phase_names is not None and evidence.phase_times_s is not None:
        style.mark_phases(ax, evidence.phase_names.tolist(), evidence.phase_times_s)
    style.set_title(ax, _title(result, aligned=beam is not None), result.synthetic)
    return ax


def _section(result: ResultFields) -> tuple[Array, Array, Array, Array, Array | None]:
    held: Any = evidence_of(result)
    if held.section is not None:
        parts = held.section, held.section_channels, held.section_faults, held.section_beam
        return held.section_times_s, *parts
    duration_s, used = result.settings["duration"], np.array(result.channels.used)
    shown = (held.times_s > -duration_s) & (held.times_s < 2 * duration_s)
    return held.times_s[shown], held.traces[:, shown], used, np.full(len(used), ""), None


def _note(ax: Any, text: str, row: float) -> None:
    box = {"fc": "white", "ec": "none", "pad": 0.5, "alpha": 0.85}
    where = ax.get_yaxis_transform()
    ax.text(0.01, row, text, transform=where, size=7, color=style.RED, va="center", bbox=box)


def _title(result: ResultFields, aligned: bool) -> str:
    if not (aligned and result.arrivals):
        return "Filtered traces, as recorded"
    first = result.arrivals[0]
    side = "" if first.back_azimuth_deg is None else f"{first.back_azimuth_deg:.1f}° and "
    return f"Traces aligned on {side}{first.slowness_s_km:.3g} s/km"
