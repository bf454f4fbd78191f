"""Choose the reference wave for describing an array, and recommend settings that suit it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from seisdoa.geometry.layout import Layout
from seisdoa.options import Options
from seisdoa.selection.bands import (
    USABLE_RATE_FRACTION,
    WINDOW_PERIODS,
    median_site_rate_hz,
    to_two_digits,
)
from seisdoa.selection.sites import SensorArray, channel_code
from seisdoa.selection.travel_times import SOUND_KM_S


def with_default_wave(options: Options, array: SensorArray) -> Options:
    """Default to a horizontal acoustic wave, or to a P wave that arrives from 45 degrees below.

    The frequency is 1 Hz, or lower if the sampling rate requires it.
    """
    if options.frequency is None and options.centre_hz > highest_recorded_hz(array):
        options = replace(options, frequency=to_two_digits(highest_recorded_hz(array) / 2))
    if options.slowness is not None or options.elevation_angle is not None:
        return options
    if array.pressure:
        return replace(options, slowness=1 / SOUND_KM_S)
    return replace(options, elevation_angle=-45)


def highest_recorded_hz(array: SensorArray) -> float:
    """Return the highest frequency that the sensors record, or infinity if no rate is known."""
    return USABLE_RATE_FRACTION * (median_site_rate_hz(array, {}) or math.inf)


def infrasound_warnings(array: SensorArray, options: Options) -> Iterator[str]:
    """Yield a warning if the metadata does not say whether a small array records infrasound."""
    is_small = array.layout.aperture_km < 3.5  # Few infrasound arrays are wider.
    if is_small and options.slowness is None and not any(map(channel_code, array.channels)):
        yield (
            "The metadata names no channels, so the sensors were taken for seismometers. If they "
            f"record infrasound, give --slowness {1 / SOUND_KM_S:.3g}."
        )


def recommend_settings(
    q: float, band: tuple[float, float], slowness: float, layout: Layout, limit_hz: float
) -> Iterator[str]:
    """Yield recommendations for an array with the usable `band`.

    `q` is the largest response of a beam toward one direction to a wave from any other.
    """
    sources = min(math.ceil(1 / q) - 1, len(layout.positions_km) - 1)
    if sources >= 2:
        yield f"The published SSFNS condition, q < 1/K, holds for up to K = {sources} sources."
    else:
        yield (
            "With --method ssfns, trust only the first direction: its published condition, "
            f"q < 1/K, does not hold for two or more sources (q = {q:.4f})."
        )
    if not math.isfinite(limit_hz):
        # Few loggers record more than 100 samples per second.
        limit_hz = USABLE_RATE_FRACTION * 100
    low, high = band
    min_ratio, max_ratio = 2, 8  # The recommended band spans one to three octaves.
    if low > limit_hz:
        yield (
            f"The array spans half a wavelength only from {to_two_digits(low):g} Hz, and can be "
            f"used up to about {to_two_digits(limit_hz):g} Hz. So waves this fast are poorly "
            "resolved. It suits slower ones: try --slowness "
            f"{to_two_digits(slowness * low * max_ratio / limit_hz):g}."
        )
    high = min(max(high, min_ratio * low), max_ratio * low, limit_hz)
    low = min(low, high / min_ratio)
    duration_s = WINDOW_PERIODS / math.sqrt(low * high) + layout.aperture_km * slowness
    yield (
        "For this slowness, use the default method, ssfns-plus, with "
        f"--band {to_two_digits(low):g} {to_two_digits(high):g} "
        f"--max-slowness {min(2 * slowness, slowness + 1):.2g} and a window of "
        f"at least {math.ceil(duration_s)} s. Or let --auto find where your signal is."
    )
