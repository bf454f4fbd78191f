"""Reasons to distrust an answer, found from the data and the search alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdoa.arrivals.batch_fit import BatchFit
from seisdoa.arrivals.methods import MethodResult
from seisdoa.arrivals.sensor_checks import fit_subset
from seisdoa.common.numeric import Array, adjoint, squared, wrap_to_360
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.search import strongest_wave
from seisdoa.fitting.significance import COHERENT_SHARE, holds_a_wave
from seisdoa.waves.model import WaveModel

_ALIAS_SHARE = 0.8  # Noise can reverse the order of two beam peaks whose powers are this close.


@dataclass(frozen=True)
class Diagnostic:
    """A warning, and the part of it that is shown beside the answer as a ``remark``.

    It ``depends_on_band`` if another band or slowness range might remove it. It
    ``needs_wider_search`` if a wave that is slower than the search could be the cause.
    """

    warning: str
    remark: str = ""
    depends_on_band: bool = True
    needs_wider_search: bool = False


def diagnose(
    result: MethodResult, unwhitened: BatchFit, beam: Array, free: WaveModel, is_loud: bool | None
) -> Iterator[Diagnostic]:
    """Check the result of one window.

    `beam` is the share of the power at each grid point, and `free` is a search of all slownesses.
    `is_loud` tells whether the traces show mostly signal, and is None if the noise is unknown.
    """
    fit, arrivals, model = result.fit, result.arrivals, result.fit.steering.model
    if not arrivals and result.all_waves.wave_count:
        why = "The coherent waves in this window are not of the type that was asked for."
        advice = "To see them, replace --wave with --components three."
        yield Diagnostic(f"{why} {advice}", why, needs_wider_search=True)
    elif not arrivals or (is_loud and arrivals[0].above_background is False):
        yield _explain_no_arrival(model, beam, is_loud)
    if model.has_fixed_slowness:
        yield from _check_fixed_slowness(fit, float(beam.max()), free)
    if any(model.is_on_edge(arrival.slowness_s_km) for arrival in arrivals):
        yield Diagnostic(
            f"An arrival lies on the edge of the search, at {model.max_slowness_s_km:g} s/km, so "
            "its true peak may be outside. Raise --max-slowness, or use --auto.",
            needs_wider_search=True,
        )
    for warning in _check_small_array(unwhitened.fit[0], free, len(arrivals), is_loud):
        yield Diagnostic(warning, depends_on_band=False)
    if not arrivals:
        return
    crossing_s = np.ptp(fit.steering.delays_s(fit.parameters[0]))
    if crossing_s > unwhitened.batch.windows.length_s:
        yield Diagnostic(
            f"The strongest arrival takes {crossing_s:.1f} s to cross the array, longer than the "
            "window, so it may be a chance alignment. Lengthen the window or lower --max-slowness."
        )
    yield from _check_aliases(result.all_waves, beam)
    yield from _check_misfit(result.all_waves)


def _explain_no_arrival(model: WaveModel, beam: Array, is_loud: bool | None) -> Diagnostic:
    if (
        is_loud is not False
        and not model.has_fixed_slowness
        and _rises_to_edge(model, beam, is_loud)
    ):
        why = f"The beam is highest at the edge of the search, {model.max_slowness_s_km:g} s/km."
        advice = "The wave may be slower than that. Raise --max-slowness, or use --auto."
    elif is_loud:
        why = "The window is louder than the noise, but is not coherent across this aperture."
        advice = "Try --auto, a higher --max-slowness, a lower --band, or fewer and closer sensors."
    elif is_loud is None:
        why = "Nothing in this band is coherent across this aperture."
        advice = "Try a lower --band or another --start, or give a longer record."
    else:
        why = "Nothing in this band and window rises above the noise."
        advice = "Try another --band or --start. seisdoa scan lists the signals in a record."
    return Diagnostic(f"{why} {advice}", why, needs_wider_search=True)


def _rises_to_edge(model: WaveModel, beam: Array, is_loud: bool | None) -> bool:
    """Tell whether the beam is highest where the grid ends, by more than a ripple of noise.

    The ripples of incoherent noise stay below twice the median. A search that lies entirely within
    the half-power beam of a loud wave has no room for ripples.
    """
    is_outermost = _direction(model, beam.argmax())[1] > model.max_slowness_s_km - model.step
    within_one_lobe = is_loud and beam.min() > beam.max() / 2
    return bool(is_outermost and (within_one_lobe or beam.max() > 2 * np.median(beam)))


def _check_misfit(fit: WaveFit) -> Iterator[Diagnostic]:
    """Warn if the waves explain too little of the power that the noise cannot account for."""
    snapshots = fit.snapshots
    explained, excess = snapshots.energy - fit.misfit, snapshots.energy - snapshots.max_noise_energy
    if explained < COHERENT_SHARE * excess:
        rest = " above the noise. The rest is" if snapshots.noise_power else ". The rest is noise,"
        yield Diagnostic(
            f"The arrivals explain only {explained / excess:.0%} of the power{rest} scattering or "
            "faulty sensors, so look at the traces before trusting the direction."
        )


def _check_small_array(
    unwhitened: WaveFit, free: WaveModel, arrivals: int, is_loud: bool | None
) -> Iterator[str]:
    """Warn of a fault that the array has too few sensors to identify.

    Any three sensors fit some plane wave, so it takes five to say which clock is wrong. With up to
    eight, a second wave can still stand in for one faulty sensor. The warning is given if the best
    subset leaves under a tenth of the power, and the omitted sensor triples that and adds more than
    site effects would (2% of the power).
    """
    layout = unwhitened.steering.layout
    sensors = len(layout.site_positions_km) if layout.has_components else len(layout.channel_sites)
    if sensors == 3 and arrivals:
        yield "With three sensors, a wrong clock or position would change the answer unnoticed."
    if is_loud is False or not (sensors == 4 or (arrivals > 1 and 4 < sensors <= 8)):
        return
    spectra, steering = unwhitened.snapshots.values[:, :, 0], unwhitened.steering.with_model(free)
    owners = layout.channel_sites if layout.has_components else np.arange(sensors)
    masks = [owners != left_out for left_out in range(sensors + 1)]  # The last leaves none out.
    *without_one, with_all = (1 - fit_subset(spectra, steering, m).explained_share for m in masks)
    if min(without_one) > 0.1 or with_all < 3 * min(without_one) + 0.02:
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


def _check_fixed_slowness(
    fit: WaveFit, fixed_share: float, free: WaveModel
) -> Iterator[Diagnostic]:
    """Warn if a clear wave of another slowness fits better than the best one of the fixed slowness.

    It must explain a quarter more, or differ by 30% in slowness and explain measurably more.
    """
    best = strongest_wave(fit.snapshots, fit.steering.with_model(free))
    azimuth, slowness = _polar(free.slowness_vectors(best.parameters[0]))
    share, fixed = best.explained_share, fit.steering.model.max_slowness_s_km
    is_far_and_better = abs(slowness / fixed - 1) > 0.3 and share > fixed_share + 0.02
    if holds_a_wave(best, 1e-3) and (share > 1.25 * fixed_share or is_far_and_better):
        remark = (
            f"The fixed slowness, {fixed:.4f} s/km, does not suit this wave: a free search finds "
            f"{azimuth:.1f}° at {slowness:.4f} s/km."
        )
        warning = (
            f"{remark} That explains {share:.0%} of the power against {fixed_share:.0%}, so the "
            "answer may be wrong. Leave out --slowness and --elevation-angle to search for it."
        )
        yield Diagnostic(warning, remark, depends_on_band=False)


def _check_aliases(fit: WaveFit, beam: Array) -> Iterator[Diagnostic]:
    """Warn of a high sidelobe, which loses half of its power when the waves are nulled.

    The main lobe ends at about 0.8 cycles of phase difference across the aperture.
    """
    steering, model, snapshots = fit.steering, fit.steering.model, fit.snapshots
    cycles_per_s_km = (
        steering.frequencies_hz.mean() * np.ptp(steering.layout.positions_km, axis=0).max()
    )
    for peak in steering.highest_peaks(beam, 8):
        parameters, ratio = steering.grid[[peak]], beam[peak] / beam.max()
        offsets = model.slowness_vectors(parameters) - model.slowness_vectors(fit.parameters)
        cycles = np.linalg.norm(offsets, axis=1).min() * cycles_per_s_km
        nulled = (
            squared(adjoint(fit.residual) @ steering.vectors(parameters)).sum() / snapshots.channels
        )
        if ratio >= _ALIAS_SHARE and cycles > 0.8 and nulled < beam[peak] * snapshots.energy / 2:
            azimuth, slowness = _direction(model, peak)
            yield Diagnostic(
                f"An alias at {azimuth:.0f} degrees and {slowness:.3g} s/km has {ratio:.0%} of the "
                "strongest beam's power, so the array can hardly tell the two apart. Use a wider "
                "or lower band, or a narrower search."
            )
            return


def _direction(model: WaveModel, grid_point: np.integer) -> tuple[float, float]:
    return _polar(model.slowness_vectors(model.grid[grid_point]))


def _polar(vector_s_km: Array) -> tuple[float, float]:
    """Return the back-azimuth in degrees and the horizontal slowness of a slowness vector."""
    east, north, _ = vector_s_km
    return float(wrap_to_360(np.degrees(np.arctan2(east, north)))), float(np.hypot(east, north))
