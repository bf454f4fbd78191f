"""What an array can resolve, from its station metadata alone."""

import math
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes, channel_lines
from seisdoa.fitting.array_response import (
    beamwidth_per_km,
    error_bounds_deg,
    first_alias_per_km,
    largest_leaks,
)
from seisdoa.io.inputs import array_sensors
from seisdoa.options import Options, parse, parse_options
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import ARRAY, ArrayOptions
from seisdoa.results.resolution import Resolution
from seisdoa.selection.advice import (
    highest_recorded_hz,
    infrasound_warnings,
    recommend_settings,
    with_default_wave,
)
from seisdoa.selection.metadata import current_sensors
from seisdoa.selection.search import fixed_slowness
from seisdoa.selection.sites import SensorArray, array_from_sensors, warn_of_geometry
from seisdoa.waves.fixed_elevation import FixedElevation


@with_options(ARRAY)
def describe_array(stations: Any, **options: Any) -> Resolution:
    """Work out an array's resolution, aliasing limits and best settings, for one kind of wave.

    Parameters
    ----------
    stations
        An ObsPy Inventory, a station file, an array's name, or a list or folder of SAC files.
    **options

    Returns
    -------
    Resolution
        By default at 1 Hz, for a wave that arrives at -45 degrees or, in the air, for sound.

    Examples
    --------
    >>> round(describe_array("geres").aperture_km, 2)
    3.93
    """
    parsed, snr_db, notes = parse_options(options), parse(ArrayOptions, options).snr_db, Notes()
    array = _array(stations, parsed, notes)
    notes.warn(*infrasound_warnings(array, parsed))
    layout, parsed = array.layout, with_default_wave(parsed, array)
    positions, frequency = layout.positions_km, parsed.centre_hz
    model = FixedElevation(*(fixed_slowness(parsed) or (0, 0)))
    slowness, wavenumber = model.horizontal_s_km, frequency * model.horizontal_s_km

    spacings_km = np.sort(layout.separations_km, axis=1)[:, 1]
    width = beamwidth_per_km(layout)
    alias, alias_found = first_alias_per_km(layout, float(np.median(spacings_km)))
    # The usable band starts at half a wavelength across the array, and ends at the first alias.
    band = (
        0.5 / (layout.aperture_km * slowness),
        min(alias / (2 * slowness), highest_recorded_hz(array)),
    )
    q, q_outside = largest_leaks(layout, frequency, model)
    worst, best = error_bounds_deg(layout, wavenumber, snr_db)
    latitude, longitude = layout.centre or (None, None)
    return Resolution(
        sensors=len(positions),
        latitude=latitude,
        longitude=longitude,
        aperture_km=layout.aperture_km,
        min_spacing_km=float(spacings_km.min()),
        median_spacing_km=float(np.median(spacings_km)),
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
        advice=tuple(recommend_settings(q, band, slowness, layout, highest_recorded_hz(array))),
        warnings=tuple(notes.warnings),
        _positions_km=positions,
    )


def _array(stations: Any, options: Options, notes: Notes) -> SensorArray:
    """Select one sensor per site, at the requested time or else at its latest epoch."""
    listed, named_select = array_sensors(stations, options, notes)
    sensors = current_sensors(listed, options.start, options.select, named_select)
    # A table with no channel codes says nothing of the sensors, but a pattern may.
    code = options.select[0].rsplit(".", 1)[1] if options.select else ""
    sensors = {name + ("" if s.channel else code.strip("*")): s for name, s in sensors.items()}
    if not sensors:
        raise InputError("No station matches --select and --start.")
    array = array_from_sensors(sensors, options, notes)
    far = {c: str(fault) for c, fault in notes.dropped.items() if fault.kind is FaultKind.DISTANT}
    notes.warn(*channel_lines(far, {}))
    warn_of_geometry({site[0]: sensors[site[0]] for site in array.sites}, array.layout, notes)
    return array
