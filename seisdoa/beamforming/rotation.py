"""The vertical, radial and transverse motion of each site, from channels of any orientation.

The channels of a site record ``x = A m``, where each row of ``A`` is the orientation of a channel
and ``m`` is the motion to the east, to the north and upward. The least-squares solution is
``m = A^+ x``. A motion that the channels do not determine is left as a gap, because a zero in its
place would lower the amplitude of the stack.
"""

from itertools import pairwise

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import Layout
from seisdoa.selection.orientation import PARALLEL_DEG
from seisdoa.selection.sites import label_sites

COMPONENT_NAMES = {"Z": "vertical", "R": "radial", "T": "transverse"}
# Channels that count as parallel give a ratio of singular values below this. Solving for the motion
# across them would mostly amplify their noise.
_MIN_SINGULAR_RATIO = float(np.tan(np.radians(PARALLEL_DEG / 2)))
# A motion is determined if its axis lies this close to the directions that the channels span. A
# lone vertical that is slightly tilted then still serves, with its amplitude right to within 1%.
_MAX_TILT_DEG = 5


class SiteRotation:
    """Combines the channels of each site. ``first_channels`` holds one channel of each site."""

    def __init__(self, layout: Layout) -> None:
        labels = label_sites(layout)
        self.first_channels = np.unique(labels)
        self._sites = [np.flatnonzero(labels == first) for first in self.first_channels]
        self._orientations = layout.orientations
        self._solutions: dict[bytes, Array] = {}

    @property
    def is_used(self) -> Array:
        """A mask of the channels that contribute. A site's only horizontal does not."""
        weights = np.zeros(len(self._orientations))
        for channels in self._sites:
            weights[channels] = np.abs(np.nan_to_num(self._solution(channels))).max(axis=0)
        return np.asarray(weights > np.sin(np.radians(_MAX_TILT_DEG)))

    def rotate(self, aligned: Array, back_azimuths_deg: Array) -> Array:
        """Convert traces (channel, time) to (component, site, time), with NaN in gaps.

        `back_azimuths_deg` has a value for each channel. The radial points away from the source,
        and the transverse is 90 degrees clockwise from it.
        """
        east, north, up = np.stack([self._motion(aligned, site) for site in self._sites], axis=1)
        toward = np.radians(back_azimuths_deg[self.first_channels])[:, None]
        sine, cosine = np.sin(toward), np.cos(toward)
        return np.array([up, -east * sine - north * cosine, north * sine - east * cosine])

    def _motion(self, aligned: Array, channels: Array) -> Array:
        """Solve for one site's motion, in each stretch in which the same channels have data."""
        is_present = ~np.isnan(aligned[channels])
        changes = np.flatnonzero(np.diff(is_present).any(axis=0)) + 1
        motion = np.full((3, aligned.shape[1]), np.nan)
        for first, stop in pairwise([0, *changes, aligned.shape[1]]):
            if len(present := channels[is_present[:, first]]):
                motion[:, first:stop] = self._solution(present) @ aligned[present, first:stop]
        return motion

    def _solution(self, channels: Array) -> Array:
        """Return ``A^+``, with NaN in the rows of the motions that are not determined."""
        if (key := channels.tobytes()) not in self._solutions:
            orientations = self._orientations[channels]
            inverse = np.linalg.pinv(orientations, _MIN_SINGULAR_RATIO)
            resolution = np.diag(inverse @ orientations)
            is_determined = resolution > np.cos(np.radians(_MAX_TILT_DEG)) ** 2
            is_determined[:2] = is_determined[:2].all()  # A rotation needs both horizontals.
            self._solutions[key] = np.where(is_determined[:, None], inverse, np.nan)
        return self._solutions[key]
