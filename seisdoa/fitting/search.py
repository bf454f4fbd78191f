"""The search for waves in a batch of windows: a beam on a coarse grid, followed by refinement."""

from collections.abc import Iterator

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.fitting.beam_power import beam_power
from seisdoa.fitting.least_squares import ROUGH_STEPS, WaveFit, refine
from seisdoa.fitting.significance import are_separate_waves, is_significant, is_significant_drop
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering
from seisdoa.waves.model import MODEL_ERROR_SHARE

# The grid is fine enough that its nearest point has 3/4 of a peak's power. This leaves a margin.
GRID_POWER_SHARE = 0.7


def strongest_wave(snapshots: Snapshots, steering: ArraySteering) -> WaveFit:
    """Fit the one wave that explains the most power in each window.

    The highest grid point need not belong to the highest peak. The second and the third peak are
    therefore refined too, if they could be the highest between the grid points.
    """
    if snapshots.values.ndim == 3:
        return WaveFit(snapshots, steering, strongest_wave(snapshots[None], steering).parameters[0])
    power = beam_power(snapshots.values, steering)
    threshold, every = GRID_POWER_SHARE * power.max(axis=1), np.arange(len(power))
    peaks = power * steering.is_peak(power)
    windows, points = [every], [peaks.argmax(axis=1)]
    start = steering.grid[points[0], None].astype(float)
    for _ in range(2):
        peaks[windows[-1], points[-1]] = 0
        windows.append(every[peaks.max(axis=1) > threshold])
        points.append(peaks[windows[-1]].argmax(axis=1))
    if len(contested := windows[1]):
        # One step recovers most of what the grid loses, which is enough to choose between them.
        window = np.concatenate([contested, *windows[1:]])
        point = np.concatenate([points[0][contested], *points[1:]])
        rivals = refine(WaveFit(snapshots[window], steering, steering.grid[point, None]), 1)
        by_misfit = np.lexsort((rivals.misfit, window))
        start[contested] = rivals.parameters[by_misfit[window[by_misfit].searchsorted(contested)]]
    return refine(WaveFit(snapshots, steering, start), ROUGH_STEPS)


def better_of(first: WaveFit, second: WaveFit) -> WaveFit:
    """Take, in each window, the one of two fits to the same data that has the smaller misfit."""
    is_second = (second.misfit < first.misfit)[:, None, None]
    return first.at(np.where(is_second, second.parameters, first.parameters))


def add_waves(
    fit: WaveFit, grid_steering: ArraySteering, max_waves: int, false_alarm: float | None
) -> Iterator[tuple[Array, WaveFit]]:
    """Add one wave at a time to a batch, and yield the windows that support it with their new fit.

    This is orthogonal matching pursuit. The next wave starts at the peak of the beam of the
    residual on the unwhitened `grid_steering`, and then all waves are refined together. If
    `false_alarm` is None, the number of waves is known and none is tested.
    """
    windows = np.arange(len(fit.parameters))
    while len(windows) and fit.wave_count < max_waves:
        larger = fit.with_wave(
            grid_steering.grid[beam_power(fit.back_projected_residual, grid_steering).argmax(1)]
        )
        if grid_steering.layout.has_components:  # The grid does not hold the polarisation.
            larger = refine(larger, 1)
        if false_alarm is None:
            fit = refine(larger)
        else:
            promising = np.flatnonzero(_could_be_a_wave(fit, larger, false_alarm))
            if not len(promising):
                return
            smaller, larger = fit[promising], refine(larger[promising], ROUGH_STEPS + 1)
            real = is_significant(smaller, larger, false_alarm) & are_separate_waves(
                smaller, larger
            )
            if not real.any():
                return
            windows, fit = windows[promising[real]], refine(larger[real])
        yield windows, fit


def _could_be_a_wave(smaller: WaveFit, larger: WaveFit, false_alarm: float) -> Array:
    """Tell where a wave on the grid could pass the tests once refined, to spare refining the rest.

    It must exceed the model error of the other waves, or explain about half of what they leave.
    """
    drop = np.minimum((smaller.misfit - larger.misfit) / GRID_POWER_SHARE, smaller.misfit)
    needed = np.minimum(MODEL_ERROR_SHARE * smaller.snapshots.energy, 0.4 * smaller.misfit)
    return np.asarray((drop >= needed) & is_significant_drop(smaller, drop, 2 * false_alarm))
