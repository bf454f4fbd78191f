"""Reasons to distrust an answer, found from the data and the search alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdoa.arrivals.arrivals import MethodArrivals
from seisdoa.arrivals.snapshots import WindowSpectra, as_snapshots, strongest_wave
from seisdoa.common.numeric import Array, adjoint, squared, wrap_to_360
from seisdoa.estimators.counting import is_significant
from seisdoa.estimators.fitting import fit_at
from seisdoa.estimators.model import LOUD
from seisdoa.geometry.looks import Looks, Plane, Ring
from seisdoa.geometry.steering import PlaneWaves

_ALIAS = 0.8  # of the highest beam power: noise can reverse the order of peaks this close
_OUTSIDE_MAIN_LOBE = 0.8  # cycles across the aperture
_NULLED = 0.5  # of its power, or less, is left of an alias once the arrivals are nulled
_RISING = 2  # times the median beam: the ripples of incoherent noise stay below
_ONE_SLOPE = 0.5  # of the highest beam: a search that stays above it is within one lobe
_POOR_FIT = 0.5  # of the power: with less, the wave is weaker than what is unexplained
# Sensors that leave a tenth of the power agree. One more that triples that, and adds more than
# site effects do, does not.
_AGREE, _WORSE, _SITE_EFFECTS = 0.1, 3, 0.02
_FEW = 8  # sensors: with more, one of them holds too little of the power to pass for a wave
# A fixed slowness does not suit if a free one explains a quarter more, or if it is 30% out and
# the free one is measurably better. The free one must be a wave at this false-alarm rate.
_FREE_GAIN, _SLOWNESS_MISS, _MEASURABLE, _FREE_RATE = 1.25, 0.3, 0.02, 1e-3


@dataclass(frozen=True)
class Doubt:
    """A warning. ``remark`` is the part of it that belongs beside the answer.

    It is ``of_the_band`` if another band or search might remove it.
    """

    warning: str
    remark: str = ""
    of_the_band: bool = True


def diagnose(
    found: MethodArrivals, beam: Array, plane: Plane, duration_s: float, loud: bool | None
) -> Iterator[Doubt]:
    """`beam` is the share of the power at each look, and `plane` the widest useful search.

    The window is `loud` if its traces show mostly signal. With no noise to measure that is None.
    """
    window, looks = found.window, found.window.steering.looks
    if not found.arrivals or (loud and found.arrivals[0].above_background is False):
        yield _no_arrival(looks, beam, loud)
    if isinstance(looks, Ring):
        yield from _wrong_ring(window, beam, plane)
    elif looks.on_edge(np.array([a.slowness_s_km for a in found.arrivals])).any():
        yield Doubt(
            f"An arrival lies on the edge of the search, at {looks.largest_s_km:g} s/km, so its "
            "true peak may be outside. Raise --max-slowness, or use --auto."
        )
    for warning in _few_sensors(window, plane, len(found.arrivals), masked=loud is False):
        yield Doubt(warning, of_the_band=False)
    if not found.arrivals:
        return
    crossing_s = np.ptp(window.steering.delays_s(found.points[:1]))
    if crossing_s > duration_s:
        yield Doubt(
            f"The strongest arrival takes {crossing_s:.1f} s to cross the array, longer than the "
            "window, so it may be a chance alignment. Lengthen the window or lower --max-slowness."
        )
    yield from _alias(window, found, beam)
    yield from _poor_fit(found)


def _no_arrival(looks: Looks, beam: Array, loud: bool | None) -> Doubt:
    if loud is not False and isinstance(looks, Plane) and _is_at_the_rim(looks, beam, bool(loud)):
        why = f"The beam is highest at the edge of the search, {looks.largest_s_km:g} s/km."
        cure = "The wave may be slower than that. Raise --max-slowness, or use --auto."
    elif loud:
        why = "The window is louder than the noise, but is not coherent across this aperture."
        cure = "Try --auto, a higher --max-slowness, a lower --band, or fewer and closer sensors."
    elif loud is None:
        why = "Nothing in this band is coherent across this aperture."
        cure = "Try a lower --band or another --start, or give a longer record."
    else:
        why = "Nothing in this band and window rises above the noise."
        cure = "Try another --band or --start. seisdoa scan lists the signals in a record."
    return Doubt(f"{why} {cure}", why)


def _is_at_the_rim(plane: Plane, beam: Array, loud: bool) -> bool:
    """Whether the beam is still rising where the grid ends, and is more than a ripple.

    A search that is narrower than the beam has no room for ripples, only for one slope.
    """
    outermost = np.hypot(*plane.points[beam.argmax()]) > plane.largest_s_km - plane.step
    one_slope = loud and beam.min() > _ONE_SLOPE * beam.max()
    return bool(outermost and (one_slope or beam.max() > _RISING * np.median(beam)))


def _poor_fit(found: MethodArrivals) -> Iterator[Doubt]:
    """Where the noise is known, only the power that it cannot account for counts."""
    snapshots = found.window.snapshots
    drop = snapshots.energy - fit_at(snapshots, found.window.steering, found.points).misfit
    excess = snapshots.energy - LOUD * snapshots.noise_power * snapshots.sensors
    if drop < _POOR_FIT * excess:
        what = " above the noise. The rest is" if snapshots.noise_power else ". The rest is noise,"
        yield Doubt(
            f"The arrivals explain only {drop / excess:.0%} of the power{what} scattering or "
            "faulty sensors, so look at the traces before trusting the direction."
        )


def _few_sensors(window: WindowSpectra, plane: Plane, waves: int, masked: bool) -> Iterator[str]:
    """Any three sensors fit some plane wave, so it takes five to say which one's clock is wrong.

    On a few more, a second wave can still stand in for one bad sensor.
    """
    sensors = window.snapshots.sensors
    if sensors == 3 and waves:
        yield "With three sensors, a wrong clock or position would turn the answer unnoticed."
    if masked or not (sensors == 4 or (waves > 1 and 4 < sensors <= _FEW)):
        return
    steering = PlaneWaves(window.steering.positions_km, window.steering.frequencies_hz, plane)

    def unexplained(kept: Array) -> float:
        snapshots = as_snapshots(window.spectra[:, kept])
        return strongest_wave(snapshots, steering.of_sensors(kept)).misfit / snapshots.energy

    best = min(unexplained(~alone) for alone in np.eye(sensors, dtype=bool))
    if best > _AGREE or unexplained(np.ones(sensors, bool)) < _WORSE * best + _SITE_EFFECTS:
        return
    if sensors == 4:
        yield (
            "Three of the four sensors agree far better than all four. There are two waves, or one "
            "sensor has a wrong clock or position, and four are too few to tell which."
        )
    else:
        yield (
            "The sensors disagree: without one of them, a single wave explains the rest. That "
            "sensor may be faulty and the directions wrong, so look at the traces."
        )


def _wrong_ring(window: WindowSpectra, beam: Array, plane: Plane) -> Iterator[Doubt]:
    snapshots, steering = window.snapshots, window.steering.over(plane)
    free = strongest_wave(snapshots, steering)
    share = 1 - free.misfit / snapshots.energy
    nothing = fit_at(snapshots, steering, free.points[:0])
    fixed, found = window.steering.looks.largest_s_km, float(np.hypot(*free.points[0]))
    if not is_significant(nothing, free, snapshots, steering, _FREE_RATE):
        return
    far = abs(found / fixed - 1) > _SLOWNESS_MISS
    if share > _FREE_GAIN * beam.max() or (far and share > beam.max() + _MEASURABLE):
        azimuth = wrap_to_360(np.degrees(np.arctan2(*free.points[0])))
        remark = (
            f"The fixed slowness, {fixed:.4f} s/km, does not suit this wave: a free search finds "
            f"{azimuth:.1f}° at {found:.4f} s/km."
        )
        yield Doubt(
            f"{remark} That explains {share:.0%} of the power against {beam.max():.0%}, so the "
            "answer may be wrong. Leave out --slowness and --elevation-angle to search for it.",
            remark,
            of_the_band=False,
        )


def _alias(window: WindowSpectra, found: MethodArrivals, beam: Array) -> Iterator[Doubt]:
    """A second high peak that nulling the arrivals would remove is their alias."""
    steering, snapshots = window.steering, window.snapshots
    peaks = [peak for peak in steering.peaks(beam, 8) if beam[peak] >= _ALIAS * beam.max()]
    fit = fit_at(snapshots, steering, found.points)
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
        if cycles > _OUTSIDE_MAIN_LOBE and left < _NULLED * beam[peak] * snapshots.energy:
            size = point.shape[1]
            azimuth, _, slowness, _ = steering.looks.polar(point, np.zeros((1, size, size)))
            yield Doubt(
                f"An alias at {np.nan_to_num(azimuth[0]):.0f} degrees and {slowness[0]:.3g} s/km "
                f"has {beam[peak] / beam.max():.0%} of the strongest beam's power, so the array "
                "can hardly tell the two apart. Use a wider or lower band, or a narrower search."
            )
            return
