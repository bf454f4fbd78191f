"""Running an estimator on one window, and turning the peaks of its spectrum into fitted waves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from seisdoa.arrivals.arrival import Arrival, arrivals_of, power_fractions
from seisdoa.arrivals.batch_fit import BatchFit
from seisdoa.common.numeric import Array
from seisdoa.estimators.interface import MethodOutput, MethodSettings
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.estimators.solve import run_method
from seisdoa.fitting.least_squares import WaveFit, refine
from seisdoa.fitting.polarisation import add_wanted_wave, is_wanted
from seisdoa.fitting.significance import COHERENT_SHARE, are_separate_waves, is_significant
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering
from seisdoa.fitting.wavefronts import curved_waves, is_near_source
from seisdoa.options import Options

# Bins can share one steering frequency while aperture x slowness x bandwidth stays below this.
_MAX_SHARED_CYCLES = 0.3
# A curvature must remove this share of a plane wave's misfit. On the regional phases that were
# tried, the bending by scattered waves removed a tenth at most.
_CURVATURE_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class MethodResult:
    """The arrivals of one method, strongest first, and the fit of the same waves in that order.

    If the user wants one type of wave, ``all_waves`` is the fit that includes the other types too.
    """

    arrivals: tuple[Arrival, ...]
    fit: WaveFit
    spectrum: Array
    warnings: tuple[str, ...]
    all_waves: WaveFit


def method_settings(options: Options) -> MethodSettings:
    return MethodSettings(
        options.sources, options.max_iterations, options.threshold, options.false_alarm, True
    )


def find_arrivals(
    method: str, fitted: BatchFit, fine_steering: ArraySteering, options: Options, window: int = 0
) -> MethodResult:
    """Run a method on one window of a batch, on a fine grid that is whitened like the batch."""
    coarse, plane_steering = fitted.fit[window], fine_steering
    windows, curved = with_curvature(coarse[None], options)
    if len(windows):
        # The grid is focused at the distance of the strongest wave, and at infinity for the others.
        coarse, model = curved[0], curved.steering.model
        starts = np.vstack([model.split(coarse.parameters)[1], model.starts])
        fine_steering = fine_steering.with_model(
            replace(model, base=fine_steering.model, starts=starts)
        )
    snapshots = replace(coarse.snapshots, values=coarse.snapshots.values.astype(complex))
    strongest = WaveFit(
        snapshots, fine_steering.whitened(coarse.steering.whitening), coarse.parameters
    )
    snapshots, steering = _input_for(method, strongest, fitted.spectra[window], options)
    settings = replace(method_settings(options), strongest_wave=strongest.parameters)
    output = run_method(method, snapshots, steering, settings)
    if output.parameters is None:
        fit = _fit_peaks(output, steering, strongest.without_waves(), settings)
    else:
        fit = strongest.at(output.parameters)
    if options.wave and fit.wave_count:
        windows, larger = add_wanted_wave(fit[None], plane_steering, options.false_alarm)
        fit = fit.at(larger.parameters[0]) if len(windows) else fit
    power = fitted.recorded_power[window]
    if fit.wave_count > 1:
        fit = fit.at(fit.parameters[np.argsort(-power_fractions(fit, power), kind="stable")])
    wanted = is_wanted(fit)
    arrivals = tuple(compress(arrivals_of(fit, power), wanted))
    reported = fit if wanted.all() else fit.at(fit.parameters[wanted])
    return MethodResult(arrivals, reported, output.spectrum, output.warnings, fit)


def with_curvature(plane: WaveFit, options: Options) -> tuple[Array, WaveFit]:
    """Return the windows whose one wave is to have a curved wavefront, and their new fit."""
    if options.wavefront == "curved":
        return curved_waves(plane, is_imposed=True)
    # A strongly curved wave still gives a plane wave a third of what it gives the right model.
    is_tried = is_near_source(plane)[:, 0] & (plane.explained_share > COHERENT_SHARE / 3)
    if options.wavefront == "plane" or not len(windows := np.flatnonzero(is_tried)):
        return np.empty(0, int), plane
    is_curved, curved = curved_waves(plane[windows], min_share=_CURVATURE_SHARE)
    # Scattered waves also bend the strongest one, but then it holds little of the power.
    is_clean = curved.explained_share > COHERENT_SHARE if len(is_curved) else np.empty(0, bool)
    return windows[is_curved][is_clean], curved[is_clean]


def steering_mode(options: Options, steering: ArraySteering) -> str:
    """Return ``centre`` if one steering frequency serves the whole band, or else ``per-bin``."""
    if options.steering != "auto":
        return options.steering
    low, high = options.band_hz
    is_narrow = options.band is None and high - low < _shared_bandwidth_hz(steering)
    return "centre" if is_narrow else "per-bin"


def _shared_bandwidth_hz(steering: ArraySteering) -> float:
    return _MAX_SHARED_CYCLES / (steering.layout.aperture_km * steering.model.max_slowness_s_km)


def _input_for(
    method: str, strongest: WaveFit, spectra: Array, options: Options
) -> tuple[Snapshots, ArraySteering]:
    """Arrange the bins for a method: each at its own frequency, or in groups that share one."""
    steering, bins = strongest.steering, len(spectra)
    needs_covariance = ESTIMATORS[method].needs_covariance
    # Whitening differs from bin to bin, so whitened bins are grouped only if the method needs that.
    can_group = needs_covariance or steering.whitening is None
    if can_group and steering_mode(options, steering) == "centre":
        return _focus(strongest, spectra, bins, float(np.mean(options.band_hz)))
    if not needs_covariance or bins == 1:
        return strongest.snapshots, steering
    # A single bin has no covariance. With four snapshots, two sources still leave a noise subspace.
    spacing_hz = steering.frequencies_hz[1] - steering.frequencies_hz[0]
    groups = int(bins / max(_shared_bandwidth_hz(steering) / spacing_hz, 4))
    return _focus(strongest, spectra, bins // max(groups, 1))


def _focus(
    strongest: WaveFit, spectra: Array, size: int, centre_hz: float | None = None
) -> tuple[Snapshots, ArraySteering]:
    """Treat each run of `size` bins as the snapshots of one frequency (coherent focusing).

    The phases of the strongest wave are moved to the frequency of the group, so that grouping costs
    that wave nothing. A group is whitened like its middle bin.
    """
    steering, snapshots, count = strongest.steering, strongest.snapshots, len(spectra)
    groups = (count % size // 2 + np.arange(count // size * size)).reshape(-1, size)
    frequencies_hz = steering.frequencies_hz[groups].mean(axis=1)
    if centre_hz is not None:
        frequencies_hz[:] = centre_hz
    whitening = steering.whitening and steering.whitening.of_bins(groups[:, size // 2])
    focused = ArraySteering(steering.layout, frequencies_hz, steering.model, whitening)
    aligned = (spectra * strongest.phase_vectors[:, :, 0].conj())[groups].swapaxes(1, 2)
    samples = aligned * focused.phase_vectors(strongest.parameters) / np.sqrt(snapshots.unit)
    samples = whitening(samples) if whitening else samples
    independent = max(1.0, snapshots.independent * groups.size / count)
    return Snapshots.from_samples(samples, independent, snapshots.noise_power), focused


def _fit_peaks(
    output: MethodOutput, steering: ArraySteering, fit: WaveFit, settings: MethodSettings
) -> WaveFit:
    """Move a grid method's peaks between the grid points, and keep those that are separate waves.

    A peak follows the method's own spectrum if that has a formula. Otherwise it follows the least
    squares fit, but only within one and a half grid steps, so that it remains the method's answer.
    """
    count_is_known, model = settings.sources is not None, steering.model
    for peak in steering.grid[output.indices if count_is_known else output.picks]:
        larger = fit.with_wave(peak)
        if model.has_fixed_slowness and model is model.plane_wave:
            pass  # The grid is already finer than any error.
        elif output.power is not None:
            larger = fit.with_wave(_climb(output.power, steering, peak))
        else:
            refined = refine(larger)
            is_near = np.abs(refined.parameters - larger.parameters) <= 1.5 * model.steps
            larger = refined if is_near.all() else larger
        if count_is_known or (
            is_significant(fit, larger, settings.false_alarm)
            and (not fit.wave_count or are_separate_waves(fit, larger))
        ):
            fit = larger
    return fit


def _climb(power: Callable[[Array, Array], Array], steering: ArraySteering, peak: Array) -> Array:
    """Find the top of a peak by searching around it on ever finer grids.

    The parameters are searched two at a time.
    """
    model = steering.model
    axes = np.diag(model.steps)
    pairs = [axes[first : first + 2] for first in range(0, len(axes), 2)]
    for level in range(1, 11):
        for pair in pairs * len(pairs):
            neighbours = np.indices((5,) * len(pair)).reshape(len(pair), -1).T - 2
            points = model.confine(peak + neighbours @ pair / 2**level)
            peak = points[power(steering.vectors(points), steering.norms()).argmax()]
    return peak
