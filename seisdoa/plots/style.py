"""Colours, axes and titles that all figures share."""

import io
import warnings
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.common.units import KM_PER_DEGREE, TO_KM_S, customary_unit
from seisdoa.estimators.registry import METHODS

# This is Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
BLUE, RED, GREEN, ORANGE, PINK, SKY = PALETTE
GREY = "#777777"
METHOD_COLOURS = dict(zip(METHODS, cycle((BLUE, RED, GREY, GREEN, ORANGE, PINK, SKY, "k"))))
COLOUR_MAP = "viridis"
WAVE_MARKERS: dict[str | None, dict[str, Any]] = {
    "P": {"color": BLUE, "marker": "o"},
    "SV": {"color": ORANGE, "marker": "s"},
    "SH": {"color": PINK, "marker": "D"},
    "Rayleigh": {"color": GREEN, "marker": "^"},
    None: {"color": "#333333", "marker": "X"},
}
UNKNOWN_TYPE = "Type unknown"
# An ellipse of this many standard deviations contains 95% of a bivariate normal distribution.
ELLIPSE_SIGMAS = 2.45
BACK_AZIMUTH_AXIS = {"ylabel": "Back-azimuth (°)", "ylim": (0, 360), "yticks": range(0, 361, 90)}
MAX_NAMED_SENSORS = 40  # The names of more sensors than this are illegible in one panel.

Size = tuple[float, float]


def new_figure(size: Size, on_screen: bool = True) -> Any:
    """Return a pyplot figure, or an off-screen one that needs no display and no closing."""
    if on_screen:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=size, layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def axes(ax: Any, projection: Any = None, size: Size = (6.4, 5.0)) -> Any:
    """Return `ax` or new axes. Axes that lack the required projection are replaced in place."""
    if ax is None:
        return new_figure(size).add_subplot(projection=projection)
    current = ax.name if isinstance(projection, str) else getattr(ax, "projection", None)
    if projection is None or (current is not None and projection == current):
        return ax
    figure, grid_cell, box = ax.figure, ax.get_subplotspec(), ax.get_position()
    ax.remove()
    if grid_cell is None:
        return figure.add_axes(box, projection=projection)
    return figure.add_subplot(grid_cell, projection=projection)


def split_axes(ax: Any, columns: int, size: Size, projection: str | None = None) -> Any:
    """Return a row of axes, in the place of `ax` or in a new figure of the given size."""
    ax = axes(ax, size=size)
    figure, grid_cell, box = ax.figure, ax.get_subplotspec(), ax.get_position()
    ax.remove()
    if grid_cell is None:
        grid = figure.add_gridspec(1, columns, left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)
    else:
        grid = grid_cell.subgridspec(1, columns)
    return grid.subplots(subplot_kw={"projection": projection})


