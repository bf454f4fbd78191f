"""Reasons to distrust an answer, found from the data and the search alone."""

from collections.abc import Iterator

import numpy as np

from seisdoa.arrivals import Located
from seisdoa.estimators.counting import is_significant
from seisdoa.estimators.fitting import fit_at
from seisdoa.geometry.looks import Plane, Ring
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.numeric import Array, adjoint, squared
from seisdoa.prepare.snapshots import Window, strongest_wave

_ALIAS = 0.8  # of the highest beam power
_POOR_FIT = 0.5


def doubts(window: Window, located: Located, beam: Array, plane: Plane) -> Iterator[str]:
    """`beam` is the share of the power at each look, and `plane` the widest search worth making."""
    looks = window.steering.looks
    if isinstance(looks, Ring):
        yield from _wrong_ring(window, beam, plane)
    elif any(a.slowness_s_km > looks.largest_s_km * 0.98 for a in located.arrivals):
        yield (
            f"An arrival lies on the edge of the search, at {looks.largest_s_km:g} s/km, so its "
            "true peak may be outside. Raise --max-slowness."
        )
    if not located.arrivals:
        return
    yield from _alias(window, located, beam)
    explained = sum(arrival.power_fraction for arrival in located.arrivals)
    if explained < _POOR_FIT:
        yield (
            f"The arrivals explain only {explained:.0%} of the power. The rest is noise, "
            "scattering or faulty sensors, so look at the traces before trusting the direction."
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
        if cycles > 0.3 and left < 0.5 * beam[peak] * snapshots.energy:
            size = point.shape[1]
            azimuth, _, slowness, _ = steering.looks.polar(point, np.zeros((1, size, size)))
            yield (
                f"An alias at {np.nan_to_num(azimuth[0]):.0f} degrees and {slowness[0]:.3g} s/km "
                f"has {beam[peak] / beam.max():.0%} of the strongest beam's power, so the array "
                "can hardly tell the two apart. Use a wider or lower band, or a narrower search."
            )
            return
