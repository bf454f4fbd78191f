"""Dispersion curves on their power images, with the directions and the ellipticity of the waves."""

from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.plots import style
from seisdoa.surface_waves.curve import ALIASED, HIGHER_MODE, INCOHERENT, SCATTERED, TOO_LONG

_WIDTH, _ROW_HEIGHT = 12.0, 5.0
_EMPTY_MARGIN = 1.5  # The velocity axis extends by this factor beyond the points of interest.
_Z_95 = 1.96
_MARKERS = {TOO_LONG: "v", ALIASED: "s", SCATTERED: "D", INCOHERENT: "X", HIGHER_MODE: "^"}


def plot_dispersion(curve: Any, ax: Any = None) -> Any:
    """Draw each wave's velocity, noise directions and ellipticity, in a row of its own.

    `curve` is what `seisdoa.dispersion` returned, or some of its rows. A table that was read from
    a CSV file gives the points alone. The rows take the place of `ax`, and the axes of the first
    wave's velocity are returned.
    """
    waves = list(curve.wave.unique())
    if not waves:
        raise InputError("The table has no rows to draw.")
    ax = style.axes(ax, size=(_WIDTH, _ROW_HEIGHT * len(waves)))
    figure, cell, box = ax.figure, ax.get_subplotspec(), ax.get_position()
    ax.remove()
    if cell is None:
        cell = figure.add_gridspec(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    grid = cell.subgridspec(2 * len(waves), 2, width_ratios=(2, 1))
    images = {image["wave"]: image for image in curve.attrs.get("images", ())}
    velocity_axes = []
    for row, wave in zip(range(0, 2 * len(waves), 2), waves, strict=True):
        points, image = curve[curve.wave == wave], images.get(wave)
        has_ellipticity = points.ellipticity.notna().any()
        columns = 0 if image or has_ellipticity else slice(None)
        main = figure.add_subplot(grid[row : row + 2, columns])
        _draw_velocities(main, points, image, curve.attrs.get("limits", {}).get(wave))
        verdict = "" if points.reliable.any() else ": no point is reliable"
        title = f"{wave.capitalize()} waves{verdict}"
        style.set_title(main, title, curve.attrs.get("synthetic", False))
        if image:
            rows = slice(row, row + (1 if has_ellipticity else 2))
            _draw_directions(figure.add_subplot(grid[rows, 1], sharex=main), points, image)
        if has_ellipticity:
            _draw_ellipticity(figure.add_subplot(grid[row + 1, 1], sharex=main), points)
        velocity_axes.append(main)
    return velocity_axes[0]


def _draw_velocities(ax: Any, points: Any, image: Any, limits: Any) -> None:
    reliable, others = points[points.reliable], points[~points.reliable]
    shown = reliable if len(reliable) else points
    velocities = np.append(shown.velocity_m_s, shown.second_mode_velocity_m_s.dropna())
    band_hz = np.array([points.frequency_hz.min() / 1.03, points.frequency_hz.max() * 1.03])
    if image:
        shares = np.transpose(image["image"])
        axes = image["frequency_hz"], image["image_velocities_m_s"]
        mesh = ax.pcolormesh(*axes, shares, cmap="Blues", vmin=0, vmax=1, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, pad=0.01, label="Share of the coherent power explained")
    for name, label, dashes in (
        ("longest_wavelength_m", "Limit of resolution", "--"),
        ("alias_wavelength_m", "Aliasing limit", ":"),
    ):
        if limits:
            text = f"{label} ({limits[name]:,.{0 if limits[name] > 20 else 1}f} m)"
            ax.plot(band_hz, band_hz * limits[name], dashes, color="k", lw=1.2, label=text)
    if len(reliable):
        errors = _Z_95 * reliable.velocity_error_m_s
        look = {"fmt": "o", "ms": 4, "color": style.ORANGE, "mec": "k", "mew": 0.4, "zorder": 4}
        label = "Reliable, with 95% interval"
        ax.errorbar(reliable.frequency_hz, reliable.velocity_m_s, errors, label=label, **look)
    for reason, own in others.groupby("reason"):
        look = {"ms": 4.5, "mfc": "white", "mec": style.GREY, "label": f"Unreliable: {reason}"}
        ax.plot(own.frequency_hz, own.velocity_m_s, _MARKERS.get(reason, "o"), **look)
    if points.second_mode_velocity_m_s.notna().any():
        look = {"ms": 5, "color": style.PINK, "mec": "k", "mew": 0.4, "label": "Second mode"}
        ax.plot(points.frequency_hz, points.second_mode_velocity_m_s, "^", **look)
    ax.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    ax.set(xlim=band_hz, ylim=(velocities.min() / _EMPTY_MARGIN, velocities.max() * _EMPTY_MARGIN))
    style.set_log_ticks(ax.xaxis, (1, 2, 3, 5, 7))
    style.set_log_ticks(ax.yaxis, (1, 2, 3, 4, 5, 7))
    style.legend_below(ax, columns=3, gap=0.13)


def _draw_directions(ax: Any, points: Any, image: Any) -> None:
    """Only reliable points are drawn, since a wrong velocity gives wrong directions."""
    from scipy.ndimage import gaussian_filter1d

    shares = gaussian_filter1d(np.transpose(image["directions"]), 1, axis=0, mode="wrap")
    shares[:, ~np.isin(image["frequency_hz"], points.frequency_hz[points.reliable])] = np.nan
    azimuths_deg = np.linspace(0, 360, len(shares) + 1)
    percents = 100 * np.vstack([shares, shares[:1]])
    look = {"cmap": "Oranges", "vmin": 0, "vmax": np.nanmax(percents, initial=5)}
    mesh = ax.pcolormesh(image["frequency_hz"], azimuths_deg, percents, rasterized=True, **look)
    ax.figure.colorbar(mesh, ax=ax, pad=0.02, label="Power in 10° (%)")
    ax.set(xlabel="Frequency (Hz)", **style.BACK_AZIMUTH_AXIS)
    style.set_title(ax, "Where the noise came from")


def _draw_ellipticity(ax: Any, points: Any) -> None:
    errors = _Z_95 * points.ellipticity_error
    ax.errorbar(points.frequency_hz, points.ellipticity, errors, fmt="o", ms=3, color=style.BLUE)
    ax.set(xlabel="Frequency (Hz)", ylabel="Radial / vertical")
    ax.set_ylim(0, 1.3 * points.ellipticity.max())
    style.set_title(ax, "Ellipticity")


def render_dispersion(curve: Any) -> bytes:
    return style.render(plot_dispersion, curve, (_WIDTH, _ROW_HEIGHT * curve.wave.nunique()))
