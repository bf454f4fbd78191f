"""The frequency-wavenumber (f-k) panel of one result."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.common.units import KM_PER_DEGREE, TO_KM_S, customary_unit
from seisdoa.plots import style
from seisdoa.results.fields import Arrival, ResultFields, plot_data_of

# An ellipse of this many standard deviations contains 95% of a bivariate normal distribution.
_ELLIPSE_SIGMAS = 2.45


def plot_slowness(result: ResultFields, ax: Any = None) -> Any:
    """Plot the beam power over the slowness plane, out to a little beyond the arrivals.

    Each arrival has a 95% error ellipse, from its radial and transverse errors. The cross is the
    slowness vector that the catalogue predicts.
    """
    plot_data, event = plot_data_of(result), result.catalogue
    if plot_data.looks.shape[1] == 1:
        raise InputError("This run fixed the slowness, so it has no f-k plane. Use plot_spectrum.")
    radius = _plot_radius_s_km(result)
    ax = style.slowness_axes(ax, radius)
    style.draw_slowness_grid(ax, plot_data.looks, plot_data.beam, "Relative beam power")
    for rank, arrival in enumerate(result.arrivals):
        centre, outline = _error_ellipse(arrival)
        label = None if rank else f"{result.method}, with its 95% ellipse"
        ax.plot(np.angle(centre), abs(centre), ".", color=style.RED, ms=4, label=label, zorder=4)
        ax.plot(np.unwrap(np.angle(outline)), abs(outline), color=style.RED, lw=1.2)
    if event:
        angle = np.radians(event.back_azimuth_deg)
        ax.plot([angle, angle], [0, radius], "--", color="#999999", lw=1, label="catalogue")
        if (predicted := event.predicted_slowness_s_km) is not None:
            ax.plot(angle, predicted, "wP", mec="k", ms=8, label=f"predicted {event.phase}")
    _label_rings(ax, result, radius)
    if result.arrivals or event:
        style.legend_below(ax)
    style.set_title(ax, "f-k analysis", result.synthetic)
    return ax


def _error_ellipse(arrival: Arrival) -> tuple[complex, Array]:
    """Return the centre and the outline, as complex slownesses ``north + i east``.

    An arrival with no back-azimuth is indistinguishable from zero slowness, and is centred there.
    """
    slowness = 0.0 if arrival.back_azimuth_deg is None else arrival.slowness_s_km
    radial = arrival.slowness_error_s_km or 0
    transverse = arrival.slowness_s_km * np.radians(arrival.back_azimuth_error_deg or 0) or radial
    angles = np.linspace(0, 2 * np.pi, 181)
    offsets = _ELLIPSE_SIGMAS * (radial * np.cos(angles) + 1j * transverse * np.sin(angles))
    rotation = np.exp(1j * np.radians(arrival.back_azimuth_deg or 0))
    return slowness * rotation, (slowness + offsets) * rotation


def _plot_radius_s_km(result: ResultFields, margin: float = 1.7, min_grid_steps: int = 4) -> float:
    """Return a radius that shows the arrivals, their ellipses and the prediction with a margin."""
    searched = float(result.settings["max_slowness"])
    if not result.arrivals:
        return searched
    predicted = result.catalogue and result.catalogue.predicted_slowness_s_km
    farthest = max(predicted or 0, *(arrival.slowness_s_km for arrival in result.arrivals))
    outlines = [outline for _, outline in map(_error_ellipse, result.arrivals)]
    needed = max(margin * farthest, 1.1 * np.abs(outlines).max())
    return min(searched, max(needed, min_grid_steps * result.settings["slowness_step"]))


def _label_rings(ax: Any, result: ResultFields, radius: float) -> None:
    """Label the slowness rings in the customary unit, on the side opposite the first arrival."""
    from matplotlib.ticker import MaxNLocator

    first = result.arrivals[0] if result.arrivals else None
    if first and first.back_azimuth_deg:
        ax.set_rlabel_position((first.back_azimuth_deg // 45 * 45 + 202.5) % 360)
    unit = customary_unit(first.slowness_s_km if first else radius / 2)
    if unit == "s/deg":
        ticks = MaxNLocator(4, prune="lower").tick_values(0, radius * KM_PER_DEGREE)
        rings = {tick / KM_PER_DEGREE: f"{tick:g}" for tick in ticks}
        ax.set_xlabel("Back-azimuth (°) and slowness (s/deg)")
    elif unit == "m/s":
        rings = {1 / speed / TO_KM_S[unit]: str(speed) for speed in (1000, 500, 340, 200, 125)}
        ax.set_xlabel("Back-azimuth (°) and trace velocity (m/s)")
    else:
        return
    rings = {ring: text for ring, text in rings.items() if ring < 0.95 * radius}
    ax.set_yticks(list(rings), list(rings.values()))
    ax.set_rlim(0, radius)
