"""A bulletin as an ObsPy catalogue, in QuakeML's units: metres, degrees and s/deg."""

import re
from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import pandas
from obspy import UTCDateTime
from obspy.core import event as quakeml

from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.io.picks.quakeml import EXTRA_FIELDS, NAMESPACES, SYNTHETIC_DESCRIPTION, extra_elements
from seisdoa.results.bulletin import FORMAT_VERSION, Record, event_records

_PREFIX = "smi:local/seisdoa"
_MAX_CODE_LENGTH = 8  # The QuakeML schema allows no longer station code.
_MIN_USED_WEIGHT = 0.5  # A measurement with less weight counts as associated, but not as used.
_WEIGHTS = ("time_weight", "back_azimuth_weight", "slowness_weight")


def bulletin_catalogue(events: pandas.DataFrame) -> Any:
    """Convert the events. QuakeML has no place for a pick outside an event, so those are counted.

    The identifiers depend only on the content, so the same bulletin always gives the same file.
    """
    rows, attributes = event_records(events), events.attrs
    codes = _station_codes(pick["array"] for row in rows for pick in row["picks"])
    notes = [
        f"seisdoa bulletin, format_version {FORMAT_VERSION}",
        f"Unassociated picks, which this file omits: {len(attributes['unassociated'])}",
        *attributes["warnings"],
    ]
    settings = attributes["settings"]
    model = "uniform" if settings["velocities"] else settings["model"] or "ak135"
    model = re.sub(r"[^A-Za-z0-9.-]", "_", re.split(r"[/\\]", model)[-1])
    catalogue = quakeml.Catalog(
        [_event(row, codes, model) for row in rows],
        resource_id=f"{_PREFIX}/bulletin",
        description=SYNTHETIC_DESCRIPTION if attributes["synthetic"] else None,
        comments=_comments(notes),
    )
    catalogue.nsmap = dict(NAMESPACES)
    return catalogue


def _station_codes(arrays: Iterable[str]) -> dict[str, str]:
    """Give each array a distinct valid code, which is its name wherever that is possible."""
    codes: dict[str, str] = {}
    for name in sorted(set(arrays), key=lambda name: (len(name), name)):
        code, numbers = _printable(name)[:_MAX_CODE_LENGTH], map(str, count(2))
        while code in codes.values():
            number = next(numbers)
            code = code[: _MAX_CODE_LENGTH - len(number)] + number
        codes[name] = code
    return codes


def _printable(text: str) -> str:
    """Replace the characters that XML cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _comments(texts: Iterable[str]) -> list[Any]:
    return [quakeml.Comment(text=_printable(text), force_resource_id=False) for text in texts]


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _event(row: Record, codes: dict[str, str], model: str) -> Any:
    key = f"{re.sub('[-:Z]', '', row['time'])}-{row['event']}"
    picks = {f"{key}/{number}": pick for number, pick in enumerate(row["picks"], 1)}
    origin = quakeml.Origin(
        resource_id=f"{_PREFIX}/origin/{key}",
        time=UTCDateTime(row["time"]),
        time_errors={"uncertainty": row["time_error_s"]},
        latitude=row["latitude"],
        longitude=row["longitude"],
        depth=_scaled(row["depth_km"], 1000),
        depth_errors={"uncertainty": _scaled(row["depth_error_km"], 1000)},
        depth_type="operator assigned" if row["depth_fixed"] else "from location",
        earth_model_id=f"{_PREFIX}/model/{model}",
        origin_uncertainty=quakeml.OriginUncertainty(
            max_horizontal_uncertainty=_scaled(row["major_km"], 1000),
            min_horizontal_uncertainty=_scaled(row["minor_km"], 1000),
            azimuth_max_horizontal_uncertainty=row["major_azimuth_deg"],
            confidence_level=100 * row["confidence"],
            preferred_description="uncertainty ellipse",
        ),
        quality=_quality(row["picks"]),
        arrivals=[_arrival(name, pick) for name, pick in picks.items()],
        evaluation_mode="automatic",
        comments=_comments(row["warnings"]),
    )
    return quakeml.Event(
        resource_id=f"{_PREFIX}/event/{key}",
        origins=[origin],
        preferred_origin_id=origin.resource_id,
        picks=[_pick(name, pick, codes[pick["array"]]) for name, pick in picks.items()],
        comments=_comments([SYNTHETIC_DESCRIPTION] if row["synthetic"] else []),
    )


def _quality(picks: list[Record]) -> Any:
    """Return the counts and the coverage, and the weighted root-mean-square time residual."""
    used = [p for p in picks if any((p[name] or 0) >= _MIN_USED_WEIGHT for name in _WEIGHTS)]
    timed = [p for p in picks if p["time_weight"] and p["time_residual_s"] is not None]
    squares, weights = [p["time_residual_s"] ** 2 for p in timed], [p["time_weight"] for p in timed]
    azimuths_deg = sorted(pick["azimuth_deg"] % 360 for pick in used or picks)
    distances_deg = [pick["distance_km"] / KM_PER_DEGREE for pick in used or picks]
    return quakeml.OriginQuality(
        associated_phase_count=len(picks),
        used_phase_count=len(used),
        associated_station_count=len({pick["array"] for pick in picks}),
        used_station_count=len({pick["array"] for pick in used}),
        standard_error=np.sqrt(np.average(squares, weights=weights)) if timed else None,
        azimuthal_gap=np.diff(azimuths_deg, append=azimuths_deg[0] + 360).max(),
        minimum_distance=min(distances_deg),
        maximum_distance=max(distances_deg),
    )


def _pick(key: str, pick: Record, code: str) -> Any:
    """Convert a pick, with the array's full name and its position in seisdoa's own elements."""
    converted = quakeml.Pick(
        resource_id=f"{_PREFIX}/pick/{key}",
        time=UTCDateTime(pick["onset"]),
        time_errors={"uncertainty": pick["onset_error_s"]},
        waveform_id=quakeml.WaveformStreamID(network_code="", station_code=code),
        phase_hint=_printable(pick["phase"]),
        backazimuth=pick["back_azimuth_deg"],
        backazimuth_errors={"uncertainty": pick["back_azimuth_error_deg"]},
        horizontal_slowness=_scaled(pick["slowness_s_km"], KM_PER_DEGREE),
        horizontal_slowness_errors={
            "uncertainty": _scaled(pick["slowness_error_s_km"], KM_PER_DEGREE)
        },
    )
    extra = {name: pick[name] for name in (*EXTRA_FIELDS, "synthetic")}
    texts = {name: _printable(value) for name, value in extra.items() if isinstance(value, str)}
    converted.extra = extra_elements(extra | texts)
    return converted


def _arrival(key: str, pick: Record) -> Any:
    return quakeml.Arrival(
        resource_id=f"{_PREFIX}/arrival/{key}",
        pick_id=f"{_PREFIX}/pick/{key}",
        phase=_printable(pick["phase"]),
        azimuth=pick["azimuth_deg"],
        distance=pick["distance_km"] / KM_PER_DEGREE,
        time_residual=pick["time_residual_s"],
        backazimuth_residual=pick["back_azimuth_residual_deg"],
        horizontal_slowness_residual=_scaled(pick["slowness_residual_s_km"], KM_PER_DEGREE),
        time_weight=pick["time_weight"],
        backazimuth_weight=pick["back_azimuth_weight"],
        horizontal_slowness_weight=pick["slowness_weight"],
    )
