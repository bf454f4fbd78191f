"""Colours, axes and titles that all figures share."""

import io
import warnings
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np

from seisdoa.estimators.registry import METHODS

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
GREY = "#777777"
_METHOD_COLOURS = (BLUE, RED, GREY, GREEN, ORANGE, PINK, SKY, "k")  # in the registry's order
METHOD_COLOURS = dict(zip(METHODS, cycle(_METHOD_COLOURS)))
COLOUR_MAP = "viridis"


def new_figure(size: tuple[float, float], on_screen: bool = True) -> Any:
    """A pyplot figure, or for files one that needs no display and is never left open."""
    if on_screen:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=size, layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def axes(ax: Any, projection: Any = None) -> Any:
    """The given axes, or new ones, with the projection that the plot needs."""
    if ax is None:
        return new_figure((6.4, 5.0)).add_subplot(projection=projection)
    if projection is None or projection in (ax.name, getattr(ax, "projection", None)):
        return ax
    figure, place, box = ax.figure, ax.get_subplotspec(), ax.get_position()
    ax.remove()
    if place is None:
        return figure.add_axes(box, projection=projection)
    return figure.add_subplot(place, projection=projection)


def compass_axes(ax: Any, largest_s_km: float) -> Any:
    """Polar axes of slowness, with north up and back-azimuth running clockwise."""
    from matplotlib.ticker import MaxNLocator

    ax = axes(ax, "polar")
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_thetagrids(range(0, 360, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"])
    ax.set_rlim(0, largest_s_km)
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    ax.set_rlabel_position(247.5)
    ax.set_xlabel("Back-azimuth (°) and slowness (s/km)")
    ax.grid(alpha=0.35)
    return ax


def draw_disc(ax: Any, points: Any, values: Any, label: str) -> None:
    """Colour compass axes by values on a square grid of (east, north) slownesses."""
    from scipy.ndimage import distance_transform_edt, map_coordinates

    step = np.diff(np.unique(points[:, 0])).min()
    cells = np.rint(points / step).astype(int)
    half = cells.max()
    square = np.full((2 * half + 1,) * 2, np.nan)
    square[tuple((cells + half).T)] = values
    square = square[tuple(distance_transform_edt(np.isnan(square), return_indices=True)[1])]
    rings = int(np.clip(2 * half, 100, 300))
    angle, radius = np.meshgrid(
        np.linspace(0, 2 * np.pi, 721), np.linspace(0, ax.get_rmax(), rings)
    )
    where = np.array([np.sin(angle), np.cos(angle)]) * radius / step + half
    sampled = map_coordinates(square, where, order=1, mode="nearest")
    limits = ax.get_ylim()
    mesh = ax.pcolormesh(angle, radius, sampled, cmap=COLOUR_MAP, vmin=0, rasterized=True)
    ax.set_rlim(*limits)
    ax.set_axisbelow(False)
    ax.grid(True, color="white", alpha=0.3)
    ax.tick_params(axis="y", colors="white", labelsize=8)
    ax.figure.colorbar(mesh, ax=ax, shrink=0.7, pad=0.08, label=label)


def set_title(ax: Any, text: str, synthetic: bool = False) -> None:
    """Titles hold names from files, so a dollar sign must not start mathematics."""
    ax.set_title(text + (" (synthetic)" if synthetic else ""), parse_math=False, fontsize=11)


def legend_below(ax: Any, columns: int = 2) -> None:
    ax.legend(
        fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=columns, frameon=False
    )


def render(draw: Callable[[Any, Any], Any], subject: Any) -> bytes:
    """One plot alone, as a PNG."""
    figure = new_figure((6.0, 5.0), on_screen=False)
    draw(subject, figure.add_subplot())
    return as_png(figure)


def as_png(figure: Any, dpi: int = 110) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()
