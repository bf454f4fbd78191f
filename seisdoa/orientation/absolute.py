"""The direction of north, from the particle motion of waves whose direction the verticals give.

A P wave moves the ground up and away from the source in phase. A retrograde Rayleigh wave moves it
toward the source at the top of its ellipse. Either way, the horizontal motion that is coherent with
the vertical beam shows the radial direction in the sensors' frame, and the array measures the same
direction on the map.
"""

from collections.abc import Sequence

import numpy as np

from seisdoa.common.notes import MIN_SENSORS
from seisdoa.common.numeric import Array, squared
from seisdoa.fitting.search import strongest_wave
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering
from seisdoa.geometry.layout import Layout
from seisdoa.orientation.cells import Band, unit_amplitude
from seisdoa.orientation.relative import SLOWEST_S_KM, Orientations
from seisdoa.orientation.votes import (
    error_deg,
    is_majority,
    is_significant,
    outvotes,
    strong_weight,
)
from seisdoa.selection.orientation import PARALLEL_DEG
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.model import coarsest_step_s_km

_GRID_STEPS = 16  # The search has this radius. Shorter waves are left to a lower band.
_MIN_GRID_STEPS = 1  # A wave whose slowness is less than one step has no clear direction.
# Flatter ellipses may be prograde, like those of SV, and of Rayleigh waves at a site's resonance.
_MAX_ELLIPTICITY = 1.5
_PATH_ERROR_DEG = 5.0  # Earth structure turns the motion away from the direction of travel.


def oriented_to_north(
    bands: Sequence[Band], layout: Layout, relative: Orientations, velocity_km_s: float
) -> Orientations | None:
    """Turn relative orientations to true north, or return None if no wave shows where that is."""
    has_vertical = np.any([band.motion[:, :, 2].any(axis=(0, 2)) for band in bands], axis=0)
    usable = np.flatnonzero(np.isfinite(relative.turn_deg) & has_vertical)
    if len(usable) < MIN_SENSORS or (layout := layout.of_channels(usable)).is_line:
        return None
    turns = np.radians(relative.turn_deg[usable, None])
    votes = []
    for band in bands:
        east, north, up = np.moveaxis(unit_amplitude(band.loudest.motion[:, usable]), 2, 0)
        east = east * relative.handedness[usable, None]
        east, north = (
            east * np.cos(turns) + north * np.sin(turns),
            north * np.cos(turns) - east * np.sin(turns),
        )
        motion = np.stack([east, north, up]).swapaxes(-1, -2)
        votes.append(_votes(motion, band.frequencies_hz, layout, velocity_km_s))
    if not is_significant(np.concatenate(votes, axis=1)).any():
        votes = [strong_weight(np.abs(own)) * np.exp(1j * np.angle(own)) for own in votes]
        if not is_majority(np.concatenate(votes, axis=1)).any():
            return None
    by_band = np.stack([own.sum(axis=1) for own in votes], axis=1)
    rotated, mirrored = np.concatenate(votes, axis=1)
    chosen = int(outvotes(mirrored, rotated))
    scatter_deg = error_deg(mirrored if chosen else rotated, by_band[chosen])
    if scatter_deg > PARALLEL_DEG:
        return None
    turn_deg = float(np.degrees(np.angle(by_band[chosen].sum())))
    return relative.turned(turn_deg, -1 if chosen else 1, np.hypot(scatter_deg, _PATH_ERROR_DEG))


def _votes(motion: Array, frequencies_hz: Array, layout: Layout, velocity_km_s: float) -> Array:
    """Return each cell's vote for the turn, without and then with a mirror image.

    The motion has the shape (east north up, cell, frequency, instrument).
    """
    step = coarsest_step_s_km(layout, frequencies_hz[-1])
    motion = motion[:, motion[2].any(axis=(1, 2))]
    if _MIN_GRID_STEPS * step > SLOWEST_S_KM or not motion.size:
        return np.zeros((2, 0))
    model = FreeSlowness(min(_GRID_STEPS * step, SLOWEST_S_KM + step), step, velocity_km_s)
    steering = ArraySteering(layout, frequencies_hz.astype(np.float32), model)
    parameters = strongest_wave(Snapshots.from_spectra(motion[2], steering), steering).parameters
    vectors = steering.vectors(parameters)[..., 0]
    beams = (motion * vectors.conj()).mean(axis=-1) / np.abs(vectors).mean(axis=-1)
    powers = np.maximum(squared(beams).sum(axis=-1), 1e-30)
    semblance = powers[2] / squared(motion[2]).mean(axis=-1).sum(axis=-1)

    horizontal_power = powers[0] + powers[1]
    east, north = (beams[:2] * beams[2].conj()).sum(axis=-1) / np.sqrt(horizontal_power * powers[2])
    # SV also moves in phase, but in the opposite sense. It is the more horizontal of the two.
    is_p = horizontal_power < powers[2]
    toward = -(north.imag + 1j * east.imag) - is_p * (north.real + 1j * east.real)
    slowness = parameters[:, 0, 1] + 1j * parameters[:, 0, 0]
    is_resolved = (np.abs(slowness) >= _MIN_GRID_STEPS * step) & (
        np.abs(slowness) < model.max_slowness_s_km - step / 2
    )
    is_retrograde = horizontal_power < _MAX_ELLIPTICITY**2 * powers[2]
    weights = is_resolved * is_retrograde * semblance * np.abs(toward)
    return np.asarray(
        weights * np.exp(1j * np.angle([slowness * toward.conj(), slowness * toward]))
    )
