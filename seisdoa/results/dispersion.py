"""Dispersion curves as a table, and as a CSV file with its settings beside it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import format_time
from seisdoa.common.version import versions
from seisdoa.io.files import metadata_path, write_without_clobbering
from seisdoa.results.bulletin import SharedList
from seisdoa.surface_waves import curve
from seisdoa.surface_waves.analysis import DispersionAnalysis
from seisdoa.surface_waves.curve import DispersionCurve

FORMAT_VERSION = 1
_LIMITS = ("longest_wavelength_m", "alias_wavelength_m")
_IMAGES = ("frequency_hz", "image", "image_velocities_m_s", "directions")
_ADVICE = {
    curve.TOO_LONG: "Use a wider array, or higher frequencies.",
    curve.ALIASED: "Use sensors that are closer together, or lower frequencies.",
    curve.SCATTERED: "Check the coordinates and the clocks, or give a longer record.",
    curve.INCOHERENT: "Check the clocks and the coupling of the sensors, give a longer record, or "
    "use sensors that are closer together.",
    curve.HIGHER_MODE: "Look at the figure, and identify the modes in it.",
}


def dispersion_table(
    analysis: DispersionAnalysis, notes: Notes, settings: Mapping[str, Any], synthetic: bool
) -> pandas.DataFrame:
    """Return a row for each wave and frequency.

    ``attrs`` holds only plain values, because pandas compares them and writes them as JSON.
    """
    curves = analysis.curves
    table = pandas.concat(map(_rows, curves), ignore_index=True)
    failures = [_advice(own) for own in curves if all(own.reason)]
    table.attrs = {
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "settings": dict(settings),
        "start": format_time(analysis.span.start),
        "end": format_time(analysis.span.end),
        "used_share": round(analysis.used_share, 3),
        "limits": {own.wave: {name: getattr(own, name) for name in _LIMITS} for own in curves},
        "channels": {"used": analysis.channels} | notes.sentences(),
        "choices": notes.choices,
        "warnings": [*notes.warnings, *failures],
        "versions": versions(),
        "images": SharedList(
            {"wave": own.wave} | {name: getattr(own, name).tolist() for name in _IMAGES}
            for own in curves
        ),
    }
    return table


def _rows(own: DispersionCurve) -> pandas.DataFrame:
    return pandas.DataFrame(
        {
            "wave": own.wave,
            "frequency_hz": own.frequency_hz,
            "velocity_m_s": own.velocity_m_s,
            "velocity_error_m_s": own.velocity_error_m_s,
            "reliable": own.reason == "",
            "reason": own.reason,
            "wavelength_m": own.velocity_m_s / own.frequency_hz,
            "ellipticity": own.ellipticity,
            "ellipticity_error": own.ellipticity_error,
            "second_mode_velocity_m_s": own.other_velocity_m_s,
        }
    )


def _advice(own: DispersionCurve) -> str:
    reasons, counts = np.unique(own.reason, return_counts=True)
    reason = reasons[counts.argmax()]
    return (
        f"No point of the {own.wave.capitalize()} curve is reliable, so do not use its velocities. "
        f'The most common reason is "{reason}". {_ADVICE[reason]}'
    )


def require_same_run(path: Path, settings: Mapping[str, Any]) -> None:
    """Refuse a file from a run with other settings, before any time is spent on the record."""
    try:
        stored = json.loads(metadata_path(path).read_bytes())["settings"]
    except (OSError, ValueError, KeyError, TypeError):
        stored = None
    if path.exists() and stored != settings:
        raise InputError(f"{path} holds other data. Choose another --out, or --overwrite.")


def save_dispersion(table: pandas.DataFrame, path: Path, overwrite: bool) -> None:
    rows = table.assign(reliable=np.where(table.reliable, "true", "false"))
    metadata = {name: value for name, value in table.attrs.items() if name != "images"}
    files = {
        path: rows.to_csv(index=False, float_format="%.6g", lineterminator="\n"),
        metadata_path(path): json.dumps(metadata, indent=2, allow_nan=False),
    }
    write_without_clobbering({file: text.encode() for file, text in files.items()}, overwrite)
