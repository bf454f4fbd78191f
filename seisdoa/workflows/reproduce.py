"""Running the paper's experiments, and writing each one's table and figure."""

import logging
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas

from seisdoa.errors import unknown
from seisdoa.experiments.catalogue import Experiment, Point, experiments
from seisdoa.experiments.trials import Rows
from seisdoa.io.files import write_atomically
from seisdoa.parallel import run_tasks
from seisdoa.plots.experiments import render_experiment
from seisdoa.progress import progress

log = logging.getLogger("seisdoa")


def reproduce(out: Path, names: Sequence[str], quick: bool, seed: int, workers: int) -> None:
    """Write NAME.csv and NAME.png for the named experiments, or for all."""
    known = experiments(quick)
    for name in names:
        if name not in known:
            raise unknown("experiment", name, known)
    out.mkdir(parents=True, exist_ok=True)
    for name in names or known:
        table = _measure(name, known[name], seed, 1 if name == "timing" else workers)
        write_atomically(out / f"{name}.csv", table.to_csv(index=False, float_format="%.6g"))
        write_atomically(out / f"{name}.png", render_experiment(name, table))
        log.info("Wrote %s, with its numbers beside it.", out / f"{name}.png")


def _measure(name: str, experiment: Experiment, seed: int, workers: int) -> pandas.DataFrame:
    """Means over the trials. Each trial has its own seed, so the order of work does not matter."""
    jobs = [(point, n) for point in experiment.points for n in range(experiment.repeats(point))]
    tasks = (
        (index, (experiment.trial, [seed, zlib.crc32(f"{name} {point}".encode()), n], point))
        for index, (point, n) in enumerate(jobs)
    )
    done = {}
    with progress(name, len(jobs)) as advance:
        for index, rows in run_tasks(_trial, tasks, workers):
            done[index] = rows
            advance(1)
    every = pandas.DataFrame([row for index in sorted(done) for row in done[index]])
    groups = every.groupby([*experiment.points[0], *experiment.keys], sort=False)
    table = groups.mean().assign(trials=groups.size()).reset_index()
    if "mean_square_deg2" in table:
        table["rms_error_deg"] = np.sqrt(table.pop("mean_square_deg2"))
    return table


def _trial(trial: Callable[..., Rows], seed: list[int], point: Point) -> Rows:
    return [point | row for row in trial(np.random.default_rng(seed), **point)]
