"""Sliding windows over continuous data."""

import io
import json
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from seisdoa.errors import InputError
from seisdoa.geometry.looks import Ring
from seisdoa.io.checkpoint import checkpoint, differences, discard
from seisdoa.io.files import PathLike, user_path, write_atomically
from seisdoa.numeric import Array
from seisdoa.options import check, count, number
from seisdoa.parallel import run_tasks
from seisdoa.progress import progress
from seisdoa.results.scan import (
    FORMAT_VERSION,
    build_dataset,
    load_scan,
    require_format,
    save_scan,
)
from seisdoa.scanning.job import scan_chunk
from seisdoa.scanning.plan import ScanPlan, plan_scan
from seisdoa.scanning.schedule import split
from seisdoa.version import versions

_CHUNK_S = 7200.0
_CHUNK_SAMPLES = 8_000_000
log = logging.getLogger("seisdoa")


def scan(
    waveforms: Any = None,
    stations: Any = None,
    *,
    window: float,
    step: float | None = None,
    end: Any = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    chunk: float | None = None,
    **options: Any,
) -> xarray.Dataset:
    """Find the direction in every window of a stretch of data.

    Parameters
    ----------
    waveforms, stations, **options
        As for `seisdoa.estimate`, with one method and no event. `waveforms` may be the root of an
        SDS archive, and ``band`` a list of bands.
    window, step
        The windows' length and spacing in seconds. The step is half the window by default.
    end
        When to stop. With ``start``, it defaults to the extent of the data.
    out
        A ``.csv`` or ``.nc`` file to write. Finished chunks are kept beside it until the end, and
        the same call resumes from them. Another run's output is replaced only with `overwrite`.
    workers, scheduler
        How many local processes to use, or the address of a Dask scheduler.
    chunk
        About how many seconds to read at a time. It has no effect on the result.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, _ = seisdoa.demo_data()  # synthetic records
    >>> table = seisdoa.scan(stream, stations, window=4, step=2, band=(0.5, 4), method="cbf")
    >>> round(float(table.back_azimuth_deg.sel(time="2020-12-29T11:20:55")))
    152
    """
    workers = check("workers", workers, count)
    path = None if out is None else user_path(out)
    if path is not None:
        require_format(path)
    plan = plan_scan(waveforms, stations, window, step, end, options)
    schedule = plan.job.schedule
    chunk_s = min(_CHUNK_S, _CHUNK_SAMPLES / plan.samples_per_s)
    chunk_s = chunk_s if chunk is None else check("chunk", chunk, number())
    size = schedule.batch * max(1, round(chunk_s / schedule.step_s / schedule.batch))

    def work(done: Sequence[range]) -> Iterator[tuple[range, dict[str, Array]]]:
        chunks = [part for gap in _gaps(done, schedule.count) for part in split(gap, size)]
        tasks = ((c, (plan.job, plan.archive.part(plan.job.needs(c)), c)) for c in chunks)
        with progress("Scanning", schedule.count) as advance:
            advance(sum(map(len, done)))
            for windows, columns in run_tasks(
                scan_chunk, tasks, min(workers, len(chunks)), scheduler
            ):
                yield windows, columns
                advance(len(windows))

    if path is None:
        return _assemble(plan, work([]))
    if path.exists() and not overwrite:
        return _finished_already(path, plan)
    folder = path.with_name(path.name + ".partial")
    with checkpoint(folder, plan.identity, overwrite):
        if done := _parts(folder):
            log.info("Resuming: %d of %d windows are done.", sum(map(len, done)), schedule.count)
        for windows, columns in work(list(done)):
            content = io.BytesIO()
            np.savez(content, allow_pickle=False, **columns)
            write_atomically(
                folder / f"part-{windows.start}-{windows.stop}.npz", content.getvalue()
            )
        try:
            table = _assemble(plan, ((w, _load_part(file)) for w, file in _parts(folder).items()))
        except InputError:
            discard(folder)
            raise
        save_scan(table, path)
    discard(folder)
    return table


def _parts(folder: Path) -> dict[range, Path]:
    return {range(*map(int, p.stem.split("-")[1:])): p for p in folder.glob("part-*.npz")}


def _load_part(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _gaps(done: Sequence[range], total: int) -> list[range]:
    edges = [0, *sorted(edge for part in done for edge in (part.start, part.stop)), total]
    return [range(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _finished_already(path: Path, plan: ScanPlan) -> xarray.Dataset:
    """The file's table if this very run made it. Anything else there is left alone."""
    try:
        table = load_scan(path)
        if table.attrs["fingerprint"] == plan.job.key:
            log.info("%s already holds this scan.", path)
            return table
        changed = differences(json.loads(table.attrs["settings"]), plan.settings) or "the data"
        what = f"a scan with different settings ({changed})"
    except InputError:
        what = "something else"
    raise InputError(f"{path} already holds {what}. Choose another --out, or --overwrite.")


def _assemble(plan: ScanPlan, parts: Iterable[tuple[range, dict[str, Array]]]) -> xarray.Dataset:
    job, schedule = plan.job, plan.job.schedule
    columns: dict[str, Array] = {}
    counts: Counter[str] = Counter()
    for windows, part in parts:
        counts.update(dict(zip(part.pop("notes"), part.pop("note_counts").tolist(), strict=True)))
        for name, values in part.items():
            if name not in columns:
                columns[name] = np.empty((schedule.count, *values.shape[1:]), values.dtype)
            columns[name][windows.start : windows.stop] = values
    if columns["sensors"].max() < 3:
        raise InputError(
            "No window holds three usable sensors. Check --start, --end and --window, and that "
            "the band is below the Nyquist frequency."
        )

    notes, total = plan.notes, columns["sensors"].size
    for channel, absent in zip(job.channels, total - columns["used"].sum(axis=(0, 1)), strict=True):
        if absent:
            notes.repair(channel, f"unused in {absent} of {total} windows")
    for note, windows_hit in sorted(counts.items()):
        channel, what, reason = note.split("\t")
        notes.repair(channel, f"{what} in {windows_hit} of {total} windows ({reason})")
        if what == "left out" and windows_hit > total / 20:
            notes.warn(
                f"{channel} was left out only where a clear wave showed its fault. "
                "If the fault is lasting, leave it out everywhere with --select."
            )
    looks = job.bands[0].coarse
    if isinstance(looks, Ring):
        notes.warn("The slowness is fixed, so a wave with another slowness gets a wrong direction.")
    elif edge := np.sum(
        (columns["slowness_s_km"] > 0.98 * looks.largest_s_km) & (columns["semblance"] > 0.7)
    ):
        notes.warn(
            f"In {edge} coherent windows the peak is on the search's edge. Raise --max-slowness."
        )
    ticks = round(schedule.start * 1e6) + np.rint(
        schedule.offsets_s(range(schedule.count)) * 1e6
    ).astype(int)
    attributes = {
        "format_version": FORMAT_VERSION,
        "method": job.options.method[0],
        "synthetic": int(plan.settings["synthetic"]),
        "window_s": schedule.window_s,
        "step_s": schedule.step_s,
        "settings": json.dumps(plan.settings),
        "channels": json.dumps({"dropped": notes.dropped, "repaired": notes.repaired}),
        "warnings": json.dumps(notes.warnings),
        "versions": json.dumps(versions()),
        "fingerprint": job.key,
    }
    bands = [band.options.band_hz for band in job.bands]
    return build_dataset(columns, ticks.astype("datetime64[us]"), bands, job.channels, attributes)
