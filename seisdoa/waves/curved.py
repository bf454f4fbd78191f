"""The curved wavefront of a source near the array.

Take a source at the epicentral distance ``D`` in a uniform medium, whose wave has the horizontal
slowness ``s`` at the centre of the array. At a site that lies ``r`` from the centre, and ``x``
toward the source, the delay is

    s (k r^2 - 2 x) / (1 + sqrt(1 + (1 - b) k (k r^2 - 2 x)))

Here ``k = 1 / D`` is the curvature, and ``b`` is the squared cosine of the angle of incidence,
which is zero for a source at the surface. A plane wave is the regular case ``k = 0``. In a layered
Earth the curvature across the path is still ``1 / D``, and only the meaning of ``b`` changes.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.geometry.layout import Layout
from seisdoa.waves.extension import ExtendedModel
from seisdoa.waves.model import WaveModel

_EARTH_RADIUS_KM = KM_PER_DEGREE * 180 / np.pi
_BURIAL_SIGMA = 0.3  # This is the value of b for a depth of two thirds of the distance.


@dataclass(eq=False)
class CurvedWavefront(ExtendedModel):
    """Adds the curvature in 1/km and ``b``, whose prior keeps a weak source at the surface.

    ``is_imposed`` is true if the user asked for a curvature, whether or not the data demand it.
    """

    aperture_km: float = 1.0
    is_imposed: bool = False

    @classmethod
    def of(cls, base: WaveModel, layout: Layout, is_imposed: bool = False) -> Self:
        """Create the model whose grid holds only plane waves."""
        return cls(base, np.zeros((1, 2)), layout.aperture_km, is_imposed)

    @property
    def added_steps(self) -> Array:
        return np.array([0.25 / self.aperture_km, 1.0])

    def added_prior_residual(self, parameters: Array) -> Array:
        return parameters[..., -1:] / _BURIAL_SIGMA

    def curvatures_per_km(self, parameters: Array) -> Array:
        return parameters[..., -2]

    def delays_s(self, layout: Layout, parameters: Array) -> Array:
        slowness, toward, across = self._ray_coordinates(layout, parameters)
        curvature, burial = parameters[..., -2:-1], parameters[..., -1:]
        path = curvature * (toward**2 + across**2) - 2 * toward
        root = np.sqrt(np.maximum(1 + (1 - burial) * curvature * path, 0))
        plane_s = super().delays_s(layout, parameters)
        return np.asarray(plane_s + slowness * (path / (1 + root) + toward))

    def channel_gains(self, layout: Layout, parameters: Array, turn: Any = 0.0) -> Array | None:
        """Turn the motion at each site by the change of the back-azimuth across the array."""
        if not layout.has_components:
            return None
        _, toward, across = self._ray_coordinates(layout, parameters)
        curvature = parameters[..., -2:-1]
        turn = turn + np.arctan2(-curvature * across, 1 - curvature * toward)
        return self.base.channel_gains(layout, self.split(parameters)[0], turn)

    def _ray_coordinates(self, layout: Layout, parameters: Array) -> tuple[Array, Array, Array]:
        """Return the slowness, and each channel's offset toward the source and to its right."""
        vectors = self.slowness_vectors(parameters)
        toward_source = vectors[..., 1:2] + 1j * vectors[..., :1]
        slowness, (east, north, _) = np.abs(toward_source), layout.positions_km.T
        offsets = (north + 1j * east) * toward_source.conj() / (slowness + 1e-30)
        return slowness, offsets.real, offsets.imag


def epicentral_distance_km(curvature_per_km: Array) -> Array:
    """Invert ``k = cot(D / R) / R``, the curvature of a wavefront on a sphere of radius ``R``.

    >>> epicentral_distance_km(np.array([0.25, 1e-4, 0])).round().tolist()
    [4.0, 6394.0, 10008.0]
    """
    return np.asarray(_EARTH_RADIUS_KM * np.arctan2(1, curvature_per_km * _EARTH_RADIUS_KM))
