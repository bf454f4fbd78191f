"""What an array can resolve, from its station metadata alone."""

import math
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any

import numpy as np

from seisdoa.errors import InputError, unknown
from seisdoa.geometry.looks import Ring
from seisdoa.geometry.projection import Layout
from seisdoa.geometry.response import beamwidth_per_km, first_alias_per_km, leaks
from seisdoa.io.archive import matches
from seisdoa.io.arrays import find_array
from seisdoa.io.files import user_path
from seisdoa.io.inputs import find_sensors
from seisdoa.io.stations import Sensor
from seisdoa.io.waveforms import FileArchive
from seisdoa.notes import Notes
from seisdoa.options import ARRAY_OPTIONS, Options, check, number, parse_options
from seisdoa.planning.metadata import layout_of
from seisdoa.planning.search import fixed_slowness
from seisdoa.planning.sites import choose_sites, warn_of_geometry
from seisdoa.results.resolution import Resolution
from seisdoa.results.wording import channel_notes


def describe_array(stations: Any, *, snr_db: float = 10.0, **options: Any) -> Resolution:
    """Work out an array's resolution, aliasing limits and best settings.

    Parameters
    ----------
    stations
        An ObsPy Inventory, a station file, an array's name, or a list or folder of SAC files.
    snr_db
        The signal-to-noise ratio at one sensor, for the least possible back-azimuth error.
    **options
        The wave: ``frequency`` (1 Hz), and ``slowness`` or ``elevation_angle`` (-45) with
        ``velocity``. The sensors: ``select``, ``checks``, and ``start`` to take the array as it
        was then. Fetching: ``service``, ``cache``, ``timeout``.

    Examples
    --------
    >>> round(describe_array("geres").aperture_km, 2)
    3.93
    """
    for name in options.keys() - set(ARRAY_OPTIONS):
        raise unknown("option", name, ARRAY_OPTIONS)
    if options.get("slowness") is None and options.get("elevation_angle") is None:
        options["elevation_angle"] = -45
    checked, notes = parse_options(options), Notes()
    snr_db = check("snr_db", snr_db, number(-100, 200))
    layout = _layout(stations, checked, notes)
    positions, frequency = layout.positions_km, checked.frequency or 1.0
    ring = Ring(*(fixed_slowness(checked) or (0, 0)))
    slowness, wavenumber = ring.horizontal_s_km, frequency * ring.horizontal_s_km

    nearest = np.sort(layout.separations_km, axis=1)[:, 1]
    width = beamwidth_per_km(positions)
    alias, alias_found = first_alias_per_km(positions, float(np.median(nearest)))
    # From half a wavelength across the array, up to where an alias enters the ring.
    band = (0.5 / (layout.aperture_km * slowness), alias / (2 * slowness))
    q, q_outside = leaks(positions, frequency, ring)
    # The Cramér-Rao bound of one wave: the array's extent across its path is what counts.
    phase_error = 1 / math.sqrt(2 * len(positions) * 10 ** (snr_db / 10))
    worst, best = (
        math.degrees(phase_error / (2 * np.pi * wavenumber * extent))
        if extent > 1e-6 * layout.aperture_km
        else None
        for extent in layout.spread_km
    )
    latitude, longitude = layout.centre or (None, None)
    return Resolution(
        sensors=len(positions),
        latitude=latitude,
        longitude=longitude,
        aperture_km=layout.aperture_km,
        min_spacing_km=float(nearest.min()),
        median_spacing_km=float(np.median(nearest)),
        relief_m=float(1000 * np.ptp(positions[:, 2])),
        frequency_hz=frequency,
        slowness_s_km=slowness,
        aperture_wavelengths=layout.aperture_km * wavenumber,
        beamwidth_s_km=width and width / frequency,
        beamwidth_deg=math.degrees(4 * math.asin(width / (4 * wavenumber)))
        if width and width < 4 * wavenumber
        else None,
        alias_found=alias_found,
        alias_slowness_s_km=alias / frequency,
        usable_band_hz=band if band[0] < band[1] else None,
        q=q,
        q_outside_main_lobe=q_outside,
        snr_db=snr_db,
        best_error_deg=best,
        worst_direction_error_deg=worst,
        advice=tuple(_advice(q, band, slowness, layout)),
        warnings=tuple(notes.warnings),
        _positions_km=positions,
    )


def _layout(stations: Any, options: Options, notes: Notes) -> Layout:
    """One sensor a site, at the time asked for or else at each one's latest epoch."""
    named = None
    if isinstance(stations, list) or (
        isinstance(stations, str | PathLike) and user_path(stations).is_dir()
    ):
        listed = FileArchive(stations if isinstance(stations, list) else [stations]).header_sensors
        if not listed:
            raise InputError(
                "Those files have no coordinates in their headers. Give a station file."
            )
    else:
        named = None if hasattr(stations, "networks") else find_array(str(stations))
        if named and named.coordinates:
            stations, named = named.coordinates, None
        listed, _ = find_sensors(stations, named, options, None, [])
    sensors = {
        sensor.id: sensor
        for sensor in sorted(listed, key=lambda sensor: sensor.start)
        if options.start is None or sensor.start <= options.start <= sensor.end
        if _is_selected(sensor, options.select)
        and _is_selected(sensor, named.select if named else ())
    }
    if not sensors:
        raise InputError("No station matches --select and --start.")
    sites = choose_sites(sensors, options.checks, notes)
    notes.require_three(len(sites))
    far = {channel: reason for channel, reason in notes.dropped.items() if "far" in reason}
    notes.warnings += channel_notes(far, {})
    chosen = {site[0]: sensors[site[0]] for site in sites}
    layout = layout_of(list(chosen.values()))
    warn_of_geometry(chosen, layout, notes)
    return layout


def _is_selected(sensor: Sensor, patterns: Sequence[str]) -> bool:
    """Codes that the metadata does not give fit any pattern."""
    codes = (sensor.network, sensor.station, sensor.location, sensor.channel)
    loosened = [
        ".".join(
            "*" if code is None else part
            for code, part in zip(codes, pattern.split("."), strict=True)
        )
        for pattern in patterns
    ]
    return matches(sensor.id, loosened)


def _advice(q: float, band: tuple[float, float], slowness: float, layout: Layout) -> Iterator[str]:
    sources = min(math.ceil(1 / q) - 1, len(layout.positions_km) - 1)
    if sources >= 2:
        yield f"The published SSFNS condition, q < 1/K, holds for up to K = {sources} sources."
    else:
        yield (
            f"The published SSFNS condition, q < 1/K, does not hold for two or more sources "
            f"(q = {q:.4f}). Trust only the first pick of ssfns."
        )
    low = band[0]
    high = min(max(band[1], 2 * low), 8 * low)
    duration_s = 10 / math.sqrt(low * high) + layout.aperture_km * slowness
    yield (
        f"For this slowness, use the default method, ssfns-plus, with --band {low:.2g} {high:.2g} "
        f"--max-slowness {2 * slowness:.2g} and a window of at least {math.ceil(duration_s)} s. "
        "Move the band to where your signal is: a wide one also suppresses aliases."
    )
