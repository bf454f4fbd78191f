"""The description of a result in words, shared by the terminal, Jupyter and the report."""

import math
from collections.abc import Mapping
from typing import Any

from seisdoa.common.numeric import wrap_to_180
from seisdoa.common.units import (
    customary_unit,
    format_back_azimuth,
    format_in_unit,
    format_slowness,
)
from seisdoa.options import Options
from seisdoa.options.values import WAVE_NAMES
from seisdoa.results.fields import Arrival, ResultFields

NO_ARRIVAL = "No arrival stands out from the noise."
ONLY_STEADY_WAVES = "Nothing stands above the background."


def title(result: ResultFields) -> str:
    event = result.catalogue
    parts = []
    if event is not None:
        size = "" if event.magnitude is None else f"M {event.magnitude:g} "
        place = event.event_name or f"Source at {event.latitude:g}, {event.longitude:g}"
        parts.append(size + place)
    origin = event and event.event_time
    time = (origin or result.settings["start"])[:19].replace("T", " ")
    parts.append(f"{time} UTC" if origin else f"{'window' if parts else 'Window'} from {time} UTC")
    return ", ".join(parts) + (" (synthetic records)" if result.synthetic else "")


def answer(result: ResultFields) -> list[str]:
    """Describe the strongest arrival, and then its residuals against the catalogue."""
    lines = [NO_ARRIVAL]
    if wanted := result.settings.get("wave"):
        lines = [f"No {_wave_name(WAVE_NAMES[wanted])} stands out from the noise."]
    if result.arrivals:
        first = result.arrivals[0]
        lines = [
            f"Back-azimuth {measure(first.back_azimuth_deg, first.back_azimuth_error_deg, 1)}°"
        ]
        if first.back_azimuth_deg is None:
            lines = ["Back-azimuth undefined: the slowness cannot be told from zero"]
        if first.above_background is False:
            lines = [
                f"{ONLY_STEADY_WAVES} Strongest steady wave: {lines[0][0].lower()}{lines[0][1:]}"
            ]
    if (event := result.catalogue) is not None:
        line = f"Catalogue {event.back_azimuth_deg:.2f}° at {event.distance_km:.0f} km"
        lines.append(line + _signed(", residual ", event.residual_deg, ".2f", "°"))
        if event.predicted_slowness_s_km is not None:
            line = (
                f"Predicted {event.phase} slowness {format_slowness(event.predicted_slowness_s_km)}"
            )
            lines.append(
                line + _signed(", residual ", event.slowness_residual_s_km, ".4f", " s/km")
            )
    return lines


def verdict(result: ResultFields) -> list[str]:
    """Return the headline, followed by every statement that qualifies it."""
    headline, *checks = answer(result)
    return [headline, *nature(result), *result.remarks, *_describe_background(result), *checks]


def nature(result: ResultFields) -> list[str]:
    """State the type and the distance of the strongest arrival, where they were measured."""
    lines = []
    for first in result.arrivals[:1]:
        if first.wave_type is not None:
            line = _wave_name(first.wave_type)
            if first.ellipticity is not None:
                line += f", {sense(first)}, with an ellipticity (H/V) of {first.ellipticity:.2f}"
            if first.incidence_deg is not None:
                line += f", with an apparent incidence of {first.incidence_deg:.0f}°"
            lines.append(f"{line}.")
        if first.distance_km is not None:
            lines.append(f"Distance {distance(first)} km, from the curvature of the wavefront.")
    return lines


def sense(arrival: Arrival) -> str:
    return "retrograde" if arrival.retrograde else "prograde"


def distance(arrival: Arrival) -> str:
    """Format the distance in km to three digits, with its error. It is empty if unmeasured."""
    if arrival.distance_km is None:
        return ""
    decimals = max(2 - math.floor(math.log10(arrival.distance_km)), 0)
    return measure(arrival.distance_km, arrival.distance_error_km, decimals)


def _wave_name(wave_type: str) -> str:
    return "SH or Love wave" if wave_type == "SH" else f"{wave_type} wave"


def _wave_in_brief(arrival: Arrival) -> str:
    if arrival.ellipticity is not None:
        return f"{arrival.wave_type}, H/V {arrival.ellipticity:.2f}"
    if arrival.incidence_deg is not None:
        return f"{arrival.wave_type}, incidence {arrival.incidence_deg:.0f}°"
    return arrival.wave_type or ""


