"""All of a result's plots, on one page or as separate pictures."""

from collections.abc import Callable
from typing import Any

from seisdoa.plots import style
from seisdoa.plots.maps import plot_map
from seisdoa.plots.panels import plot_layout, plot_slowness, plot_spectrum, plot_traces
from seisdoa.results import wording
from seisdoa.results.fields import ResultFields

_SIZE = (11.5, 9.0)


def plot_overview(result: ResultFields, figure: Any = None) -> Any:
    """The map, the layout, the traces and the spectrum or f-k plane. Returns the figure."""
    figure = figure or style.new_figure(_SIZE)
    panels = {name: draw for name, draw in _panels(result).items() if draw}
    if "slowness" in panels and "map" in panels:
        del panels["layout" if result.comparison else "spectrum"]
    grid = figure.add_gridspec(2, 2)
    for place, draw in enumerate(panels.values()):
        draw(result, figure.add_subplot(grid[place]))
    heading = f"{wording.title(result)}\n{'. '.join(wording.answer(result)[:2])}"
    figure.suptitle(heading, parse_math=False)
    return figure


def render_figures(result: ResultFields) -> dict[str, bytes]:
    """Each figure as a PNG by name, and empty where it does not apply to this result."""
    pictures = {"overview": style.as_png(plot_overview(result, style.new_figure(_SIZE, False)))}
    for name, draw in _panels(result).items():
        pictures[name] = style.render(draw, result) if draw else b""
    return pictures


def _panels(result: ResultFields) -> dict[str, Callable[[ResultFields, Any], Any] | None]:
    return {
        "map": None if result.array.latitude is None else plot_map,
        "layout": plot_layout,
        "traces": plot_traces,
        "spectrum": plot_spectrum,
        "slowness": plot_slowness if "max_slowness" in result.settings else None,
    }
