"""Colours, axes and titles that all figures share."""

import io
import warnings
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from seisdoa.common.units import KM_PER_DEGREE, TO_KM_S, field_unit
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
_ROUND_SPEEDS = {"m/s": (125, 170, 250, 340, 500, 1000), "km/s": (1, 1.5, 2, 3, 4, 6, 10, 20)}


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
    own = ax.name if isinstance(projection, str) else getattr(ax, "projection", None)
    if projection is None or (own is not None and projection == own):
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


def between_looks(points: Any, values: Any, where: Any) -> Any:
    """Values on a square grid of slownesses, interpolated at others: `where` is (east, north)."""
    from scipy.ndimage import distance_transform_edt, map_coordinates

    step = np.diff(np.unique(points[:, 0])).min()
    cells = np.rint(points / step).astype(int)
    half = cells.max()
    square = np.full((2 * half + 1,) * 2, np.nan)
    square[tuple((cells + half).T)] = values
    square = square[tuple(distance_transform_edt(np.isnan(square), return_indices=True)[1])]
    return map_coordinates(square, where / step + half, order=3, mode="nearest")


def draw_disc(ax: Any, points: Any, values: Any, label: str) -> None:
    """Colour compass axes by values on a square grid of (east, north) slownesses."""
    rings = int(np.clip(np.sqrt(len(points)), 100, 300))
    angle, radius = np.meshgrid(
        np.linspace(0, 2 * np.pi, 721), np.linspace(0, ax.get_rmax(), rings)
    )
    sampled = between_looks(points, values, np.array([np.sin(angle), np.cos(angle)]) * radius)
    limits = ax.get_ylim()
    mesh = ax.pcolormesh(angle, radius, sampled, cmap=COLOUR_MAP, vmin=0, rasterized=True)
    ax.set_rlim(*limits)
    ax.set_axisbelow(False)
    ax.grid(True, color="white", alpha=0.3)
    ax.tick_params(axis="y", colors="white", labelsize=8)
    ax.figure.colorbar(mesh, ax=ax, shrink=0.7, pad=0.08, label=label)


def mark_phases(ax: Any, names: Sequence[str], times: Any) -> None:
    """A line for each that lies within the axes, named at the top in turns of height."""
    first, last = ax.get_xlim()
    shown = sorted((ax.convert_xunits(t), name) for name, t in zip(names, times, strict=True))
    for rank, (time, name) in enumerate(item for item in shown if first <= item[0] <= last):
        ax.axvline(time, color=GREEN, lw=0.8, zorder=1)
        place, kinds = (2, -2 - 9 * (rank % 3)), (("data", "axes fraction"), "offset points")
        ax.annotate(name, (time, 1), place, *kinds, va="top", size=8, color=GREEN, parse_math=False)


def add_field_unit(ax: Any, slowness_s_km: float, side: str = "right") -> None:
    """A second axis for one of slowness: in s/deg, or as a speed, to suit such a wave."""
    unit, add = field_unit(slowness_s_km), ax.secondary_yaxis
    if unit == "s/deg":
        second = add(side, (lambda s: s * KM_PER_DEGREE, lambda s: s / KM_PER_DEGREE))
        second.set_ylabel("Slowness (s/deg)")
        return
    low, high = ax.get_ylim()
    speeds = [v for v in _ROUND_SPEEDS[unit] if max(low, high / 8) <= 1 / v / TO_KM_S[unit] <= high]
    second = add(side)
    second.set_yticks([1 / speed / TO_KM_S[unit] for speed in speeds], list(map(str, speeds)))
    second.set_ylabel("Trace velocity (m/s)" if unit == "m/s" else "Apparent velocity (km/s)")


def time_axis(ax: Any) -> None:
    """Each tick is a whole time of day. Bare seconds would be read against the wrong minute."""
    from matplotlib import dates

    formatter = dates.ConciseDateFormatter(ax.xaxis.get_major_locator())
    formatter.formats[-1] = formatter.zero_formats[-1] = "%H:%M:%S.%f"
    formatter.offset_formats[-3:] = 3 * ["%Y-%m-%d"]
    ax.xaxis.set_major_formatter(formatter)
    ax.set_xlabel("Time (UTC)")


def set_title(ax: Any, text: str, synthetic: bool = False) -> None:
    """Titles hold names from files, so a dollar sign must not start mathematics."""
    ax.set_title(text + (" (synthetic)" if synthetic else ""), parse_math=False, fontsize=11)


def legend_below(ax: Any, columns: int = 2) -> None:
    ax.legend(
        fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=columns, frameon=False
    )


def render(
    draw: Callable[[Any, Any], Any], subject: Any, size: tuple[float, float] = (6.0, 5.0)
) -> bytes:
    """One plot alone, as a PNG."""
    figure = new_figure(size, on_screen=False)
    draw(subject, figure.add_subplot())
    return as_png(figure)


def as_png(figure: Any, dpi: int = 110) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()
