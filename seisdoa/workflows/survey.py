"""Estimating the direction of every event of a catalogue at one array."""

import json
import logging
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas

from seisdoa.common import limits
from seisdoa.common.errors import DataCentreError, InputError, SeisdoaError
from seisdoa.common.notes import Notes
from seisdoa.common.parallel import run_tasks
from seisdoa.common.progress import progress
from seisdoa.common.times import Span
from seisdoa.io.checkpoint import checkpoint, digest, run_identity
from seisdoa.io.events.catalogue import events_in_range, read_survey_events
from seisdoa.io.events.reading import Event
from seisdoa.io.files import PathLike, user_path, write_atomically
from seisdoa.io.inputs import Inputs, describe_inputs, open_archive, open_inputs
from seisdoa.options import Options, parse, parse_options
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import SURVEY, ExecutionOptions, SurveyOptions
from seisdoa.orientation.instruments import with_provisional_azimuths
from seisdoa.plots.surveys import render_survey
from seisdoa.results.survey import event_row, require_no_other_survey, save_survey, survey_table
from seisdoa.selection.sites import assemble_array
from seisdoa.selection.window import including_noise
from seisdoa.workflows.estimate import estimate_window

log = logging.getLogger("seisdoa")


@with_options(SURVEY)
def survey(
    waveforms: Any = None,
    stations: Any = None,
    *,
    events: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> pandas.DataFrame:
    """Estimate every event's direction by one method, and compare each with the catalogue.

    Parameters
    ----------
    waveforms, stations
        As for `seisdoa.estimate`.
    events
        A QuakeML or CSV file, or an ObsPy Catalog. None asks the event service for the events
        from `start` to `end`.
    out
        A folder for the table, the summary and the figures. The same call resumes there, and asks
        again for events that a data centre failed on.
    **options

    Returns
    -------
    pandas.DataFrame
        One row for each event. Its ``outcome`` is "detected", "not detected" if nothing stood above
        the background, or "failed" if it could not be analysed. In the last two cases ``status`` is
        "failed" and ``reason`` explains. The residuals' statistics are in ``attrs["summary"]``.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> seisdoa.survey(stream, stations, events=event).attrs["summary"]["estimated"]
    1
    """
    selection, work = parse(SurveyOptions, options), parse(ExecutionOptions, options)
    parsed = parse_options(options | {"start": None})
    if len(parsed.method) > 1:
        raise InputError("A survey takes one --method.")
    listed, within = read_survey_events(events, selection)
    archive = open_archive(waveforms, parsed, including_noise(within, parsed))
    inputs = open_inputs(archive, stations, parsed, within)
    provisional = with_provisional_azimuths(inputs, parsed, within.start)
    array = assemble_array(provisional, within.start, parsed, Notes(), any_epoch=True)
    if (centre := array.layout.centre) is None:
        raise InputError("A survey needs the stations' latitudes and longitudes.")
    listed = events_in_range(listed, centre, selection, parsed)
    advice = "Narrow --start and --end, or raise --min-magnitude."
    limits.require(len(listed), limits.SURVEY_EVENTS, "events", advice)

    settings = describe_inputs(waveforms=waveforms, stations=stations, events=events)
    settings |= parsed.as_settings() | {"synthetic": parsed.synthetic or inputs.archive.synthetic}
    identity = run_identity(
        settings,
        waveforms=inputs.archive.fingerprint(),
        stations=digest([replace(sensor, response=None) for sensor in inputs.sensors]),
        events=digest(listed),
    )
    folder = None if out is None else user_path(out)
    if folder and not work.overwrite:
        require_no_other_survey(folder)
    saved_parts = (
        checkpoint(folder / "parts", identity, work.overwrite) if folder else nullcontext()
    )
    with saved_parts as parts:
        rows = _rows(inputs, listed, parsed, work, parts)
        table = survey_table(rows, centre, settings, [*inputs.archive.warnings, *inputs.warnings])
        if folder:
            save_survey(table, folder)
            for name, png in render_survey(table).items():
                write_atomically(folder / f"{name}.png", png)
    return table


def _rows(
    inputs: Inputs,
    events: list[Event],
    options: Options,
    work: ExecutionOptions,
    parts: Path | None,
) -> list[dict[str, Any]]:
    kept = parts.glob("part-*.json") if parts else ()
    rows = {int(path.stem.removeprefix("part-")): json.loads(path.read_bytes()) for path in kept}
    if rows:
        log.info("Resuming: %d of %d events are done.", len(rows), len(events))
    pending = {n: event.time or 0 for n, event in enumerate(events) if n not in rows}
    # Each worker gets only the data that its event's noise and window could need.
    spans = {n: including_noise(Span(time, time), options) for n, time in pending.items()}
    tasks = (
        (n, (inputs.part(span.widened(limits.WINDOW_S)), events[n], options))
        for n, span in spans.items()
    )
    with progress("Surveying", len(pending)) as advance:
        for n, (row, final) in run_tasks(
            _row, tasks, min(work.workers, len(pending)), work.scheduler
        ):
            rows[n] = row
            if parts and final:
                write_atomically(parts / f"part-{n}.json", json.dumps(row))
            advance(1)
    return [rows[n] for n in range(len(events))]


def _row(inputs: Inputs, event: Event, options: Options) -> tuple[dict[str, Any], bool]:
    """Return an event's row, and whether it is final. After a data centre's failure it is not."""
    if event.position is None or event.time is None:
        return event_row(event, "The event has no origin with a position and a time."), True
    try:
        result = estimate_window(inputs, event, options, Notes(), {})
    except SeisdoaError as error:
        return event_row(event, error.for_command_line), not isinstance(error, DataCentreError)
    return event_row(event, result), not inputs.archive.incomplete
