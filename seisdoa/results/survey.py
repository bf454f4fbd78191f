"""The table of a survey, its summary statistics and its files."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas

from seisdoa.arrivals.arrival import DISTANCE_COLUMNS, POLARISATION_COLUMNS
from seisdoa.common.errors import InputError
from seisdoa.common.notes import channel_lines
from seisdoa.common.numeric import robust_sigma
from seisdoa.common.times import format_time, with_equal_decimals
from seisdoa.common.version import versions
from seisdoa.io.events.reading import Event
from seisdoa.io.files import PathLike, read_bytes, require_version, user_path, write_atomically
from seisdoa.io.text import escape_spreadsheet_formula
from seisdoa.results.fields import arrival_row
from seisdoa.results.result import Result
from seisdoa.results.wording import NO_ARRIVAL, ONLY_STEADY_WAVES, band_in

FORMAT_VERSION = 1
_TEXT = ["event_id", "event_name", "event_time", "status", "reason", "phase", "notes"]
_NUMBERS = [
    "latitude",
    "longitude",
    "depth_km",
    "magnitude",
    "distance_km",
    "catalogue_back_azimuth_deg",
    "back_azimuth_deg",
    "back_azimuth_error_deg",
    "residual_deg",
    "predicted_slowness_s_km",
    "slowness_s_km",
    "slowness_error_s_km",
    "slowness_residual_s_km",
    "power_fraction",
    "sensors",
]
_OPTIONAL_NUMBERS = [  # A stored survey may lack these columns.
    "snr_db",
    "band_low_hz",
    "band_high_hz",
    "duration_s",
    "max_slowness_s_km",
    "slowness_s_deg",
    "trace_velocity_m_s",
]
_RATIOS = ["sensor_snr_db", "beam_snr_db"]  # These are optional too, and come last.
# The distance from the wavefront has a prefix, since ``distance_km`` is that of the catalogue.
_FROM_THE_WAVE = {name: name for name in POLARISATION_COLUMNS} | {
    name: f"wavefront_{name}" for name in DISTANCE_COLUMNS
}
_COLUMNS = [*_TEXT[:4], *_NUMBERS, *_TEXT[4:], "detected", *_OPTIONAL_NUMBERS, "start", *_RATIOS]
_TYPES: dict[str, Any] = dict.fromkeys(
    [*_NUMBERS, *_OPTIONAL_NUMBERS, *_RATIOS, *_FROM_THE_WAVE.values()], "float"
)
_TYPES |= {"detected": "boolean", "wave_type": object}
_OUTCOMES = {True: "detected", False: "not detected", None: "failed"}


def event_row(event: Event, outcome: Result | str) -> dict[str, Any]:
    """Make the row of an event from its result, or from the reason why it has none."""
    latitude, longitude = event.position or (None, None)
    row: dict[str, Any] = {
        "event_id": event.id,
        "event_name": event.name,
        "event_time": None if event.time is None else format_time(event.time),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": event.depth_km,
        "magnitude": event.magnitude,
        "status": "failed",
    }
    if isinstance(outcome, str):
        return row | {"reason": outcome}
    assert outcome.catalogue is not None
    row |= asdict(outcome.catalogue)
    row["catalogue_back_azimuth_deg"] = row.pop("back_azimuth_deg")
    notes = channel_lines(outcome.channels.dropped, outcome.channels.repaired)
    notes = [*outcome.choices, *outcome.warnings, *notes]
    row |= {"sensors": len(outcome.channels.used), "notes": " ".join(notes)}
    settings = outcome.settings
    row["band_low_hz"], row["band_high_hz"] = band_in(settings)
    row |= {"start": settings["start"], "duration_s": settings["duration"]}
    row["max_slowness_s_km"] = settings.get("max_slowness")
    if not outcome.arrivals or outcome.arrivals[0].above_background is False:
        row |= {"detected": False, "residual_deg": None, "slowness_residual_s_km": None}
        finding = ONLY_STEADY_WAVES if outcome.arrivals else NO_ARRIVAL
        return row | {"reason": " ".join(["Not detected.", finding, *outcome.remarks])}
    arrival = {_FROM_THE_WAVE.get(k, k): v for k, v in arrival_row(outcome.arrivals[0]).items()}
    return row | arrival | {"status": "ok", "detected": True}


def survey_table(
    rows: list[dict[str, Any]],
    centre: tuple[float, float],
    settings: dict[str, Any],
    warnings: list[str],
) -> pandas.DataFrame:
    table = _with_column_types(pandas.DataFrame(rows, columns=_COLUMNS))
    for name in ("event_time", "start"):
        table[name] = with_equal_decimals(table[name])
    # The status is "failed" for every event with no estimate. The outcome separates the causes.
    table["outcome"] = [_OUTCOMES[row.get("detected")] for row in rows]
    for name in _FROM_THE_WAVE.values():
        table[name] = [row.get(name) for row in rows]
    table = _with_column_types(table)
    summary: dict[str, Any] = {"events": len(table), "estimated": int((table.status == "ok").sum())}
    summary["not_detected"] = int((~table.detected).sum())
    summary["failed"] = int(table.detected.isna().sum())
    for name in ("residual_deg", "slowness_residual_s_km"):
        values = table[name].dropna()
        median = float(values.median()) if len(values) else None
        summary[f"median_{name}"] = median
        summary[f"scatter_{name}"] = robust_sigma(values - median) if len(values) > 1 else None
    table.attrs = {
        "format_version": FORMAT_VERSION,
        "synthetic": settings["synthetic"],
        "array": {"latitude": centre[0], "longitude": centre[1]},
        "summary": summary,
        "warnings": warnings,
        "settings": settings,
        "versions": versions(),
    }
    return table


def _text_columns(table: pandas.DataFrame) -> list[str]:
    return [name for name in (*_TEXT, "start", "wave_type") if name in table]


def _with_column_types(table: pandas.DataFrame) -> pandas.DataFrame:
    texts = {
        name: [v if isinstance(v, str) else "" for v in table[name]]
        for name in _text_columns(table)
    }
    return table.astype({name: kind for name, kind in _TYPES.items() if name in table}).assign(
        **texts
    )


def require_no_other_survey(folder: Path) -> None:
    """Refuse to replace a finished survey. An unfinished one is left to the checkpoint."""
    if (folder / "survey.csv").exists() and not (folder / "parts").exists():
        raise InputError(f"{folder} already holds a survey. Choose another --out, or --overwrite.")


def save_survey(table: pandas.DataFrame, folder: Path) -> None:
    guarded = table.assign(**{name: table[name].map(escape_spreadsheet_formula) for name in _TEXT})
    write_atomically(folder / "summary.json", json.dumps(table.attrs, indent=2, allow_nan=False))
    write_atomically(folder / "survey.csv", guarded.to_csv(index=False, lineterminator="\n"))


def load_survey(folder: PathLike) -> pandas.DataFrame:
    """Read the table that ``seisdoa survey`` wrote.

    Parameters
    ----------
    folder
        The survey's ``out``.

    Returns
    -------
    pandas.DataFrame
        What `seisdoa.survey` returned.

    Examples
    --------
    >>> import seisdoa, tempfile
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = seisdoa.survey(stream, stations, events=event, out=folder)
    ...     seisdoa.load_survey(folder).status.tolist()
    ['ok']
    """
    summary = user_path(folder) / "summary.json"
    try:
        attributes = json.loads(read_bytes(summary))
        require_version(attributes["format_version"], FORMAT_VERSION, summary)
        table = pandas.read_csv(
            user_path(folder) / "survey.csv",
            dtype=dict.fromkeys(_TEXT, str),
            keep_default_na=False,
            na_values=[""],
        )
        table = _with_column_types(table)
    except (OSError, KeyError, json.JSONDecodeError, pandas.errors.ParserError) as error:
        raise InputError(f"{folder} does not hold a whole survey ({error}).") from error
    for name in _TEXT:
        table[name] = [v[1:] if v == escape_spreadsheet_formula(v[1:]) else v for v in table[name]]
    table.attrs = attributes
    return table
