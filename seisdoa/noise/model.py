"""The cross-spectral matrix ``C`` of the noise, and the whitening ``C^(-1/2)`` that it gives.

``S`` is the mean of ``x x^H`` over quiet windows and neighbouring frequencies. With few samples its
small eigenvalues come out too small, so it is shrunk toward its diagonal. A real wave does not
match its steering vector exactly. That mismatch is treated as white noise in proportion to the
wave's power, and is added as diagonal loading:

    C = (1 - shrinkage) S + shrinkage diag(S) + loading I
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.special import polygamma

from seisdoa.common.notes import MIN_SENSORS
from seisdoa.common.numeric import Array, column_powers, evenly_spaced_indices, scaled_copy, squared
from seisdoa.fitting.snapshots import BINS_PER_SAMPLE
from seisdoa.fitting.whitening import (
    LoadedWhitening,
    TriangularWhitening,
    Whitening,
    neighbour_groups,
)
from seisdoa.geometry.layout import Layout

TOO_LITTLE_NOISE = (
    "The stretch given as --noise holds too little usable data to measure. Give a longer one "
    "within the record, or leave it out."
)
# A model needs this many non-overlapping windows, so that some remain in the cross-validation of
# `seisdoa.noise.calibration`.
MIN_NOISE_WINDOWS = 3.5
# Powers are kept above this share of the largest, so that single precision can invert the matrix.
MIN_POWER_SHARE = 1e-8


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Quiet windows of noise, as FFT bins with the shape (window, frequency, channel).

    ``starts`` holds the start of each window, in window lengths. ``groups`` lists the channels that
    are whitened together. A channel that is missing from the noise has zero bins, and is given the
    median power and no coherence with the others.
    """

    frequencies_hz: Array
    spectra: Array
    starts: Array
    groups: list[Array]

    def __getitem__(self, windows: Array) -> "NoiseModel":
        return replace(self, spectra=self.spectra[windows], starts=self.starts[windows])

    @cached_property
    def is_measured(self) -> Array:
        """A mask of the channels that are present in the noise."""
        return np.asarray(self.spectra[0].any(axis=0))

    @cached_property
    def _channel_powers(self) -> Array:
        powers = column_powers(self.spectra.reshape(len(self.starts), -1)) / len(self.starts)
        return powers.reshape(self.spectra.shape[1:])[:, self.is_measured]

    @cached_property
    def _median_powers(self) -> Array:
        """The power of the median channel at each frequency."""
        powers = np.median(self._channel_powers, axis=1)
        return np.asarray(np.maximum(powers, MIN_POWER_SHARE * powers.max()))

    @cached_property
    def power(self) -> float:
        """The mean power in one bin of the median channel."""
        return float(np.median(self._channel_powers.mean(axis=0)))

    @cached_property
    def independent_windows(self) -> float:
        return count_non_overlapping(self.starts)

    @property
    def sample_spectra(self) -> Array:
        """The spectra of up to eight windows, which tell persistent waves from transients."""
        count = min(8, int(self.independent_windows))
        return np.asarray(self.spectra[evenly_spaced_indices(len(self.starts), count)])

    @cached_property
    def matrices(self) -> list[Array]:
        """The matrix ``C / power`` without loading, for each group of channels."""
        return [self._shrunk_covariance(channels) for channels in self.groups]

    @property
    def is_incoherent(self) -> bool:
        """Whether the squared cross-powers sum to under 5% of the squared powers, as in wind."""
        total = sum(squared(matrices).sum() for matrices in self.matrices)
        diagonal = sum(squared(np.einsum("fii->fi", matrices)).sum() for matrices in self.matrices)
        return bool(total - diagonal < 0.05 * diagonal)

    @cached_property
    def is_gusty(self) -> bool:
        """Whether the noise of each channel rises and falls by itself, as it does in wind.

        The logarithm of a channel's power in a window is compared with that of the other channels.
        For stationary, incoherent noise with ``n`` samples, its variance is the trigamma function
        of ``n``. The noise counts as gusty if the variance is over 1.5 times as large. Seismic
        noise stays near one, and wind on microphones gives two to seven.
        """
        weights = np.zeros(self.spectra.shape[1:])
        weights[:, self.is_measured] = 1 / (self._channel_powers + 1e-300)
        powers = np.einsum("wfc,fc->wc", squared(self.spectra), weights)[:, self.is_measured]
        logs = np.log(powers + 1e-300)
        variance = (logs - logs.mean(axis=0)).var(axis=1, ddof=1).mean()
        samples = max(len(self.frequencies_hz) / BINS_PER_SAMPLE, 1)
        return bool(variance > 1.5 * polygamma(1, samples))

    def needs_weights(self, layout: Layout) -> bool:
        """Tell whether each channel is to be weighted by its own amplitude in each window.

        Three components never are, since their amplitudes differ by the polarisation of the wave.
        """
        return not layout.has_components and self.is_gusty

    def whitening(self, frequencies_hz: Array) -> Whitening:
        """Return the inverse Cholesky factor of ``C``, which is the cheapest whitening."""
        roots = [_inverse_cholesky(matrices) for matrices in self.matrices]
        return TriangularWhitening(
            self.groups, roots, self._nearest_bins(frequencies_hz), self.power
        )

    def loaded_whitening(self, frequencies_hz: Array, model_error: Array) -> LoadedWhitening:
        """Return the Hermitian inverse root, given the power of the mismatch in each window.

        That power is the loading. Once it exceeds the noise, whitening has little left to gain, so
        the loading rises with its square and a strong wave gets the answer of the plain beam.
        """
        eigenvalues, eigenvectors = zip(*self._eigensystems, strict=True)
        nearest, ratio = self._nearest_bins(frequencies_hz), model_error / self.power
        loading, noise_power = ratio * np.maximum(ratio, 1), self.power + model_error
        return LoadedWhitening(
            self.groups, eigenvectors, nearest, noise_power, eigenvalues, loading
        )

    @cached_property
    def _eigensystems(self) -> list[Any]:
        return [np.linalg.eigh(matrices) for matrices in self.matrices]

    def _nearest_bins(self, frequencies_hz: Array) -> Array:
        return nearest_frequencies(self.frequencies_hz, frequencies_hz)

    def _shrunk_covariance(self, channels: Array) -> Array:
        """Apply the shrinkage of Ledoit and Wolf (2004, J. Multivar. Anal. 88) to the coherences.

        The shrinkage is the share of the squared coherences that chance accounts for. It is near
        one for incoherent noise, and near 1% for noise that consists of a few waves. It is kept
        above 0.1%, so that the matrix is invertible in single precision.
        """
        measured, median_power = self.is_measured[channels], self._median_powers[:, None]
        chosen = self.spectra.take(channels, axis=2) if len(self.groups) > 1 else self.spectra
        scale = (len(self.starts) * median_power) ** -0.5
        spectra = scaled_copy(chosen, scale, np.complex64).swapaxes(0, 1)
        raw = spectra.swapaxes(1, 2) @ spectra.conj()
        weights = self._smoothing_weights(len(channels))
        parts = raw.reshape(len(raw), -1).view(np.float32)  # Real and imaginary parts.
        covariance = (weights.astype(np.float32) @ parts).view(raw.dtype).reshape(raw.shape)
        powers = np.maximum(np.einsum("fii->fi", covariance).real, MIN_POWER_SHARE)
        powers, count = np.where(measured, powers, 1), measured.sum()
        coherence = ((squared(covariance) @ (1 / powers[..., None]))[..., 0] / powers).sum(axis=1)
        by_chance = count * (count - 1) * np.square(weights).sum(axis=1) / self.independent_windows
        shrinkage = by_chance / np.maximum(coherence - count, by_chance + 1e-9)
        levels = median_power / self.power
        kept_share = 1 - np.maximum(shrinkage, 1e-3)[:, None]
        covariance *= (levels * kept_share)[..., None].astype(np.float32)
        covariance[:, np.arange(len(channels)), np.arange(len(channels))] = levels * powers
        return np.asarray(covariance)

    def _smoothing_weights(self, channels: int) -> Array:
        """Return triangular weights over frequency, just wide enough to gather enough samples.

        With three samples per channel, an estimated matrix costs under 2 dB (Reed's rule).
        Smoothing blurs the nulls on directional noise, however. It therefore goes beyond the
        adjacent bins only to reach 20 samples, which give the power of a channel to about 1 dB.
        """
        # A triangle averages as well as a rectangle that is 1.5 times its half width.
        samples_per_half_width = 1.5 * self.independent_windows
        half_width = max(min(3 * channels / samples_per_half_width, 2), 20 / samples_per_half_width)
        bins = np.arange(len(self.frequencies_hz))
        weights = np.maximum(1 - np.abs(bins[:, None] - bins) / max(half_width, 1), 0)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _inverse_cholesky(matrices: Array) -> Array:
    """Invert the Cholesky factor of each matrix. LAPACK keeps the precision, unlike NumPy."""
    factorise, invert = get_lapack_funcs(("potrf", "trtri"), (matrices,))
    roots = np.empty_like(matrices)
    for root, matrix in zip(roots, matrices, strict=True):
        factor, has_failed = factorise(matrix, lower=True)
        if has_failed:
            raise np.linalg.LinAlgError("The covariance of the noise is not positive definite.")
        root[:] = invert(factor, lower=True)[0]
    return roots


