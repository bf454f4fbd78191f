"""Choose the candidate frequency bands of an array, and each band's window and slowness range."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace

from seisdoa.common.errors import InputError
from seisdoa.common.units import MAX_TELESEISMIC_S_KM
from seisdoa.options import Options
from seisdoa.options.values import Pair
from seisdoa.selection.search import fixed_slowness, usual_slowness
from seisdoa.selection.sites import SensorArray

USABLE_RATE_FRACTION = 0.4  # The anti-alias filter cuts off at this fraction of the rate.
WINDOW_PERIODS = 10  # This many periods contain the onset and strongest cycles of a body wave.
_MIN_BINS = 5  # Fewer frequency bins cannot distinguish a wave from noise.
# The aperture spans aperture x slowness x frequency wavelengths, at the upper corner of a band.
_MIN_WAVELENGTHS = 0.15  # Below this, no direction can be measured.
_COHERENT_WAVELENGTHS = 10  # Real waves are seldom coherent over more than this.
_MAX_WAVELENGTHS = 60  # A search that extends beyond this is too expensive.
_MAX_SLOWNESS_S_KM = 10.0  # Waves in the softest ground travel at 100 m/s.
# Small arrays are built for slow waves in soil or air, so a search extends to waves that take this
# long to cross the array.
_SLOW_CROSSING_S = 3.0


@dataclass(frozen=True)
class SearchLimits:
    """The limits of a signal search. ``predicted_s_km`` is the slowness of the expected phase."""

    aperture_km: float
    pressure: bool
    rate_hz: float
    predicted_s_km: float | None
    options: Options

    @property
    def user_limit_s_km(self) -> float | None:
        """Return the horizontal slowness that the user fixed, or else the user's maximum."""
        horizontal, _ = fixed_slowness(self.options) or (self.options.max_slowness, None)
        return horizontal

    @property
    def min_limit_s_km(self) -> float:
        """Return the smallest slowness limit that spans the expected waves and four grid steps."""
        default = usual_slowness(True) if self.pressure else MAX_TELESEISMIC_S_KM
        # Structure beneath an array changes a slowness by up to a third, which this margin covers.
        predicted = 1.6 * (self.predicted_s_km or 0)
        return self.user_limit_s_km or max(
            default, predicted, 4 * (self.options.slowness_step or 0)
        )

    def slowness_s_km(self, high_hz: float) -> float:
        """Return the slowness limit of the search in a band whose upper corner is `high_hz`."""
        # A predicted phase allows a narrower search.
        crossing_s = _SLOW_CROSSING_S if self.predicted_s_km is None else _SLOW_CROSSING_S / 10
        wanted = crossing_s / self.aperture_km
        if self.predicted_s_km is None:
            wanted = max(wanted, usual_slowness(False))
        limit = min(wanted, 2 * self._coherent_s_km(high_hz), usual_slowness(True))
        return self.user_limit_s_km or to_two_digits(max(limit, self.min_limit_s_km))

    def slowest_wave_s_km(self, high_hz: float) -> float:
        """Return the limit without its usual cap, so that a tiny array reaches the softest ground.

        A wave beyond the limit leaves sidelobes inside it, which can pass for the wave itself.
        """
        wanted = min(_SLOW_CROSSING_S / self.aperture_km, 2 * self._coherent_s_km(high_hz))
        slowest = 0 if self.predicted_s_km else to_two_digits(min(wanted, _MAX_SLOWNESS_S_KM))
        return max(self.slowness_s_km(high_hz), slowest)

    def first_scan_limit_s_km(self, high_hz: float) -> float:
        """Return a wider limit for the first scan. A wave beyond the limit causes false peaks."""
        unguided = replace(self, predicted_s_km=None).slowness_s_km(high_hz)
        wider = to_two_digits(min(unguided, self._coherent_s_km(high_hz)))
        return max(self.slowness_s_km(high_hz), wider)

    def _coherent_s_km(self, high_hz: float) -> float:
        return _COHERENT_WAVELENGTHS / (high_hz * self.aperture_km)

    def widened(self, slowness_s_km: float, high_hz: float) -> float | None:
        """Return the next limit to try after a peak at the edge of the search, if there is one."""
        wider = to_two_digits(min(2 * slowness_s_km, _MAX_SLOWNESS_S_KM))
        possible = wider > slowness_s_km and self.is_affordable(wider, high_hz)
        return wider if possible and not self.user_limit_s_km else None

    def is_affordable(self, slowness_s_km: float, high_hz: float) -> bool:
        return self.aperture_km * slowness_s_km * high_hz <= _MAX_WAVELENGTHS

    @property
    def highest_hz(self) -> float:
        affordable_hz = _MAX_WAVELENGTHS / (self.aperture_km * self.min_limit_s_km)
        return to_two_digits(min(USABLE_RATE_FRACTION * self.rate_hz, 0.95 * affordable_hz))

    def window_s(self, band_hz: Pair) -> float:
        """Return a search window that a pulse largely fills: eight periods plus the moveout."""
        _, high = band_hz
        moveout_s = self.aperture_km * (self.predicted_s_km or self.slowness_s_km(high) / 2)
        return to_two_digits(shortest_window_s(band_hz, periods=8) + moveout_s)

    def bands(self, longest_s: float) -> list[Pair]:
        """Return the user's band, or else all that suit the array and a window of `longest_s`.

        The bands span two octaves, which smears the aliases of any layout, and overlap by one.
        The lowest runs from 2^-7 Hz, about the corner of a broadband seismometer, to 2^-5 Hz.
        """
        if self.options.band or self.options.frequency:
            return [self.options.band_hz]
        octave = math.floor(math.log2(self.highest_hz))
        first = self.highest_hz if self.highest_hz > math.sqrt(2) * 2.0**octave else 2.0**octave
        tops = [first, *(2.0**n for n in reversed(range(-5, octave + 1)) if 2.0**n < first)]
        bands = [(to_two_digits(top / 4), to_two_digits(top)) for top in tops]
        bands = [(low, high) for low, high in bands if (high - low) * longest_s >= _MIN_BINS]
        if not bands:
            raise InputError(
                f"{longest_s:g} s is too short for any band up to {self.highest_hz:g} Hz. "
                "Lengthen the window, or give --band."
            )
        return bands[:1] + [(low, high) for low, high in bands[1:] if self._resolves(high)]

    def _resolves(self, high_hz: float) -> bool:
        slowness_s_km = max(self.predicted_s_km or 0, self.slowness_s_km(high_hz) / 2)
        return self.aperture_km * slowness_s_km * high_hz >= _MIN_WAVELENGTHS


def shortest_window_s(band_hz: Pair, periods: float) -> float:
    """Return the duration that spans `periods` at the band's centre and gives enough FFT bins."""
    low, high = band_hz
    return max(periods / math.sqrt(low * high), _MIN_BINS / (high - low))


def median_site_rate_hz(array: SensorArray, recorded_hz: Mapping[str, float]) -> float | None:
    """Return the median of each site's highest sampling rate, from the data or the metadata."""
    rates = [
        max(recorded_hz.get(channel) or array.sensors[channel].rate_hz or 0 for channel in site)
        for site in array.sites
    ]
    return statistics.median_low(known) if (known := [rate for rate in rates if rate]) else None


def to_two_digits(value: float) -> float:
    """Round to two significant digits, as a user would type the value.

    >>> to_two_digits(2**-5), to_two_digits(11.31)
    (0.031, 11.0)
    """
    return float(f"{value:.2g}")