def slowness_axes(ax: Any, max_slowness_s_km: float) -> Any:
    """Return polar axes of slowness, with north up and back-azimuth increasing clockwise."""
    from matplotlib.ticker import MaxNLocator

    ax = axes(ax, "polar")
    ax.set(theta_zero_location="N", theta_direction=-1, rlabel_position=247.5)
    ax.set_thetagrids(range(0, 360, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"])
    ax.set(ylim=(0, max_slowness_s_km), xlabel="Back-azimuth (°) and slowness (s/km)")
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    ax.grid(alpha=0.35)
    return ax


def draw_slowness_grid(ax: Any, points: Array, values: Array, label: str | None) -> Any:
    """Colour polar axes by values on a square grid of (east, north) slowness vectors.

    Cubic splines interpolate the values. Cells that the grid lacks take their nearest neighbour's.
    The mesh is returned. It gets a colour bar if there is a `label` for one.
    """
    from scipy.ndimage import distance_transform_edt, map_coordinates

    step = np.diff(np.unique(points[:, 0])).min()
    cells = np.rint(points / step).astype(int)
    centre = cells.max()
    square = np.full((2 * centre + 1,) * 2, np.nan)
    square[tuple((cells + centre).T)] = values
    _, nearest = distance_transform_edt(np.isnan(square), return_indices=True)
    radii = np.linspace(0, ax.get_rmax(), int(np.clip(np.sqrt(len(points)), 100, 300)))
    angle, radius = np.meshgrid(np.linspace(0, 2 * np.pi, 721), radii)
    mesh_cells = np.array([np.sin(angle), np.cos(angle)]) * radius / step + centre
    sampled = map_coordinates(square[tuple(nearest)], mesh_cells, order=3, mode="nearest")
    mesh = ax.pcolormesh(angle, radius, sampled, cmap=COLOUR_MAP, vmin=0, rasterized=True)
    ax.set(ylim=(0, radii[-1]), axisbelow=False)
    ax.grid(True, color="white", alpha=0.3)
    ax.tick_params(axis="y", colors="white", labelsize=8)
    if label:
        ax.figure.colorbar(mesh, ax=ax, shrink=0.7, pad=0.08, label=label)
    return mesh


def mark_phases(ax: Any, names: Sequence[str], times: Any) -> None:
    """Draw a line at each phase within the axes, with the names staggered along the top."""
    first, last = ax.get_xlim()
    phases = sorted(zip(map(ax.convert_xunits, times), names, strict=True))
    visible = [(time, name) for time, name in phases if first <= time <= last]
    text = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "va": "top"}
    for (time, name), offset_pt in zip(visible, cycle((-2, -11, -20))):
        ax.axvline(time, color=GREEN, lw=0.8, zorder=1)
        ax.annotate(name, (time, 1), (2, offset_pt), size=8, color=GREEN, parse_math=False, **text)


def add_secondary_slowness_axis(ax: Any, slowness_s_km: float) -> None:
    """Add a right-hand axis in s/deg, km/s or m/s, whichever is customary at this slowness."""
    unit = customary_unit(slowness_s_km)
    if unit == "s/deg":
        conversions = (lambda s_km: s_km * KM_PER_DEGREE, lambda s_deg: s_deg / KM_PER_DEGREE)
        ax.secondary_yaxis("right", conversions).set_ylabel("Slowness (s/deg)")
        return
    speeds = (125, 170, 250, 340, 500, 1000) if unit == "m/s" else (1, 1.5, 2, 3, 4, 6, 10, 20)
    ticks = {1 / speed / TO_KM_S[unit]: str(speed) for speed in speeds}
    low, high = ax.get_ylim()
    ticks = {tick: text for tick, text in ticks.items() if max(low, high / 8) <= tick <= high}
    secondary = ax.secondary_yaxis("right")
    secondary.set_yticks(list(ticks), list(ticks.values()))
    secondary.set_ylabel("Trace velocity (m/s)" if unit == "m/s" else "Apparent velocity (km/s)")


def time_axis(ax: Any) -> None:
    """Label each tick with the full time of day, because seconds alone are easily misread."""
    from matplotlib import dates

    formatter = dates.ConciseDateFormatter(ax.xaxis.get_major_locator())
    formatter.formats[-1] = formatter.zero_formats[-1] = "%H:%M:%S.%f"
    formatter.offset_formats[-3:] = 3 * ["%Y-%m-%d"]
    ax.xaxis.set_major_formatter(formatter)
    ax.set_xlabel("Time (UTC)")


def set_log_ticks(axis: Any, multiples: Sequence[int]) -> None:
    """Label a logarithmic axis with plain numbers at these multiples of each power of ten."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=multiples))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def set_title(ax: Any, text: str, synthetic: bool = False) -> None:
    """Set the title as plain text, because names from files may contain dollar signs."""
    ax.set_title(text + (" (synthetic)" if synthetic else ""), parse_math=False, fontsize=11)


def legend_entries(ax: Any) -> dict[str, Any]:
    """Return one artist for each distinct label."""
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def legend_below(ax: Any, columns: int = 2, gap: float = 0.15, **entries: Any) -> Any:
    position = {"loc": "upper center", "bbox_to_anchor": (0.5, -gap)}
    return ax.legend(fontsize=8, ncols=columns, frameon=False, **position, **entries)


def render(plot: Callable[[Any, Any], Any], subject: Any, size: Size = (6.0, 5.0)) -> bytes:
    """Return a single plot as a PNG image."""
    figure = new_figure(size, on_screen=False)
    plot(subject, figure.add_subplot())
    return as_png(figure)


def as_png(figure: Any, dpi: int = 110) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()
