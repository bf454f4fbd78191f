"""From one window's bins to arrivals with errors, by any method."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisdoa.arrivals.directions import directions
from seisdoa.arrivals.snapshots import ONE_FREQUENCY, WindowSpectra
from seisdoa.common.numeric import Array, finite_or_none, squared
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.estimators.counting import is_own_wave, is_significant
from seisdoa.estimators.fitting import Fit, fit_at, refine
from seisdoa.estimators.model import MethodOutput, Request, Snapshots
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.estimators.solve import run_method
from seisdoa.estimators.uncertainty import covariances
from seisdoa.geometry.looks import Looks, Plane
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.options import Options
from seisdoa.preprocessing.record import TAPER_REDUNDANCY

_FEWEST_FOR_COVARIANCE = 4  # bins, so that two sources still leave a noise subspace
_SAME_PEAK_STEPS = 1.5  # a refined point this near its grid point is still the method's own


@dataclass(frozen=True)
class Arrival:
    """One wave. Errors are one standard deviation, and None stands for undefined.

    The back-azimuth is undefined where the slowness cannot be told from zero, and the slowness
    has no error where it was fixed. ``power_fraction`` is the wave's share of the window's power.
    ``above_background`` is false for a steady wave, which the noise holds too. ``snr_db`` is the
    wave's power over the noise's at one sensor, so a clear arrival can be well below 0 dB. Both are
    None where there was no noise to measure.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> arrival = seisdoa.estimate(stream, stations, event=event, band=(0.5, 4)).arrivals[0]
    >>> round(arrival.back_azimuth_deg), round(arrival.apparent_velocity_km_s)
    (152, 8)
    """

    back_azimuth_deg: float | None
    back_azimuth_error_deg: float | None
    slowness_s_km: float
    slowness_error_s_km: float | None
    apparent_velocity_km_s: float | None
    elevation_angle_deg: float
    power_fraction: float
    above_background: bool | None = None
    snr_db: float | None = None

    @property
    def slowness_s_deg(self) -> float:
        return self.slowness_s_km * KM_PER_DEGREE

    @property
    def trace_velocity_m_s(self) -> float | None:
        """The apparent velocity, as infrasound work names and quotes it."""
        return self.apparent_velocity_km_s and 1000 * self.apparent_velocity_km_s


@dataclass(frozen=True, eq=False)
class MethodArrivals:
    """One method's arrivals, with their points in the same order, its spectrum and its input."""

    arrivals: tuple[Arrival, ...]
    points: Array
    spectrum: Array
    warnings: tuple[str, ...]
    window: WindowSpectra


def steering_mode(options: Options, aperture_km: float, looks: Looks) -> str:
    """``centre`` if one steering frequency will serve the whole band, and otherwise ``per-bin``."""
    if options.steering != "auto":
        return options.steering
    low, high = options.band_hz
    narrow = (
        options.band is None and aperture_km * looks.largest_s_km * (high - low) < ONE_FREQUENCY
    )
    return "centre" if narrow else "per-bin"


def find_arrivals(
    window: WindowSpectra, method: str, options: Options, aperture_km: float, thorough: bool = True
) -> MethodArrivals:
    request = Request(
        options.sources,
        options.max_iterations,
        options.threshold,
        options.false_alarm,
        real_waves=True,
        thorough=thorough,
        strongest=window.pilot,
    )
    snapshots, steering = _snapshots_for(method, window, options, aperture_km)
    output = run_method(method, snapshots, steering, request)
    points = output.points
    if points is None:
        points = _settle(output, steering, window, request)
    fit = fit_at(window.snapshots, window.steering, points)
    arrivals = describe(fit, window.steering, _power_fractions(fit, window))
    order = sorted(range(len(fit)), key=lambda index: -arrivals[index].power_fraction)
    ranked = tuple(arrivals[index] for index in order)
    return MethodArrivals(ranked, points[order], output.spectrum, output.warnings, window)


