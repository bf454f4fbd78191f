"""The paper's measures of a filter and a spectrum, and the measures that a user cares about."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, adjoint, squared, wrap_to_180
from seisdoa.simulation.scenes import Scene, steering_matrix


def largest_leak(spatial_filter: Array, steering: Array) -> float:
    """The paper's ``q``: the largest entry of ``|B A|`` off its diagonal."""
    largest = 0.0
    for first in range(0, len(spatial_filter), 256):
        weights = spatial_filter[first : first + 256] @ steering
        weights[np.arange(len(weights)), first + np.arange(len(weights))] = 0
        largest = max(largest, float(squared(weights).max()))
    return largest**0.5


def focusing_error(spatial_filter: Array, steering: Array) -> float:
    """The paper's SSFA: the Frobenius norm of ``B A - I``, found without forming it."""
    size = np.sum((adjoint(spatial_filter) @ spatial_filter) * (steering @ adjoint(steering)).T)
    trace = np.sum(spatial_filter.T * steering)
    return float(np.sqrt(max(size.real - 2 * trace.real + len(spatial_filter), 0)))


@dataclass(frozen=True)
class FilterScores:
    """The paper's measures of a filter ``B`` on one scene. Norms are averaged over snapshots."""

    nsa: float  # |B N|
    esa: float  # |B A S - S|
    ca: float  # |B X - S|
    sir_db: float  # a source's mean power over that of B A S - S
    snr_db: float  # over that of B N
    snir_db: float  # over the sum of the two


def filter_scores(spatial_filter: Array, scene: Scene) -> FilterScores:
    """NSA, ESA, CA, SIR_B, SNR_B and SNIR_B. A ratio with nothing under it is infinite."""
    noise = spatial_filter @ scene.noise
    interference = spatial_filter @ (scene.snapshots - scene.noise)
    np.subtract.at(interference, scene.indices, scene.signals)
    nsa, esa, ca = (
        float(np.linalg.norm(part, axis=0).mean())
        for part in (noise, interference, noise + interference)
    )
    signal = squared(scene.signals).mean() if scene.signals.size else 0.0
    leaked, passed = squared(interference).mean(), squared(noise).mean()
    return FilterScores(
        nsa, esa, ca, *(_decibels(signal, part) for part in (leaked, passed, leaked + passed))
    )


def contrast_db(spectrum: Array, indices: ArrayLike) -> float:
    """The paper's COR: the mean power at the true directions over that at all others.

    It rewards a spiky spectrum even where that misses a source, so read it with `found_all`.
    """
    true = np.isin(np.arange(len(spectrum)), indices)
    return _decibels(spectrum[true].mean(), spectrum[~true].mean())


def angle_errors_deg(estimated_deg: ArrayLike, true_deg: ArrayLike) -> Array:
    """Estimate minus truth for each true source, paired one to one. NaN where none is left."""
    from scipy.optimize import linear_sum_assignment

    estimated, true = (np.atleast_1d(np.asarray(a, float)) for a in (estimated_deg, true_deg))
    differences = wrap_to_180(estimated - true[:, None])
    rows, columns = linear_sum_assignment(np.sqrt(np.abs(differences)))
    errors = np.full(len(true), np.nan)
    errors[rows] = differences[rows, columns]
    return errors


def found_all(estimated_deg: ArrayLike, true_deg: ArrayLike, tolerance_deg: float = 0.05) -> bool:
    """Whether every source is found to within the tolerance, and nothing else.

    >>> found_all([359.99, 20], [20, 0]), found_all([0, 20, 40], [20, 0])
    (True, False)
    """
    errors = angle_errors_deg(estimated_deg, true_deg)
    return np.size(estimated_deg) == len(errors) and bool((np.abs(errors) <= tolerance_deg).all())


def cramer_rao_deg(scene: Scene) -> Array:
    """The least standard deviation of any unbiased estimate of each back-azimuth.

    This is Stoica and Nehorai's bound for the scene's own signals, taken as unknown constants.
    """
    azimuths = scene.back_azimuths_deg
    if not 0 < len(azimuths) < len(scene.positions_m):
        raise InputError(f"No bound exists for {len(azimuths)} sources on this array.")
    columns = steering_matrix(scene.positions_m, azimuths, scene.wavelength_m)
    across = np.array([np.cos(np.radians(azimuths)), -np.sin(np.radians(azimuths))])
    slopes = 2j * np.pi * (scene.positions_m[:, :2] @ across) / scene.wavelength_m * columns
    slopes -= columns @ np.linalg.lstsq(columns, slopes, rcond=None)[0]
    information = ((adjoint(slopes) @ slopes) * (scene.signals @ adjoint(scene.signals)).T).real
    return np.degrees(np.sqrt(np.diag(np.linalg.inv(information)) * scene.noise_power / 2))


def _decibels(power: float, reference: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.float64(power) / reference))
