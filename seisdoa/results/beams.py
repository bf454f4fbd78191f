"""A beam as an ObsPy trace, a vespagram as an xarray DataArray, and their files."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from seisdoa.beamforming.beams import Beamformer
from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, timedelta, wrap_to_360
from seisdoa.common.units import other_units
from seisdoa.common.version import versions
from seisdoa.io.files import as_file
from seisdoa.results.units import with_units

FORMAT_VERSION = 1
BEAM_FORMATS = {".mseed": "MSEED", ".miniseed": "MSEED", ".ms": "MSEED", ".sac": "SAC"}


def require_suffix(path: Path, what: str, *suffixes: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"A {what} is written as {' or '.join(suffixes[:2])}, not as {path.name!r}."
        )


def _about(former: Beamformer) -> dict[str, Any]:
    plan = former.plan
    return {
        "stack": former.asked.stack,
        "band_hz": plan.band_hz and list(plan.band_hz),
        "synthetic": plan.options.synthetic or plan.archive.synthetic,
        "channels": {"used": former.channels, **plan.notes.sentences()},
        "warnings": plan.notes.warnings,
        "choices": plan.notes.choices,
    }


def beam_trace(former: Beamformer, samples: Array) -> Any:
    """Its station is ``BEAM``, or ``SYNBM`` for synthetic records."""
    from obspy import Trace, UTCDateTime

    plan, about = former.plan, _about(former)
    network, *_, channel = former.channels[0].split(".")
    header = {
        "network": network,
        "station": "SYNBM" if about["synthetic"] else "BEAM",
        "channel": channel,
        "starttime": UTCDateTime(former.start),
        "sampling_rate": former.rate_hz,
        "back_azimuth_deg": float(wrap_to_360(plan.back_azimuth_deg)),
        "slowness_s_km": plan.slowness_s_km,
    }
    if centre := plan.layout.centre:
        header["coordinates"] = {"latitude": centre[0], "longitude": centre[1]}
    gaps = np.isnan(samples)
    first, stop = int(gaps.argmin()), len(gaps) - int(gaps[::-1].argmin())
    header["starttime"] += first / former.rate_hz
    samples = samples[first:stop]
    return Trace(
        np.ma.masked_invalid(samples) if gaps[first:stop].any() else samples, header | about
    )


def beam_file(trace: Any, path: Path) -> bytes:
    parts, file, kind = trace.split(), io.BytesIO(), BEAM_FORMATS[path.suffix.lower()]
    if kind == "SAC" and len(parts) > 1:
        raise InputError("The beam has gaps, which SAC cannot hold. Write it as .mseed.")
    parts.write(file, format=kind)
    return file.getvalue()


def vespagram_array(
    former: Beamformer, beams: Array, axis: str, values: Array, expected: list[dict[str, Any]]
) -> Any:
    import xarray

    plan, about = former.plan, _about(former)
    start = np.datetime64(round(former.start * 1e6), "us")
    times = (start + timedelta(np.arange(former.count) / former.rate_hz)).astype("datetime64[ns]")
    coordinates: dict[str, Any] = {axis: values, "time": times}
    if axis == "slowness_s_km":
        coordinates |= {name: (axis, column) for name, column in other_units(values).items()}
        coordinates["back_azimuth_deg"] = float(wrap_to_360(plan.back_azimuth_deg))
    else:
        coordinates["slowness_s_km"] = plan.slowness_s_km
    attributes = {"format_version": FORMAT_VERSION, "stack": about.pop("stack")}
    attributes["synthetic"] = int(about.pop("synthetic"))
    about |= {"expected": expected, "versions": versions()}
    attributes |= {name: json.dumps(value) for name, value in about.items()}
    return with_units(xarray.DataArray(beams, coordinates, (axis, "time"), "beam", attributes))


def vespagram_file(beams: Any) -> bytes:
    with as_file(b"") as path:
        beams.to_netcdf(path, engine="h5netcdf")
        return Path(path).read_bytes()
