"""One detection or pick, whatever the format that it was read from."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Pick:
    """An onset at an array or a single station. NaN or an empty text stands for unknown.

    ``onset`` is in seconds since 1970, and errors are one standard deviation. ``phase`` is the name
    that the input gave. ``origin`` names the file and the row, for messages.
    """

    array: str
    latitude: float
    longitude: float
    elevation_m: float
    onset: float
    onset_error_s: float = math.nan
    back_azimuth_deg: float = math.nan
    back_azimuth_error_deg: float = math.nan
    slowness_s_km: float = math.nan
    slowness_error_s_km: float = math.nan
    phase: str = ""
    wave_type: str = ""
    synthetic: bool = False
    origin: str = field(default="", compare=False)
