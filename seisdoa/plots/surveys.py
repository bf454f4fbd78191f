"""The map and the mislocation vectors of a survey."""

from typing import Any

import numpy as np

from seisdoa.geometry.projection import bearing
from seisdoa.plots import style
from seisdoa.plots.maps import base_map, offset_m


def plot_survey_map(table: Any, ax: Any = None) -> Any:
    """The events about the array, coloured by back-azimuth residual. Failed ones are crosses."""
    centre = (table.attrs["array"]["latitude"], table.attrs["array"]["longitude"])
    placed = table.dropna(subset=["latitude", "longitude"])
    positions = zip(placed.latitude, placed.longitude, strict=True)
    places = np.array([offset_m(*bearing(centre, p)) for p in positions]).reshape(-1, 2)
    ax = base_map(ax, centre, np.vstack([places, [0, 0]]))
    found, residuals = placed.residual_deg.notna().to_numpy(), placed.residual_deg.dropna()
    if found.any():
        limit = max(float(np.percentile(residuals.abs(), 90)), 1.0)
        colours = {"c": residuals, "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        dots = ax.scatter(*places[found].T, s=50, ec="k", lw=0.5, zorder=4, **colours)
        ax.figure.colorbar(
            dots, ax=ax, shrink=0.7, extend="both", label="Back-azimuth residual (°)"
        )
    if not found.all():
        ax.plot(*places[~found].T, "x", color="k", label="No estimate")
    ax.legend(fontsize=8)
    style.set_title(ax, "Events", table.attrs["synthetic"])
    return ax


def plot_mislocation(table: Any, ax: Any = None) -> Any:
    """An arrow for each event, from its predicted slowness vector to the one measured."""
    found = table.dropna(subset=["back_azimuth_deg"])
    predicted = found.predicted_slowness_s_km.fillna(found.slowness_s_km)
    tails = np.column_stack([np.radians(found.catalogue_back_azimuth_deg), predicted])
    heads = np.column_stack([np.radians(found.back_azimuth_deg), found.slowness_s_km])
    ax = style.compass_axes(ax, 1.15 * np.max([tails[:, 1], heads[:, 1]], initial=0.01))
    arrow = {
        "arrowstyle": "-|>",
        "color": style.RED,
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": 7,
    }
    ax.plot(*tails.T, "o", mfc="none", color=style.BLUE, ms=5, label="Predicted")
    for tail, head in zip(tails, heads, strict=True):
        ax.annotate("", head, tail, arrowprops=arrow)
    ax.plot([], [], color=style.RED, label="To the measured")
    style.legend_below(ax)
    style.set_title(ax, "Mislocation vectors", table.attrs["synthetic"])
    return ax


def render_survey(table: Any) -> dict[str, bytes]:
    plots = {"map": plot_survey_map, "mislocation": plot_mislocation}
    return {name: style.render(draw, table) for name, draw in plots.items()}
