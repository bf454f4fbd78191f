"""The highest peaks of a beam, found on a sparse grid and interpolated between its points.

Near its top a beam is close to a Gaussian. A parabola through the logarithms of three neighbouring
values therefore gives the position and the height of a peak along each axis of the grid.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array, total_power
from seisdoa.fitting.beam_power import beam_power
from seisdoa.fitting.steering import ArraySteering
from seisdoa.waves.model import WaveModel

# A neighbour with less than this share of the peak lies near a null, where a beam is not Gaussian.
_LOWEST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Peaks:
    """The ``power`` as (window, peak) and the ``parameters`` as (window, peak, parameter)."""

    power: Array
    parameters: Array

    def __getitem__(self, windows: Any) -> "Peaks":
        return Peaks(self.power[windows], self.parameters[windows])


def highest_peaks(
    values: Array, steering: ArraySteering, count: int = 1, weights: Array | None = None
) -> Peaks:
    """Find the `count` highest peaks of the `beam_power` in each window, highest first.

    The highest grid point need not belong to the highest peak, so one more peak is interpolated
    than is returned.
    """
    model, pairs = steering.sparse.model, steering.sparse.pair_beams
    power = pairs.power(values) if pairs else beam_power(values, steering.sparse, weights)
    by_layer, windows = power.reshape(len(power), -1, model.layers), np.arange(len(power))[:, None]
    by_slowness = reduce(np.maximum, (by_layer[..., layer] for layer in range(model.layers)))
    points = _highest_points(by_slowness, model.plane_wave, count + 1)
    on_grid = by_slowness[windows, points].astype(float) + 1e-300
    neighbours = model.plane_wave.neighbours[points]
    shares = by_slowness[windows[..., None, None], neighbours] / on_grid[..., None, None]
    below, above = np.moveaxis(np.log(np.maximum(shares, _LOWEST_SHARE)), -1, 0)
    # A point on the edge of the grid, or on the flank of a higher peak, stays where it is.
    is_top = (np.maximum(below, above) <= 0) & (neighbours != points[..., None, None]).all(axis=-1)
    offsets = is_top * (above - below) / (-2 * (above + below) + 1e-12)
    heights = on_grid * np.exp(((above - below) * offsets).sum(axis=-1) / 4)

    parameters = model.grid[model.layers * points + by_layer[windows, points].argmax(axis=-1)]
    parameters[..., : offsets.shape[-1]] += offsets * model.step
    order = np.argsort(-heights, axis=1, kind="stable")[:, :count]
    # A parabola can overshoot, so it may claim at most half of the power that the grid leaves.
    heights = np.minimum(heights, (on_grid + total_power(values)[:, None]) / 2)
    return Peaks(heights[windows, order], steering.model.confine(parameters[windows, order]))


def _highest_points(power: Array, model: WaveModel, count: int) -> Array:
    """Return the highest grid points of which none touches another, as (window, point)."""
    remaining, windows, points = power.copy(), np.arange(len(power))[:, None], []
    for _ in range(count):
        points.append(remaining.argmax(axis=1))
        remaining[windows, model.surroundings[points[-1]]] = -1
    return np.column_stack(points)
