"""Running a scan: sharing out its chunks, saving the finished ones, and joining their columns."""

import io
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.notes import MIN_SENSORS
from seisdoa.common.numeric import Array
from seisdoa.common.parallel import run_tasks
from seisdoa.common.progress import progress
from seisdoa.detection.score import unwhitened_score
from seisdoa.io.files import write_atomically
from seisdoa.options.verbs import DetectOptions, ExecutionOptions
from seisdoa.scanning.chunk import free_steering, scan_chunk
from seisdoa.scanning.fault_counts import FaultCounts
from seisdoa.scanning.setup import Scan
from seisdoa.waves.model import WaveModel

FinishedChunk = tuple[range, dict[str, Array]]
_CHUNK_SAMPLES = 24_000_000  # This is summed over the channels.
_NO_NOISE = (
    "The scan holds too little noise to measure, so it was assumed white. The errors and the "
    "false-alarm rate rest on that. Scan a longer time, or give a quiet stretch with --noise."
)
log = logging.getLogger("seisdoa")


def run_chunks(
    scan: Scan, work: ExecutionOptions, chunk_s: float | None = None, done: Sequence[range] = ()
) -> Iterator[FinishedChunk]:
    """Yield the columns of all windows that are not `done`, in the order in which they finish.

    A slow chunk returns only its first part, and the rest is shared out again in smaller chunks.
    """
    plan, done = scan.plan, list(done)
    batches = _batches_per_chunk(scan, work.workers, chunk_s)
    with progress("Scanning", plan.window_count) as advance:
        advance(sum(map(len, done)))
        while chunks := [
            c for gap in _missing(done, plan.window_count) for c in plan.split(gap, batches)
        ]:
            tasks = (
                (chunk, (plan, scan.archive.part(plan.data_span(chunk)), chunk)) for chunk in chunks
            )
            workers = min(work.workers, len(chunks))
            for chunk, columns in run_tasks(
                scan_chunk, tasks, workers, work.scheduler, free_steering
            ):
                done.append(chunk[: len(columns["sensors"])])
                if done[-1] != chunk:
                    batches = min(batches, len(plan.split(done[-1])))
                yield done[-1], columns
                advance(len(done[-1]))


def resume_chunks(
    scan: Scan, work: ExecutionOptions, chunk_s: float | None, folder: Path
) -> Iterator[FinishedChunk]:
    """Run and save the chunks that `folder` lacks, and return those of the whole scan."""
    if done := _saved_chunks(folder):
        log.info(
            "Resuming: %d of %d windows are done.", sum(map(len, done)), scan.plan.window_count
        )
    for windows, columns in run_chunks(scan, work, chunk_s, list(done)):
        content = io.BytesIO()
        np.savez(content, **columns)  # type: ignore[arg-type]
        write_atomically(folder / f"part-{windows.start}-{windows.stop}.npz", content.getvalue())
    return ((windows, _load(path)) for windows, path in _saved_chunks(folder).items())


def join_chunks(scan: Scan, chunks: Iterable[FinishedChunk]) -> dict[str, Array]:
    """Return the columns of the whole scan, and record its faults and warnings in its notes."""
    plan, notes = scan.plan, scan.notes
    columns: dict[str, Array] = {}
    counts = FaultCounts(len(plan.channels))
    for windows, part in chunks:
        counts.counts += part.pop("faults")
        notes.warn(*part.pop("warnings").tolist())
        for name, values in part.items():
            if name not in columns:
                columns[name] = np.empty((plan.window_count, *values.shape[1:]), values.dtype)
            columns[name][windows.start : windows.stop] = values
    if columns["sensors"].max() < MIN_SENSORS:
        raise InputError(
            "No window holds three usable sensors. Check --start, --end and --window, and that "
            "the band is below the Nyquist frequency."
        )
    counts.report(plan.channels, columns["sensors"].size, notes)
    if "whitened_power" in columns and np.isnan(columns["whitened_power"]).all():
        del columns["whitened_power"], columns["detection_statistic"]
        notes.warn(_NO_NOISE)
    # The default rule of detection then defines the background.
    if "whitened_power" not in columns:
        stretch = DetectOptions.background / plan.step_s, plan.first_number
        for band in range(len(plan.bands)):
            score = unwhitened_score(
                columns["f_statistic"][:, band], columns["power"][:, band], *stretch
            )
            has_wave = np.isfinite(columns["slowness_s_km"][:, band])
            columns["above_background"][:, band] = (score > DetectOptions.sigmas) & has_wave
    notes.warn(*_check_slowness_range(plan.bands[0].coarse_model, columns))
    return columns


def _batches_per_chunk(scan: Scan, workers: int, chunk_s: float | None) -> int:
    """Make a chunk long compared with the noise read around it, but leave one for each worker.

    Six hours, or the `_CHUNK_SAMPLES`, keep a worker's memory near 250 MB.
    """
    plan = scan.plan
    batch_s = plan.batch_size * plan.step_s
    samples_per_s = sum(map(scan.archive.rate_hz, plan.channels))
    if chunk_s is not None:  # A chunk does not affect the result, so one too long is shortened.
        return max(round(min(chunk_s, limits.WINDOW_SAMPLES / samples_per_s) / batch_s), 1)
    longest_s = min(6 * 3600, _CHUNK_SAMPLES / samples_per_s - 2 * plan.noise_batches * batch_s)
    most = max(math.ceil(longest_s / batch_s), 3 * plan.noise_batches, 1)
    per_worker = len(plan.split(range(plan.window_count))) / workers
    return math.ceil(per_worker / math.ceil(per_worker / most))  # The chunks are of equal size.


def _saved_chunks(folder: Path) -> dict[range, Path]:
    return {range(*map(int, path.stem.split("-")[1:])): path for path in folder.glob("part-*.npz")}


def _load(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _missing(done: Sequence[range], total: int) -> list[range]:
    edges = [0, *sorted(edge for part in done for edge in (part.start, part.stop)), total]
    return [
        range(start, stop)
        for start, stop in zip(edges[::2], edges[1::2], strict=True)
        if start < stop
    ]


def _check_slowness_range(model: WaveModel, columns: dict[str, Array]) -> Iterator[str]:
    """Warn if the waves may lie outside the slownesses that were searched.

    No burst of noise reaches 100 times the noise on the whitened beam, or a semblance of 0.7 at the
    edge. Both tests are needed, since a strong wave far outside the search has a low semblance.
    """
    is_above, is_loud = columns["above_background"], columns.get("whitened_power", 0) > 100
    is_clear = (is_above & is_loud) | (columns["semblance"] > 0.7)
    if model.has_fixed_slowness:
        yield "The slowness is fixed, so a wave with another slowness gets a wrong direction."
    elif on_edge := np.sum(model.is_on_edge(columns["slowness_s_km"]) & is_clear):
        yield (
            f"In {on_edge} windows with a clear wave, the peak is on the search's edge. Raise "
            f"--max-slowness above {model.max_slowness_s_km:.3g} s/km."
        )
    elif np.any(is_loud) and not is_above.any():
        yield (
            f"{np.sum(is_loud)} windows are loud, but no wave inside the search fits them. If a "
            f"slower wave is likely, raise --max-slowness above {model.max_slowness_s_km:.3g} s/km."
        )
