"""The choice of settings: on synthetic scenes of every size, and on real noise with no signal."""

import sys

import numpy as np

from benchmarks.folders import recordings
from seisdoa.common.parallel import available_cores, run_tasks
from tests.support import scenes


def each(function, trials, *arguments):
    tasks = ((seed, (*arguments, seed)) for seed in range(trials))
    found = dict(run_tasks(function, tasks, available_cores()))
    return np.array([found[seed] for seed in range(trials)])


def main(trials):
    chosen, true = each(scenes.misses, trials).T
    near = chosen <= np.maximum(2 * true, 1)
    print(f"Synthetic scenes within twice the true settings' miss, or 1°: {near.mean():.0%}")
    print(f"Median miss: {np.median(chosen):.2f}° with no settings, {np.median(true):.2f}° with")
    print(
        "Those that are not:", {int(n): round(float(chosen[n]), 1) for n in np.flatnonzero(~near)}
    )
    false = each(scenes.false_arrival, trials, recordings() / "arces-four-hours")
    print(f"Arrivals above the background, in quiet ARCES noise: {false.mean():.0%} of {trials}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
