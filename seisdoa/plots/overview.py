"""All the plots of one result, on one page or as separate images."""

from collections.abc import Callable
from typing import Any

from seisdoa.plots import style
from seisdoa.plots.maps import plot_map
from seisdoa.plots.panels import plot_frequency, plot_layout, plot_noise, plot_spectrum
from seisdoa.plots.slowness import plot_slowness
from seisdoa.plots.traces import plot_traces
from seisdoa.results import wording
from seisdoa.results.fields import ResultFields, plot_data_of

_PAGE_INCHES = (14.5, 8.8)  # This fits a record section beside four panels.


def plot_overview(result: ResultFields, figure: Any = None) -> Any:
    """Plot the aligned traces, the f-k plane, the spectra and the map, and return the figure."""
    figure = figure or style.new_figure(_PAGE_INCHES)
    available = _available_plots(result)
    panels = [plot_slowness] if available["slowness"] else []
    if result.comparison or not panels:
        panels.append(plot_spectrum)
    geography = [plot_map, plot_layout] if available["map"] else [plot_layout]
    band = [plot_noise, plot_frequency] if available["band"] else []
    panels += geography[: 4 - len(panels) - len(band)] + band  # Geography fills the spare panels.
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.7))
    plot_traces(result, left.add_subplot())
    grid = right.add_gridspec(2, 2)
    for index, plot in enumerate(panels):
        plot(result, right.add_subplot(grid[index]))
    heading = f"{wording.title(result)}\n{'. '.join(wording.answer(result)[:2])}"
    figure.suptitle(heading, parse_math=False)
    return figure


def render_figures(result: ResultFields) -> dict[str, bytes]:
    """Return each figure as a PNG image by name. One that does not apply to the result is empty."""
    plots: dict[str, tuple[Callable[..., Any], style.Size]] = {
        "map": (plot_map, (5, 4.6)),
        "layout": (plot_layout, (5.6, 4.6)),
        "traces": (plot_traces, (10, min(3 + len(result.channels.used) / 6, 8))),
        "spectrum": (plot_spectrum, (6, 5)),
        "slowness": (plot_slowness, (5.2, 4.8)),
        "band": (_plot_band_panels, (12, 3.9)),
    }
    page = plot_overview(result, style.new_figure(_PAGE_INCHES, on_screen=False))
    images, available = {"overview": style.as_png(page)}, _available_plots(result)
    for name, (plot, size) in plots.items():
        images[name] = style.render(plot, result, size) if available.get(name, True) else b""
    return images


def _plot_band_panels(result: ResultFields, ax: Any) -> None:
    figure = ax.figure
    ax.remove()
    for column, plot in enumerate((plot_noise, plot_frequency, plot_spectrum), start=1):
        plot(result, figure.add_subplot(1, 3, column))


def _available_plots(result: ResultFields) -> dict[str, bool]:
    return {
        "map": result.array.latitude is not None,
        "slowness": "max_slowness" in result.settings,
        "band": plot_data_of(result).frequencies_hz is not None,
    }
