"""The bands that are worth trying on an array, each with its window and its range of slowness."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace

from seisdoa.common.errors import InputError
from seisdoa.common.units import TELESEISMIC_S_KM
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.selection.search import fixed_slowness, usual_slowness
from seisdoa.selection.sites import SensorArray

USABLE_RATE = 0.4  # of the sampling rate: the anti-alias filter takes over above
_LOWEST_HZ = 2.0**-7  # about the corner of a broadband seismometer
# Bands span two octaves, which smears the aliases of any layout, and overlap by one.
_RATIO, _OCTAVES = 4, 20
# The aperture in wavelengths, at a band's top. With less there is no direction to measure.
_FEWEST_WAVELENGTHS = 0.15
# The same at the edge of the search. Real waves are seldom coherent over more than ten.
_USUAL_WAVELENGTHS, _MOST_WAVELENGTHS = 20, 60
_BEYOND_PREDICTED = 1.6  # structure under an array changes a slowness by up to a third
# Small arrays are built for slow waves, in the soil or the air. So the search goes on until a wave
# takes this long to cross: one time with no phase to go by, and one with.
_CROSSING_S, _PREDICTED_CROSSING_S = 3.0, 0.3
_SLOWEST_S_KM = 10.0  # 100 m/s, in the softest ground
_PERIODS, _BINS = 8, 5  # in a window that looks for a signal: a pulse fills a good part of it


@dataclass(frozen=True)
class SearchLimits:
    """What limits the search on one array. ``predicted_s_km`` is the slowness of the phase due."""

    aperture_km: float
    pressure: bool
    rate_hz: float
    predicted_s_km: float | None
    options: Options

    @property
    def given_s_km(self) -> float | None:
        fixed = fixed_slowness(self.options)
        return fixed[0] if fixed else self.options.max_slowness

    @property
    def least_s_km(self) -> float:
        """The narrowest search that holds the waves that are expected."""
        if self.given_s_km:
            return self.given_s_km
        least = usual_slowness(True) if self.pressure else TELESEISMIC_S_KM
        predicted = _BEYOND_PREDICTED * (self.predicted_s_km or 0)
        return max(least, predicted, 4 * (self.options.slowness_step or 0))

    def slowness_s_km(self, high_hz: float) -> float:
        """How far to search in a band that ends at `high_hz`."""
        if self.given_s_km:
            return self.given_s_km
        if self.predicted_s_km is None:
            wanted = max(_CROSSING_S / self.aperture_km, usual_slowness(False))
        else:
            wanted = _PREDICTED_CROSSING_S / self.aperture_km
        coherent = _USUAL_WAVELENGTHS / (high_hz * self.aperture_km)
        return to_two_digits(max(min(wanted, coherent, usual_slowness(True)), self.least_s_km))

    def scanned_s_km(self, high_hz: float) -> float:
        """How far to look first. A wave outside a search can leave a false peak inside it."""
        unguided = replace(self, predicted_s_km=None).slowness_s_km(high_hz)
        cheap = _USUAL_WAVELENGTHS / 2 / (high_hz * self.aperture_km)
        return max(self.slowness_s_km(high_hz), to_two_digits(min(unguided, cheap)))

    def widened(self, slowness_s_km: float, high_hz: float) -> float | None:
        """The next search after one whose peak lay at its edge, if there is any."""
        wider = to_two_digits(min(2 * slowness_s_km, _SLOWEST_S_KM))
        possible = wider > slowness_s_km and self.is_affordable(wider, high_hz)
        return wider if possible and not self.given_s_km else None

    def is_affordable(self, slowness_s_km: float, high_hz: float) -> bool:
        return self.aperture_km * slowness_s_km * high_hz <= _MOST_WAVELENGTHS

    @property
    def highest_hz(self) -> float:
        widest_hz = _MOST_WAVELENGTHS / (self.aperture_km * self.least_s_km)
        return min(to_two_digits(USABLE_RATE * self.rate_hz), to_two_digits(0.95 * widest_hz))

    def window_s(self, band_hz: Pair) -> float:
        """Some periods, and the time that a wave takes to cross."""
        low, high = band_hz
        crossing_s = self.aperture_km * (self.predicted_s_km or self.slowness_s_km(high) / 2)
        return to_two_digits(
            max(_PERIODS / math.sqrt(low * high), _BINS / (high - low)) + crossing_s
        )

    def bands(self, longest_s: float) -> list[Pair]:
        """The band that was given, or else all that suit the array and windows of `longest_s`."""
        if self.options.band or self.options.frequency:
            return [self.options.band_hz]
        tops = [2.0 ** (math.floor(math.log2(self.highest_hz)) - n) for n in range(_OCTAVES)]
        if self.highest_hz > math.sqrt(2) * tops[0]:
            tops.insert(0, self.highest_hz)
        bands = [(to_two_digits(top / _RATIO), to_two_digits(top)) for top in tops]
        bands = [(low, high) for low, high in bands if (high - low) * longest_s >= _BINS]
        if not bands:
            raise InputError(
                f"{longest_s:g} s is too short for any band up to {self.highest_hz:g} Hz. "
                "Lengthen the window, or give --band."
            )
        return bands[:1] + [band for band in bands[1:] if self._resolves(band)]

    def _resolves(self, band_hz: Pair) -> bool:
        low, high = band_hz
        slowness_s_km = max(self.predicted_s_km or 0, self.slowness_s_km(high) / 2)
        wavelengths = self.aperture_km * slowness_s_km * high
        return low >= _LOWEST_HZ * 0.99 and wavelengths >= _FEWEST_WAVELENGTHS


def usual_rate_hz(array: SensorArray, recorded_hz: Mapping[str, float]) -> float | None:
    """The median over the sites of their fastest channel's rate, as recorded or as listed."""
    rates = [
        max(recorded_hz.get(channel) or array.sensors[channel].rate_hz or 0 for channel in site)
        for site in array.sites
    ]
    return statistics.median_low(known) if (known := [rate for rate in rates if rate]) else None


def to_two_digits(value: float) -> float:
    """To the two digits that a person would type.

    >>> to_two_digits(2**-5), to_two_digits(11.31)
    (0.031, 11.0)
    """
    return float(f"{value:.2g}")
