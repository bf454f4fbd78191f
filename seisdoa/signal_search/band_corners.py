"""The corners of a signal's band, within which it stands above the noise and is coherent."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from seisdoa.arrivals.background import fit_whitened
from seisdoa.arrivals.window import measure_noise
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import runs
from seisdoa.fitting.snapshots import NOISE_FLUCTUATION
from seisdoa.fitting.steering import ArraySteering
from seisdoa.io.inputs import Inputs
from seisdoa.noise.calibration import CalibratedNoise
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.preprocessing.reading import read_window
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.selection.window import plan_window
from seisdoa.signal_search.signals import Signal, is_coherent
from seisdoa.waves.fixed_elevation import FixedElevation
from seisdoa.waves.model import upward_slowness

_MIN_HALF_OCTAVES = 3  # A narrower band would let aliases through.
_MIN_BEAM_SNR = 3  # On the whitened beam, noise alone reaches this in 5% of the bins.


def choose_band(signal: Signal, inputs: Inputs, options: Options, limits: SearchLimits) -> Pair:
    """Test each half octave from one octave below the signal's candidate band to one above it."""
    assert options.duration is not None
    tried = [to_two_digits(signal.candidate.band_hz[0] * 2 ** (step / 2)) for step in range(-2, 7)]
    corners = [hz for hz in tried if 1 / options.duration <= hz < 0.9 * limits.highest_hz]
    if corners != tried and limits.highest_hz < 1.6 * max(corners, default=0):
        corners.append(limits.highest_hz)  # The highest usable frequency ends the last part.
    inputs = replace(inputs, channels=signal.channels)
    snr = np.array(
        [_coherent_snr(signal, inputs, replace(options, band=b)) for b in pairwise(corners)]
    )
    useful = snr > _MIN_BEAM_SNR
    useful[1:-1] |= useful[:-2] & useful[2:]  # A notch in the spectrum does not end the band.
    if not useful.any() or len(snr) < _MIN_HALF_OCTAVES:
        return signal.candidate.band_hz
    first, stop = max(runs(useful), key=lambda run: np.log1p(snr[slice(*run)]).sum())
    while stop - first < _MIN_HALF_OCTAVES:  # Noise does less harm at low frequencies.
        first, stop = (first - 1, stop) if first else (first, stop + 1)
    return corners[first], corners[stop]


def _coherent_snr(signal: Signal, inputs: Inputs, options: Options) -> float:
    """Return the signal's whitened beam power over the residual, or zero if it is not coherent."""
    try:
        plan = plan_window(inputs, None, options, Notes())
        data = read_window(inputs.archive, plan, options, Notes())
    except InputError:
        return 0.0
    batch, noise_batch = data.transform(options.band_hz, Notes())
    if (noise := measure_noise(data, batch, noise_batch)) is None:
        return 0.0
    model = FixedElevation(
        signal.slowness_s_km, float(upward_slowness(signal.slowness_s_km, options.velocity))
    )
    steering = ArraySteering(data.layout, batch.frequencies_hz, model)
    direction = np.full((1, 1, 1), signal.back_azimuth_deg or 0.0)
    fit = fit_whitened(batch.spectra, steering, CalibratedNoise(noise), [direction])[0]
    sensors, noise_power = fit.snapshots.channels, fit.snapshots.noise_power
    beam, residual = fit.snapshots.energy - fit.misfit, fit.misfit / (sensors - 1)
    coherent = is_coherent(
        beam, (sensors - 1) * (residual - NOISE_FLUCTUATION * noise_power), sensors
    )
    return float(coherent * beam / max(residual, noise_power))
