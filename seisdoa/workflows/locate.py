"""From detections to located events."""

from dataclasses import asdict
from typing import Any

import pandas

from seisdoa.common.times import Span
from seisdoa.io.events.catalogue import events_during
from seisdoa.io.files import write_without_clobbering
from seisdoa.io.inputs import describe_inputs
from seisdoa.location.association import build_bulletin
from seisdoa.options import Options, parse
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import LOCATE, ExecutionOptions, LocateOptions
from seisdoa.results.bulletin import event_table
from seisdoa.results.bulletin_comparison import with_comparison
from seisdoa.results.bulletin_files import bulletin_files, output_paths
from seisdoa.workflows.read_picks import read_picks


@with_options(LOCATE)
def locate(
    detections: Any, stations: Any = None, *, event: Any = None, out: Any = None, **options: Any
) -> pandas.DataFrame:
    """Group the detections of one or more arrays into events, and locate each event.

    Parameters
    ----------
    detections
        What `seisdoa.detect` returned, or the path of a table of detections, a stored scan or
        QuakeML picks, or a list of these.
    stations
        The positions of arrays whose detections lack them, as for `seisdoa.estimate`.
    event
        An event or a catalogue to compare the finished bulletin with. It changes no location.
    out
        A ``.csv`` or QuakeML ``.xml`` file to write, or a list of them.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each event, with its origin and the half-axes of its 90% ellipse. The column
        ``picks`` holds a list of dictionaries, so ``pandas.DataFrame(events.picks[0])`` is a table
        of the first event's picks. ``attrs`` holds the ``unassociated`` picks in the same form, all
        ``warnings``, the ``settings`` and, with `event`, the catalogue's events ``not_found``.

    Examples
    --------
    >>> events = seisdoa.locate(["arces.csv", "fines.csv"], out="bulletin.xml")  # doctest: +SKIP
    """
    parsed, overwrite = parse(LocateOptions, options), parse(ExecutionOptions, options).overwrite
    paths = output_paths(out, detections, stations, event)
    picks, warnings = read_picks(detections, stations)
    bulletin = build_bulletin(picks, parsed)
    catalogue = []
    if event is not None:
        times = [*(pick.onset for pick in picks), *(located.time for located in bulletin.events)]
        span = Span(min(times, default=0), max(times, default=0))
        catalogue = events_during(event, Options(), span)
        warnings = [*warnings, *(text for entry in catalogue for text in entry.warnings)]
        if not catalogue:
            warnings.append("No event of the catalogue lies within the time of the detections.")
    settings = describe_inputs(detections=detections, stations=stations, event=event)
    table = event_table(bulletin, dict.fromkeys(warnings), settings | asdict(parsed))
    if event is not None:
        table = with_comparison(table, bulletin.events, catalogue)
    write_without_clobbering(bulletin_files(table, paths), overwrite)
    return table
