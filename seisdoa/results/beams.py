"""A beam as an ObsPy trace, a vespagram as an xarray DataArray, and their files."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from seisdoa.beamforming.beamformer import Beamformer
from seisdoa.beamforming.plan import BeamPlan
from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, timedelta, wrap_to_360
from seisdoa.common.units import slowness_in_other_units
from seisdoa.common.version import versions
from seisdoa.io.files import temporary_file
from seisdoa.results.units import with_units

FORMAT_VERSION = 1
BEAM_FORMATS = {".mseed": "MSEED", ".miniseed": "MSEED", ".ms": "MSEED", ".sac": "SAC"}
# The header of each format holds this many characters of a code.
_CODE_LENGTHS = {"MSEED": {"network": 2, "channel": 3}, "SAC": {"network": 8, "channel": 8}}


def require_suffix(path: Path, what: str, *suffixes: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"A {what} is written as {' or '.join(suffixes[:2])}, not as {path.name!r}."
        )


def _metadata(beamformer: Beamformer) -> dict[str, Any]:
    plan = beamformer.plan
    return {
        "stack": plan.beam_options.stack,
        "band_hz": plan.band_hz and list(plan.band_hz),
        "synthetic": plan.options.synthetic or plan.archive.synthetic,
        "channels": {"used": beamformer.channels, **plan.notes.sentences()},
        "warnings": plan.notes.warnings,
        "choices": plan.notes.choices,
    }


def _codes(beamformer: Beamformer) -> dict[str, str]:
    network, *_, channel = beamformer.channels[0].split(".")
    return {"network": network, "channel": channel}


def warn_of_shortened_codes(beamformer: Beamformer, path: Path) -> None:
    kind = BEAM_FORMATS[path.suffix.lower()]
    for name, code in _codes(beamformer).items():
        if len(code) > (length := _CODE_LENGTHS[kind][name]):
            beamformer.plan.notes.warn(
                f"The {name} code {code} is cut short to {code[:length]} in {path.name}, because "
                f"that format holds only {length} characters."
            )


def _sac_header(plan: BeamPlan) -> dict[str, Any]:
    """Return the position, the steering and the band. SAC has no field for a slowness."""
    header: dict[str, Any] = {"user0": plan.slowness_s_km, "kuser0": "s/km"}
    header["lcalda"] = 0  # Otherwise SAC replaces the back-azimuth as soon as it has an event.
    if plan.slowness_s_km:
        header["baz"] = float(wrap_to_360(plan.back_azimuth_deg))
    if plan.band_hz:
        low, high = plan.band_hz
        header |= {"user1": low, "kuser1": "low_hz", "user2": high, "kuser2": "high_hz"}
    if centre := plan.layout.centre:
        header |= {"stla": centre[0], "stlo": centre[1]}
    places = {(d.epochs[0].position, d.epochs[0].height_m) for d in plan.deployments}
    if heights_m := [height_m for _, height_m in places if height_m is not None]:
        header["stel"] = float(np.mean(heights_m))
    return header


def beam_trace(beamformer: Beamformer, samples: Array) -> Any:
    """Make a trace with the station code ``BEAM``, or ``SYNBM`` for synthetic records."""
    from obspy import Trace, UTCDateTime

    plan, metadata = beamformer.plan, _metadata(beamformer)
    header: dict[str, Any] = {
        **_codes(beamformer),
        "station": "SYNBM" if metadata["synthetic"] else "BEAM",
        "starttime": UTCDateTime(plan.span.start),
        "sampling_rate": beamformer.rate_hz,
        "back_azimuth_deg": float(wrap_to_360(plan.back_azimuth_deg)),
        "slowness_s_km": plan.slowness_s_km,
        "sac": _sac_header(plan),
    }
    if centre := plan.layout.centre:
        header["coordinates"] = {"latitude": centre[0], "longitude": centre[1]}
    gaps = np.isnan(samples)
    first, stop = int(gaps.argmin()), len(gaps) - int(gaps[::-1].argmin())
    header["starttime"] += first / beamformer.rate_hz
    samples = samples[first:stop]
    return Trace(
        np.ma.masked_invalid(samples) if gaps[first:stop].any() else samples, header | metadata
    )


def beam_file(trace: Any, path: Path) -> bytes:
    parts, file, kind = trace.copy().split(), io.BytesIO(), BEAM_FORMATS[path.suffix.lower()]
    if kind == "SAC" and len(parts) > 1:
        raise InputError("The beam has gaps, which SAC cannot hold. Write it as .mseed.")
    for part in parts:
        for name, length in _CODE_LENGTHS[kind].items():
            part.stats[name] = part.stats[name][:length]
    parts.write(file, format=kind)
    return file.getvalue()


def vespagram_array(
    beamformer: Beamformer,
    beams: Array,
    axis: str,
    values: Array,
    predictions: list[dict[str, Any]],
) -> Any:
    import xarray

    plan, metadata = beamformer.plan, _metadata(beamformer)
    start = np.datetime64(round(plan.span.start * 1e6), "us")
    times = (start + timedelta(np.arange(beamformer.count) / beamformer.rate_hz)).astype(
        "datetime64[ns]"
    )
    coordinates: dict[str, Any] = {axis: values, "time": times}
    if axis == "slowness_s_km":
        coordinates |= {
            name: (axis, column) for name, column in slowness_in_other_units(values).items()
        }
        coordinates["back_azimuth_deg"] = float(wrap_to_360(plan.back_azimuth_deg))
    else:
        coordinates["slowness_s_km"] = plan.slowness_s_km
    attributes = {"format_version": FORMAT_VERSION, "stack": metadata.pop("stack")}
    attributes["synthetic"] = int(metadata.pop("synthetic"))
    metadata |= {"expected": predictions, "versions": versions()}
    attributes |= {name: json.dumps(value) for name, value in metadata.items()}
    return with_units(xarray.DataArray(beams, coordinates, (axis, "time"), "beam", attributes))


def vespagram_file(beams: Any) -> bytes:
    with temporary_file(b"") as path:
        beams.to_netcdf(path, engine="h5netcdf")
        return Path(path).read_bytes()
