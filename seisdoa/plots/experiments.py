"""The figures of the SSFNS paper's experiments, each drawn from its table of results."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from seisdoa.experiments.trials import APPENDIX_ANGLES_DEG
from seisdoa.plots import style

_LABELS = {
    "aperture_m": "Aperture (m)",
    "sources": "Number of signals",
    "iterations": "Iterations",
    "snapshots": "Snapshots",
    "snr_db": "SNR (dB)",
    "sensors": "Sensors",
    "directions": "Directions",
    "found_all": "Success rate (all sources found)",
    "cor_db": "COR (dB, capped at ±60)",
    "rms_error_deg": "RMS error (°)",
    "time_ms": "Run time (ms)",
    "q": "q",
    **{name: name.upper() for name in ("ssfa", "esa", "nsa", "ca")},
}
_FILTER_RATIOS = {"sir_db": "SIR_B (dB)", "snr_db": "SNR_B (dB)", "snir_db": "SNIR_B (dB)"}
_LOGARITHMIC = ("aperture_m", "snapshots", "sensors", "directions", "time_ms", "rms_error_deg")
_COLOURS = style.METHOD_COLOURS | {"first": style.GREY, "final": style.RED, "Cramér-Rao bound": "k"}
_COMPLEXITY = {
    "ssfns": "O(M²(T+R)I)",
    "cbf": "O(M²(T+R))",
    "mvdr": "O(M³+M²(T+R))",
    "music": "O(M³+M²(T+R))",
    "l1svd": "O(R^3.5)",
}
_FILTER_SCORES = ("esa", "nsa", "ca", *_FILTER_RATIOS)
_METHOD_SCORES = ("cor_db", "found_all")
# The values are the title, and the table's columns for x, for each row's y and for the curves.
_PANEL_GRIDS = {
    "arrays": ("The first filter on six layouts", "aperture_m", ("q", "ssfa", "nsa"), "layout"),
    "signals": ("The first and the final filter at 0 dB", "sources", _FILTER_SCORES, "filter"),
    "iterations": ("Four signals at 0 dB", "iterations", ("q", "esa", "nsa", "ca"), "filter"),
    "snapshots": ("Three independent sources at 20 dB", "snapshots", _METHOD_SCORES, "method"),
    "snr": ("Three independent sources, 200 snapshots", "snr_db", _METHOD_SCORES, "method"),
    "coherent": ("Three coherent sources, 200 snapshots", "snr_db", _METHOD_SCORES, "method"),
}


def render_experiment(name: str, table: Any) -> bytes:
    """Return the figure of the named experiment as a PNG image."""
    if name in _PANEL_GRIDS:
        title, figure = _panel_grid(table, *_PANEL_GRIDS[name])
    else:
        plots = {"accuracy": _accuracy, "timing": _timing, "appendix": _appendix}
        title, figure = plots[name](table)
    figure.suptitle(f"{title} (synthetic)")
    handles, labels = figure.axes[-1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return style.as_png(figure, dpi=90)


def _panel_grid(table: Any, title: str, x: str, ys: Sequence[str], curves: str) -> tuple[str, Any]:
    """Draw a column of panels for each number of sensors, and a row for each of `ys`."""
    groups = table.groupby("sensors")
    figure = style.new_figure((1.5 + 2.7 * len(groups), 1 + 2.4 * len(ys)), on_screen=False)
    panels = figure.subplots(len(ys), len(groups), sharex=True, sharey="row", squeeze=False)
    for column, (sensors, part) in zip(panels.T, groups, strict=True):
        column[0].set_title(f"{sensors} sensors")
        for ax, y in zip(column, ys, strict=True):
            _draw_curves(ax, part, x, y, curves)
            ax.label_outer()
    return title, figure


def _draw_curves(ax: Any, table: Any, x: str, y: str, curves: str) -> None:
    """Draw column `y` against column `x`, with one curve for each value of column `curves`."""
    groups = table.sort_values(x, kind="stable").groupby(curves, sort=False)
    for (name, part), marker, colour in zip(groups, cycle("os^vD<*P>X"), cycle(style.PALETTE)):
        ms, lw, zorder = (6, 2.4, 2) if name == "ssfns-plus" else (3.5, 1.1, 3)
        line = {"color": _COLOURS.get(name, colour), "ms": ms, "lw": lw, "zorder": zorder}
        note = f", paper: {_COMPLEXITY[name]}" if y == "time_ms" and name in _COMPLEXITY else ""
        dashes = "--" if "bound" in name else "-"
        ax.plot(part[x], part[y], marker=marker, ls=dashes, label=name + note, **line)
    ax.set(xlabel=_LABELS[x], xscale="log" if x in _LOGARITHMIC else "linear")
    ax.set(ylabel=(_LABELS | _FILTER_RATIOS)[y], yscale="log" if y in _LOGARITHMIC else "linear")
    if curves == "filter" and y not in _FILTER_RATIOS:  # These scores range from zero to thousands.
        ax.set_yscale("symlog" if y == "esa" else "log")
    ax.grid(alpha=0.3)


def _accuracy(table: Any) -> tuple[str, Any]:
    figure = style.new_figure((7.5, 5), on_screen=False)
    _draw_curves(figure.add_subplot(), table, "snr_db", "rms_error_deg", "method")
    return "One source off the grid: 16 sensors over two wavelengths, 20 snapshots", figure


def _timing(table: Any) -> tuple[str, Any]:
    figure = style.new_figure((11, 5), on_screen=False)
    left, right = figure.subplots(1, 2, sharey=True)
    _draw_curves(left, table[table.directions == 3600], "sensors", "time_ms", "method")
    _draw_curves(right, table[table.sensors == 32], "directions", "time_ms", "method")
    left.set_title("3600 directions")
    right.set_title("32 sensors")
    return "M sensors, R directions, T = 200 snapshots, I = 3 iterations", figure


def _appendix(table: Any) -> tuple[str, Any]:
    spectra = table.groupby("spectrum", sort=False)
    rows = (len(spectra) + 1) // 2
    figure = style.new_figure((11, 2 * rows), on_screen=False)
    for index, (name, part) in enumerate(spectra):
        column, row = divmod(index, rows)
        ax = figure.add_subplot(rows, 2, 2 * row + column + 1)
        part = part.sort_values("angle_deg")
        true = part[part.angle_deg.isin(APPENDIX_ANGLES_DEG)]
        ax.plot(part.angle_deg, part.power, color=style.BLUE, lw=0.6)
        ax.plot(true.angle_deg, true.power, "o", c=style.RED, mfc="none", label="True direction")
        ax.set(title=name, ylabel="Power", xlim=(0, 360), xticks=range(0, 361, 90))
        if row == rows - 1 or index == len(spectra) - 1:
            ax.set_xlabel("The paper's azimuth (°)")
    return "The appendix example: 16 sensors, one snapshot, 20 dB", figure
