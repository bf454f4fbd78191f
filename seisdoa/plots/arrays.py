"""The array response."""

from typing import Any

from seisdoa.fitting.array_response import array_response
from seisdoa.plots import style
from seisdoa.results.resolution import Resolution
from seisdoa.waves.free_slowness import FreeSlowness


def plot_response(array: Resolution, ax: Any = None) -> Any:
    """Plot the array response: beam power against the slowness offset from a plane wave."""
    beamwidth = array.beamwidth_s_km or array.slowness_s_km
    radius = min(max(2 * array.slowness_s_km, 3 * beamwidth), 20 * beamwidth)
    model = FreeSlowness(radius, radius / 150, 1.0)
    ax = style.slowness_axes(ax, radius)
    power = array_response(array._positions_km, array.frequency_hz, model)
    style.draw_slowness_grid(ax, model.grid, power, "Relative beam power")
    ax.set_xlabel("Direction (°) and size (s/km) of the slowness offset")
    style.set_title(ax, f"Array response at {array.frequency_hz:g} Hz")
    return ax
