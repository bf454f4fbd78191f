"""How closely a scan and an estimate agree on one window of real noise with a planted pulse."""

import numpy as np

from benchmarks.folders import recordings
from tests.support import planted

if __name__ == "__main__":
    print("| Array | Amplitude | Trials | Direction, in errors | Errors differ by |")
    for name in planted.ARRAYS:
        array = planted.recorded(recordings() / name)
        for amplitude in (0.25, 0.5, 2, 10):
            trials = [planted.scan_against_estimate(array, seed, amplitude) for seed in range(25)]
            direction, errors = np.transpose([trial for trial in trials if trial] or [[0, 0]])
            count = sum(trial is not None for trial in trials)
            cells = f"{count} | at most {direction.max():.3f} | at most {errors.max():.1%}"
            print(f"| {name} | {amplitude} | {cells} |", flush=True)
