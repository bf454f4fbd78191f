"""The f-k panel of one result."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.common.units import KM_PER_DEGREE, TO_KM_S, field_unit
from seisdoa.plots import style
from seisdoa.results.fields import Arrival, ResultFields, evidence_of

_ELLIPSE_SIGMAS = 2.45  # hold 95% of a normal distribution in two dimensions
_ROOM = 1.7  # times the farthest thing to be shown
_LEAST_STEPS = 4  # of the grid, from the centre to the edge


def plot_slowness(result: ResultFields, ax: Any = None) -> Any:
    """The beam's power over the f-k plane, out to a little past the arrivals.

    Each arrival has its 95% error ellipse, from its errors along and across its direction. The
    cross is the slowness vector that the catalogue predicts.
    """
    evidence = evidence_of(result)
    if evidence.looks.shape[1] == 1:
        raise InputError("This run fixed the slowness, so it has no plane. Use plot_spectrum.")
    outlines = [_ellipse(arrival) for arrival in result.arrivals]
    event, largest = result.catalogue, _radius_s_km(result, outlines)
    ax = style.compass_axes(ax, largest)
    style.draw_disc(ax, evidence.looks, evidence.beam, "Beam's share of the power")
    for rank, (arrival, outline) in enumerate(zip(result.arrivals, outlines, strict=True)):
        place = np.radians(arrival.back_azimuth_deg or 0), _drawn_slowness(arrival)
        label = "_" * (rank > 0) + f"{result.method}, with its 95% ellipse"
        ax.plot(*place, ".", color=style.RED, ms=4, label=label, zorder=4)
        ax.plot(np.unwrap(np.arctan2(*outline)), np.hypot(*outline), color=style.RED, lw=1.2)
    if event:
        angle = np.radians(event.back_azimuth_deg)
        ax.plot([angle, angle], [0, largest], "--", color="#999999", lw=1, label="catalogue")
        if event.predicted_slowness_s_km is not None:
            label = f"predicted {event.phase}"
            ax.plot(
                angle, event.predicted_slowness_s_km, "P", color="w", mec="k", ms=8, label=label
            )
    _label_rings(ax, result, largest)
    if result.arrivals or event:
        style.legend_below(ax, 2)
    style.set_title(ax, "f-k analysis", result.synthetic)
    return ax


def _drawn_slowness(arrival: Arrival) -> float:
    """A wave with no back-azimuth cannot be told from one at the centre."""
    return 0.0 if arrival.back_azimuth_deg is None else arrival.slowness_s_km


def _ellipse(arrival: Arrival) -> Array:
    """Rows of east and north."""
    along = arrival.slowness_error_s_km or 0
    across = arrival.slowness_s_km * np.radians(arrival.back_azimuth_error_deg or 0) or along
    turn = np.linspace(0, 2 * np.pi, 181)
    outline = _ELLIPSE_SIGMAS * (along * np.cos(turn) + 1j * across * np.sin(turn))
    outline = (outline + _drawn_slowness(arrival)) * np.exp(
        1j * np.radians(arrival.back_azimuth_deg or 0)
    )
    return np.array([outline.imag, outline.real])


def _radius_s_km(result: ResultFields, outlines: list[Array]) -> float:
    searched = float(result.settings["max_slowness"])
    if not outlines:
        return searched
    predicted = result.catalogue and result.catalogue.predicted_slowness_s_km
    farthest = max(predicted or 0, *(arrival.slowness_s_km for arrival in result.arrivals))
    wanted = max(_ROOM * farthest, 1.1 * max(np.hypot(*outline).max() for outline in outlines))
    return min(searched, max(wanted, _LEAST_STEPS * result.settings["slowness_step"]))


def _label_rings(ax: Any, result: ResultFields, largest: float) -> None:
    """In the field's own unit, and on the side away from the arrival."""
    from matplotlib.ticker import MaxNLocator

    first = result.arrivals[0] if result.arrivals else None
    ax.set_rlabel_position((((first and first.back_azimuth_deg) or 67) // 45 * 45 + 202.5) % 360)
    unit = field_unit(first.slowness_s_km if first else largest / 2)
    if unit == "s/deg":
        ticks = MaxNLocator(4, prune="lower").tick_values(0, largest * KM_PER_DEGREE)
        rings = {tick / KM_PER_DEGREE: f"{tick:g}" for tick in ticks}
        ax.set_xlabel("Back-azimuth (°) and slowness (s/deg)")
    elif unit == "m/s":
        rings = {1 / speed / TO_KM_S[unit]: str(speed) for speed in (1000, 500, 340, 200, 125)}
        ax.set_xlabel("Back-azimuth (°) and trace velocity (m/s)")
    else:
        return
    rings = {radius: text for radius, text in rings.items() if radius < 0.95 * largest}
    ax.set_yticks(list(rings), list(rings.values()))
    ax.set_rlim(0, largest)
