"""Synthetic ambient noise: many uncorrelated surface waves with known dispersion curves."""

from dataclasses import dataclass

import numpy as np
import pandas
from obspy import Stream, Trace

from tests.support import waves


def normal_curve(frequencies_hz):
    """Return the velocity in m/s of a soft layer on stiffer ground."""
    return 190 + 420 / (1 + (frequencies_hz / 4.5) ** 3)


def inverted_curve(frequencies_hz):
    """Under a stiff crust, the velocity has a minimum and then rises again."""
    return 170 + 400 / (1 + (frequencies_hz / 3.5) ** 4) + 110 / (1 + (12 / frequencies_hz) ** 3)


def love_curve(frequencies_hz):
    return 175 + 400 / (1 + (frequencies_hz / 3.2) ** 2.5)


def higher_curve(frequencies_hz):
    return 300 + 400 / (1 + (frequencies_hz / 8) ** 3)


@dataclass(frozen=True)
class Mode:
    """Waves from back-azimuths within ``sector_deg``. Those of no ellipticity are Love waves."""

    curve: object
    ellipticity: float | None = 0.7
    amplitude: float = 1.0
    sector_deg: tuple = (0, 360)


def sites_m(seed=0):
    """Return an uneven array of ten sites, about 60 m across."""
    inner, outer = waves.ring_km(4, 0.012, seed), waves.ring_km(7, 0.032, seed + 1)[1:]
    return 1000 * np.vstack([inner, outer])[:, :2]


def record(modes, positions_m, components="Z", seconds=900, rate=60, noise=0.3, seed=0):
    """Return a stream and a station table. Each mode comes from 60 directions of unequal power."""
    random, count = np.random.default_rng(seed), seconds * rate
    frequencies_hz = np.fft.rfftfreq(count, 1 / rate)[1:]

    def white(rows):
        return random.normal(size=(rows, len(frequencies_hz), 2)) @ [1, 1j]

    motion = noise * white(3 * len(positions_m)).reshape(3, len(positions_m), -1)
    for mode in modes:
        wavenumbers = 2 * np.pi * frequencies_hz / mode.curve(frequencies_hz)
        shares = random.dirichlet(np.ones(60))
        for azimuth, share in zip(
            np.radians(random.uniform(*mode.sector_deg, 60)), shares, strict=True
        ):
            east, north = np.sin(azimuth), np.cos(azimuth)
            phases = np.outer(positions_m @ [east, north], wavenumbers).astype("f4")
            wave = (
                mode.amplitude * np.sqrt(share) * white(1) * (np.cos(phases) + 1j * np.sin(phases))
            )
            gains = (0, east, -north)
            if mode.ellipticity is not None:
                gains = (1, -1j * mode.ellipticity * north, -1j * mode.ellipticity * east)
            for row, gain in enumerate(gains[: len(components)]):
                motion[row] += gain * wave
    samples = np.fft.irfft(
        np.pad(motion / (1 + frequencies_hz / 3), ((0, 0), (0, 0), (1, 0))), count
    )
    names = [f"S{number}" for number in range(len(positions_m))]
    header = {"network": "XX", "sampling_rate": rate, "starttime": waves.START}
    stream = Stream(
        Trace(trace, header | {"station": name, "channel": f"HH{letter}"})
        for letter, traces in zip(components, samples, strict=False)
        for name, trace in zip(names, traces, strict=True)
    )
    stations = {"station": names, "east_m": positions_m[:, 0], "north_m": positions_m[:, 1]}
    return stream, pandas.DataFrame(stations)


SCENES = {
    "all sides": [Mode(normal_curve)],
    "one side": [Mode(normal_curve, sector_deg=(40, 80))],
    "velocity inversion": [Mode(inverted_curve)],
    "strong higher mode": [Mode(normal_curve), Mode(higher_curve, 0.4)],
}
