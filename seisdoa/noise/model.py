"""The noise's cross-spectral matrix ``C``, and the whitening ``W = C^(-1/2)`` that follows from it.

``S`` is the mean of ``x x^H`` over quiet windows and neighbouring bins. Few samples leave its small
eigenvalues too small, so it is shrunk toward its diagonal. A wave's own departures from a plane
are noise in proportion to its power, and are added as diagonal loading:

    C = (1 - shrinkage) S + shrinkage diag(S) + loading I
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common.notes import FEWEST_SENSORS
from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.model import LOUD
from seisdoa.geometry.whitening import Whitening, neighbourhoods
from seisdoa.preprocessing.gains import by_chance
from seisdoa.preprocessing.record import TAPER_REDUNDANCY

TOO_LITTLE_NOISE = (
    "The stretch given as --noise holds too little usable data to measure. Give a longer one "
    "within the record, or leave it out."
)
_BY_CHANCE = 0.025  # of pure noise windows may be taken for loud ones
_USUAL = 0.3  # the quantile for a first usual level, so that signals may fill 70% of the time
FEWEST_WINDOWS = 3.5  # side by side, so that some are left when a fifth is held out to test
_LASTING = 8  # window lengths, over which the scatter of noise averages out and a coda does not
_FAINT = 0.1  # times the usual power: a quieter window has been tapered or muted
_SAMPLES_PER_SENSOR = 3  # with as many, an estimated matrix costs under 2 dB (Reed's rule)
_FEWEST_SAMPLES = 20  # which give each sensor's own power to about 1 dB
_INCOHERENT = 0.05  # a sensor's squared coherences with all others, summed
_LEAST_SHRINKAGE = 1e-3  # keeps the matrix invertible in single precision
_LEAST_POWER = 1e-8  # of the loudest bin's, for the same reason


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Quiet windows of noise, as bins (frequency, sensor, window) at ``frequencies_hz``.

    ``starts`` is when each window begins, in window lengths. The bins of a sensor that is missing
    from the noise are zero, and it is given the usual power and no coherence with the others.
    """

    frequencies_hz: Array
    spectra: Array
    starts: Array
    groups: list[Array]

    @cached_property
    def measured(self) -> Array:
        """Which sensors have noise of their own."""
        return np.asarray(self.spectra[:, :, 0].any(axis=0))

    @cached_property
    def _powers(self) -> Array:
        """Of each (bin, measured sensor)."""
        return squared(self.spectra).mean(axis=2, dtype=float)[:, self.measured]

    @cached_property
    def power(self) -> float:
        """The mean power in one bin at the median sensor."""
        return float(np.median(self._powers.mean(axis=0)))

    @cached_property
    def independent(self) -> float:
        return side_by_side(self.starts)

    def of_windows(self, keep: Array) -> "NoiseModel":
        return replace(self, spectra=self.spectra[:, :, keep], starts=self.starts[keep])

    @cached_property
    def matrices(self) -> list[Array]:
        """``C`` with no loading, for each group of sensors."""
        return [self._shrunk(self.spectra[:, rows], self.measured[rows]) for rows in self.groups]

    @property
    def is_incoherent(self) -> bool:
        """Whether it holds no waves to speak of, like wind on microphones."""
        whole = sum(squared(matrices).sum() for matrices in self.matrices)
        own = sum(squared(np.einsum("fii->fi", matrices)).sum() for matrices in self.matrices)
        return bool(whole - own < _INCOHERENT * own)

    @cached_property
    def modes(self) -> list[tuple[Array, ...]]:
        """The eigenvalues and eigenvectors of each of the matrices."""
        return [tuple(np.linalg.eigh(matrices)) for matrices in self.matrices]

    def whitening(self, frequencies_hz: Array, loading: float = 0.0) -> Whitening:
        """The symmetric root keeps each output nearest to its own sensor, for the jackknife."""
        roots = [v / np.sqrt(values + loading)[:, None] @ adjoint(v) for values, v in self.modes]
        middles = (self.frequencies_hz[1:] + self.frequencies_hz[:-1]) / 2
        return Whitening(self.groups, roots, middles.searchsorted(frequencies_hz))

    def quick_whitening(self) -> Whitening:
        """A triangular root at the noise's own frequencies. It gives the same beam, sooner."""
        roots = [np.linalg.inv(np.linalg.cholesky(matrices)) for matrices in self.matrices]
        roots = [root.astype(self.spectra.dtype) for root in roots]
        return Whitening(self.groups, roots, np.arange(len(self.spectra)))

    def _shrunk(self, spectra: Array, measured: Array) -> Array:
        """The shrinkage is that of Ledoit and Wolf (2004, J. Multivar. Anal. 88), on coherences.

        It is the share of the squared coherences that chance accounts for. So it is near 1 for
        incoherent noise, and near 1% for noise that is made of a few waves.
        """
        bins, sensors, windows = spectra.shape
        weights = self._smoothing(sensors)
        sample = spectra @ adjoint(spectra) / (windows * self._spectrum[:, None, None])
        smooth = (weights @ sample.reshape(bins, -1)).reshape(sample.shape)
        powers = np.where(measured, np.maximum(np.einsum("fii->fi", smooth).real, _LEAST_POWER), 1)
        pairs = measured.sum() * (measured.sum() - 1)
        found = (squared(smooth) / (powers[:, :, None] * powers[:, None])).sum(axis=(1, 2))
        by_chance = pairs * np.square(weights).sum(axis=1) / self.independent
        shrinkage = by_chance / np.maximum(found - measured.sum(), by_chance + 1e-9)
        smooth *= 1 - np.maximum(shrinkage, _LEAST_SHRINKAGE)[:, None, None]
        smooth[:, np.arange(sensors), np.arange(sensors)] = powers
        return np.asarray(smooth * self._spectrum[:, None, None])

    @cached_property
    def _spectrum(self) -> Array:
        """The median sensor's power in each bin."""
        spectrum = np.median(self._powers, axis=1)
        return np.maximum(spectrum, _LEAST_POWER * spectrum.max())

    def _smoothing(self, sensors: int) -> Array:
        """Triangular weights (bin, bin), just wide enough to gather the samples that are wanted.

        Smoothing blurs the nulls on directional noise. So it goes past the next bin on each side
        only where there would be too few samples for anything else.
        """
        wanted, needed = (
            np.array([_SAMPLES_PER_SENSOR * sensors, _FEWEST_SAMPLES]) / self.independent
        )
        reach = max(min(wanted / 1.5, 2), needed / 1.5, 1)  # a triangle holds 1.5 x reach samples
        bins = np.arange(len(self.spectra))
        weights = np.maximum(1 - np.abs(bins[:, None] - bins) / reach, 0)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def side_by_side(starts: Array) -> float:
    """How many windows that do not overlap would fill the time that these do."""
    return 1 + float(np.minimum(np.diff(starts), 1).sum())


