"""The array response."""

from typing import Any

from seisdoa.geometry.looks import Plane
from seisdoa.geometry.response import response
from seisdoa.plots import style
from seisdoa.results.resolution import Resolution


def plot_response(array: Resolution, ax: Any = None) -> Any:
    """The beam's power against the slowness offset from a wave, at the description's frequency."""
    width = array.beamwidth_s_km or array.slowness_s_km
    largest = min(max(2 * array.slowness_s_km, 3 * width), 20 * width)
    plane = Plane(largest, largest / 150, 1.0)
    ax = style.compass_axes(ax, largest)
    power = response(array._positions_km, array.frequency_hz, plane)
    style.draw_disc(ax, plane.points, power, "Relative beam power")
    ax.set_xlabel("Direction (°) and size (s/km) of the slowness offset")
    style.set_title(ax, f"Array response at {array.frequency_hz:g} Hz")
    return ax
