"""A beam as ObsPy traces, a vespagram as an xarray DataArray, and their files."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from seisdoa.beamforming.beamformer import Beamformer
from seisdoa.beamforming.plan import BeamPlan
from seisdoa.beamforming.rotation import COMPONENT_NAMES
from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, timedelta, wrap_to_360
from seisdoa.common.units import slowness_in_other_units
from seisdoa.common.version import versions
from seisdoa.io.files import temporary_file
from seisdoa.results.units import with_units
from seisdoa.selection.orientation import instrument_of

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


def _codes(beamformer: Beamformer, component: str) -> dict[str, str]:
    """Return the codes of the first channel, with the letter of a component if one is given."""
    network, *_, channel = beamformer.channels[0].split(".")
    if component:
        channel = instrument_of(beamformer.channels[0]).split(".")[-1].replace("*", "") + component
    return {"network": network, "channel": channel}


def _components(plan: BeamPlan) -> list[str]:
    """Return the letter of each component, which is empty for a beam of unrotated channels."""
    return list(COMPONENT_NAMES) if plan.layout.has_components else [""]


def _shortened(codes: Any, kind: str, component: str) -> dict[str, str]:
    """Cut the codes to what a format holds. The letter of a component is always kept."""
    short = {name: codes[name][:length] for name, length in _CODE_LENGTHS[kind].items()}
    return short | {"channel": short["channel"][:-1] + component} if component else short


def warn_of_shortened_codes(beamformer: Beamformer, path: Path) -> None:
    kind = BEAM_FORMATS[path.suffix.lower()]
    for component in _components(beamformer.plan):
        codes = _codes(beamformer, component)
        for name, short in _shortened(codes, kind, component).items():
            if short != codes[name]:
                beamformer.plan.notes.warn(
                    f"The {name} code {codes[name]} is cut short to {short} in {path.name}, "
                    f"because that format holds only {len(short)} characters."
                )


def _sac_header(plan: BeamPlan, component: str) -> dict[str, Any]:
    """Return the position, the steering and the band. SAC has no field for a slowness."""
    header: dict[str, Any] = {"user0": plan.slowness_s_km, "kuser0": "s/km"}
    header["lcalda"] = 0  # Otherwise SAC replaces the back-azimuth as soon as it has an event.
    if plan.slowness_s_km or component:
        header["baz"] = float(wrap_to_360(plan.back_azimuth_deg))
    if component == "Z":
        header |= {"cmpaz": 0.0, "cmpinc": 0.0}
    elif component:
        azimuth_deg = plan.back_azimuth_deg + {"R": 180, "T": 270}[component]
        header |= {"cmpaz": float(wrap_to_360(azimuth_deg)), "cmpinc": 90.0}
    if plan.near_source:
        header["dist"] = plan.near_source.distance_km
    if plan.band_hz:
        low, high = plan.band_hz
        header |= {"user1": low, "kuser1": "low_hz", "user2": high, "kuser2": "high_hz"}
    if centre := plan.layout.centre:
        header |= {"stla": centre[0], "stlo": centre[1]}
    places = {(d.epochs[0].position, d.epochs[0].height_m) for d in plan.deployments}
    if heights_m := [height_m for _, height_m in places if height_m is not None]:
        header["stel"] = float(np.mean(heights_m))
    return header


def beam_waveforms(beamformer: Beamformer, beams: Array) -> Any:
    """Turn beams (component, time) into one trace, or a stream of components with equal times."""
    from obspy import Stream

    gaps = np.asarray(np.isnan(beams).all(axis=0))
    first, stop = int(gaps.argmin()), len(gaps) - int(gaps[::-1].argmin())
    traces = [
        _beam_trace(beamformer, samples[first:stop], first, component)
        for component, samples in zip(_components(beamformer.plan), beams, strict=True)
        if not np.isnan(samples).all()
    ]
    return Stream(traces) if beamformer.plan.layout.has_components else traces[0]


def _beam_trace(beamformer: Beamformer, samples: Array, first: int, component: str) -> Any:
    """Make a trace with the station code ``BEAM``, or ``SYNBM`` for synthetic records."""
    from obspy import Trace, UTCDateTime

    plan, metadata = beamformer.plan, _metadata(beamformer)
    header: dict[str, Any] = {
        **_codes(beamformer, component),
        "station": "SYNBM" if metadata["synthetic"] else "BEAM",
        "starttime": UTCDateTime(plan.span.start) + first / beamformer.rate_hz,
        "sampling_rate": beamformer.rate_hz,
        "back_azimuth_deg": float(wrap_to_360(plan.back_azimuth_deg)),
        "slowness_s_km": plan.slowness_s_km,
        "sac": _sac_header(plan, component),
    }
    if centre := plan.layout.centre:
        header["coordinates"] = {"latitude": centre[0], "longitude": centre[1]}
    if plan.near_source:
        header["distance_km"] = plan.near_source.distance_km
    return Trace(
        np.ma.masked_invalid(samples) if np.isnan(samples).any() else samples, header | metadata
    )


def beam_paths(beam: Any, path: Path) -> dict[Path, Any]:
    """Assign the traces to files. SAC holds one, so ``beam.sac`` gives ``beam.Z.sac`` and so on."""
    from obspy import Stream

    if isinstance(beam, Stream) and BEAM_FORMATS[path.suffix.lower()] == "SAC":
        return {path.with_suffix(f".{t.id[-1]}{path.suffix}"): Stream([t]) for t in beam}
    return {path: beam}


def beam_file(beam: Any, path: Path) -> bytes:
    from obspy import Stream

    parts, file, kind = beam.copy().split(), io.BytesIO(), BEAM_FORMATS[path.suffix.lower()]
    if kind == "SAC" and len(parts) > 1:
        raise InputError("The beam has gaps, which SAC cannot hold. Write it as .mseed.")
    for part in parts:
        component = part.id[-1] if isinstance(beam, Stream) else ""
        part.stats.update(_shortened(part.stats, kind, component))
    parts.write(file, format=kind)
    return file.getvalue()


def vespagram_array(
    beamformer: Beamformer,
    beams: Array,
    axis: str,
    values: Array,
    predictions: list[dict[str, Any]],
) -> Any:
    """Label beams (component, direction, time). Unrotated channels get no component dimension."""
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
    if plan.near_source:
        coordinates["distance_km"] = plan.near_source.distance_km
    dimensions = [axis, "time"]
    if plan.layout.has_components:
        coordinates["component"], dimensions = _components(plan), ["component", *dimensions]
    else:
        (beams,) = beams
    attributes = {"format_version": FORMAT_VERSION, "stack": metadata.pop("stack")}
    attributes["synthetic"] = int(metadata.pop("synthetic"))
    metadata |= {"expected": predictions, "versions": versions()}
    attributes |= {name: json.dumps(value) for name, value in metadata.items()}
    return with_units(xarray.DataArray(beams, coordinates, dimensions, "beam", attributes))


def vespagram_file(beams: Any) -> bytes:
    with temporary_file(b"") as path:
        beams.to_netcdf(path, engine="h5netcdf")
        return Path(path).read_bytes()
