"""All the plots of one result, on one page or as separate images."""

from collections.abc import Callable
from typing import Any

from seisdoa.plots import style
from seisdoa.plots.maps import plot_map
from seisdoa.plots.motion import plot_particle_motion
from seisdoa.plots.panels import plot_frequency, plot_layout, plot_noise, plot_spectrum
from seisdoa.plots.slowness import plot_slowness
from seisdoa.plots.traces import plot_traces
from seisdoa.results import wording
from seisdoa.results.fields import ResultFields, plot_data_of

_PAGE_INCHES = (14.5, 8.8)  # This fits a record section beside four panels.
_THREE_COMPONENT_PAGE_INCHES = (16.5, 12)


def plot_overview(result: ResultFields, figure: Any = None) -> Any:
    """Plot the aligned traces, the f-k plane, the spectra and the map, and return the figure."""
    figure = figure or style.new_figure(_page_inches(result))
    available = _available_plots(result)
    panels = [plot_slowness] if available["slowness"] else []
    if result.comparison or not (panels or available["components"]):
        panels.append(plot_spectrum)
    geography = [plot_map, plot_layout] if available["map"] else [plot_layout]
    if any(arrival.distance_km for arrival in result.arrivals):
        geography.reverse()  # The layout shows where a near source is.
    band = [plot_noise, plot_frequency] if available["band"] else []
    room = 3 if available["components"] else 4
    panels += (
        geography[: room - len(panels) - len(band)] + band
    )  # Geography fills the spare panels.
    left, right = figure.subfigures(1, 2, width_ratios=(1, 2.3 if available["components"] else 1.7))
    plot_traces(result, left.add_subplot())
    if available["components"]:
        _plot_component_rows(result, right, panels, [p for p in geography if p not in panels])
    else:
        grid = right.add_gridspec(2, 2)
        for index, plot in enumerate(panels):
            plot(result, right.add_subplot(grid[index]))
    heading = f"{wording.title(result)}\n{'. '.join(wording.answer(result)[:2])}"
    if nature := wording.nature(result):
        heading += f"\n{' '.join(nature)}"
    figure.suptitle(heading, parse_math=False)
    return figure


def render_figures(result: ResultFields) -> dict[str, bytes]:
    """Return each figure as a PNG image by name. One that does not apply to the result is empty."""
    available = _available_plots(result)
    plots: dict[str, tuple[Callable[..., Any], style.Size]] = {
        "map": (plot_map, (5, 4.6)),
        "layout": (plot_layout, (5.6, 4.6)),
        "traces": (
            plot_traces,
            (10, min(3 + len(result.channels.used) / 6, 11 if available["components"] else 8)),
        ),
        "spectrum": (plot_spectrum, (6, 5)),
        "slowness": (plot_slowness, (5.2, 4.8)),
        "components": (plot_slowness, (12, 4.6)),
        "particle_motion": (_plot_motions, (12, 3.3 * ((len(result.arrivals) + 1) // 2))),
        "band": (_plot_band_panels, (12, 3.9)),
    }
    page = plot_overview(result, style.new_figure(_page_inches(result), on_screen=False))
    images = {"overview": style.as_png(page)}
    for name, (plot, size) in plots.items():
        images[name] = style.render(plot, result, size) if available.get(name, True) else b""
    return images


def _page_inches(result: ResultFields) -> style.Size:
    return _THREE_COMPONENT_PAGE_INCHES if _available_plots(result)["components"] else _PAGE_INCHES


def _plot_component_rows(
    result: ResultFields, figure: Any, panels: list[Any], spare: list[Any]
) -> None:
    """Stack the slowness maps, the motion of the two strongest arrivals, and the other panels.

    A single arrival leaves room in its row for one of the `spare` panels.
    """
    heights = (1.5, 1.1, 1.15) if result.arrivals else (1, 1)
    rows = figure.subfigures(len(heights), height_ratios=heights)
    plot_slowness(result, rows[0].add_subplot())
    if len(result.arrivals) == 1 and spare:
        spare[0](result, rows[1].add_subplot(1, 3, 1))
        plot_particle_motion(result, rows[1].add_subplot(1, 3, (2, 3)))
    elif result.arrivals:
        _plot_motions(result, rows[1].add_subplot(), most=2)
    for column, plot in enumerate(panels, start=1):
        plot(result, rows[-1].add_subplot(1, len(panels), column))


def _plot_motions(result: ResultFields, ax: Any, most: int | None = None) -> None:
    figure, count = ax.figure, len(result.arrivals[:most])
    ax.remove()
    grid = figure.add_gridspec((count + 1) // 2, min(count, 2))
    for index in range(count):
        plot_particle_motion(result, figure.add_subplot(grid[index]), arrival=index)


def _plot_band_panels(result: ResultFields, ax: Any) -> None:
    figure = ax.figure
    ax.remove()
    for column, plot in enumerate((plot_noise, plot_frequency, plot_spectrum), start=1):
        plot(result, figure.add_subplot(1, 3, column))


def _available_plots(result: ResultFields) -> dict[str, bool]:
    has_components = plot_data_of(result).component_beams is not None
    return {
        "components": has_components,
        "particle_motion": has_components and bool(result.arrivals),
        "map": result.array.latitude is not None,
        "slowness": "max_slowness" in result.settings and not has_components,
        "band": plot_data_of(result).frequencies_hz is not None,
    }
