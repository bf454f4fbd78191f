"""Reasons to distrust an answer, found from the data and the search alone."""

from collections.abc import Iterator

import numpy as np

from seisdoa.analysis.arrivals import Located
from seisdoa.analysis.snapshots import Window, as_snapshots, strongest_wave
from seisdoa.estimators.counting import is_significant
from seisdoa.estimators.fitting import fit_at
from seisdoa.geometry.looks import Plane, Ring
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.numeric import Array, adjoint, squared

_ALIAS = 0.8  # of the highest beam power
_POOR_FIT = 0.5


def doubts(
    window: Window, located: Located, beam: Array, plane: Plane, duration_s: float
) -> Iterator[str]:
    """`beam` is the share of the power at each look, and `plane` the widest search worth making."""
    looks = window.steering.looks
    if isinstance(looks, Ring):
        yield from _wrong_ring(window, beam, plane)
    elif any(a.slowness_s_km > looks.largest_s_km * 0.98 for a in located.arrivals):
        yield (
            f"An arrival lies on the edge of the search, at {looks.largest_s_km:g} s/km, so its "
            "true peak may be outside. Raise --max-slowness."
        )
    yield from _few_sensors(window, plane, bool(located.arrivals))
    if not located.arrivals:
        return
    crossing_s = np.ptp(window.steering.delays_s(located.points[:1]))
    if crossing_s > duration_s:
        yield (
            f"The strongest arrival takes {crossing_s:.1f} s to cross the array, longer than the "
            "window, so it may be a chance alignment. Lengthen the window or lower --max-slowness."
        )
    yield from _alias(window, located, beam)
    explained = sum(arrival.power_fraction for arrival in located.arrivals)
    if explained < _POOR_FIT:
        yield (
            f"The arrivals explain only {explained:.0%} of the power. The rest is noise, "
            "scattering or faulty sensors, so look at the traces before trusting the direction."
        )


def _few_sensors(window: Window, plane: Plane, found: bool) -> Iterator[str]:
    """Any three sensors fit some plane wave, so it takes five to say which one's clock is wrong."""
    sensors = window.snapshots.sensors
    if sensors == 3 and found:
        yield "With three sensors, a wrong clock or position would turn the answer unnoticed."
    if sensors != 4:
        return
    steering = PlaneWaves(window.steering.positions_km, window.steering.frequencies_hz, plane)

    def unexplained(kept: Array) -> float:
        snapshots = as_snapshots(window.spectra[:, kept])
        return strongest_wave(snapshots, steering.of_sensors(kept)).misfit / snapshots.energy

    best_three = min(unexplained(~alone) for alone in np.eye(4, dtype=bool))
    if best_three < 0.1 and unexplained(np.ones(4, bool)) > 3 * best_three + 0.02:
        yield (
            "Three of the four sensors agree far better than all four. There are two waves, or one "
            "sensor has a wrong clock or position, and four are too few to tell which."
        )


def _wrong_ring(window: Window, beam: Array, plane: Plane) -> Iterator[str]:
    snapshots = window.snapshots
    steering = PlaneWaves(window.steering.positions_km, window.steering.frequencies_hz, plane)
    free = strongest_wave(snapshots, steering)
    share = 1 - free.misfit / snapshots.energy
    nothing = fit_at(snapshots, steering, free.points[:0])
    fixed, found = window.steering.looks.largest_s_km, float(np.hypot(*free.points[0]))
    if not is_significant(nothing, free, snapshots, steering, 1e-3):
        return
    if share > 1.25 * beam.max() or (abs(found / fixed - 1) > 0.3 and share > beam.max() + 0.02):
        yield (
            f"The fixed slowness, {fixed:.4f} s/km, does not suit this wave: {found:.4f} s/km "
            f"explains {share:.0%} of the power against {beam.max():.0%}. The direction may be "
            "wrong. Leave out --slowness and --elevation-angle to search for it."
        )


def _alias(window: Window, located: Located, beam: Array) -> Iterator[str]:
    """A second high peak that nulling the arrivals would remove is their alias."""
    steering, snapshots = window.steering, window.snapshots
    peaks = [peak for peak in steering.peaks(beam, 8) if beam[peak] >= _ALIAS * beam.max()]
    fit = fit_at(snapshots, steering, located.points)
    for peak in peaks:
        point = steering.points[[peak]]
        apart = np.linalg.norm(
            steering.looks.vectors(point) - steering.looks.vectors(fit.points), axis=1
        )
        cycles = (
            apart.min()
            * steering.frequencies_hz.mean()
            * np.ptp(steering.positions_km, axis=0).max()
        )
        left = squared(adjoint(fit.residual) @ steering.at(point)).sum() / snapshots.sensors
        if cycles > 0.8 and left < 0.5 * beam[peak] * snapshots.energy:
            size = point.shape[1]
            azimuth, _, slowness, _ = steering.looks.polar(point, np.zeros((1, size, size)))
            yield (
                f"An alias at {np.nan_to_num(azimuth[0]):.0f} degrees and {slowness[0]:.3g} s/km "
                f"has {beam[peak] / beam.max():.0%} of the strongest beam's power, so the array "
                "can hardly tell the two apart. Use a wider or lower band, or a narrower search."
            )
            return
