"""A scan as an xarray Dataset."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas
import xarray

from seisdoa.common.numeric import Array
from seisdoa.common.units import slowness_in_other_units
from seisdoa.common.version import versions
from seisdoa.io.stations.array_names import array_name
from seisdoa.results.units import with_units
from seisdoa.scanning.setup import Scan
from seisdoa.selection.array_positions import mean_elevation_m
from seisdoa.waves.wave_types import type_names

FORMAT_VERSION = 1
COLUMNS = (
    *("back_azimuth_deg", "back_azimuth_error_deg", "slowness_s_km", "slowness_error_s_km"),
    *("power_fraction", "power", "semblance", "f_statistic", "sensors", "beam_min", "beam_max"),
)
OPTIONAL_COLUMNS = (  # A stored scan may lack any of these.
    *("above_background", "whitened_power", "detection_statistic", "onset_s", "onset_error_s"),
    *("slowness_s_deg", "trace_velocity_m_s", "error_correlation"),
)
_POSITION = ("array_latitude", "array_longitude", "array_elevation_m")
_THIRD_AXIS = {"used": "channel", "beam": "beam_sample"}


def scan_dataset(
    scan: Scan, columns: Mapping[str, Array], predictions: list[dict[str, Any]]
) -> xarray.Dataset:
    """Label the columns of a finished scan. `predictions` holds the phases of its events."""
    plan, notes = scan.plan, scan.notes
    offsets_us = np.rint(plan.windows(range(plan.window_count)).offsets_s * 1e6).astype(int)
    times = (round(plan.start * 1e6) + offsets_us).astype("datetime64[us]")
    attributes = {
        "format_version": FORMAT_VERSION,
        "method": plan.bands[0].method,
        "synthetic": int(scan.settings["synthetic"]),
        "window_s": plan.window_s,
        "step_s": plan.step_s,
        "settings": json.dumps(scan.settings),
        "channels": json.dumps(notes.sentences()),
        "warnings": json.dumps(notes.warnings),
        "versions": json.dumps(versions()),
        "fingerprint": plan.fingerprint,
        "array": array_name(plan.channels, scan.settings.get("stations")),
    }
    if plan.layout.centre:  # What is unknown is left out, because JSON has no NaN.
        position = (*plan.layout.centre, mean_elevation_m(scan.array.sensors.values()))
        attributes |= {k: v for k, v in zip(_POSITION, position, strict=True) if math.isfinite(v)}
    if notes.choices:
        attributes["choices"] = json.dumps(notes.choices)
    if predictions:
        attributes["expected"] = json.dumps(predictions)
    bands = [band.options.band_hz for band in plan.bands]
    columns = {**columns, **slowness_in_other_units(columns["slowness_s_km"])}
    columns |= {name: type_names(v) for name, v in columns.items() if name.endswith("wave_type")}
    return build_dataset(columns, times, bands, plan.channels, attributes)


def build_dataset(
    columns: Mapping[str, Array],
    times: Array,
    bands: Iterable[Iterable[float]],
    channels: Iterable[str],
    attributes: Mapping[str, Any],
) -> xarray.Dataset:
    """Build a Dataset from columns (window, band, ...). A single band gets no dimension."""
    low, high = np.array(list(bands), float).T
    variables = {
        name: _variable(("time", "band", _THIRD_AXIS.get(name, "arrival")), columns[name])
        for name in (*COLUMNS, *sorted(columns.keys() - set(COLUMNS)))
    }
    coordinates = {
        "time": pandas.DatetimeIndex(times.astype("datetime64[ns]")),
        "channel": pandas.Index(list(channels), dtype=object),
        "band_low_hz": _variable(("band",), low),
        "band_high_hz": _variable(("band",), high),
    }
    dataset = xarray.Dataset(variables, coordinates, dict(attributes))
    return with_units(dataset.squeeze("band") if len(low) == 1 else dataset)


def _variable(axes: tuple[str, ...], values: Array) -> xarray.Variable:
    """Skip xarray's check for a Dask array, which imports Dask and takes half a second."""
    return xarray.Variable(axes[: values.ndim], values, fastpath=True)


def predicted_events(scan: xarray.Dataset) -> list[dict[str, Any]]:
    """Return the predicted directions and phases of the scan's events, if it had any."""
    return list(json.loads(scan.attrs.get("expected", "[]")))


def array_of(scan: xarray.Dataset) -> dict[str, Any]:
    """Return the name and the position of the scan's array, with NaN for what it does not store."""
    stations = json.loads(scan.attrs["settings"]).get("stations")
    name = scan.attrs.get("array") or array_name(scan.channel.values, stations)
    return {"array": str(name)} | {key: float(scan.attrs.get(key, math.nan)) for key in _POSITION}


def by_band(scan: xarray.Dataset) -> list[xarray.Dataset]:
    """Split a scan into one Dataset for each band."""
    return [scan.isel(band=n) for n in range(scan.sizes["band"])] if "band" in scan.dims else [scan]
