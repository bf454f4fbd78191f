"""The frequency-wavenumber (f-k) panel of one result."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.common.units import KM_PER_DEGREE, TO_KM_S, customary_unit
from seisdoa.plots import style
from seisdoa.results.components import COMPONENT_NAMES
from seisdoa.results.fields import Arrival, ResultFields, plot_data_of


def plot_slowness(result: ResultFields, ax: Any = None) -> Any:
    """Plot the beam power over the slowness plane, out to a little beyond the arrivals.

    Each arrival has a 95% error ellipse, from its radial and transverse errors. The cross is the
    slowness vector that the catalogue predicts.

    With three components, `ax` is split into vertical, radial and transverse maps on one colour
    scale, and the three axes are returned. If their slowness was fixed, the three beams are drawn
    against back-azimuth on `ax` itself.
    """
    plot_data = plot_data_of(result)
    if plot_data.component_beams is not None:
        draw = _draw_component_curves if plot_data.looks.shape[1] == 1 else _draw_component_maps
        return draw(result, plot_data.component_beams, ax)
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
    _draw_prediction(ax, result, radius)
    _label_rings(ax, result, radius)
    if result.arrivals or result.catalogue:
        style.legend_below(ax)
    style.set_title(ax, "f-k analysis", result.synthetic)
    return ax


def _draw_component_maps(result: ResultFields, beams: Array, ax: Any) -> Any:
    panels, radius = style.split_axes(ax, 3, (12, 4.6), "polar"), _plot_radius_s_km(result)
    meshes = []
    entries: dict[str, Any] = {}
    for panel, letter, beam in zip(panels, "ZRT", beams, strict=True):
        style.slowness_axes(panel, radius)
        meshes.append(style.draw_slowness_grid(panel, plot_data_of(result).looks, beam, None))
        for arrival in result.arrivals:
            if letter in _moving_components(arrival):
                centre, outline = _error_ellipse(arrival)
                panel.plot(
                    np.angle(centre), abs(centre), mfc="w", mec="k", zorder=4, **_marker(arrival)
                )
                line = {"color": style.RED, "lw": 1.2, "label": "95% ellipse"}
                panel.plot(np.unwrap(np.angle(outline)), abs(outline), **line)
        _draw_prediction(panel, result, radius)
        _label_rings(panel, result, radius)
        style.set_title(panel, COMPONENT_NAMES[letter], result.synthetic)
        entries |= style.legend_entries(panel)
    highest = max(mesh.get_array().max() for mesh in meshes)
    for mesh in meshes:
        mesh.set_clim(0, highest)
    left, middle, right = panels
    left.set_xlabel("")
    right.set_xlabel("")
    middle.figure.colorbar(meshes[0], ax=panels, shrink=0.7, pad=0.02, label="Relative beam power")
    if entries:
        style.legend_below(middle, 4, gap=0.18, handles=list(entries.values()))
    return panels


def _draw_component_curves(result: ResultFields, beams: Array, ax: Any) -> Any:
    ax, azimuths = style.axes(ax), plot_data_of(result).looks[:, 0]
    for letter, beam, dashes in zip("ZRT", beams, ("-", "--", ":"), strict=True):
        ax.plot(azimuths, beam, dashes, color="k", lw=1.2, label=COMPONENT_NAMES[letter])
    for arrival in result.arrivals:
        if (azimuth := arrival.back_azimuth_deg) is not None:
            own = beams[["ZRT".index(letter) for letter in _moving_components(arrival)]].max(axis=0)
            ax.plot(azimuth, np.interp(azimuth, azimuths, own, period=360), **_marker(arrival))
    if event := result.catalogue:
        ax.axvline(event.back_azimuth_deg, color="#999999", ls="--", lw=1, label="catalogue")
    ax.set(xlabel="Back-azimuth (°)", ylabel="Relative beam power")
    ax.set(xlim=(0, 360), ylim=(0, None), xticks=range(0, 361, 45))
    style.legend_below(ax, 6, gap=0.18, handles=list(style.legend_entries(ax).values()))
    style.set_title(ax, "Beam power by component", result.synthetic)
    return ax


def _moving_components(arrival: Arrival) -> str:
    return {None: "ZRT", "SH": "T"}.get(arrival.wave_type, "ZR")


def _marker(arrival: Arrival) -> dict[str, Any]:
    label = arrival.wave_type or style.UNKNOWN_TYPE
    return style.WAVE_MARKERS[arrival.wave_type] | {"label": label, "ls": "none", "ms": 7}


def _draw_prediction(ax: Any, result: ResultFields, radius: float) -> None:
    if event := result.catalogue:
        angle = np.radians(event.back_azimuth_deg)
        ax.plot([angle, angle], [0, radius], "--", color="#999999", lw=1, label="catalogue")
        if (predicted := event.predicted_slowness_s_km) is not None:
            ax.plot(angle, predicted, "wP", mec="k", ms=8, label=f"predicted {event.phase}")


def _error_ellipse(arrival: Arrival) -> tuple[complex, Array]:
    """Return the centre and the outline, as complex slownesses ``north + i east``.

    An arrival with no back-azimuth is indistinguishable from zero slowness, and is centred there.
    """
    slowness = 0.0 if arrival.back_azimuth_deg is None else arrival.slowness_s_km
    radial = arrival.slowness_error_s_km or 0
    transverse = arrival.slowness_s_km * np.radians(arrival.back_azimuth_error_deg or 0) or radial
    angles = np.linspace(0, 2 * np.pi, 181)
    offsets = style.ELLIPSE_SIGMAS * (radial * np.cos(angles) + 1j * transverse * np.sin(angles))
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
