"""The stack that leaves the least noise, and passes the steered wave undistorted.

With ``C`` the cross-spectral matrix of the aligned noise, the weights at each frequency are
``C^-1 1 / (1^T C^-1 1)``, which sum to one (Capon, 1969, Proc. IEEE 57). They are applied to
overlapping frames. No frame is part of its own ``C``, or a weak signal would cancel itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisdoa.common.numeric import Array, mean_ignoring_gaps, squared
from seisdoa.noise.calibration import apart_from
from seisdoa.noise.model import NoiseModel, mean_powers, noise_model, quiet_windows

_BINS = 12  # in the band: the nulls on directional noise move little from one to the next
_UNFILTERED_FRAME = 256  # samples
_SKIRT = 1.6  # times a corner: beyond, the band-pass leaves too little to be worth weighing
_FOLDS = 6
_MOST_FRAMES = 400  # of noise: more gain nothing
# Of the noise's power in each bin. It keeps the weights small, so that 10% of gain error at the
# sensors changes the wave's amplitude by under 5% at ARCES.
_LOADING = 0.01
NOISE_FRAMES = 30  # that are read before a stretch, so that even a short one has its noise


def frame_samples(band_hz: tuple[float, float] | None, rate_hz: float) -> int:
    if band_hz is None:
        return _UNFILTERED_FRAME
    return 2 * round(rate_hz * max(_BINS / (band_hz[1] - band_hz[0]), 2 / band_hz[0]) / 2)


@dataclass(frozen=True, eq=False)
class NoiseWeighting:
    positions_km: Array
    band_hz: tuple[float, float] | None
    rate_hz: float

    @property
    def length(self) -> int:
        return frame_samples(self.band_hz, self.rate_hz)

    @property
    def taper(self) -> Array:
        """Applied before and after, and at half overlap its squares sum to one."""
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)

    def stack(self, aligned: Array, noise: Array | None = None) -> Array | None:
        """`noise` is aligned likewise, if some was given. None means that there is too little."""
        spectra = self._spectra(aligned)
        pool = spectra if noise is None else self._spectra(noise)
        starts = np.arange(pool.shape[2]) / 2
        quiet = quiet_windows(mean_powers(pool), starts)
        linear = mean_ignoring_gaps(aligned)
        frames = np.arange(spectra.shape[2])
        change, weighed = np.zeros((len(spectra), len(frames)), complex), False
        for fold in np.array_split(frames, min(_FOLDS, len(frames)) if noise is None else 1):
            usable = np.flatnonzero(quiet & (noise is not None or apart_from(starts, starts[fold])))
            usable = usable[:: 1 + len(usable) // _MOST_FRAMES]
            present = np.asarray(spectra[:, :, fold].any(axis=0))
            sets, which = np.unique(present.T, axis=0, return_inverse=True)
            for number, members in enumerate(sets):
                if model := self._model(pool[:, members][:, :, usable], starts[usable], members):
                    rows, weighed = fold[which.ravel() == number], True
                    beyond_mean = _weights(model) - 1 / members.sum()
                    change[:, rows] = np.einsum(
                        "fm,fmw->fw", beyond_mean, spectra[:, members][:, :, rows]
                    )
        return linear + self._in_time(change)[: len(linear)] if weighed else None

    @property
    def _bins(self) -> Array:
        frequencies = fft.rfftfreq(self.length, 1 / self.rate_hz)
        low, high = self.band_hz or (0, self.rate_hz / 2)
        inside = (frequencies > low / _SKIRT) & (frequencies < min(high * _SKIRT, self.rate_hz / 2))
        return np.flatnonzero(inside)

    def _spectra(self, aligned: Array) -> Array:
        """As (frequency, channel, frame), and zero where a channel does not fill a frame."""
        hop = self.length // 2
        padded = np.pad(aligned, ((0, 0), (0, self.length)), constant_values=np.nan)
        frames = sliding_window_view(padded, self.length, axis=1)[:, ::hop]
        spectra = fft.rfft(frames * self.taper)[..., self._bins]
        return np.nan_to_num(spectra).transpose(2, 0, 1)

    def _model(self, spectra: Array, starts: Array, members: Array) -> NoiseModel | None:
        """Each bin is brought to unit power, so that the loading is the same share of all."""
        if not spectra.size or not (levels := np.sqrt(squared(spectra).mean(axis=(1, 2)))).all():
            return None
        frequencies = self._bins * self.rate_hz / self.length
        unit = spectra / levels[:, None, None]
        return noise_model(frequencies, unit, starts, self.positions_km[members])

    def _in_time(self, spectra: Array) -> Array:
        whole = np.zeros((spectra.shape[1], self.length // 2 + 1), complex)
        whole[:, self._bins] = spectra.T
        first, second = np.split(fft.irfft(whole, self.length) * self.taper, 2, axis=1)
        first[1:] += second[:-1]
        return first.ravel()


def _weights(model: NoiseModel) -> Array:
    """Their conjugates, as (frequency, channel), which is what multiplies the spectra."""
    whitening = model.whitening(model.frequencies_hz, _LOADING)
    solved = whitening(whitening(np.ones((*model.spectra.shape[:2], 1), complex)))[:, :, 0]
    return np.asarray(solved.conj() / solved.sum(axis=1, keepdims=True).real)
