"""The conventional (Bartlett, delay-and-sum) beamformer: ``mean_t |a^H x|^2 / (a^H a)^2``."""

from functools import partial

from seisdoa.common.numeric import Array, adjoint, column_powers
from seisdoa.estimators.counting import leading_peaks
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.geometry.steering import Steering


def cbf(snapshots: Snapshots, steering: Steering, request: Request) -> MethodOutput:
    spectrum = beam_power(snapshots, steering)
    indices, picks = leading_peaks(spectrum, snapshots, steering, request)
    return MethodOutput(indices, spectrum, picks, power=partial(_power, snapshots))


def beam_power(snapshots: Snapshots, steering: Steering) -> Array:
    return steering.over_looks(partial(_power, snapshots))


def _power(snapshots: Snapshots, columns: Array, norms: Array) -> Array:
    return (column_powers(adjoint(snapshots.compact) @ columns) / norms**2).sum(axis=0)
