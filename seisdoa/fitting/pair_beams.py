"""The beam of a few sensors, as a sum of the cross-correlations of their pairs.

Multiplying out the power of a beam gives the powers of the sensors, plus twice the correlation of
each pair at the delay that the wave has between them. The correlations are tabulated once for each
window. A grid point then costs one addition for each pair, however many frequencies there are.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from seisdoa.common.numeric import Array, total_power
from seisdoa.waves.model import phase_factors

# The tables have so many lags in the shortest period. Rounding the delays to them changes a beam by
# about 1% of its peak, which is well below the error of interpolating between the grid points.
_LAGS_PER_PERIOD = 16
# The sums are made for so many windows at a time, in tiles that fit the processor's cache.
_TILE_WINDOWS, _TILE_TERMS = 64, 55_000
# Neither the lags of all pairs at all grid points nor the transform may hold more terms than this.
_MAX_STORED_TERMS = 4_000_000


def pairs_fit_in_memory(channels: int, points: int) -> bool:
    return channels**2 / 2 * points <= _MAX_STORED_TERMS


@dataclass(frozen=True, eq=False)
class PairBeams:
    """The unwhitened beams toward a grid, whose ``delays_s`` have the shape (channel, point)."""

    frequencies_hz: Array
    delays_s: Array

    @property
    def are_economical(self) -> bool:
        """Whether the pairs take less time than `bartlett_power`, with a small enough transform.

        That function has a term for each channel, frequency and point. A pair costs about as much
        as two such terms for each point, and two fifths of one for each lag and frequency.
        """
        channels, points = self.delays_s.shape
        lags, frequencies = np.ptp(self.delays_s) / self._interval_s, len(self.frequencies_hz)
        relative_work = (channels - 1) * (1 / frequencies + lags / (5 * points))
        return bool(relative_work < 1 and 2 * lags * frequencies <= _MAX_STORED_TERMS)

    def power(self, values: Array) -> Array:
        """Approximate the `bartlett_power` of snapshots (window, frequency, channel, snapshot)."""
        channels, points = self.delays_s.shape
        power = np.empty((len(values), points), self.frequencies_hz.dtype)
        for first_window in range(0, len(values), _TILE_WINDOWS):
            windows = slice(first_window, first_window + _TILE_WINDOWS)
            tables, own_power = self._correlations(values[windows]), total_power(values[windows])
            width = _TILE_TERMS // len(own_power)
            for first in range(0, points, width):
                total, term = np.empty((2, min(width, points - first), len(own_power)), power.dtype)
                total[:] = own_power / channels
                for table, (_, rows) in zip(tables, self._lags.values(), strict=True):
                    total += table.take(rows[first : first + width], axis=0, out=term, mode="clip")
                power[windows, first : first + width] = total.T
        return power

    def _correlations(self, values: Array) -> list[Array]:
        """Return the part of the beam's power that each pair contributes, as (lag, window)."""
        matrix, tables = self._inverse_transform, []
        by_channel = np.ascontiguousarray(np.moveaxis(values, 2, 0))
        conjugates, middle = by_channel.conj(), len(matrix) // 2
        for (first, second), (longest, _) in self._lags.items():
            products = by_channel[first] * conjugates[second]
            cross_spectra = products[..., 0] if values.shape[-1] == 1 else products.sum(axis=-1)
            parts = cross_spectra.view(values.real.dtype).astype(matrix.dtype, copy=False)
            tables.append(matrix[middle - longest : middle + longest + 1] @ parts.T)
        return tables

    @property
    def _interval_s(self) -> float:
        return 1 / (_LAGS_PER_PERIOD * float(self.frequencies_hz[-1]))

    @cached_property
    def _lags(self) -> dict[tuple[int, int], tuple[int, Array]]:
        """The longest lag of each pair, and the row of its table that each grid point needs."""
        delays, found = np.ascontiguousarray(self.delays_s) / self._interval_s, {}
        for first, second in combinations(range(len(delays)), 2):
            lags = np.rint(delays[first] - delays[second]).astype(np.intp)
            longest = int(np.abs(lags).max())
            found[first, second] = longest, lags + longest
        return found

    @cached_property
    def _inverse_transform(self) -> Array:
        """The matrix that turns alternating real and imaginary parts into values at each lag."""
        longest = max(longest for longest, _ in self._lags.values())
        lags_s = np.arange(-longest, longest + 1) * self._interval_s
        factors = phase_factors(self.frequencies_hz, lags_s.astype(self.frequencies_hz.dtype))
        scaled = np.multiply(factors.T, 2 / len(self.delays_s), order="C")
        return np.asarray(scaled.view(self.frequencies_hz.dtype))
