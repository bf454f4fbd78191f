"""Synthetic narrowband snapshots of plane waves from known directions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.simulation.layouts import Seed, require_affordable
from seisdoa.waves.model import phase_factors

PAPER_WAVELENGTH_M = 15.0  # The SSFNS paper simulates waves of 100 Hz at 1500 m/s.


def steering_matrix(
    positions_m: ArrayLike, back_azimuths_deg: ArrayLike, wavelength_m: float = PAPER_WAVELENGTH_M
) -> Array:
    """Return the plane-wave steering vectors ``exp(2 pi i r.u / wavelength)`` as columns.

    ``r`` is a sensor's position, ``u`` points toward the source, and the wavelength is horizontal.
    """
    angles = np.radians(np.asarray(back_azimuths_deg, float))
    toward = np.array([np.sin(angles), np.cos(angles)])
    positions = np.asarray(positions_m, float)
    require_affordable(len(positions) * angles.size, "steering terms")
    lead_m = positions[:, :2] @ toward
    return np.asarray(phase_factors(np.ones(1), -lead_m / wavelength_m)[0])


@dataclass(frozen=True, eq=False)
class Scene:
    """Synthetic snapshots, with the true directions, signals and noise that they are made of.

    ``signals`` has a row for each of ``back_azimuths_deg``, and ``noise`` has one for each
    sensor. The look directions, ``grid_deg``, are evenly spaced from north.
    """

    positions_m: Array
    wavelength_m: float
    grid_deg: Array
    back_azimuths_deg: Array
    signals: Array
    noise: Array
    noise_power: float

    @cached_property
    def snapshots(self) -> Array:
        """Return the recorded data, with shape (sensors, snapshots)."""
        columns = steering_matrix(self.positions_m, self.back_azimuths_deg, self.wavelength_m)
        return columns @ self.signals + self.noise

    @cached_property
    def steering(self) -> Array:
        """Return the steering vectors of the grid, with shape (sensors, directions)."""
        return steering_matrix(self.positions_m, self.grid_deg, self.wavelength_m)

    @property
    def indices(self) -> Array:
        """Return the index of the grid direction nearest to each source."""
        size = len(self.grid_deg)
        return np.rint(self.back_azimuths_deg * size / 360).astype(int) % size


def make_scene(
    positions_m: ArrayLike,
    sources: int | ArrayLike,
    *,
    snapshots: int = 1,
    snr_db: float = 20.0,
    coherence: float = 0.0,
    on_grid: bool = True,
    directions: int = 3600,
    wavelength_m: float = PAPER_WAVELENGTH_M,
    seed: Seed = None,
) -> Scene:
    """Simulate sources of unit power and random phase in white noise.

    Parameters
    ----------
    positions_m
        The (east, north) position of each sensor.
    sources
        The back-azimuths in degrees, or the number of sources to place at random.
    snr_db
        The ratio of the total signal power to the noise power at one sensor. With no source, the
        noise has the power that it would have with one.
    coherence
        The magnitude of the correlation between sources, from 0 (independent) to 1 (coherent).
    on_grid
        Whether random sources fall exactly on one of the `directions`.

    Examples
    --------
    >>> from seisdoa import simulation, solve
    >>> scene = make_scene(simulation.make_layout("uniform", 32, 8000, seed=1), [40, 200], seed=1)
    >>> sorted(scene.grid_deg[solve(scene.snapshots, scene.steering).indices].tolist())
    [40.0, 200.0]
    """
    if not 0 <= coherence <= 1 or snapshots < 1:
        raise InputError(
            f"Give coherence in [0, 1] and snapshots > 0, not {coherence}, {snapshots}."
        )
    random = np.random.default_rng(seed)
    positions = np.asarray(positions_m, float)
    count = int(sources) if isinstance(sources, int | np.integer) else np.size(sources)
    limits.require(directions, limits.LOOK_DIRECTIONS, "directions", "Give fewer.")
    require_affordable(max(len(positions), count) * float(snapshots), "samples")
    require_affordable(len(positions) * count, "steering terms")
    grid = np.arange(directions) * 360 / directions
    if not isinstance(sources, int | np.integer):
        azimuths = np.atleast_1d(np.asarray(sources, float))
    elif on_grid:
        azimuths = random.choice(grid, sources, replace=False)
    else:
        azimuths = random.uniform(0, 360, sources)

    def random_phases(*shape: int) -> Array:
        return np.exp(2j * np.pi * random.random(shape))

    shared = random_phases(len(azimuths), 1) * random_phases(1, snapshots)
    independent = random_phases(len(azimuths), snapshots)
    signals = np.sqrt(coherence) * shared + np.sqrt(1 - coherence) * independent
    noise_power = max(len(azimuths), 1) / 10 ** (snr_db / 10)
    noise = random.normal(0, np.sqrt(noise_power / 2), (len(positions), 2 * snapshots))
    return Scene(positions, wavelength_m, grid, azimuths, signals, noise.view(complex), noise_power)
