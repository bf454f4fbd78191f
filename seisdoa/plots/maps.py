"""Maps, drawn from the coastlines and borders that ship with the package.

The projection is azimuthal equidistant and centred on the array, so every great circle through
the array is a straight line at its true azimuth.
"""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, wrap_to_180
from seisdoa.io.files import bundled_folder
from seisdoa.plots import style
from seisdoa.results.fields import ResultFields
from seisdoa.results.wording import distance

_MAX_DISTANCE_M = 19e6  # Closer to the antipode, the projection smears the outlines.
_MIN_OUTLINED_M = 10e3  # On a map of a smaller half-width, the coarse outlines would mislead.


def plot_map(result: ResultFields, ax: Any = None) -> Any:
    """Map the array, the event, the great circle between them and the estimated back-azimuth."""
    site, event = result.array, result.catalogue
    if site.latitude is None or site.longitude is None:
        raise InputError("The stations have no latitude and longitude, so there is no map.")
    # A back-azimuth gives no distance. With no event, the length only sets the scale of the map.
    measured_km = result.arrivals[0].distance_km if result.arrivals else None
    length_km = event.distance_km if event else measured_km or 150.0
    estimate = result.arrivals[0].back_azimuth_deg if result.arrivals else None
    azimuths = (event.back_azimuth_deg if event else None, estimate)
    ends = [map_position_m(azimuth, length_km) for azimuth in azimuths if azimuth is not None]
    ax = base_map(ax, (site.latitude, site.longitude), np.array([(0, 0), *ends]))
    if event:
        east, north = ends[0]
        label = f"True path, {event.back_azimuth_deg:.1f}°"
        ax.plot([0, east], [0, north], "k--", lw=1.2, zorder=4, label=label)
        label = f"Event, {length_km:.0f} km"
        ax.plot(east, north, "*", color=style.RED, ms=15, mec="k", mew=0.5, zorder=5, label=label)
    if estimate is not None:
        east, north = ends[-1]
        ax.plot([0, east], [0, north], color=style.SKY, lw=3, label=f"Estimate, {estimate:.1f}°")
        if measured_km:
            label = f"Estimated source, {distance(result.arrivals[0])} km"
            east, north = map_position_m(estimate, measured_km)
            ax.plot(east, north, "o", color=style.SKY, ms=6, mec="k", zorder=6, label=label)
    style.legend_below(ax)
    style.set_title(ax, "Array and source" if event else "Bearing from the array", result.synthetic)
    return ax


def map_position_m(azimuth_deg: float, distance_km: float) -> Array:
    """Return the (east, north) map coordinates of a point at this azimuth and distance."""
    angle = np.radians(azimuth_deg)
    return 1000 * distance_km * np.array([np.sin(angle), np.cos(angle)])


def base_map(ax: Any, centre: tuple[float, float], points_m: Array) -> Any:
    """Return map axes that show coasts, borders and the array, and that contain the points."""
    middle = (points_m.min(axis=0) + points_m.max(axis=0)) / 2
    ax = outline_map(ax, centre, middle, max(0.8 * np.ptp(points_m, axis=0).max(), 100e3))
    ax.plot(0, 0, "^", color=style.BLUE, ms=10, mec="k", mew=0.5, zorder=5, label="Array")
    return ax


def outline_map(ax: Any, centre: tuple[float, float], middle: Array, half_width_m: float) -> Any:
    """Return map axes with coasts, borders and a graticule, for a square or the whole globe."""
    import cartopy.crs as crs
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import FixedLocator, MaxNLocator

    latitude, longitude = centre
    projection = crs.AzimuthalEquidistant(longitude, latitude)
    ax = style.axes(ax, projection)
    if np.hypot(*(np.abs(middle) + half_width_m)) > _MAX_DISTANCE_M:
        ax.set_global()
    else:
        (west, south), (east, north) = middle - half_width_m, middle + half_width_m
        ax.set(xlim=(west, east), ylim=(south, north))
    if half_width_m < _MIN_OUTLINED_M:
        return ax
    with np.load(bundled_folder("data") / "outlines.npz") as outlines:
        for kind, colour, width in (("borders", "#b5b5b5", 0.5), ("coasts", "#555555", 0.6)):
            degrees = outlines[kind] / 100
            vertices = projection.transform_points(crs.PlateCarree(), *degrees.T)[:, :2]
            vertices[np.hypot(*vertices.T) > _MAX_DISTANCE_M] = np.nan
            lines = np.split(vertices, np.cumsum(outlines[f"{kind}_lengths"])[:-1])
            ax.add_collection(LineCollection(lines, colors=colour, linewidths=width), autolim=False)
    regional = half_width_m < 1.5e6 and abs(latitude) < 75
    labels = {"bottom": "x", "left": "y"} if regional else False
    grid = ax.gridlines(draw_labels=labels, x_inline=False, y_inline=False, lw=0.3, color="0.8")
    west, east = longitude + _longitude_range(ax, longitude) if regional else (-180, 180)
    if not -180 <= west < east <= 180:  # Cartopy would draw the dateline alone.
        grid.xlocator = FixedLocator(wrap_to_180(MaxNLocator(5).tick_values(west, east)))
    grid.rotate_labels = False
    grid.xlabel_style = grid.ylabel_style = {"size": 8}
    return ax


def _longitude_range(ax: Any, longitude: float) -> Array:
    """Return the least and the greatest longitude of the map's corners, relative to `longitude`."""
    east, north = np.meshgrid(ax.get_xlim(), ax.get_ylim())
    corners = ax.projection.as_geodetic().transform_points(ax.projection, east, north)
    offsets = wrap_to_180(corners[..., 0] - longitude)
    return np.array([offsets.min(), offsets.max()])


def draw_scale_bar(ax: Any) -> None:
    """Draw a bar of a round length, up to a quarter of the map's width, at the lower left."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    longest_m = np.ptp(ax.get_xlim()) / 4
    decade_m = 10 ** np.floor(np.log10(longest_m))
    length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= longest_m)
    label = f"{length_m:g} m" if length_m < 1000 else f"{length_m / 1000:g} km"
    look = {"size_vertical": longest_m / 60, "fontproperties": {"size": 8}, "borderpad": 0.6}
    bar = AnchoredSizeBar(ax.transData, length_m, label, "lower left", pad=0.3, sep=3, **look)
    bar.patch.set(edgecolor="none", alpha=0.8)
    ax.add_artist(bar)
