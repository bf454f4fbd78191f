"""Saving an event's waveforms, StationXML and QuakeML to a folder."""

import logging
from pathlib import Path
from typing import Any

from seisdoa.io.fdsn import FdsnArchive
from seisdoa.io.files import PathLike, user_path, write_new
from seisdoa.io.inputs import find_event, open_inputs
from seisdoa.notes import Notes
from seisdoa.options import check, number, parse_options
from seisdoa.planning.window import make_plan, rough_time

log = logging.getLogger("seisdoa")


def fetch(
    out: PathLike,
    stations: Any = None,
    *,
    event: Any = None,
    margin: float = 60.0,
    overwrite: bool = False,
    **options: Any,
) -> dict[str, Path]:
    """Download what `seisdoa.estimate` would need, with `margin` seconds more at each end.

    Writes ``waveforms.mseed`` to the folder `out`, and ``stations.xml`` and ``event.xml`` where
    those were fetched too. Returns the paths under the names of `estimate`'s arguments. A file
    with other content is replaced only with `overwrite`.
    """
    checked, notes = parse_options(options), Notes()
    margin = check("margin", margin, number(-1e-9, 86_400))
    source, quakeml = find_event(event, checked, None, notes)
    inputs = open_inputs(None, stations, checked, rough_time(checked, source))
    plan = make_plan(inputs, source, checked, notes)
    assert isinstance(inputs.archive, FdsnArchive)
    start, end = plan.padded.start - margin, plan.padded.end + margin
    miniseed = inputs.archive.miniseed(plan.channels, start, end)
    for channel, reason in notes.dropped.items():
        log.warning("Left out %s: %s.", channel, reason)
    for message in (*notes.warnings, *inputs.archive.warnings):
        log.warning(message)

    folder = user_path(out)
    contents = {
        "waveforms.mseed": miniseed,
        "stations.xml": inputs.station_xml,
        "event.xml": quakeml,
    }
    files = {folder / name: content for name, content in contents.items() if content}
    write_new(files, overwrite)
    return {path.stem: path for path in files}
