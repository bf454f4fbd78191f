"""The wave that an array is judged for, and the settings that suit it, in words."""

import math
from collections.abc import Iterator
from dataclasses import replace

from seisdoa.geometry.projection import Layout
from seisdoa.options import Options
from seisdoa.selection.bands import USABLE_RATE, to_two_digits, usual_rate_hz
from seisdoa.selection.sites import SensorArray
from seisdoa.selection.travel_times import SOUND_KM_S

_PAPER_ELEVATION_DEG = -45
_INFRASOUND_KM = 3.5  # few infrasound arrays are wider
_USUAL_HIGHEST_HZ = 40.0  # where the rate is not known: few loggers take over 100 samples a second
_WIDEST_RATIO, _NARROWEST_RATIO = 8, 2  # of an advised band's corners


def usual_wave(options: Options, array: SensorArray) -> Options:
    """Unless one is given: sound along the ground, or the paper's P wave, at 1 Hz if sampled."""
    if options.frequency is None and options.centre_hz > highest_hz(array):
        options = replace(options, frequency=to_two_digits(highest_hz(array) / 2))
    if options.slowness is not None or options.elevation_angle is not None:
        return options
    if array.pressure:
        return replace(options, slowness=1 / SOUND_KM_S)
    return replace(options, elevation_angle=_PAPER_ELEVATION_DEG)


def highest_hz(array: SensorArray) -> float:
    """The top of what the sensors record, where their rate is known."""
    return USABLE_RATE * (usual_rate_hz(array, {}) or math.inf)


def advice_for_sound(array: SensorArray, options: Options) -> Iterator[str]:
    """Where the metadata leaves open whether a small array is one of microphones."""
    unknown = not any(channel.rsplit(".", 1)[1] for channel in array.channels)
    if unknown and options.slowness is None and array.layout.aperture_km < _INFRASOUND_KM:
        yield (
            "The metadata names no channels, so the sensors were taken for seismometers. If they "
            f"record infrasound, give --slowness {1 / SOUND_KM_S:.3g}."
        )


def advice(
    q: float, band: tuple[float, float], slowness: float, layout: Layout, highest_hz: float
) -> Iterator[str]:
    """`q` is the paper's largest leak, and `band` is usable for waves of this `slowness`."""
    sources = min(math.ceil(1 / q) - 1, len(layout.positions_km) - 1)
    if sources >= 2:
        yield f"The published SSFNS condition, q < 1/K, holds for up to K = {sources} sources."
    else:
        yield (
            "With --method ssfns, trust only the first direction: its published condition, "
            f"q < 1/K, does not hold for two or more sources (q = {q:.4f})."
        )
    low, highest_hz = band[0], highest_hz if math.isfinite(highest_hz) else _USUAL_HIGHEST_HZ
    if low > highest_hz:
        suited_s_km = slowness * low * _WIDEST_RATIO / highest_hz
        yield (
            f"The array spans half a wavelength only from {to_two_digits(low):g} Hz, and can be used up "
            f"to about {to_two_digits(highest_hz):g} Hz. So waves this fast are poorly resolved. It "
            f"suits slower ones: try --slowness {to_two_digits(suited_s_km):g}."
        )
    high = min(max(band[1], _NARROWEST_RATIO * low), _WIDEST_RATIO * low, highest_hz)
    low = min(low, high / _NARROWEST_RATIO)
    duration_s = 10 / math.sqrt(low * high) + layout.aperture_km * slowness
    yield (
        f"For this slowness, use the default method, ssfns-plus, with --band {to_two_digits(low):g} "
        f"{to_two_digits(high):g} --max-slowness {min(2 * slowness, slowness + 1):.2g} and a window of "
        f"at least {math.ceil(duration_s)} s. Or let --auto find where your signal is."
    )