def _describe_background(result: ResultFields) -> list[str]:
    """Compare the strongest arrival with the noise, and name the three strongest steady waves."""
    if not result.arrivals or (first := result.arrivals[0]).above_background is None:
        return []
    if not first.above_background:
        return [
            "It was there before the window too, as tremor, an eruption or microseism would be."
        ]
    lines = [
        f"It stands above the background, with an SNR of {first.snr_db:z.0f} dB at one sensor."
    ]
    waves = [
        f"{format_back_azimuth(wave.back_azimuth_deg)} ({wave.slowness_s_km:.2f} s/km"
        + (f", {wave.wave_type})" if wave.wave_type else ")")
        for wave in (result.background or ())[:3]
    ]
    return lines + [f"The background holds steady waves from {', '.join(waves)}."] * bool(waves)


def band_in(settings: Mapping[str, Any]) -> tuple[float, float]:
    """Return the corners in Hz of the band that stored settings describe."""
    return Options(band=settings.get("band"), frequency=settings.get("frequency")).band_hz


def conditions(result: ResultFields) -> str:
    """Describe the array, the band and the window in one line."""
    settings = result.settings
    low, high = band_in(settings)
    frequency = f"{low:g} to {high:g} Hz"
    if not settings.get("band"):
        frequency = f"{settings['frequency']:g} Hz ({frequency})"
    return (
        f"{_sensors(result)} over {result.array.aperture_km:.3g} km, "
        f"{frequency}, {settings['duration']:g} s from {settings['start']}"
    )


def _sensors(result: ResultFields) -> str:
    """Count the sites. If a stored result lacks their positions, their codes tell them apart."""
    settings, used = result.settings, result.channels.used
    if not Options(
        components=settings.get("components", "vertical"), wave=settings.get("wave")
    ).has_three_components:
        return f"{len(used)} sensors"
    sites: set[Any] = {channel.rsplit(".", 1)[0] for channel in used}
    if result._plot_data is not None:
        sites = set(map(tuple, result._plot_data.positions_km))
    incomplete = "" if len(used) == 3 * len(sites) else f" ({len(used)} channels)"
    return f"{len(sites)} three-component sensors{incomplete}"


def arrival_table(result: ResultFields) -> list[list[str]]:
    """Return a row of headings, and a row for each arrival of each method."""
    unit = customary_unit(result.arrivals[0].slowness_s_km) if result.arrivals else "km/s"
    headings = ["Method", "Back-azimuth (°)", "Slowness (s/km)", unit, "Power"]
    found = {result.method: result.arrivals, **result.comparison}
    measured = {
        heading: describe
        for heading, describe in (("Wave", _wave_in_brief), ("Distance (km)", distance))
        if any(describe(arrival) for arrivals in found.values() for arrival in arrivals)
    }
    rows = [headings + (["Residual (°)"] if result.catalogue else []) + list(measured)]
    for method, arrivals in found.items():
        for arrival in arrivals:
            azimuth = arrival.back_azimuth_deg
            row = [
                f"{method}, steady" if arrival.above_background is False else method,
                measure(azimuth, arrival.back_azimuth_error_deg, 1),
                measure(arrival.slowness_s_km, arrival.slowness_error_s_km, 4),
                format_in_unit(arrival.slowness_s_km, unit),
                f"{arrival.power_fraction:.{int(arrival.power_fraction < 0.095)}%}",
            ]
            if result.catalogue:
                residual = None if azimuth is None else azimuth - result.catalogue.back_azimuth_deg
                row.append("" if residual is None else f"{wrap_to_180(residual):+.1f}")
            rows.append(row + [describe(arrival) for describe in measured.values()])
        if not arrivals:
            rows.append([method, "no arrival"] + [""] * (len(rows[0]) - 2))
    return rows


def measure(value: float | None, error: float | None, decimals: int) -> str:
    """Format a value and its error, with one more decimal if the error would round to zero.

    >>> measure(151.98, 0.31, 1), measure(151.98, 0.031, 1), measure(None, None, 1)
    ('152.0 ± 0.3', '151.98 ± 0.03', 'undefined')
    """
    if value is None:
        return "undefined"
    if error is None:
        return f"{value:.{decimals}f}"
    decimals += error < 10.0**-decimals
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _signed(before: str, value: float | None, style: str, unit: str) -> str:
    return "" if value is None else f"{before}{value:+{style}}{unit}"
