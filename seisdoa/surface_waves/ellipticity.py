"""The ellipticity of Rayleigh waves whose velocity and directions are known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdoa.surface_waves.coherency import Coherency, is_vertical
from seisdoa.surface_waves.curve import DispersionCurve
from seisdoa.surface_waves.frequency_fit import Point


def with_ellipticity(
    rayleigh: DispersionCurve, points: Sequence[Point], coherency: Coherency
) -> DispersionCurve:
    """Add the ratio of radial to vertical motion, from the coherency between all three components.

    Love waves and local noise do not correlate with the verticals, so they do not bias it as they
    bias a ratio of spectra. Each mode gets its own ratio.
    """
    up, values = is_vertical(coherency.layout), np.full((len(points), 2), np.nan)
    across = coherency.layout.of_channels(~up)
    for index in np.flatnonzero(rayleigh.reason == "").tolist():
        fit, columns = points[index].fit, []
        for ring, powers in zip(fit.rings, fit.powers, strict=True):
            # The wave model scales the two horizontals to a mean square of one.
            radial = replace(ring, component="radial").vectors(across, len(powers)) / np.sqrt(2)
            columns.append(
                (radial * powers @ ring.vectors(fit.layout, len(powers)).conj().T).ravel()
            )
        operator = np.linalg.pinv(np.transpose(columns))[0]
        ratio = operator @ coherency.matrices[index][~up][:, up].ravel()
        moves = (
            coherency.deviations[:, index][:, ~up][..., up].reshape(-1, len(operator)) @ operator
        )
        amplitudes = coherency.amplitudes[index]
        scale = np.median(amplitudes[~up]) / np.median(amplitudes[up])
        values[index] = scale * np.array([abs(ratio.imag), np.linalg.norm(moves.imag)])
    return replace(rayleigh, ellipticity=values[:, 0], ellipticity_error=values[:, 1])
