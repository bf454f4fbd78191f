"""The map and the mislocation vectors of a survey."""

from typing import Any

import numpy as np

from seisdoa.geometry.layout import bearing
from seisdoa.plots import style
from seisdoa.plots.maps import base_map, map_position_m


def plot_survey_map(table: Any, ax: Any = None) -> Any:
    """Map the events, coloured by back-azimuth residual. Those not detected are open circles."""
    centre = (table.attrs["array"]["latitude"], table.attrs["array"]["longitude"])
    located = table.dropna(subset=["latitude", "longitude"])
    positions = zip(located.latitude, located.longitude, strict=True)
    points = np.array([map_position_m(*bearing(centre, p)) for p in positions]).reshape(-1, 2)
    ax = base_map(ax, centre, np.vstack([points, [0, 0]]))
    estimated, residuals = located.residual_deg.notna().to_numpy(), located.residual_deg.dropna()
    if estimated.any():
        limit = max(float(np.percentile(residuals.abs(), 90)), 1.0)
        colours = {"c": residuals, "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        dots = ax.scatter(*points[estimated].T, s=50, ec="k", lw=0.5, zorder=4, **colours)
        label = "Back-azimuth residual (°)"
        ax.figure.colorbar(dots, ax=ax, shrink=0.7, extend="both", label=label)
    missed = located.reindex(columns=["outcome"]).outcome.eq("not detected").to_numpy()
    if missed.any():
        ax.plot(*points[missed].T, "o", color="k", mfc="none", label="Not detected")
    if not (estimated | missed).all():
        ax.plot(*points[~(estimated | missed)].T, "x", color="k", label="No estimate")
    ax.legend(fontsize=8)
    style.set_title(ax, "Events", table.attrs["synthetic"])
    return ax


def plot_mislocation(table: Any, ax: Any = None) -> Any:
    """Draw an arrow for each event, from its predicted to its measured slowness vector."""
    events = table.dropna(subset=["back_azimuth_deg"])
    predicted = events.predicted_slowness_s_km.fillna(events.slowness_s_km)
    tails = np.column_stack([np.radians(events.catalogue_back_azimuth_deg), predicted])
    heads = np.column_stack([np.radians(events.back_azimuth_deg), events.slowness_s_km])
    ax = style.slowness_axes(ax, 1.15 * np.max([predicted, events.slowness_s_km], initial=0.01))
    ax.plot(*tails.T, "o", mfc="none", color=style.BLUE, ms=5, label="Predicted")
    arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}
    for tail, head in zip(tails, heads, strict=True):
        ax.annotate("", head, tail, arrowprops=arrow | {"color": style.RED})
    ax.plot([], [], color=style.RED, label="Predicted to measured")
    style.legend_below(ax)
    style.set_title(ax, "Mislocation vectors", table.attrs["synthetic"])
    return ax


def render_survey(table: Any) -> dict[str, bytes]:
    plots = {"map": plot_survey_map, "mislocation": plot_mislocation}
    return {name: style.render(draw, table) for name, draw in plots.items()}
