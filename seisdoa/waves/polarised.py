"""A polarised wave, as three-component sensors record it.

The steering vector is the phase at each site, times the wave's direction of motion projected on
the orientation of each channel. A motion is a complex unit vector of its vertical (up), radial
(away from the source) and transverse (90 degrees clockwise from radial) components. P, SV and
Rayleigh waves move in the vertical plane through the source, and SH waves move across it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from seisdoa.common.numeric import Array, squared
from seisdoa.geometry.layout import Layout
from seisdoa.waves.extension import ExtendedModel
from seisdoa.waves.model import WaveModel

# A search starts from these motions. No motion in the vertical plane shares less than 79% of its
# power with the nearest of them.
_TEMPLATES = {
    "vertical": (1, 0, 0),
    "radial": (0, 1, 0),
    "transverse": (0, 0, 1),
    "P at 45 degrees": (1, 1, 0),
    "SV at 45 degrees": (1, -1, 0),
    "retrograde": (1, 1j, 0),
    "prograde": (1, -1j, 0),
}
COMPONENTS, ALL_TEMPLATES = tuple(_TEMPLATES)[:3], tuple(_TEMPLATES)
_TEMPLATES_OF_TYPE = {
    "P": ("vertical", "P at 45 degrees"),
    "SV": ("radial", "SV at 45 degrees"),
    "SH": ("transverse",),
    "Rayleigh": ("retrograde", "prograde"),
}
_MOTIONS = np.array(list(_TEMPLATES.values()), complex)
_MOTIONS /= np.linalg.norm(_MOTIONS, axis=1, keepdims=True)
# For each template, this is the motion in the vertical plane that is orthogonal to it.
_COMPLEMENTS = _MOTIONS[:, [1, 0, 2]].conj() * [-1, 1, 0]
# Local structure and errors of orientation turn the motion from the direction of travel by about
# this angle. Structure also adds about this much to the slowness vector, so the direction of a wave
# that is steeper says nothing about its motion.
_DEVIATION_SIGMA, _STEEP_S_KM = float(np.radians(10)), 0.03


@dataclass(eq=False)
class PolarisedWave(ExtendedModel):
    """Adds four parameters: ``u``, ``v``, an azimuth in radians, and the number of a template.

    The motion is ``template + (u + i v) complement``. It is linear in ``u`` and ``v``, so the fit
    finds it in about one step from any template. The number of the template stays fixed in a fit.

    The azimuth is the back-azimuth that the motion implies. A prior ties it to that of the slowness
    vector. The polarisation thus helps to locate a weak wave, while the direction of a strong wave
    comes from the delays alone.

    ``wanted`` is the only type of wave to report, if the user has chosen one.
    """

    wanted: str | None = None

    @classmethod
    def of(cls, base: WaveModel, templates: tuple[str, ...], wanted: str | None = None) -> Self:
        """Create the model whose grid has one layer for each of the named templates."""
        starts = np.zeros((len(templates), 4))
        starts[:, 3] = [ALL_TEMPLATES.index(name) for name in templates]
        return cls(base, starts, wanted)

    @property
    def added_steps(self) -> Array:
        return np.array([0.5, 0.5, _DEVIATION_SIGMA, 1e-3])  # The last never changes the template.

    def extend(self, base_parameters: Array, starts: Array) -> Array:
        parameters = super().extend(base_parameters, starts)
        parameters[:, -2] = self._back_azimuths(parameters)[:, 0]
        return parameters

    def added_prior_residual(self, parameters: Array) -> Array:
        slowness, azimuth = self.slowness_vectors(parameters), parameters[..., -2:-1]
        east, north = slowness[..., :1], slowness[..., 1:2]
        across = north * np.sin(azimuth) - east * np.cos(azimuth)
        return np.asarray(across / np.sqrt(east**2 + north**2 + _STEEP_S_KM**2) / _DEVIATION_SIGMA)

    def _back_azimuths(self, parameters: Array) -> Array:
        slowness = self.slowness_vectors(parameters)
        return np.asarray(np.arctan2(slowness[..., :1], slowness[..., 1:2]))

    @cached_property
    def has_component_layers(self) -> bool:
        """Whether the layers of the grid are exactly the three `COMPONENTS`."""
        return self.starts[:, 3].tolist() == [0, 1, 2]

    @property
    def templates(self) -> Array:
        """The motion in each layer of the grid."""
        return np.asarray(_MOTIONS[self.starts[:, 3].astype(int)])

    @cached_property
    def search_for_wanted(self) -> "PolarisedWave":
        """The same model on a grid that holds only the wanted type of wave."""
        assert self.wanted is not None
        return self.of(self.base, _TEMPLATES_OF_TYPE[self.wanted], self.wanted)

    def is_transverse(self, parameters: Array) -> Array:
        return np.asarray(np.rint(parameters[..., -1]) == COMPONENTS.index("transverse"))

    def is_peak(self, values: Array) -> Array:
        """Let a transverse wave and a wave in the vertical plane share one slowness."""
        layers, is_transverse = self.by_layer(values), self.is_transverse(self.starts)
        peaks = np.zeros(layers.shape, bool)
        for family in (is_transverse, ~is_transverse):
            if family.any():
                peaks[..., family, :] = self.layer_peaks(layers[..., family, :])
        return peaks.swapaxes(-1, -2).reshape(values.shape)

    def count_cells(self, cells_per_s_km: Array) -> float:
        return self.base.count_cells(cells_per_s_km) * len(ALL_TEMPLATES)

    def ray_motions(self, parameters: Array) -> Array:
        """Return the vertical, radial and transverse motion, as (..., wave, 3)."""
        return np.concatenate(self._motions(parameters, -self._back_azimuths(parameters)), axis=-1)

    def _motions(self, parameters: Array, turn: Any) -> tuple[Array, Array, Array]:
        """Return the motion up, south and west, after a further clockwise `turn` in radians."""
        u, v, azimuth, number = np.moveaxis(self.split(parameters)[1], -1, 0)[..., None]
        template = np.rint(number).astype(int)
        motion = _MOTIONS[template] + (u + 1j * v)[..., None] * _COMPLEMENTS[template]
        motion /= np.sqrt(squared(motion).sum(axis=-1, keepdims=True))
        vertical, radial, transverse = np.moveaxis(motion, -1, 0)
        cosine, sine = np.cos(azimuth + turn), np.sin(azimuth + turn)
        return vertical, radial * cosine - transverse * sine, radial * sine + transverse * cosine

    def channel_gains(self, layout: Layout, parameters: Array, turn: Any = 0.0) -> Array:
        up, south, west = self._motions(parameters, turn)
        to_east, to_north, to_up = layout.orientations.T
        gains = up * to_up - south * to_north - west * to_east
        return np.asarray(gains / np.sqrt(squared(gains).mean(axis=-1, keepdims=True) + 1e-20))


def polarised_part(model: WaveModel) -> PolarisedWave | None:
    """Return the model itself, or the one that it extends, if that describes a polarisation."""
    while isinstance(model, ExtendedModel) and not isinstance(model, PolarisedWave):
        model = model.base
    return model if isinstance(model, PolarisedWave) else None
