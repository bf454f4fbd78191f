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
# this angle.
_DEVIATION_SIGMA = float(np.radians(10))


@dataclass(eq=False)
class PolarisedWave(ExtendedModel):
    """Adds four parameters: ``u``, ``v``, a deviation in radians, and the number of a template.

    The motion is ``template + (u + i v) complement``. It is linear in ``u`` and ``v``, so the fit
    finds it in about one step from any template. The deviation turns the motion about the vertical.
    Its prior lets the polarisation help to locate a weak wave, while the direction of a strong wave
    comes from the delays alone. The number of the template stays fixed during a fit.

    ``wanted`` is the only type of wave to report, if the user has chosen one.
    """

    wanted: str | None = None
    added_prior_sigmas = (np.inf, np.inf, _DEVIATION_SIGMA, np.inf)

    @classmethod
    def of(cls, base: WaveModel, templates: tuple[str, ...], wanted: str | None = None) -> Self:
        """Create the model whose grid has one layer for each of the named templates."""
        starts = np.zeros((len(templates), 4))
        starts[:, 3] = [ALL_TEMPLATES.index(name) for name in templates]
        return cls(base, starts, wanted)

    @property
    def added_steps(self) -> Array:
        return np.array([0.5, 0.5, _DEVIATION_SIGMA, 1e-3])  # The last never changes the template.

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

    def motions(self, parameters: Array, turn: Any = 0.0) -> tuple[Array, Array, Array]:
        """Return the vertical, radial and transverse motion, each as (..., wave, 1 or channel).

        `turn` is a further clockwise rotation in radians, as (..., wave, channel).
        """
        u, v, deviation, number = np.moveaxis(self.split(parameters)[1], -1, 0)[..., None]
        template = np.rint(number).astype(int)
        motion = _MOTIONS[template] + (u + 1j * v)[..., None] * _COMPLEMENTS[template]
        motion /= np.sqrt(squared(motion).sum(axis=-1, keepdims=True))
        vertical, radial, transverse = np.moveaxis(motion, -1, 0)
        cosine, sine = np.cos(deviation + turn), np.sin(deviation + turn)
        return vertical, radial * cosine - transverse * sine, radial * sine + transverse * cosine

    def channel_gains(self, layout: Layout, parameters: Array, turn: Any = 0.0) -> Array:
        slowness = self.slowness_vectors(parameters)
        back_azimuth = np.arctan2(slowness[..., :1], slowness[..., 1:2])
        # After this turn, the radial and the transverse motion are those to the south and the west.
        up, south, west = self.motions(parameters, back_azimuth + turn)
        to_east, to_north, to_up = layout.orientations.T
        gains = up * to_up - south * to_north - west * to_east
        return np.asarray(gains / np.sqrt(squared(gains).mean(axis=-1, keepdims=True) + 1e-20))


def polarised_part(model: WaveModel) -> PolarisedWave | None:
    """Return the model itself, or the one that it extends, if that describes a polarisation."""
    while isinstance(model, ExtendedModel) and not isinstance(model, PolarisedWave):
        model = model.base
    return model if isinstance(model, PolarisedWave) else None
