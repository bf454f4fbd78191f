"""Running an experiment's trials."""

import zlib
from collections.abc import Callable

import numpy as np
import pandas

from seisdoa.common.parallel import run_tasks
from seisdoa.common.progress import progress
from seisdoa.experiments.catalogue import Experiment, Point
from seisdoa.experiments.trials import Rows


def measure(name: str, experiment: Experiment, seed: int, workers: int) -> pandas.DataFrame:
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
