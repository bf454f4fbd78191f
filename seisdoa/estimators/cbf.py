"""The conventional (Bartlett, delay-and-sum) beamformer: ``mean_t |a^H x|^2 / (a^H a)^2``."""

from seisdoa.common.numeric import Array, adjoint, column_powers
from seisdoa.estimators.interface import MethodOutput, MethodSettings, output_from_peaks
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering


def cbf(snapshots: Snapshots, steering: Steering, settings: MethodSettings) -> MethodOutput:
    def power(vectors: Array, norms: Array) -> Array:
        return (column_powers(adjoint(snapshots.values) @ vectors) / norms**2).sum(axis=0)

    return output_from_peaks(steering.over_grid(power), snapshots, steering, settings, power=power)
