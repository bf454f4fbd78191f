"""An arrival, and the conversion of fitted waves to arrivals."""

from dataclasses import dataclass

import numpy as np

from seisdoa.common.numeric import Array, finite_or_none, squared
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.polarisation import describe_polarisation
from seisdoa.fitting.uncertainty import measured_slowness, parameter_covariances
from seisdoa.fitting.wavefronts import distances_km
from seisdoa.waves.slowness import SLOWNESS_COLUMNS, Slowness
from seisdoa.waves.wave_types import type_names

ARRIVAL_COLUMNS = (*SLOWNESS_COLUMNS, "power_fraction")
POLARISATION_COLUMNS = ("wave_type", "ellipticity", "incidence_deg")
DISTANCE_COLUMNS = ("distance_km", "distance_error_km")


@dataclass(frozen=True)
class Arrival:
    """One wave. Errors are one standard deviation, and None stands for undefined.

    Attributes
    ----------
    back_azimuth_deg, back_azimuth_error_deg
        Undefined if the slowness cannot be told from zero.
    slowness_s_km, slowness_error_s_km
        The horizontal slowness. It has no error if it was fixed.
    power_fraction
        The wave's share of the power in the window.
    above_background
        False for a steady wave, which is also present in the noise.
    snr_db
        The power of the wave over that of the noise at one sensor, so a clear arrival can be well
        below 0 dB. This and ``above_background`` are None if there was no noise to measure.
    sensor_snr_db
        The same value as ``snr_db``, under the name that detections use for it too.
    beam_snr_db
        The power of the wave over that of the noise on the whitened beam. It is None if there was
        no noise to measure, and for the waves in the background.
    error_correlation
        The correlation between the errors of slowness and back-azimuth. A stored result may lack
        it.
    wave_type
        "P", "SV", "SH" or "Rayleigh". A Love wave is "SH". It is None with a single component, and
        where the motion fits several types or none.
    ellipticity, retrograde
        The radial over the vertical amplitude of a Rayleigh wave, and its sense of rotation.
    incidence_deg
        The apparent angle of incidence of P or SV, from the direction of motion. It is not
        corrected for the free surface.
    distance_km, distance_error_km
        The epicentral distance from the array's centre, if the wavefront is measurably curved.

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
    error_correlation: float | None = None
    beam_snr_db: float | None = None
    wave_type: str | None = None
    ellipticity: float | None = None
    retrograde: bool | None = None
    incidence_deg: float | None = None
    distance_km: float | None = None
    distance_error_km: float | None = None

    @property
    def sensor_snr_db(self) -> float | None:
        return self.snr_db

    @property
    def slowness_s_deg(self) -> float:
        return self.slowness_s_km * KM_PER_DEGREE

    @property
    def trace_velocity_m_s(self) -> float | None:
        """The apparent velocity, under the name and in the unit that infrasound work uses."""
        return self.apparent_velocity_km_s and 1000 * self.apparent_velocity_km_s

    @property
    def slowness_covariance(self) -> Array:
        """The 2 x 2 covariance of the east and north slowness, in (s/km)^2."""
        return Slowness.from_columns(self).covariance


def arrival_columns(fit: WaveFit, recorded_power: Array) -> dict[str, Array]:
    """Return what is measured on fitted waves, each with the shape (..., wave).

    The polarisation is included only for three components, with ``wave_type`` as an index.
    """
    covariances = parameter_covariances(fit)
    slowness = measured_slowness(fit, covariances)
    columns = slowness.to_columns(fit.steering.model.has_fixed_slowness)
    columns |= describe_polarisation(fit, covariances, slowness)
    columns |= dict(zip(DISTANCE_COLUMNS, distances_km(fit, covariances), strict=True))
    return columns | {"power_fraction": power_fractions(fit, recorded_power)}


def arrivals_of(fit: WaveFit, recorded_power: Array) -> tuple[Arrival, ...]:
    """Describe the waves of one window, in the order of the fit."""
    if not fit.wave_count:
        return ()
    columns, arrivals = arrival_columns(fit, recorded_power), []
    for wave, (*_, upward) in enumerate(fit.steering.model.slowness_vectors(fit.parameters)):
        values: dict = {name: finite_or_none(column[wave]) for name, column in columns.items()}
        slowness, has_direction = values["slowness_s_km"], values["back_azimuth_deg"] is not None
        values["apparent_velocity_km_s"] = 1 / slowness if has_direction else None
        values["elevation_angle_deg"] = float(0.0 - np.degrees(np.arctan2(upward, slowness)))
        if values.get("wave_type") is not None:
            values["wave_type"] = type_names(columns["wave_type"])[wave]
        if values.get("retrograde") is not None:
            values["retrograde"] = bool(values["retrograde"])
        arrivals.append(Arrival(**values))
    return tuple(arrivals)


def power_fractions(fit: WaveFit, recorded_power: Array) -> Array:
    """Return each wave's share of the mean power in a bin. Interfering waves share their total."""
    explained = fit.explained_share * fit.snapshots.energy / fit.snapshots.channels
    interference = explained / np.maximum(fit.powers.sum(axis=-1), 1e-30)
    shares = wave_powers(fit) * np.expand_dims(
        interference / np.maximum(recorded_power, 1e-300), -1
    )
    return np.asarray(shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1))


def wave_powers(fit: WaveFit) -> Array:
    """Return each wave's mean power in one bin of one channel, in the data's units.

    The noise in the fitted signals is subtracted, and the gain of the whitening is divided out.
    Where noise swamps some bins that difference is unstable, so it is kept above half of the power
    that a wave with a flat spectrum would have.
    """
    snapshots = fit.snapshots
    noise = np.minimum(snapshots.noise_power, fit.misfit / (snapshots.channels - fit.wave_count))
    beams = squared(fit.signals).sum(axis=-1) * fit.signals.shape[-3] / fit.noise_gains
    gains = fit.whitening_gains / fit.noise_gains
    corrected = ((beams - np.expand_dims(noise, (-2, -1))) / gains).mean(axis=-2)
    flat = beams.mean(axis=-2) / gains.mean(axis=-2)
    return np.asarray(np.expand_dims(snapshots.unit, -1) * np.maximum(corrected, flat / 2))
