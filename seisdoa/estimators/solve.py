"""Running an estimator by name, and `solve`, which applies one to any array of complex samples."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common import limits
from seisdoa.common.errors import InputError, unknown_name_error
from seisdoa.common.numeric import Array
from seisdoa.estimators.interface import MethodOutput, MethodSettings, Solution
from seisdoa.estimators.registry import DEFAULT_METHOD, ESTIMATORS, FALSE_ALARM
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering, SteeringMatrix


def run_method(
    method: str, snapshots: Snapshots, steering: Steering, settings: MethodSettings
) -> MethodOutput:
    if method not in ESTIMATORS:
        raise unknown_name_error("method", method, ESTIMATORS)
    directions = len(steering.grid)
    most = min(snapshots.channels - 1, directions)
    if settings.sources is not None and settings.sources > most:
        raise InputError(
            f"{snapshots.channels} sensors and {directions} directions can separate at most "
            f"{most} sources, not {settings.sources}."
        )
    if snapshots.energy == 0 or settings.sources == 0:
        return MethodOutput(np.empty(0, int), np.zeros(directions), np.empty(0, int))
    return ESTIMATORS[method].load()(snapshots, steering, settings)


def solve(
    snapshots: ArrayLike,
    steering: ArrayLike,
    *,
    method: str = DEFAULT_METHOD,
    sources: int | None = None,
    max_iterations: int | None = None,
    threshold: float | None = None,
    false_alarm: float = FALSE_ALARM,
) -> Solution:
    """Find which columns of `steering` hold a source, in ``X = A S + N``.

    Parameters
    ----------
    snapshots
        ``X``, complex, of shape (sensors, snapshots). The snapshots are taken as independent.
    steering
        ``A``, complex, of shape (sensors, directions).
    method
        ``ssfns-plus``, ``ssfns``, ``cbf``, ``mvdr``, ``music`` or ``l1svd``.
    sources
        The number of sources, where it is known.
    max_iterations
        The maximum number of iterations. ``ssfns`` does six, or `sources`, by default.
    threshold
        ``ssfns`` stops when its spectrum's peak falls below this power.
    false_alarm
        The accepted chance of counting one source too many.

    Returns
    -------
    Solution
        The columns that hold a source, strongest first, and the power of every column.

    References
    ----------
    ``ssfns``: Deng, Dou and Xu, Spatial Signal Focusing and Noise Suppression for
    Direction-of-Arrival Estimation in Large-Aperture 2D Arrays under Demanding Conditions.
    ``ssfns-plus`` is this project's extension of it. ``mvdr``: Capon (1969), Proc. IEEE 57.
    ``music``: Schmidt (1986), IEEE Trans. Antennas Propag. 34. ``l1svd``: Malioutov, Cetin and
    Willsky (2005), IEEE Trans. Signal Process. 53.

    Examples
    --------
    >>> steering = np.exp(1j * np.pi * np.outer(np.arange(12), np.linspace(-0.9, 0.9, 37)))
    >>> solve(2 * steering[:, [30]] + steering[:, [4]], steering).indices.tolist()
    [30, 4]
    """
    data, columns = _complex_matrix(snapshots, "snapshots"), _complex_matrix(steering, "steering")
    if len(data) != len(columns) or len(data) < 2:
        raise InputError(
            f"snapshots {data.shape} and steering {columns.shape} need the same number of rows, "
            "one for each of at least two sensors."
        )
    limits.require(len(data), limits.SENSORS, "sensors", "Check that each row is a sensor.")
    limits.require(columns.shape[1], limits.LOOK_DIRECTIONS, "directions", "Use a coarser grid.")
    matrix = SteeringMatrix(columns[None])
    norms = matrix.norms()
    if not (np.isfinite(data).all() and np.isfinite(norms).all()):
        raise InputError("snapshots and steering must be finite, with no NaN.")
    if not norms.all():
        raise InputError(f"Column {norms.argmin()} of steering is all zeros.")
    for name, number in (("sources", sources), ("max_iterations", max_iterations)):
        if number is not None and not (isinstance(number, int | np.integer) and number >= 0):
            raise InputError(f"{name} must be a whole number, zero or more, not {number!r}.")
    if not 0 < false_alarm < 1:
        raise InputError(f"false_alarm must lie between 0 and 1, not {false_alarm!r}.")

    settings = MethodSettings(sources, max_iterations, threshold, false_alarm)
    found = run_method(method, Snapshots.from_samples(data[None], data.shape[1]), matrix, settings)
    for message in found.warnings:
        warnings.warn(message, stacklevel=2)
    return Solution(found.indices, found.spectrum, found.picks, found.warnings)


def _complex_matrix(values: ArrayLike, name: str) -> Array:
    try:
        matrix = np.asarray(values, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if matrix.ndim not in (1, 2) or not matrix.size:
        raise InputError(
            f"{name} must be a matrix with a row per sensor, not shape {matrix.shape}."
        )
    return matrix.reshape(len(matrix), -1)
