"""Every event of a catalogue at one array."""

import hashlib
import json
import logging
import math
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas

from seisdoa.errors import DataCentreError, InputError, SeisdoaError
from seisdoa.geometry.projection import KM_PER_DEGREE, bearing
from seisdoa.io.archive import Span
from seisdoa.io.cache import Cache
from seisdoa.io.checkpoint import checkpoint
from seisdoa.io.events import Event, parse_events, read_events
from seisdoa.io.fdsn import fetch_events
from seisdoa.io.files import PathLike, user_path, write_atomically
from seisdoa.io.inputs import Inputs, describe_inputs, open_archive, open_inputs, service_for
from seisdoa.notes import Notes
from seisdoa.options import Options, check, count, flag, number, parse_options
from seisdoa.parallel import run_tasks
from seisdoa.planning.window import assemble
from seisdoa.plots.surveys import render_survey
from seisdoa.progress import progress
from seisdoa.results.survey import save_survey, survey_table
from seisdoa.results.wording import NOTHING, channel_notes
from seisdoa.times import format_time, parse_time
from seisdoa.version import VERSION
from seisdoa.workflows.estimate import estimate_window

_BEFORE_S, _AFTER_S = 3600, 86_400  # the data that an event's window could need
log = logging.getLogger("seisdoa")


