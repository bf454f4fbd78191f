"""Synthetic three-component records, made with none of the package's wave models."""

from dataclasses import dataclass

import numpy as np
import pandas
from obspy import Stream, Trace
from scipy.signal import hilbert

from seisdoa.simulation import wave_train
from tests.support import waves

# The azimuth and the dip of each channel of an instrument.
ZNE = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
UVW = {"U": (0, -35.26), "V": (120, -35.26), "W": (240, -35.26)}


def z12(azimuth):
    return {"Z": (0, -90), "1": (azimuth % 360, 0), "2": ((azimuth + 90) % 360, 0)}


@dataclass(frozen=True)
class Wave:
    """``shape`` is the incidence in degrees of P and SV, and the ellipticity of a Rayleigh wave."""

    kind: str
    back_azimuth: float
    slowness: float
    shape: float = 0.0
    amplitude: float = 1.0
    seed: int = 0
    distance_km: float | None = None

    def motion(self, times_s, position_km, **form):
        """Return the east, north and up motion at a site, for times since the onset."""
        toward = np.radians(self.back_azimuth)
        away = -np.array([np.sin(toward), np.cos(toward), 0])
        delay_s = waves.delays_s(position_km[None], self.back_azimuth, self.slowness)[0]
        spreading = 1
        if self.distance_km:
            path = position_km * [1, 1, 0] + self.distance_km * away
            delay_s += self.slowness * (np.linalg.norm(path) - path @ away)
            away = path / np.linalg.norm(path)
            spreading = np.sqrt(self.distance_km / np.linalg.norm(path))
        pulse = self.amplitude * spreading * wave_train(times_s - delay_s, seed=self.seed, **form)
        up, angle = np.array([0, 0, 1.0]), np.radians(self.shape)
        if self.kind == "Rayleigh":  # At the top of its ellipse, it moves toward the source.
            radial = -self.shape * hilbert(pulse).imag
            return (np.outer(up, pulse) + np.outer(away, radial)) / np.hypot(1, self.shape)
        direction = {
            "P": np.cos(angle) * up + np.sin(angle) * away,
            "SV": np.cos(angle) * away - np.sin(angle) * up,
            "SH": np.cross(away, up),
        }
        return np.outer(direction[self.kind], pulse)


def axis(azimuth, dip):
    azimuth, dip = np.radians([azimuth, dip])
    return np.array([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)])


def records(positions_km, planted, instruments=ZNE, noise=0.05, seed=0, seconds=70, onset_s=30):
    """Return a stream at 40 Hz and a station table. `instruments` may list one for each site."""
    times_s, random = np.arange(seconds * 40) / 40 - onset_s, np.random.default_rng(seed)
    if isinstance(instruments, dict):
        instruments = [instruments] * len(positions_km)
    stream, rows, network = Stream(), [], waves.inventory_of(positions_km)[0]
    for station, position, instrument in zip(network, positions_km, instruments, strict=True):
        motion = sum((w.motion(times_s, position) for w in planted), np.zeros((3, len(times_s))))
        for letter, (azimuth, dip) in instrument.items():
            codes = {"network": "XX", "station": station.code, "channel": f"SH{letter}"}
            samples = axis(azimuth, dip) @ motion + random.normal(0, noise, len(times_s))
            stream += Trace(samples, codes | {"sampling_rate": 40, "starttime": waves.START})
            place = {name: float(getattr(station, name)) for name in ("latitude", "longitude")}
            angles = {"azimuth": azimuth, "dip": dip}
            rows.append(codes | place | {"elevation_m": float(station.elevation)} | angles)
    return stream, pandas.DataFrame(rows)
