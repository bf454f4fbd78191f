"""Detections as a table, as QuakeML picks and as files."""

import io
from pathlib import Path
from typing import Any

import pandas
import xarray

from seisdoa.geometry.projection import KM_PER_DEGREE
from seisdoa.numeric import defined
from seisdoa.results.scan_files import iso_times
from seisdoa.scanning.detection import COLUMNS


def detection_table(rows: list[list[Any]], scan: xarray.Dataset) -> pandas.DataFrame:
    table = pandas.DataFrame(rows, columns=COLUMNS).sort_values("start", ignore_index=True)
    table.attrs = {"synthetic": bool(scan.attrs["synthetic"]), "channel": scan.channel.values[0]}
    return table


def to_quakeml(detections: pandas.DataFrame) -> Any:
    """The detections as an ObsPy Catalog, each an event with one automatic pick.

    A pick is timed at the start of its first window, so the onset is up to a window later. It
    carries the code of the array's first channel. QuakeML has slowness in s/deg.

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
    if detections.attrs.get("synthetic"):
        catalogue.description = "From synthetic records"
    for row in detections.itertuples():
        start = UTCDateTime(ns=row.start.value)
        key = f"{start.strftime('%Y%m%dT%H%M%S.%f')}-{row.band_low_hz:g}-{row.band_high_hz:g}"
        pick = quakeml.Pick(
            resource_id=f"{name}/pick/{key}",
            time=start,
            waveform_id=quakeml.WaveformStreamID(
                seed_string=detections.attrs.get("channel", "...")
            ),
            backazimuth=defined(row.back_azimuth_deg),
            backazimuth_errors={"uncertainty": defined(row.back_azimuth_error_deg)},
            horizontal_slowness=defined(row.slowness_s_km * KM_PER_DEGREE),
            horizontal_slowness_errors={
                "uncertainty": defined(row.slowness_error_s_km * KM_PER_DEGREE)
            },
            evaluation_mode="automatic",
        )
        catalogue.append(quakeml.Event(resource_id=f"{name}/event/{key}", picks=[pick]))
    return catalogue


def detection_file(detections: pandas.DataFrame, path: Path) -> bytes:
    """The content of a ``.csv`` or ``.xml`` file of detections."""
    if path.suffix.lower() == ".csv":
        times = {name: iso_times(detections[name]) for name in COLUMNS[:3]}
        return str(detections.assign(**times).to_csv(index=False, lineterminator="\n")).encode()
    file = io.BytesIO()
    to_quakeml(detections).write(file, format="QUAKEML")
    return file.getvalue()
