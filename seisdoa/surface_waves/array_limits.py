"""The range of wavelengths that an array can measure, and the arrays that can measure none."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.fitting.array_response import beamwidth_per_km, first_alias_per_km
from seisdoa.geometry.layout import Layout

VELOCITY_RANGE_KM_S = (0.05, 5.0)  # This runs from the softest soil to the upper mantle.
_MAX_WAVELENGTHS = 10  # Real waves are seldom coherent across more than this.
# Fewer sites have so few pairs that waves of a wrong velocity, from suitable directions, fit them.
_MIN_SITES = 5


@dataclass(frozen=True)
class ArrayLimits:
    """The smallest resolved, first aliased and largest searched wavenumber, in cycles per km."""

    resolved: float
    aliased: float
    largest: float
    aperture_km: float

    @classmethod
    def of(cls, positions_km: Array) -> "ArrayLimits":
        """Resolution ends at 40% of the beam's width, which is at about three apertures."""
        layout = Layout.of_sites(positions_km)
        distances_km = np.where(layout.separations_km > 0, layout.separations_km, np.inf)
        spacing_km = float(np.median(distances_km.min(axis=1)))
        width = beamwidth_per_km(layout) or 0.7 / layout.aperture_km
        largest = min(2.5 / spacing_km, _MAX_WAVELENGTHS / layout.aperture_km)
        return cls(
            width / 2.5, first_alias_per_km(layout, spacing_km)[0] / 2, largest, layout.aperture_km
        )

    @cached_property
    def wavenumbers(self) -> Array:
        """A grid in steps of 7%, or of an eighth of a cycle across the array if that is less."""
        grid = [self.resolved / 3]
        while grid[-1] < self.largest:
            grid.append(grid[-1] + min(0.07 * grid[-1], 1 / (8 * self.aperture_km)))
        return np.array(grid)


def require_suitable_sites(positions_km: Array, motion: str, notes: Notes) -> None:
    """Refuse channels whose sites cannot tell the velocity of the noise from its directions."""
    positions_km = np.unique(positions_km, axis=0)
    if (count := len(positions_km)) < _MIN_SITES:
        raise InputError(
            f"A dispersion curve needs {motion} motion at {_MIN_SITES} sites or more, and there "
            f"are {count}. With fewer, waves of a wrong velocity fit the noise as well as the true "
            f"ones do. {notes.reasons_for_dropping()}".strip()
        )
    if Layout.of_sites(positions_km).is_line:
        raise InputError(
            "The sensors lie in a line, so noise that arrives obliquely cannot be told from a "
            "faster wave. A dispersion curve needs sites that are spread over an area."
        )
