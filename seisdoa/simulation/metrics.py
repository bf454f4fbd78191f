"""Performance measures of spatial filters, spatial spectra and direction estimates.

As in the SSFNS paper, the snapshots are ``X = A S + N``, with the steering matrix ``A``, the
signals ``S`` and the noise ``N``. ``B`` is the spatial filter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, adjoint, squared, wrap_to_180
from seisdoa.simulation.scenes import Scene, steering_matrix


def largest_leak(spatial_filter: Array, steering: Array) -> float:
    """Return the paper's ``q``, the largest off-diagonal entry of ``|B A|``."""
    largest, block = 0.0, 256  # Working in blocks of rows limits the memory used.
    for first in range(0, len(spatial_filter), block):
        weights = spatial_filter[first : first + block] @ steering
        weights[np.arange(len(weights)), first + np.arange(len(weights))] = 0
        largest = max(largest, float(squared(weights).max()))
    return largest**0.5


def focusing_error(spatial_filter: Array, steering: Array) -> float:
    """Return the paper's SSFA, the Frobenius norm of ``B A - I``, without forming ``B A``."""
    energy = np.sum((adjoint(spatial_filter) @ spatial_filter) * (steering @ adjoint(steering)).T)
    trace = np.sum(spatial_filter.T * steering)
    return float(np.sqrt(max(energy.real - 2 * trace.real + len(spatial_filter), 0)))


@dataclass(frozen=True)
class FilterScores:
    """The paper's measures of a filter ``B`` on one scene. Norms are averaged over snapshots."""

    nsa: float  # |B N|
    esa: float  # |B A S - S|
    ca: float  # |B X - S|
    sir_db: float  # mean |S|^2 / mean |B A S - S|^2
    snr_db: float  # mean |S|^2 / mean |B N|^2
    snir_db: float  # mean |S|^2 / (mean |B A S - S|^2 + mean |B N|^2)


def filter_scores(spatial_filter: Array, scene: Scene) -> FilterScores:
    """Return NSA, ESA, CA, SIR_B, SNR_B and SNIR_B. A ratio whose divisor is zero is infinite."""
    noise = spatial_filter @ scene.noise
    interference = spatial_filter @ (scene.snapshots - scene.noise)
    np.subtract.at(interference, scene.indices, scene.signals)
    signal_power = squared(scene.signals).mean() if scene.signals.size else 0.0
    interference_power, noise_power = squared(interference).mean(), squared(noise).mean()
    return FilterScores(
        nsa=float(np.linalg.norm(noise, axis=0).mean()),
        esa=float(np.linalg.norm(interference, axis=0).mean()),
        ca=float(np.linalg.norm(noise + interference, axis=0).mean()),
        sir_db=_decibels(signal_power, interference_power),
        snr_db=_decibels(signal_power, noise_power),
        snir_db=_decibels(signal_power, interference_power + noise_power),
    )


def contrast_db(spectrum: Array, indices: ArrayLike) -> float:
    """Return the paper's COR, the mean power at the true directions divided by that elsewhere.

    A spectrum with sharp peaks scores well even if it misses a source, so also check `found_all`.
    """
    true = np.isin(np.arange(len(spectrum)), indices)
    return _decibels(spectrum[true].mean(), spectrum[~true].mean())


def angle_errors_deg(estimated_deg: ArrayLike, true_deg: ArrayLike) -> Array:
    """Return estimate minus truth for each source, by optimal assignment, or NaN if unmatched."""
    from scipy.optimize import linear_sum_assignment

    estimated, true = (np.atleast_1d(np.asarray(a, float)) for a in (estimated_deg, true_deg))
    differences = wrap_to_180(estimated - true[:, None])
    rows, columns = linear_sum_assignment(np.sqrt(np.abs(differences)))
    errors = np.full(len(true), np.nan)
    errors[rows] = differences[rows, columns]
    return errors


def found_all(estimated_deg: ArrayLike, true_deg: ArrayLike, tolerance_deg: float = 0.05) -> bool:
    """Return whether every source is found within the tolerance, with no spurious estimate.

    >>> found_all([359.99, 20], [20, 0]), found_all([0, 20, 40], [20, 0])
    (True, False)
    """
    errors = angle_errors_deg(estimated_deg, true_deg)
    return np.size(estimated_deg) == len(errors) and bool((np.abs(errors) <= tolerance_deg).all())


def cramer_rao_deg(scene: Scene) -> Array:
    """Return the Cramér-Rao bound on the standard deviation of each back-azimuth.

    This is Stoica and Nehorai's bound for deterministic signals. The covariance is at least
    ``noise_power / 2 * inv(Re[(D^H P D) * (S S^H)^T])``, where ``*`` is the elementwise product,
    ``D`` is the derivative of ``A`` by back-azimuth, and ``P`` projects out the columns of ``A``.
    """
    azimuths = scene.back_azimuths_deg
    if not 0 < len(azimuths) < len(scene.positions_m):
        raise InputError(f"No bound exists for {len(azimuths)} sources on this array.")
    steering = steering_matrix(scene.positions_m, azimuths, scene.wavelength_m)
    transverse = np.array([np.cos(np.radians(azimuths)), -np.sin(np.radians(azimuths))])
    slopes = 2j * np.pi * (scene.positions_m[:, :2] @ transverse) / scene.wavelength_m * steering
    slopes -= steering @ np.linalg.lstsq(steering, slopes, rcond=None)[0]
    fisher = ((adjoint(slopes) @ slopes) * (scene.signals @ adjoint(scene.signals)).T).real
    return np.degrees(np.sqrt(np.diag(np.linalg.inv(fisher)) * scene.noise_power / 2))


def _decibels(power: float, reference: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.float64(power) / reference))
