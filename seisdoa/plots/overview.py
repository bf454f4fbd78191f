"""All of a result's plots, on one page or as separate pictures."""

from collections.abc import Callable
from typing import Any

from seisdoa.plots import style
from seisdoa.plots.band import plot_frequency, plot_noise
from seisdoa.plots.maps import plot_map
from seisdoa.plots.panels import plot_layout, plot_spectrum
from seisdoa.plots.slowness import plot_slowness
from seisdoa.plots.traces import plot_traces
from seisdoa.results import wording
from seisdoa.results.fields import ResultFields, evidence_of

Plot = Callable[[ResultFields, Any], Any]
_SIZE = (14.5, 8.8)


def plot_overview(result: ResultFields, figure: Any = None) -> Any:
    """The aligned traces, the f-k plane or spectra, the map and the band. Returns the figure."""
    figure = figure or style.new_figure(_SIZE)
    has = _applying(result)
    panels = [plot_slowness if has["slowness"] else plot_spectrum]
    panels += [plot_spectrum] * (has["slowness"] and bool(result.comparison))
    panels += [plot_map if has["map"] else plot_layout]
    panels += [plot_noise, plot_frequency] if has["band"] else [plot_layout] * has["map"]
    if len(panels) > 4:
        panels.remove(plot_map if has["map"] else plot_layout)
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.7))
    plot_traces(result, left.add_subplot())
    grid = right.add_gridspec(2, 2)
    for place, draw in enumerate(panels):
        draw(result, right.add_subplot(grid[place]))
    heading = f"{wording.title(result)}\n{'. '.join(wording.answer(result)[:2])}"
    figure.suptitle(heading, parse_math=False)
    return figure


def render_figures(result: ResultFields) -> dict[str, bytes]:
    """Each figure as a PNG by name, and empty where it does not apply to this result."""
    rows = len(result.channels.used)
    plots: dict[str, tuple[Plot, tuple[float, float]]] = {
        "map": (plot_map, (5, 4.6)),
        "layout": (plot_layout, (5.6, 4.6)),
        "traces": (plot_traces, (10, min(3 + rows / 6, 8))),
        "spectrum": (plot_spectrum, (6, 5)),
        "slowness": (plot_slowness, (5.2, 4.8)),
        "band": (_band_row, (12, 3.9)),
    }
    pictures = {"overview": style.as_png(plot_overview(result, style.new_figure(_SIZE, False)))}
    for name, (draw, size) in plots.items():
        applies = _applying(result).get(name, True)
        pictures[name] = style.render(draw, result, size) if applies else b""
    return pictures


def _band_row(result: ResultFields, ax: Any) -> None:
    figure = ax.figure
    ax.remove()
    for draw, own in zip(
        (plot_noise, plot_frequency, plot_spectrum), figure.subplots(1, 3), strict=True
    ):
        draw(result, own)


def _applying(result: ResultFields) -> dict[str, bool]:
    return {
        "map": result.array.latitude is not None,
        "slowness": "max_slowness" in result.settings,
        "band": evidence_of(result).frequencies_hz is not None,
    }