def survey(
    waveforms: Any = None,
    stations: Any = None,
    *,
    events: Any = None,
    start: Any = None,
    end: Any = None,
    min_magnitude: float | None = None,
    min_distance: float = 0.0,
    max_distance: float = 180.0,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> pandas.DataFrame:
    """Estimate every event's direction, and set each against the catalogue.

    Returns a row an event. One that failed has ``status`` "failed", and its ``reason``. The
    residuals' statistics are in ``table.attrs["summary"]``.

    Parameters
    ----------
    waveforms, stations, **options
        As for `seisdoa.estimate`.
    events
        A QuakeML or CSV file, or an ObsPy Catalog. None asks the event service.
    start, end, min_magnitude, min_distance, max_distance
        Which events to take. Distances are in degrees. A query needs both times.
    out
        A folder for the table, the summary and the figures. The same call resumes there, and asks
        again for events that a data centre failed on. Another run's output needs `overwrite`.
    workers, scheduler
        How many local processes to use, or the address of a Dask scheduler.
    """
    checked, workers = parse_options(options), check("workers", workers, count)
    if checked.source or len(checked.method) > 1:
        raise InputError(f"A survey takes one --method, and no {flag('source')}.")
    period = Span(
        -math.inf if start is None else parse_time(start),
        math.inf if end is None else parse_time(end),
    )
    degrees = (
        check("min_distance", min_distance, number(-1e-9, 180)),
        check("max_distance", max_distance, number(0, 180 + 1e-9)),
    )
    least = (
        None if min_magnitude is None else check("min_magnitude", min_magnitude, number(-10, 12))
    )
    listed = [] if events is None else [e for e in read_events(events) if _passes(e, period, least)]
    times = [event.time for event in listed if event.time is not None]
    within = (
        period
        if events is None
        else Span(min(times, default=-math.inf), max(times, default=math.inf))
    )
    if not math.isfinite(within.end - within.start):
        raise InputError(
            "Give --events with origin times to survey, or --start and --end to query."
        )
    inputs = open_inputs(open_archive(waveforms, checked, within), stations, checked, within)
    centre = assemble(inputs, within.start, checked, Notes(), any_epoch=True).layout.centre
    if centre is None:
        raise InputError("A survey needs the stations' latitudes and longitudes.")
    if events is None:
        listed = _query(checked, period, least, centre, degrees)
    listed = [
        e
        for e in listed
        if e.position is None
        or degrees[0] <= bearing(centre, e.position)[1] / KM_PER_DEGREE <= degrees[1] + 0.1
    ]
    if not listed:
        raise InputError("No event of the catalogue fits the times, magnitude and distances given.")
    listed.sort(key=lambda event: event.time or 0)

    settings = describe_inputs(waveforms=waveforms, stations=stations, events=events)
    settings |= checked.as_settings()
    settings["synthetic"] = checked.synthetic or inputs.archive.synthetic
    identity = settings | {
        "waveforms": inputs.archive.fingerprint(),
        "stations": _digest([replace(sensor, response=None) for sensor in inputs.sensors]),
        "events": _digest(listed),
        "seisdoa version": VERSION,
    }
    folder = None if out is None else user_path(out)
    if (
        folder
        and (folder / "survey.csv").exists()
        and not (overwrite or (folder / "parts").exists())
    ):
        raise InputError(f"{folder} already holds a survey. Choose another --out, or --overwrite.")
    with checkpoint(folder / "parts", identity, overwrite) if folder else nullcontext() as parts:
        rows = _rows(inputs, listed, checked, parts, workers, scheduler)
        table = survey_table(rows, centre, settings)
        if folder:
            save_survey(table, folder)
            for name, png in render_survey(table).items():
                write_atomically(folder / f"{name}.png", png)
    return table


def _passes(event: Event, period: Span, least: float | None) -> bool:
    timely = event.time is None or period.start <= event.time <= period.end
    return timely and (least is None or (event.magnitude is not None and event.magnitude >= least))


def _query(
    options: Options,
    period: Span,
    least: float | None,
    centre: tuple[float, float],
    degrees: tuple[float, float],
) -> list[Event]:
    query: dict[str, Any] = {
        "starttime": format_time(period.start),
        "endtime": format_time(period.end),
    }
    if least is not None:
        query["minmagnitude"] = least
    if degrees != (0, 180):
        query |= {"latitude": round(centre[0], 4), "longitude": round(centre[1], 4)}
        query |= {"minradius": degrees[0], "maxradius": degrees[1]}
    service = service_for("event", options)
    found = parse_events(fetch_events(service, Cache(options.cache), query), service.label)
    return [event for event in found if _passes(event, period, least)]


def _digest(items: list[Any]) -> str:
    return hashlib.sha256(repr(items).encode()).hexdigest()


def _rows(
    inputs: Inputs,
    events: list[Event],
    options: Options,
    parts: Path | None,
    workers: int,
    scheduler: str | None,
) -> list[dict[str, Any]]:
    kept = parts.glob("part-*.json") if parts else ()
    rows = {int(path.stem[5:]): json.loads(path.read_bytes()) for path in kept}
    if rows:
        log.info("Resuming: %d of %d events are done.", len(rows), len(events))
    pending = {n: event for n, event in enumerate(events) if n not in rows}

    def task(event: Event) -> tuple[Inputs, Event, Options]:
        near = Span((event.time or 0) - _BEFORE_S, (event.time or 0) + _AFTER_S)
        return replace(inputs, archive=inputs.archive.part(near), station_xml=b""), event, options

    tasks = ((n, task(event)) for n, event in pending.items())
    with progress("Surveying", len(pending)) as advance:
        for n, (row, final) in run_tasks(_row, tasks, min(workers, len(pending)), scheduler):
            rows[n] = row
            if parts and final:
                write_atomically(parts / f"part-{n}.json", json.dumps(row))
            advance(1)
    return [rows[n] for n in range(len(events))]


def _row(inputs: Inputs, event: Event, options: Options) -> tuple[dict[str, Any], bool]:
    """One event's row, and whether asking again would give the same."""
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
    if event.position is None or event.time is None:
        return row | {"reason": "The event has no origin with a position and a time."}, True
    try:
        result = estimate_window(inputs, event, options, Notes(), {})
    except SeisdoaError as error:
        return row | {"reason": str(error)}, not isinstance(error, DataCentreError)
    assert result.catalogue is not None
    row |= asdict(result.catalogue)
    row["catalogue_back_azimuth_deg"] = row.pop("back_azimuth_deg")
    notes = channel_notes(result.channels.dropped, result.channels.repaired)
    row |= {"sensors": len(result.channels.used), "notes": " ".join([*result.warnings, *notes])}
    row |= asdict(result.arrivals[0]) | {"status": "ok"} if result.arrivals else {"reason": NOTHING}
    return row, not inputs.archive.warnings