def _snapshots_for(
    method: str, window: WindowSpectra, options: Options, aperture_km: float
) -> tuple[Snapshots, PlaneWaves]:
    frequencies, looks = window.steering.frequencies_hz, window.steering.looks
    needs_covariance = ESTIMATORS[method].needs_covariance
    can_share = needs_covariance or window.steering.whitening is None  # it differs from bin to bin
    if can_share and steering_mode(options, aperture_km, looks) == "centre":
        return window.grouped(len(frequencies), float(np.mean(options.band_hz)))
    if not needs_covariance or len(frequencies) == 1:
        return window.grouped(1)
    # One bin has no covariance, so neighbouring bins serve as each other's snapshots.
    spacing_hz = frequencies[1] - frequencies[0]
    size = max(
        ONE_FREQUENCY / (aperture_km * looks.largest_s_km * spacing_hz), _FEWEST_FOR_COVARIANCE
    )
    return window.grouped(len(frequencies) // max(1, int(len(frequencies) / size)))


def _settle(
    output: MethodOutput, steering: PlaneWaves, window: WindowSpectra, request: Request
) -> Array:
    """Take a grid method's peaks off the grid, and keep those that are waves of their own."""
    counted = request.sources is not None
    snapshots, per_bin = window.snapshots, window.steering
    kept = fit_at(snapshots, per_bin, steering.points[:0])
    for point in steering.points[output.indices if counted else output.picks]:
        if isinstance(steering.looks, Plane) and output.power is not None:
            point = _zoom(output.power, steering, point)
        trial = fit_at(snapshots, per_bin, np.vstack([kept.points, point]))
        if isinstance(steering.looks, Plane) and output.power is None:
            polished = refine(snapshots, per_bin, trial)
            if (
                np.abs(polished.points - trial.points).max()
                <= _SAME_PEAK_STEPS * steering.looks.step
            ):
                trial = polished
        if counted or (
            is_significant(kept, trial, snapshots, per_bin, request.false_alarm)
            and (not len(kept) or is_own_wave(kept, trial, snapshots, per_bin))
        ):
            kept = trial
    return kept.points


def _zoom(power: Callable[[Array, Array], Array], steering: PlaneWaves, point: Array) -> Array:
    """Climb a spectrum's peak on ever finer grids."""
    patch = np.mgrid[-2:3, -2:3].reshape(2, -1).T
    for level in range(1, 11):
        points = steering.looks.confine(point + patch * steering.looks.step / 2**level)
        point = points[power(steering.at(points), steering.norms(slice(None))).argmax()]
    return point


def _power_fractions(fit: Fit, window: WindowSpectra) -> Array:
    """Each wave's share of the recorded power. Waves that interfere share what they explain."""
    if not len(fit):
        return np.empty(0)
    explained = 1 - fit.misfit / window.snapshots.energy
    if window.steering.whitening is None:
        return fit.powers / fit.powers.sum() * explained
    interference = explained / fit.powers.sum()
    shares = interference * window.wave_powers(fit) / squared(window.spectra).mean()
    return np.asarray(shares / max(shares.sum(), 1))


def describe(fit: Fit, steering: PlaneWaves, shares: Array) -> list[Arrival]:
    """The fit's sources as arrivals."""
    if not len(fit):
        return []
    looks = steering.looks
    scatter = covariances(fit, steering, TAPER_REDUNDANCY)
    azimuth, azimuth_error, slowness, slowness_error = directions(looks, fit.points, scatter)
    elevation = -np.degrees(np.arctan2(looks.vectors(fit.points)[:, 2], slowness)) + 0.0
    return [
        Arrival(
            finite_or_none(azimuth[k]),
            finite_or_none(azimuth_error[k]),
            float(slowness[k]),
            finite_or_none(slowness_error[k]),
            None if math.isnan(azimuth[k]) else float(1 / slowness[k]),
            float(elevation[k]),
            float(shares[k]),
        )
        for k in range(len(fit))
    ]
