"""Sharing out a scan's chunks, keeping the finished ones, and joining them."""

import io
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.notes import FEWEST_SENSORS, Notes
from seisdoa.common.numeric import Array
from seisdoa.common.parallel import run_tasks
from seisdoa.common.progress import progress
from seisdoa.detection.score import plain_heights
from seisdoa.geometry.looks import Looks, Ring
from seisdoa.io.files import write_atomically
from seisdoa.options.verbs import DetectOptions, WorkOptions
from seisdoa.preprocessing.screening import MOSTLY_CLIPPED
from seisdoa.scanning.chunk import free_steering, scan_chunk
from seisdoa.scanning.plan import ScanPlan
from seisdoa.scanning.schedule import split
from seisdoa.scanning.tally import Tally

Part = tuple[range, dict[str, Array]]
_COHERENT = 0.7  # semblance: a peak that noise alone puts on the edge is lower
_STRONG = 100  # times the noise on the whitened beam, which no burst of noise reaches
_NO_NOISE = (
    "The scan holds too little noise to measure, so it was assumed white. The errors and the "
    "false-alarm rate rest on that. Scan a longer time, or give a quiet stretch with --noise."
)
log = logging.getLogger("seisdoa")


def run_chunks(plan: ScanPlan, work: WorkOptions, done: Sequence[range] = ()) -> Iterator[Part]:
    """The columns of all windows that are not `done`, in the order that they finish.

    A chunk that is slow returns only its first part, and the rest is shared out anew.
    """
    job, total, done = plan.job, plan.job.schedule.count, list(done)
    with progress("Scanning", total) as advance:
        advance(sum(map(len, done)))
        size = plan.chunk_windows(work.workers)
        while chunks := [chunk for gap in _gaps(done, total) for chunk in split(gap, size)]:
            tasks = ((c, (job, plan.archive.part(job.needs(c)), c)) for c in chunks)
            pool = min(work.workers, len(chunks)), work.scheduler
            for chunk, columns in run_tasks(scan_chunk, tasks, *pool, free_steering):
                done.append(chunk[: len(columns["sensors"])])
                if done[-1] != chunk:
                    size = min(size, len(done[-1]))
                yield done[-1], columns
                advance(len(done[-1]))


def resume_chunks(plan: ScanPlan, work: WorkOptions, folder: Path) -> Iterator[Part]:
    """The same for the whole scan, by way of a folder that keeps each finished chunk."""
    if done := _stored(folder):
        log.info(
            "Resuming: %d of %d windows are done.", sum(map(len, done)), plan.job.schedule.count
        )
    for windows, columns in run_chunks(plan, work, list(done)):
        content = io.BytesIO()
        np.savez(content, **columns)  # type: ignore[arg-type]
        write_atomically(folder / f"part-{windows.start}-{windows.stop}.npz", content.getvalue())
    return ((windows, _load(path)) for windows, path in _stored(folder).items())


def _stored(folder: Path) -> dict[range, Path]:
    return {range(*map(int, p.stem.split("-")[1:])): p for p in folder.glob("part-*.npz")}


def _load(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _gaps(done: Sequence[range], total: int) -> list[range]:
    edges = [0, *sorted(edge for part in done for edge in (part.start, part.stop)), total]
    return [range(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def join_chunks(plan: ScanPlan, parts: Iterable[Part]) -> dict[str, Array]:
    """The whole scan's columns. What befell the channels goes into the plan's notes."""
    job, notes = plan.job, plan.notes
    columns: dict[str, Array] = {}
    tally = Tally(len(job.channels))
    for windows, part in parts:
        tally.counts += part.pop("faults")
        if part.pop("mostly_clipped"):
            notes.warn(MOSTLY_CLIPPED)
        for name, values in part.items():
            if name not in columns:
                columns[name] = np.empty((job.schedule.count, *values.shape[1:]), values.dtype)
            columns[name][windows.start : windows.stop] = values
    if columns["sensors"].max() < FEWEST_SENSORS:
        raise InputError(
            "No window holds three usable sensors. Check --start, --end and --window, and that "
            "the band is below the Nyquist frequency."
        )
    tally.report(job.channels, columns["sensors"].size, notes)
    _flag_unwhitened(columns, job.schedule.step_s, notes)
    if advice := _advice_on_the_search(job.bands[0].coarse, columns):
        notes.warn(advice)
    return columns


def _advice_on_the_search(looks: Looks, columns: dict[str, Array]) -> str:
    """A warning where the waves may lie outside the slownesses that were searched."""
    if isinstance(looks, Ring):
        return "The slowness is fixed, so a wave with another slowness gets a wrong direction."
    above, loud = columns["above_background"], columns.get("whitened_power", 0) > _STRONG
    # A strong wave from far outside the search has a low semblance inside it.
    clear = (above & loud) | (columns["semblance"] > _COHERENT)
    if edge := np.sum(looks.on_edge(columns["slowness_s_km"]) & clear):
        return (
            f"In {edge} windows with a clear wave, the peak is on the search's edge. Raise "
            "--max-slowness, or use --auto."
        )
    if np.any(loud) and not above.any():
        return (
            f"{np.sum(loud)} windows are loud, but no wave inside the search fits them. If a "
            "slower wave is likely, raise --max-slowness or use --auto."
        )
    return ""


def _flag_unwhitened(columns: dict[str, Array], step_s: float, notes: Notes) -> None:
    """Without a noise model, a window stands above the background as a detection does."""
    if "whitened_power" in columns:
        if np.isfinite(columns["whitened_power"]).any():
            return
        del columns["whitened_power"], columns["detection_statistic"]
        notes.warn(_NO_NOISE)
    usual = DetectOptions()
    for band in range(columns["sensors"].shape[1]):
        series = columns["f_statistic"][:, band], columns["power"][:, band]
        above = plain_heights(*series, usual.background / step_s) > usual.sigmas
        columns["above_background"][:, band] = above & np.isfinite(
            columns["slowness_s_km"][:, band]
        )
