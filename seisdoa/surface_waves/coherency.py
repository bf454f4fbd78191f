"""The coherency matrices of the vertical or the horizontal channels, with their sampling errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import Layout
from seisdoa.surface_waves.covariance import CrossSpectra

# A site gives a direction of motion if its channels span this much of it.
_MIN_SITE_RESOLUTION = 0.9
# Coherency whose energy is under this multiple of its sampling error may be that error alone.
COHERENT_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Coherency:
    """Matrices as (frequency, channel, channel), with a zero diagonal.

    ``deviations`` holds what each block of the record adds to their sampling error, with the blocks
    as its first axis. ``amplitudes`` holds the factor that each channel was divided by.
    """

    frequencies_hz: Array
    layout: Layout
    matrices: Array
    deviations: Array
    amplitudes: Array

    @classmethod
    def of(cls, spectra: CrossSpectra, layout: Layout) -> "Coherency":
        """Normalise the cross-spectra. Three components are first rotated to up, north and east.

        Both horizontals of a site get the same factor, which preserves the direction of motion.
        """
        counts = np.maximum(spectra.counts.sum(axis=0), 1)
        means = spectra.sums.sum(axis=0) / counts
        deviations = (spectra.sums - means * spectra.counts) / counts
        if layout.has_components:
            rotation, layout = _to_standard_axes(layout)
            means, deviations = (rotation @ part @ rotation.T for part in (means, deviations))
        powers = np.einsum("fii->fi", means).real
        if layout.has_components:
            groups = 2 * layout.channel_sites + is_vertical(layout)
            is_same = groups[:, None] == groups
            powers = powers @ is_same / is_same.sum(axis=0)
        amplitudes = np.where(powers > 0, np.sqrt(np.abs(powers)), 1)
        scale = (1 - np.eye(powers.shape[1])) / (amplitudes[:, :, None] * amplitudes[:, None])
        return cls(spectra.frequencies_hz, layout, means * scale, deviations * scale, amplitudes)

    def of_channels(self, channels: Array) -> "Coherency":
        return replace(
            self,
            layout=self.layout.of_channels(channels),
            matrices=self.matrices[:, channels][..., channels],
            deviations=self.deviations[..., channels, :][..., channels],
            amplitudes=self.amplitudes[:, channels],
        )

    @cached_property
    def noise_energies(self) -> Array:
        """The expected sum of the squared sampling errors of each matrix."""
        return np.asarray(np.square(np.abs(self.deviations)).sum(axis=(0, 2, 3)))


def is_vertical(layout: Layout) -> Array:
    return np.asarray(layout.orientations[:, 2] > 0.9)


def _to_standard_axes(layout: Layout) -> tuple[Array, Layout]:
    """Return the matrix that gives each site's east, north and up motion, and their layout.

    A site that has only one horizontal contributes none.
    """
    rows, sites, axes = [], [], []
    for site in range(len(layout.site_positions_km)):
        own = layout.channel_sites == site
        inverse = np.zeros((3, len(own)))
        inverse[:, own] = np.linalg.pinv(layout.orientations[own], 0.1)
        is_given = np.diag(inverse @ layout.orientations) > _MIN_SITE_RESOLUTION
        is_given[:2] = is_given[:2].all()
        rows += list(inverse[is_given])
        axes += list(np.eye(3)[is_given])
        sites += [site] * is_given.sum()
    rotated = replace(layout, channel_sites=np.array(sites), orientations=np.array(axes))
    return np.array(rows, np.float32), rotated
