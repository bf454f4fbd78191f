"""Running the paper's experiments, and writing each one's table and figure."""

import logging
from collections.abc import Sequence
from pathlib import Path

from seisdoa.common.errors import unknown_name_error
from seisdoa.experiments.registry import experiments
from seisdoa.experiments.running import run_experiment
from seisdoa.io.files import user_path, write_atomically
from seisdoa.plots.experiments import render_experiment

log = logging.getLogger("seisdoa")


def reproduce(out: Path, names: Sequence[str], quick: bool, seed: int, workers: int) -> None:
    """Write NAME.csv and NAME.png for the named experiments, or for all."""
    known = experiments(quick)
    for name in names:
        if name not in known:
            raise unknown_name_error("experiment", name, known)
    out = user_path(out)
    out.mkdir(parents=True, exist_ok=True)
    for name in dict.fromkeys(names or known):
        table = run_experiment(name, known[name], seed, 1 if name == "timing" else workers)
        write_atomically(out / f"{name}.csv", table.to_csv(index=False, float_format="%.6g"))
        write_atomically(out / f"{name}.png", render_experiment(name, table))
        log.info("Wrote %s, with its numbers beside it.", out / f"{name}.png")
