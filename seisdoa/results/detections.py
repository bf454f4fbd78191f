"""Detections as a table, as QuakeML picks and as files."""

import io
import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas
import xarray

from seisdoa.common.numeric import finite_or_none
from seisdoa.common.units import KM_PER_DEGREE, slowness_in_other_units
from seisdoa.detection.detections import Detection
from seisdoa.detection.labels import SOURCE_LABEL, label_detection
from seisdoa.detection.phase_guess import guess_phase
from seisdoa.io.picks.quakeml import EXTRA_FIELDS, NAMESPACES, SYNTHETIC_DESCRIPTION, extra_elements
from seisdoa.io.stations.named_arrays import known_arrays
from seisdoa.io.text import escape_spreadsheet_formula
from seisdoa.options.verbs import DetectOptions
from seisdoa.results.scan import array_of, predicted_events
from seisdoa.results.scan_files import iso_times

_TIME_COLUMNS = ("start", "end", "peak_time", "onset")


def detection_table(
    detections: list[Detection], scan: xarray.Dataset, options: DetectOptions
) -> pandas.DataFrame:
    types: dict[str, Any] = {field.name: field.type for field in fields(Detection)}
    table = pandas.DataFrame(map(vars, detections), columns=list(types))
    types["wave_type"] = object
    table = table.astype(types | dict.fromkeys(_TIME_COLUMNS, "datetime64[ns]"))
    table["wave_type"] = pandas.Series([d.wave_type for d in detections], dtype=object)
    table = table.assign(**slowness_in_other_units(table.slowness_s_km.to_numpy()))
    if predictions := predicted_events(scan):
        table["label"] = [label_detection(detection, predictions) for detection in detections]
    for name in list(types)[list(types).index("error_correlation") :]:
        table[name] = table.pop(name)  # Programs may rely on the places of the other columns.
    phases = [guess_phase(d.slowness_s_km, d.wave_type) for d in detections]
    table = table.assign(**array_of(scan), phase=pandas.Series(phases, dtype=str))
    table = table.sort_values(["start", "onset"], ignore_index=True)
    table.attrs = {
        "synthetic": bool(scan.attrs["synthetic"]),
        "channel": scan.channel.values[0],
        "array": _array_code(scan),
        "settings": asdict(options),
    }
    return table


def _array_code(scan: xarray.Dataset) -> str:
    """Return a ``NET.STA.LOC.CHA`` code for the array's centre.

    The station is the one that all sensors share, or else the name of a named array, or else the
    code that a beam has.
    """
    codes = [channel.split(".") for channel in scan.channel.values]
    network, *station, _, channel = codes[0]
    name = json.loads(scan.attrs["settings"]).get("stations")
    if all(code[1:-2] == station for code in codes):
        name = ".".join(station)
    elif isinstance(name, str) and name.lower() in known_arrays():
        name = name.upper()
    else:
        name = "SYNBM" if scan.attrs["synthetic"] else "BEAM"
    return f"{network}.{name}..{channel}"


def to_quakeml(detections: pandas.DataFrame) -> Any:
    """Convert detections to an ObsPy Catalog, in which each is an event with one automatic pick.

    A pick has the onset at the array's centre and its error. It therefore carries a code for the
    whole array, and not that of a sensor. QuakeML has slowness in s/deg. The array's name and
    position and the provisional phase are in the pick's ``extra``.

    Parameters
    ----------
    detections
        What `seisdoa.detect` returned, or some of its rows.

    Returns
    -------
    obspy.Catalog

    Examples
    --------
    >>> seisdoa.to_quakeml(detections).write("picks.xml", format="QUAKEML")  # doctest: +SKIP
    """
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    name = "smi:local/seisdoa"
    catalogue = quakeml.Catalog(resource_id=f"{name}/detections")
    catalogue.nsmap = dict(NAMESPACES)
    if synthetic := bool(detections.attrs.get("synthetic")):
        catalogue.description = SYNTHETIC_DESCRIPTION
    keys: set[str] = set()
    for row in detections.itertuples():
        start = UTCDateTime(ns=row.start.value)
        key = f"{start.strftime('%Y%m%dT%H%M%S.%f')}-{row.band_low_hz:g}-{row.band_high_hz:g}"
        key += f"-{len(catalogue)}" if key in keys else ""
        keys.add(key)
        pick = quakeml.Pick(
            resource_id=f"{name}/pick/{key}",
            time=UTCDateTime(ns=getattr(row, "onset", row.start).value),
            time_errors={"uncertainty": getattr(row, "onset_error_s", None)},
            phase_hint=None
            if (phase := getattr(row, "label", "")) in ("", SOURCE_LABEL)
            else phase,
            waveform_id=quakeml.WaveformStreamID(seed_string=detections.attrs.get("array", "...")),
            backazimuth=finite_or_none(row.back_azimuth_deg),
            backazimuth_errors={"uncertainty": finite_or_none(row.back_azimuth_error_deg)},
            horizontal_slowness=finite_or_none(row.slowness_s_km * KM_PER_DEGREE),
            horizontal_slowness_errors={
                "uncertainty": finite_or_none(row.slowness_error_s_km * KM_PER_DEGREE)
            },
            evaluation_mode="automatic",
        )
        values = {field: getattr(row, field, None) for field in EXTRA_FIELDS}
        pick.extra = extra_elements(values | {"label": pick.phase_hint, "synthetic": synthetic})
        catalogue.append(quakeml.Event(resource_id=f"{name}/event/{key}", picks=[pick]))
    return catalogue


def detection_file(detections: pandas.DataFrame, path: Path) -> bytes:
    """Return the content of a ``.csv`` or ``.xml`` file of detections."""
    if path.suffix.lower() == ".csv":
        times = {name: iso_times(detections[name]) for name in _TIME_COLUMNS}
        if "array" in detections:
            detections = detections.assign(
                array=detections["array"].map(escape_spreadsheet_formula)
            )
        return str(detections.assign(**times).to_csv(index=False, lineterminator="\n")).encode()
    file = io.BytesIO()
    to_quakeml(detections).write(file, format="QUAKEML")
    return file.getvalue()
