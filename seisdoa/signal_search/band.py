"""The corners of a signal's band: where it stands above the noise, and is still coherent."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from seisdoa.arrivals.background import loading_for
from seisdoa.arrivals.window import noise_of
from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array, runs, squared
from seisdoa.estimators.model import LOUD
from seisdoa.geometry.looks import Ring, upward_slowness
from seisdoa.geometry.steering import phases
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.preprocessing.reading import read_channels
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.selection.window import plan_window
from seisdoa.signal_search.signals import Signal, is_coherent

_HALF_OCTAVES = range(-2, 7)  # the corners tried, from the scan's lower one
_NARROWEST = 3  # half octaves: a narrower band would let aliases through
_ABOVE_NOISE = 3  # times its power on the whitened beam, which noise reaches in 5% of bins


def band_of(signal: Signal, inputs: Inputs, options: Options, reach: SearchLimits) -> Pair:
    """Each half octave near the scan's band is judged on the beam, in the window of `options`."""
    assert options.duration is not None
    corners = [to_two_digits(signal.trial.band_hz[0] * 2 ** (step / 2)) for step in _HALF_OCTAVES]
    corners = [hz for hz in corners if 1 / options.duration <= hz < 0.9 * reach.highest_hz]
    if len(corners) < len(_HALF_OCTAVES) and reach.highest_hz < 1.6 * max(corners, default=0):
        corners.append(reach.highest_hz)
    inputs = replace(inputs, channels=signal.channels)
    snr = np.array(
        [
            _coherent_snr(signal.direction, inputs, replace(options, band=band_hz))
            for band_hz in pairwise(corners)
        ]
    )
    useful = snr > _ABOVE_NOISE
    useful[1:-1] |= useful[:-2] & useful[2:]  # a notch in the spectrum does not end the band
    if not useful.any() or len(snr) < _NARROWEST:
        return signal.trial.band_hz
    first, stop = max(runs(useful), key=lambda run: np.log1p(snr[run[0] : run[1]]).sum())
    while stop - first < _NARROWEST:  # noise does less harm at low frequencies
        first, stop = (first - 1, stop) if first else (first, stop + 1)
    return corners[first], corners[stop]


def _coherent_snr(direction: Array, inputs: Inputs, options: Options) -> float:
    """The whitened beam's power over what it leaves, or 0 if it leaves most of the signal."""
    try:
        plan = plan_window(inputs, None, options, Notes())
        channels = read_channels(inputs.archive, plan, options, Notes())
    except InputError:
        return 0.0
    record = channels.record(options.band_hz, Notes())
    if (noise := noise_of(channels, record)) is None:
        return 0.0
    ring = Ring(direction[2], float(upward_slowness(direction[2], options.velocity)))
    delays_s = channels.layout.positions_km @ ring.vectors(np.nan_to_num(direction[:1]))
    spectra = record.spectra()
    load = float(loading_for(0, squared(spectra).mean(), noise))
    whitening = noise.whitening(record.frequencies_hz, load)
    data = whitening(spectra[:, :, None])[:, :, 0]
    wave = whitening(phases(record.frequencies_hz, delays_s[:, None]))[:, :, 0]
    beam = (squared((wave.conj() * data).sum(axis=1)) / squared(wave).sum(axis=1)).mean()
    others = len(delays_s) - 1
    left = (squared(data).sum(axis=1).mean() - beam) / others
    coherent = is_coherent(beam, others * (left - LOUD), len(delays_s))
    return float(coherent * beam / max(left, 1))
