"""The rotation of three-component records to the vertical, radial and transverse directions.

The radial direction points away from the source, and the transverse one lies 90 degrees clockwise
from it. Without a back-azimuth, north and east take their places.
"""

from dataclasses import replace

import numpy as np

from seisdoa.arrivals.arrival import Arrival
from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import Layout
from seisdoa.waves.model import WaveModel
from seisdoa.waves.polarised import polarised_part

COMPONENT_NAMES = {"Z": "Vertical", "R": "Radial", "T": "Transverse", "N": "North", "E": "East"}


def component_letters(arrival: Arrival | None) -> str:
    """Return SEED's letters for the components in which an arrival's motion is given."""
    return "ZNE" if arrival is None or arrival.back_azimuth_deg is None else "ZRT"


def with_component(channel: str, letter: str) -> str:
    """Return a channel's code or ID with the letter of another component.

    >>> with_component("AU.PSA00.00.BH1", "R"), with_component("BO.IBRH11..UD2", "T")
    ('AU.PSA00.00.BHR', 'BO.IBRH11..T')
    """
    site, dot, code = channel.rpartition(".")
    is_seed = len(code) == 3 and not code.upper().startswith(("UD", "NS", "EW"))
    return f"{site}{dot}{code[:2] if is_seed else ''}{letter}"


def component_gains(
    layout: Layout, model: WaveModel, parameters: Array, arrival: Arrival | None
) -> Array:
    """Return the response of each channel to unit motion along each component, as (channel, 3).

    For a near source, each site has its own radial direction.
    """
    if component_letters(arrival) == "ZNE":
        return layout.orientations[:, [2, 1, 0]]
    polarised, channels = polarised_part(model), len(layout.channel_sites)
    assert polarised is not None
    pure = np.tile(parameters, (3, 1))
    of_base = pure[:, : len(polarised.base.steps)]
    pure[:, : len(polarised.steps)] = polarised.extend(of_base, polarised.starts[:3])
    # The model scales its gains to a mean square of one. On three orthogonal axes that factor is
    # known, whichever channels the sites really have.
    axes = np.tile(np.eye(3), (channels, 1))
    triads = replace(layout, channel_sites=layout.channel_sites.repeat(3), orientations=axes)
    directions = np.real(np.asarray(model.channel_gains(triads, pure))) / np.sqrt(3)
    return np.asarray((directions.reshape(3, channels, 3) * layout.orientations).sum(axis=-1).T)


def rotate_site(traces: Array, gains: Array) -> dict[int, Array]:
    """Return by index the components that the channels of one site determine."""
    inverse = np.linalg.pinv(gains)
    is_resolved = np.diag(inverse @ gains) > 0.99  # The others then add a tenth of their amplitude.
    rotated = {}
    for component in np.flatnonzero(is_resolved).tolist():
        needed = np.abs(inverse[component]) > 1e-6  # A gap in any other channel does no harm.
        rotated[component] = inverse[component, needed] @ traces[needed]
    return rotated
