"""Parallel execution and averaging of an experiment's trials."""

import zlib
from collections.abc import Callable

import numpy as np
import pandas

from seisdoa.common.parallel import run_tasks
from seisdoa.common.progress import progress
from seisdoa.experiments.registry import Experiment, ParameterSet
from seisdoa.experiments.trials import Rows


def run_experiment(name: str, experiment: Experiment, seed: int, workers: int) -> pandas.DataFrame:
    """Return the means over the trials. Each has its own seed, so their order does not matter."""
    jobs = [(point, n) for point in experiment.points for n in range(experiment.repeats(point))]
    tasks = (
        (index, (experiment.trial, [seed, zlib.crc32(f"{name} {point}".encode()), n], point))
        for index, (point, n) in enumerate(jobs)
    )
    results = {}
    with progress(name, len(jobs)) as advance:
        for index, rows in run_tasks(_trial, tasks, workers):
            results[index] = rows
            advance(1)
    table = pandas.DataFrame([row for index in sorted(results) for row in results[index]])
    groups = table.groupby([*experiment.points[0], *experiment.keys], sort=False)
    table = groups.mean().assign(trials=groups.size()).reset_index()
    if "mean_square_deg2" in table:
        table["rms_error_deg"] = np.sqrt(table.pop("mean_square_deg2"))
    return table


def _trial(trial: Callable[..., Rows], seed: list[int], point: ParameterSet) -> Rows:
    return [point | row for row in trial(np.random.default_rng(seed), **point)]