def nearest_frequencies(available_hz: Array, wanted_hz: Array) -> Array:
    """Return the index of the nearest available frequency for each wanted one."""
    return ((available_hz[1:] + available_hz[:-1]) / 2).searchsorted(wanted_hz)


def count_non_overlapping(starts: Array) -> float:
    """Count how many non-overlapping windows would cover the same time as these windows."""
    return 1 + float(np.minimum(np.diff(starts), 1).sum())


def noise_model(
    frequencies_hz: Array, spectra: Array, starts: Array, positions_km: Array
) -> NoiseModel | None:
    """Build the model from quiet windows, or return None if there are too few.

    Only windows that hold all channels are used. A channel whose gaps would exclude over half of
    the windows, or leave too few, is taken as missing instead.
    """
    present: Array = np.asarray(spectra.any(axis=1))
    kept, measured = np.ones(len(starts), bool), np.asarray(present.all(axis=0))
    for channel in np.argsort(-present.sum(axis=0), kind="stable")[measured.sum() :]:
        left = kept & present[:, channel]
        if (
            left.sum() >= len(starts) / 2
            and count_non_overlapping(starts[left]) >= MIN_NOISE_WINDOWS
        ):
            kept, measured[channel] = left, True
    if not len(starts) or measured.sum() < max(MIN_SENSORS, len(measured) / 2):
        return None
    if not present.all():
        spectra, starts = spectra[kept] * measured, starts[kept]
    model = NoiseModel(frequencies_hz, spectra, starts, neighbour_groups(positions_km))
    return model if model.independent_windows >= MIN_NOISE_WINDOWS else None
