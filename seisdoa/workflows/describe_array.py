"""What an array can resolve, from its station metadata alone."""

import math
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes, channel_lines
from seisdoa.geometry.looks import Ring
from seisdoa.geometry.response import beamwidth_per_km, error_bounds_deg, first_alias_per_km, leaks
from seisdoa.io.inputs import array_sensors
from seisdoa.options import Options, parse, parse_options
from seisdoa.options.keywords import takes
from seisdoa.options.verbs import ARRAY, ArrayOptions
from seisdoa.results.resolution import Resolution
from seisdoa.selection.advice import advice, advice_for_sound, highest_hz, usual_wave
from seisdoa.selection.metadata import current_sensors
from seisdoa.selection.search import fixed_slowness
from seisdoa.selection.sites import SensorArray, array_of, warn_of_geometry


@takes(ARRAY)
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
    checked, snr_db, notes = parse_options(options), parse(ArrayOptions, options).snr_db, Notes()
    array = _array(stations, checked, notes)
    notes.warn(*advice_for_sound(array, checked))
    layout, checked = array.layout, usual_wave(checked, array)
    positions, frequency = layout.positions_km, checked.centre_hz
    ring = Ring(*(fixed_slowness(checked) or (0, 0)))
    slowness, wavenumber = ring.horizontal_s_km, frequency * ring.horizontal_s_km

    nearest = np.sort(layout.separations_km, axis=1)[:, 1]
    width = beamwidth_per_km(positions)
    alias, alias_found = first_alias_per_km(positions, float(np.median(nearest)))
    # From half a wavelength across the array, up to where an alias enters or sampling ends.
    band = (0.5 / (layout.aperture_km * slowness), min(alias / (2 * slowness), highest_hz(array)))
    q, q_outside = leaks(positions, frequency, ring)
    worst, best = error_bounds_deg(layout, wavenumber, snr_db)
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
        advice=tuple(advice(q, band, slowness, layout, highest_hz(array))),
        warnings=tuple(notes.warnings),
        _positions_km=positions,
    )


def _array(stations: Any, options: Options, notes: Notes) -> SensorArray:
    """One sensor a site, at the time asked for or else at each one's latest epoch."""
    listed, named_select = array_sensors(stations, options, notes)
    sensors = current_sensors(listed, options.start, options.select, named_select)
    # A table with no channel codes says nothing of the sensors, but a pattern may.
    code = options.select[0].rsplit(".", 1)[1] if options.select else ""
    sensors = {name + ("" if s.channel else code.strip("*")): s for name, s in sensors.items()}
    if not sensors:
        raise InputError("No station matches --select and --start.")
    array = array_of(sensors, options.checks, notes)
    far = {c: str(fault) for c, fault in notes.dropped.items() if fault.kind is FaultKind.DISTANT}
    notes.warn(*channel_lines(far, {}))
    warn_of_geometry({site[0]: sensors[site[0]] for site in array.sites}, array.layout, notes)
    return array
