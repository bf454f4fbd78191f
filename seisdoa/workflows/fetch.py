"""Saving an event's waveforms, StationXML and QuakeML to a folder."""

from pathlib import Path
from typing import Any

from seisdoa.common import limits
from seisdoa.common.notes import Notes
from seisdoa.io.events.catalogue import find_event
from seisdoa.io.fdsn.downloads import FdsnArchive
from seisdoa.io.files import PathLike, user_path, write_without_clobbering
from seisdoa.io.inputs import open_inputs
from seisdoa.options import parse, parse_options
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import FETCH, ExecutionOptions, FetchOptions
from seisdoa.orientation.instruments import with_provisional_azimuths
from seisdoa.selection.window import approximate_span
from seisdoa.signal_search.analysis import data_needed


@with_options(FETCH)
def fetch(
    out: PathLike, stations: Any = None, *, event: Any = None, **options: Any
) -> dict[str, Path]:
    """Download what `seisdoa.estimate` would need with the same options, and a margin.

    Parameters
    ----------
    out
        The folder for ``waveforms.mseed``, and for ``stations.xml`` and ``event.xml`` where those
        were fetched too.
    stations, event
        As for `seisdoa.estimate`.
    **options

    Returns
    -------
    dict
        The paths written, under the names of `estimate`'s arguments.

    Examples
    --------
    >>> files = seisdoa.fetch("petrinja", "geres", event="us6000d3zh")  # doctest: +SKIP
    >>> result = seisdoa.estimate(**files)  # doctest: +SKIP
    """
    parsed, margin_s, notes = parse_options(options), parse(FetchOptions, options).margin, Notes()
    source, quakeml = find_event(event, parsed, None, notes)
    span = approximate_span(parsed, source)
    inputs = with_provisional_azimuths(
        open_inputs(None, stations, parsed, span), parsed, span.start
    )
    channels, stretches = data_needed(inputs, source, parsed, margin_s, notes)
    listed_hz = {sensor.id: sensor.rate_hz for sensor in inputs.sensors}
    limits.require(
        sum(listed_hz.get(channel) or inputs.archive.rate_hz(channel) for channel in channels)
        * sum(wanted.duration_s for wanted, _ in stretches),
        limits.WINDOW_SAMPLES,
        "samples to fetch",
        "Shorten --duration, --margin or --noise, or choose fewer channels with --select.",
    )
    assert isinstance(inputs.archive, FdsnArchive)
    miniseed = b"".join(inputs.archive.miniseed(channels, *stretch) for stretch in stretches)
    notes.warn(*inputs.archive.warnings)
    notes.log()

    contents = {
        "waveforms.mseed": miniseed,
        "stations.xml": inputs.station_xml,
        "event.xml": quakeml,
    }
    files = {user_path(out) / name: content for name, content in contents.items() if content}
    write_without_clobbering(files, parse(ExecutionOptions, options).overwrite)
    return {path.stem: path for path in files}