def effective_bins(spectrum: Array) -> float:
    """How many independent bins of equal power would scatter as the sum of these does."""
    return float(max(spectrum.sum() ** 2 / (np.square(spectrum).sum() or 1) / TAPER_REDUNDANCY, 1))


def quiet_windows(powers: Array, starts: Array) -> Array:
    """Which windows hold only noise, given a sensor's mean power in each (bin, window).

    A loud window may hold a signal, which would cancel itself. Each bin is set against its own
    usual power, so that a signal shows even where other bins hold far more noise. A slighter rise
    counts too if it lasts, where there is noise to spare.
    """
    live = powers.sum(axis=0) > 0
    if not live.any():
        return live
    usual_bins = np.quantile(powers[:, live], _USUAL, axis=1)
    level = (powers / np.maximum(usual_bins, _LEAST_POWER * usual_bins.max())[:, None]).mean(axis=0)
    loud = max(LOUD, by_chance(len(powers) / TAPER_REDUNDANCY, _BY_CHANCE))
    level /= np.median(level[live & (level <= loud * np.quantile(level[live], _USUAL))])
    firsts, stops = starts.searchsorted([starts - _LASTING / 2, starts + _LASTING / 2])
    sums = np.append(0, np.minimum(level, loud).cumsum())
    lasting = (sums[stops] - sums[firsts]) / (stops - firsts)
    quiet = (level < loud) & (level > _FAINT)
    steady = quiet & (lasting < np.sqrt(loud))
    return np.asarray(steady if side_by_side(starts[steady]) >= 2 * FEWEST_WINDOWS else quiet)


def noise_model(
    frequencies_hz: Array, spectra: Array, starts: Array, positions_km: Array
) -> NoiseModel | None:
    """The model of some quiet windows, or None if they are too few.

    A sensor that lacks over half of them is taken as missing, so that it costs the rest nothing.
    """
    present: Array = np.asarray(spectra.any(axis=0))
    kept, measured = np.ones(len(starts), bool), np.asarray(present.all(axis=1))
    for sensor in np.argsort(-present.sum(axis=1), kind="stable")[measured.sum() :]:
        if (kept & present[sensor]).sum() >= len(starts) / 2:
            kept, measured[sensor] = kept & present[sensor], True
    if not len(starts) or measured.sum() < max(FEWEST_SENSORS, len(measured) / 2):
        return None
    if not present.all():
        spectra, starts = spectra[:, :, kept] * measured[:, None], starts[kept]
    model = NoiseModel(frequencies_hz, spectra, starts, neighbourhoods(positions_km))
    return model if model.independent >= FEWEST_WINDOWS else None


def mean_powers(spectra: Array) -> Array:
    """Over the sensors that are present, as (bin, window). Zero where they are too few."""
    powers = squared(spectra)
    sensors = powers.any(axis=0).sum(axis=0)
    return powers.sum(axis=1) * (sensors >= FEWEST_SENSORS) / np.maximum(sensors, 1)
