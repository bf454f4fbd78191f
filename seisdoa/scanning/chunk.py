"""The work of one chunk: read it, then prepare and analyse it a batch of windows at a time."""

import time
from functools import lru_cache

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.io.waveforms.archive import Archive
from seisdoa.preprocessing.spectra import forget_terms
from seisdoa.scanning.batch import Batch, prepare_batch
from seisdoa.scanning.job import Job
from seisdoa.scanning.noise import NoisePool
from seisdoa.scanning.rows import BatchRows, Kernels
from seisdoa.scanning.schedule import split
from seisdoa.scanning.tally import Tally

LONGEST_WORK_S = 15.0  # then the batch in hand is the last, so that progress is saved in time


def scan_chunk(job: Job, archive: Archive, windows: range) -> dict[str, Array]:
    """The table's columns for the first of some windows, or all, as (window, band, ...).

    Beside them, ``faults`` holds the counts of a `Tally`, and ``mostly_clipped`` a flag.
    """
    began, span = time.monotonic(), job.needs(windows)
    found = archive.read(job.channels, span.start, span.end)
    segments = [found[channel] for channel in job.channels]
    held: dict[range, list[Batch]] = {}
    tally, mostly_clipped, parts = Tally(len(job.channels)), False, []
    for numbers in split(windows, job.schedule.batch):
        held = {
            near: held.get(near) or prepare_batch(segments, job.windows(near), job.bands)
            for near in split(job.around(numbers), job.schedule.batch)
        }
        mostly_clipped |= held[numbers][0].mostly_clipped
        parts.append([_rows(job, band, held, numbers, tally) for band in range(len(job.bands))])
        if time.monotonic() - began > LONGEST_WORK_S:
            break
    columns = {
        name: np.concatenate([np.stack([band[name] for band in bands], 1) for bands in parts])
        for name in parts[0][0]
    }
    return columns | {"faults": tally.counts, "mostly_clipped": np.array(mostly_clipped)}


def _rows(
    job: Job, band: int, held: dict[range, list[Batch]], numbers: range, tally: Tally
) -> dict[str, Array]:
    pool = None
    if job.bands[band].whitens:
        noise = [job.noise[band]] if job.noise else [bands[band].bins for bands in held.values()]
        pool = NoisePool(noise, given=bool(job.noise))
    return BatchRows(job, job.bands[band], _kernels(job)[band], held[numbers][band], tally).rows(
        pool
    )


@lru_cache(maxsize=1)
def _kernels(job: Job) -> list[Kernels]:
    return [Kernels(job, band) for band in job.bands]


def free_steering() -> None:
    """Let go of what this process has kept from one chunk to the next."""
    _kernels.cache_clear()
    forget_terms()
