"""The array response."""

from typing import Any

from seisdoa.geometry.looks import Plane
from seisdoa.geometry.response import response
from seisdoa.plots import style
from seisdoa.results.resolution import Resolution


def plot_response(array: Resolution, ax: Any = None) -> Any:
    """Plot the array response: beam power against the slowness offset from a plane wave."""
    beamwidth = array.beamwidth_s_km or array.slowness_s_km
    radius = min(max(2 * array.slowness_s_km, 3 * beamwidth), 20 * beamwidth)
    plane = Plane(radius, radius / 150, 1.0)
    ax = style.slowness_axes(ax, radius)
    power = response(array._positions_km, array.frequency_hz, plane)
    style.draw_slowness_grid(ax, plane.points, power, "Relative beam power")
    ax.set_xlabel("Direction (°) and size (s/km) of the slowness offset")
    style.set_title(ax, f"Array response at {array.frequency_hz:g} Hz")
    return ax
