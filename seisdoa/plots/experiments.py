"""The figures of the paper's experiments, each drawn from its table."""

from collections.abc import Mapping, Sequence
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
    "found_all": "Share of trials with all found",
    "cor_db": "COR (dB, capped at ±60)",
    "rms_error_deg": "RMS error (°)",
    "time_ms": "Run time (ms)",
    "q": "q",
}
_LOGARITHMIC = ("aperture_m", "snapshots", "sensors", "directions", "time_ms", "rms_error_deg")
_COLOURS = (style.BLUE, style.RED, style.GREEN, style.ORANGE, style.PINK, style.SKY)
_MARKERS = "os^vD<*P>X"
_NAMED = style.METHOD_COLOURS | {"first": style.GREY, "final": style.RED, "Cramér-Rao bound": "k"}
_COMPLEXITY = {
    "ssfns": "O(M²(T+R)I)",
    "cbf": "O(M²(T+R))",
    "mvdr": "O(M³+M²(T+R))",
    "music": "O(M³+M²(T+R))",
    "l1svd": "O(R^3.5)",
}
_FILTER_SCORES = ("esa", "nsa", "ca", "sir_db", "snr_db", "snir_db")
_COMPARED = ("cor_db", "found_all")
# Title, the x column, a row of panels for each y column, and the column that makes the lines.
_GRIDS = {
    "arrays": ("The first filter on six layouts", "aperture_m", ("q", "ssfa", "nsa"), "layout"),
    "signals": ("The first and the final filter at 0 dB", "sources", _FILTER_SCORES, "filter"),
    "iterations": ("Four signals at 0 dB", "iterations", ("q", "esa", "nsa", "ca"), "filter"),
    "snapshots": ("Three independent sources at 20 dB", "snapshots", _COMPARED, "method"),
    "snr": ("Three independent sources, 200 snapshots", "snr_db", _COMPARED, "method"),
    "coherent": ("Three coherent sources, 200 snapshots", "snr_db", _COMPARED, "method"),
}


def render_experiment(name: str, table: Any) -> bytes:
    if name in _GRIDS:
        title, *columns = _GRIDS[name]
        figure = _by_sensors(table, *columns)  # type: ignore[arg-type]
    else:
        title, figure = {"accuracy": _accuracy, "timing": _timing, "appendix": _appendix}[name](
            table
        )
    figure.suptitle(f"{title} (synthetic)")
    handles, labels = figure.axes[-1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return style.as_png(figure, dpi=90)


def _by_sensors(table: Any, x: str, ys: Sequence[str], lines: str) -> Any:
    groups = list(table.groupby("sensors"))
    figure = style.new_figure((1.5 + 2.7 * len(groups), 1 + 2.4 * len(ys)), on_screen=False)
    panels = figure.subplots(len(ys), len(groups), sharex=True, sharey="row", squeeze=False)
    for column, (sensors, part) in enumerate(groups):
        panels[0, column].set_title(f"{sensors} sensors")
        for row, y in enumerate(ys):
            _curves(panels[row, column], part, x, y, lines)
            panels[row, column].label_outer()
    return figure


def _curves(ax: Any, table: Any, x: str, y: str, lines: str, notes: Mapping[str, str] = {}) -> None:
    for index, (name, part) in enumerate(
        table.sort_values(x, kind="stable").groupby(lines, sort=False)
    ):
        ax.plot(
            part[x],
            part[y],
            _MARKERS[index % len(_MARKERS)] + ("--" if "bound" in name else "-"),
            color=_NAMED.get(name, _COLOURS[index % len(_COLOURS)]),
            ms=6 if name == "ssfns-plus" else 3.5,
            lw=2.4 if name == "ssfns-plus" else 1.1,
            zorder=2 if name == "ssfns-plus" else 3,
            label=f"{name}, paper: {notes[name]}" if name in notes else name,
        )
    score = y.replace("_db", "_B (dB)").upper().replace("(DB)", "(dB)")
    ax.set(xlabel=_LABELS[x], ylabel=score if y in _FILTER_SCORES else _LABELS.get(y, score))
    ax.set(
        xscale="log" if x in _LOGARITHMIC else "linear",
        yscale="log" if y in _LOGARITHMIC else "linear",
    )
    if lines == "filter" and not y.endswith("_db"):  # these run from zero to thousands
        ax.set_yscale("symlog" if y == "esa" else "log")
    ax.grid(alpha=0.3)


def _accuracy(table: Any) -> tuple[str, Any]:
    figure = style.new_figure((7.5, 5), on_screen=False)
    _curves(figure.add_subplot(), table, "snr_db", "rms_error_deg", "method")
    return "One source off the grid: 16 sensors over two wavelengths, 20 snapshots", figure


def _timing(table: Any) -> tuple[str, Any]:
    figure = style.new_figure((11, 5), on_screen=False)
    panels = figure.subplots(1, 2, sharey=True)
    for ax, x, fixed, value in zip(
        panels, ("sensors", "directions"), ("directions", "sensors"), (3600, 32), strict=True
    ):
        _curves(ax, table[table[fixed] == value], x, "time_ms", "method", _COMPLEXITY)
        ax.set_title(f"{value} {fixed}")
    return "M sensors, R directions, T = 200 snapshots, I = 3 iterations", figure


def _appendix(table: Any) -> tuple[str, Any]:
    spectra = list(table.groupby("spectrum", sort=False))
    rows = (len(spectra) + 1) // 2
    figure = style.new_figure((11, 2 * rows), on_screen=False)
    for index, (name, part) in enumerate(spectra):
        column, row = divmod(index, rows)
        ax = figure.add_subplot(rows, 2, 2 * row + column + 1)
        part = part.sort_values("angle_deg")
        true = part[part.angle_deg.isin(APPENDIX_ANGLES_DEG)]
        ax.plot(part.angle_deg, part.power, color=style.BLUE, lw=0.6)
        ax.plot(
            true.angle_deg, true.power, "o", color=style.RED, mfc="none", label="True direction"
        )
        ax.set(title=name, ylabel="Power", xlim=(0, 360), xticks=range(0, 361, 90))
        if row == rows - 1 or index == len(spectra) - 1:
            ax.set_xlabel("The paper's azimuth (°)")
    return "The appendix example: 16 sensors, one snapshot, 20 dB", figure
