"""Maps, drawn from the shipped outlines.

They are azimuthal equidistant about the array, so every great circle through it is a straight
line at its true bearing.
"""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.io.files import bundled
from seisdoa.plots import style
from seisdoa.results.fields import ResultFields

_GLOBE_KM = 19_000
_NO_EVENT_KM = 150.0  # a direction says nothing of the distance, so this only places the array


def plot_map(result: ResultFields, ax: Any = None) -> Any:
    """The array, the event, the great circle between them and the estimated bearing."""
    site, event = result.array, result.catalogue
    if site.latitude is None or site.longitude is None:
        raise InputError("The stations have no latitude and longitude, so there is no map.")
    reach_km = event.distance_km if event else _NO_EVENT_KM
    azimuth = result.arrivals[0].back_azimuth_deg if result.arrivals else None
    ends = [
        offset_m(angle, reach_km)
        for angle in (event and event.back_azimuth_deg, azimuth)
        if angle is not None
    ]
    ax = base_map(ax, (site.latitude, site.longitude), np.array([(0, 0), *ends]))
    if event:
        ax.plot(
            *np.array([(0, 0), ends[0]]).T,
            "k--",
            lw=1.2,
            zorder=4,
            label=f"True path, {event.back_azimuth_deg:.1f}°",
        )
        ax.plot(
            *ends[0],
            "*",
            color=style.RED,
            ms=15,
            mec="k",
            mew=0.5,
            zorder=5,
            label=f"Event, {reach_km:.0f} km",
        )
    if azimuth is not None:
        ax.plot(
            *np.array([(0, 0), ends[-1]]).T,
            color=style.SKY,
            lw=3,
            label=f"Estimate, {azimuth:.1f}°",
        )
    style.legend_below(ax, 2)
    style.set_title(ax, "Array and source" if event else "Bearing from the array", result.synthetic)
    return ax


def offset_m(azimuth_deg: Any, distance_km: Any) -> Array:
    """Map coordinates of the point at a bearing and distance from the array."""
    angle = np.radians(azimuth_deg)
    return np.asarray(1000 * distance_km * np.array([np.sin(angle), np.cos(angle)]))


def base_map(ax: Any, centre: tuple[float, float], places_m: Array) -> Any:
    """Coasts, borders and the array, framed to hold the places."""
    import cartopy.crs as crs
    from matplotlib.collections import LineCollection

    projection = crs.AzimuthalEquidistant(centre[1], centre[0])
    ax = style.axes(ax, projection)
    middle = (places_m.min(axis=0) + places_m.max(axis=0)) / 2
    half_m = max(0.8 * np.ptp(places_m, axis=0).max(), 100e3)
    if np.hypot(*(np.abs(middle) + half_m)) > 1000 * _GLOBE_KM:
        ax.set_global()
    else:
        ax.set(
            xlim=(middle[0] - half_m, middle[0] + half_m),
            ylim=(middle[1] - half_m, middle[1] + half_m),
        )
    with np.load(bundled("data") / "outlines.npz") as outlines:
        for kind, colour, width in (("borders", "#b5b5b5", 0.5), ("coasts", "#555555", 0.6)):
            degrees = outlines[kind] / 100
            points = projection.transform_points(crs.PlateCarree(), *degrees.T)[:, :2]
            points[np.hypot(*points.T) > 1000 * _GLOBE_KM] = np.nan  # the antipode is a smear
            lines = np.split(points, np.cumsum(outlines[f"{kind}_lengths"])[:-1])
            ax.add_collection(LineCollection(lines, colors=colour, linewidths=width), autolim=False)
    regional = half_m < 1.5e6 and abs(centre[0]) < 75
    grid = ax.gridlines(
        draw_labels={"bottom": "x", "left": "y"} if regional else False,
        x_inline=False,
        y_inline=False,
        linewidth=0.3,
        color="#cccccc",
    )
    grid.rotate_labels = False
    grid.xlabel_style = grid.ylabel_style = {"size": 8}
    ax.plot(0, 0, "^", color=style.BLUE, ms=10, mec="k", mew=0.5, zorder=5, label="Array")
    return ax
