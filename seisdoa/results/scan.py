"""A scan as an xarray Dataset."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray

from seisdoa.common.numeric import Array
from seisdoa.common.units import other_units
from seisdoa.common.version import versions
from seisdoa.results.units import with_units
from seisdoa.scanning.plan import ScanPlan

FORMAT_VERSION = 1
COLUMNS = (
    "back_azimuth_deg",
    "back_azimuth_error_deg",
    "slowness_s_km",
    "slowness_error_s_km",
    "power_fraction",
    "power",
    "semblance",
    "f_statistic",
    "sensors",
    "beam_min",
    "beam_max",
)
LATER_COLUMNS = (
    "above_background",
    "whitened_power",
    "detection_statistic",
    "onset_s",
    "onset_error_s",
    "slowness_s_deg",
    "trace_velocity_m_s",
)
_THIRD_AXIS = {"used": "channel", "beam": "beam_sample"}


def scan_dataset(plan: ScanPlan, columns: Mapping[str, Array]) -> xarray.Dataset:
    job, schedule = plan.job, plan.job.schedule
    offsets_us = np.rint(schedule.offsets_s(range(schedule.count)) * 1e6).astype(int)
    times = (round(schedule.start * 1e6) + offsets_us).astype("datetime64[us]")
    attributes = {
        "format_version": FORMAT_VERSION,
        "method": job.options.method[0],
        "synthetic": int(plan.settings["synthetic"]),
        "window_s": schedule.window_s,
        "step_s": schedule.step_s,
        "settings": json.dumps(plan.settings),
        "channels": json.dumps(plan.notes.sentences()),
        "warnings": json.dumps(plan.notes.warnings),
        "versions": json.dumps(versions()),
        "fingerprint": job.key,
    }
    if plan.notes.choices:
        attributes["choices"] = json.dumps(plan.notes.choices)
    if plan.expected:
        attributes["expected"] = json.dumps(plan.expected)
    bands = [band.options.band_hz for band in job.bands]
    columns = {**columns, **other_units(columns["slowness_s_km"])}
    return build_dataset(columns, times, bands, job.channels, attributes)


def build_dataset(
    columns: Mapping[str, Array],
    times: Array,
    bands: Iterable[Iterable[float]],
    channels: Iterable[str],
    attributes: Mapping[str, Any],
) -> xarray.Dataset:
    """Columns have the axes (window, band, ...). With one band, that dimension is left out."""
    low, high = np.array(list(bands), float).T
    variables = {
        name: _variable(("time", "band", _THIRD_AXIS.get(name, "arrival")), columns[name])
        for name in (*COLUMNS, *sorted(columns.keys() - set(COLUMNS)))
    }
    coordinates = {
        "time": _variable(("time",), times.astype("datetime64[ns]")),
        "channel": _variable(("channel",), np.array(list(channels), object)),
        "band_low_hz": _variable(("band",), low),
        "band_high_hz": _variable(("band",), high),
    }
    dataset = xarray.Dataset(variables, coordinates, dict(attributes))
    return with_units(dataset.squeeze("band") if len(low) == 1 else dataset)


def _variable(axes: tuple[str, ...], values: Array) -> xarray.Variable:
    """The usual way checks for a Dask array by importing Dask, which takes half a second."""
    return xarray.Variable(axes[: values.ndim], values, fastpath=True)


def expected_in(scan: xarray.Dataset) -> list[dict[str, Any]]:
    """The directions and phases of the scan's events, if it had any."""
    return list(json.loads(scan.attrs.get("expected", "[]")))


def by_band(scan: xarray.Dataset) -> list[xarray.Dataset]:
    """One Dataset for each band."""
    return [scan.isel(band=n) for n in range(scan.sizes["band"])] if "band" in scan.dims else [scan]
