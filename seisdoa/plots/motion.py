"""The particle motion of the arrivals in a three-component result."""

from typing import Any

import numpy as np
from scipy import fft

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, squared
from seisdoa.plots import style
from seisdoa.results import wording
from seisdoa.results.components import COMPONENT_NAMES, component_letters
from seisdoa.results.fields import ResultFields, plot_data_of

_CYCLE_POINTS = 96


def plot_particle_motion(result: ResultFields, ax: Any = None, *, arrival: int = 0) -> Any:
    """Plot the ground's motion in the vertical plane through the source, and as seen from above.

    The motion is measured on the arrival's beam, with the other arrivals nulled. It is not that of
    the fitted polarisation. The whole window is grey, and the strongest cycle has arrows.

    Parameters
    ----------
    result
        A result of three components.
    ax
        One Axes, which is split into two.
    arrival
        The index of the arrival to draw.

    Returns
    -------
    numpy.ndarray
        The axes of the vertical and of the horizontal plane.
    """
    plot_data = plot_data_of(result)
    if plot_data.source_motions is None:
        raise InputError("Particle motion needs the horizontals. Run with --components three.")
    if not 0 <= arrival < len(result.arrivals):
        raise InputError(
            f"There is no arrival with the index {arrival}. This result has "
            f"{len(result.arrivals)}, and the first has the index 0."
        )
    wave, motion = result.arrivals[arrival], plot_data.source_motions[arrival]
    azimuth = wave.back_azimuth_deg
    motion = motion / (np.linalg.norm(motion, axis=0).max() or 1)
    cycle = _strongest_cycle(motion)
    radial = np.radians(0 if azimuth is None else azimuth + 180)
    sine, cosine = np.sin(radial), np.cos(radial)
    side, above = panels = style.split_axes(ax, 2, size=(8, 4.4))
    colour = style.WAVE_MARKERS[wave.wave_type]["color"]
    for panel, view in (
        (side, np.array([[0, 1, 0], [1, 0, 0]])),
        (above, np.array([[0, sine, cosine], [0, cosine, -sine]])),
    ):
        _draw_path(panel, view @ motion, view @ cycle, colour)
    away = "" if azimuth is None else ", away from the source"
    side.set(xlabel=COMPONENT_NAMES[component_letters(wave)[1]] + away, ylabel="Up")
    above.set(xlabel="East", ylabel="North")
    if azimuth is not None:
        toward = -1.1 * np.array([sine, cosine])
        above.plot(*np.outer(toward, [0, 2]), "k--", lw=0.7)
        box = {"fc": "white", "ec": "none", "pad": 1}
        above.text(*0.85 * toward, "source", size=8, ha="center", va="center", bbox=box)
    name = f"{wave.wave_type or 'Arrival'}" + ("" if azimuth is None else f" from {azimuth:.0f}°")
    if wave.retrograde is not None:
        name += f", {wording.sense(wave)}"
    style.set_title(side, name, result.synthetic)
    style.set_title(above, "Seen from above")
    return panels


def _strongest_cycle(motion: Array) -> Array:
    """Interpolate one mean period of the motion, centred on its largest amplitude."""
    from scipy.interpolate import CubicSpline

    count = motion.shape[1]
    power = squared(fft.rfft(motion)).sum(axis=0) + 1e-30
    period = min(1 / np.average(fft.rfftfreq(count), weights=power), count - 1)
    first = np.clip(squared(motion).sum(axis=0).argmax() - period / 2, 0, count - 1 - period)
    spline = CubicSpline(np.arange(count), motion, axis=1)
    return np.asarray(spline(np.linspace(first, first + period, _CYCLE_POINTS)))


def _draw_path(ax: Any, window: Array, cycle: Array, colour: str) -> None:
    """Draw two coordinates of the motion, in units of its largest amplitude."""
    ax.plot(*window, color="#c4c4c4", lw=0.5)
    ax.plot(*cycle, color=colour, lw=1.8)
    # A path that is nearly a line is run in both directions, so it has no sense of rotation.
    minor, major = np.linalg.svd(cycle, compute_uv=False)[::-1]
    if minor > 0.15 * major and np.abs(cycle).max() > 0.2:
        head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        for point in range(_CYCLE_POINTS // 8, _CYCLE_POINTS, _CYCLE_POINTS // 4):
            ax.annotate("", cycle[:, point + 1], cycle[:, point], arrowprops=head, size=16)
    ticks, limits = (-1, 0, 1), (-1.15, 1.15)
    ax.set(aspect="equal", xticks=ticks, yticks=ticks, xlim=limits, ylim=limits)
