"""Pulses planted in the real noise of ``SEISDOA_RECORDINGS``: false alarms, errors and misses."""

import sys

import pandas

from benchmarks.folders import recordings
from seisdoa.common.parallel import available_cores, run_tasks
from tests.support import planted

ROWS = [*((amplitude, False) for amplitude in (0, 0.1, 0.25, 0.5, 2, 10)), (0, True), (10, True)]


def one_trial(folder, *arguments):
    return planted.outcome(planted.recorded(folder), *arguments)


def main(root, trials, names):
    print(
        "| Array | Band | Amplitude | Above the background | A second | Interval holds "
        "| A sensor dropped | Median miss | Bartlett's |"
    )
    for name in names:
        for amplitude, narrow in ROWS:
            tasks = ((seed, (root / name, seed, amplitude, narrow)) for seed in range(trials))
            table = pandas.DataFrame(
                row for _, row in run_tasks(one_trial, tasks, available_cores())
            )
            shares = [f"{table[key].mean():.1%}" for key in ("above", "second", "held", "dropped")]
            misses = [f"{table[key].median():.2f}" for key in ("miss", "bartlett")]
            if not amplitude:
                shares[2], misses = "", ["", ""]
            cells = [name, "1 Hz" if narrow else "1 to 3 Hz", f"{amplitude:g}", *shares, *misses]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(recordings(), int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:] or planted.ARRAYS)
