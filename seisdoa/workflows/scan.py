"""Sliding windows over continuous data."""

import logging
import math
from typing import Any

import xarray

from seisdoa.common.errors import InputError
from seisdoa.io.checkpoint import checkpoint, discard
from seisdoa.io.fdsn.downloads import FdsnArchive
from seisdoa.io.files import PathLike, user_path
from seisdoa.io.inputs import describe_inputs, open_archive, open_inputs
from seisdoa.options import parse
from seisdoa.options.keywords import takes
from seisdoa.options.verbs import SCAN, ScanOptions, WorkOptions
from seisdoa.results.scan import scan_dataset
from seisdoa.results.scan_files import require_format, save_scan, stored_scan
from seisdoa.scanning.plan import ScanPlan, options_by_band, plan_scan, requested_span
from seisdoa.scanning.running import join_chunks, resume_chunks, run_chunks
from seisdoa.selection.window import with_noise
from seisdoa.signal_search.scan import settle_scan

log = logging.getLogger("seisdoa")


@takes(SCAN)
def scan(
    waveforms: Any = None,
    stations: Any = None,
    *,
    event: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> xarray.Dataset:
    """Find the direction in every window of a stretch of data, by one method.

    Parameters
    ----------
    waveforms, stations
        As for `seisdoa.estimate`. `waveforms` may be the root of an SDS archive.
    event
        As for `seisdoa.estimate`, or a catalogue of many. Their phases are marked in the figure,
        and detections that fit them are labelled. It changes no estimate.
    out
        A ``.csv`` or ``.nc`` file to write. Finished chunks are kept beside it until the end, and
        the same call resumes from them.
    **options

    Returns
    -------
    xarray.Dataset
        A row a window, over ``time``, and over ``band`` too if there are several.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, _ = seisdoa.demo_data()  # synthetic records
    >>> table = seisdoa.scan(stream, stations, window=4, step=2, band=(0.5, 4), method="cbf")
    >>> round(float(table.back_azimuth_deg.sel(time="2020-12-29T11:20:55")))
    152
    """
    work = parse(WorkOptions, options)
    if out is None:
        plan = _plan(waveforms, stations, event, options)
        return scan_dataset(plan, join_chunks(plan, run_chunks(plan, work)))
    path = user_path(out)
    require_format(path)
    plan = _plan(waveforms, stations, event, options)
    if path.exists() and not work.overwrite:
        table = stored_scan(path, plan)
        log.info("%s already holds this scan.", path)
        return table
    folder = path.with_name(path.name + ".partial")
    with checkpoint(folder, plan.identity, work.overwrite):
        parts = resume_chunks(plan, work, folder)
        try:
            table = scan_dataset(plan, join_chunks(plan, parts))
        except InputError:  # no window was usable, so there is nothing to resume
            discard(folder)
            raise
        save_scan(table, path)
    discard(folder)
    return table


def _plan(waveforms: Any, stations: Any, event: Any, options: dict[str, Any]) -> ScanPlan:
    asked = parse(ScanOptions, options)
    per_band, within = options_by_band(options, asked), requested_span(asked)
    archive = open_archive(waveforms, per_band[0], with_noise(within, per_band[0]))
    if archive is None and not math.isfinite(within.duration_s):
        raise InputError("Give waveform files or, to fetch them, both --start and --end.")
    inputs = open_inputs(archive, stations, per_band[0], within)
    if isinstance(inputs.archive, FdsnArchive):
        inputs.archive.continuous = True
    named = describe_inputs(waveforms=waveforms, stations=stations, event=event)
    asked, per_band, choices = settle_scan(inputs, asked, per_band)
    plan = plan_scan(inputs, asked, per_band, event, named)
    plan.notes.choices += choices
    for line in choices:
        log.info(line)
    return plan
