"""A measured dispersion curve, with all that its figure shows."""

from dataclasses import dataclass, fields, replace

import numpy as np

from seisdoa.common.numeric import Array

# These are the reasons for which a point is not reliable.
TOO_LONG = "wavelength too long"
ALIASED = "aliased"
SCATTERED = "too scattered"
INCOHERENT = "no coherent wave"
HIGHER_MODE = "possibly a higher mode"


@dataclass(frozen=True, eq=False)
class DispersionCurve:
    """The phase velocity of one type of wave. All arrays run over the frequencies first.

    Errors are one standard deviation, and NaN stands for what was not measured.

    Attributes
    ----------
    wave
        "rayleigh" or "love".
    reason
        Why each point is not reliable, or an empty text if it is.
    ellipticity
        The radial over the vertical amplitude of Rayleigh waves, if there are three components.
    other_velocity_m_s
        The velocity of a second mode, where one was separated from the first.
    image, image_velocities_m_s
        The share of the coherent power that waves of each velocity explain, as (frequency,
        velocity). It is NaN outside the range of wavenumbers that was searched. For Love waves it
        is a share of what the other horizontal motion leaves unexplained.
    directions
        The share of the waves' power that comes from each of 36 sectors of back-azimuth, the first
        of which is centred on north.
    longest_wavelength_m, alias_wavelength_m
        The array's limit of resolution, and the wavelength below which it has aliases.
    """

    wave: str
    frequency_hz: Array
    velocity_m_s: Array
    velocity_error_m_s: Array
    reason: Array
    ellipticity: Array
    ellipticity_error: Array
    other_velocity_m_s: Array
    image: Array
    image_velocities_m_s: Array
    directions: Array
    longest_wavelength_m: float
    alias_wavelength_m: float

    def at_frequencies(self, kept: Array) -> "DispersionCurve":
        arrays = {
            item.name: value[kept]
            for item in fields(self)
            if np.ndim(value := getattr(self, item.name)) and item.name != "image_velocities_m_s"
        }
        return replace(self, **arrays)
