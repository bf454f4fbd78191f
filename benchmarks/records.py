"""Continuous synthetic records for the scan benchmarks, and the timing of a whole command."""

import os
import subprocess
import sys
import time

import numpy as np

from seisdoa.simulation import wave_train
from tests.support import waves

RATE_HZ = 40
SETTINGS = ["--window", "4", "--step", "2", "--band", "0.5", "4", "--max-slowness", "0.4"]


def write_records(folder, hours, every_s=120, positions_km=None):
    """Day files of noise with a wave every `every_s`, and a station table with no heights."""
    positions_km = waves.geres_km() * [1, 1, 0] if positions_km is None else positions_km
    random = np.random.default_rng(5)
    hour = random.normal(0, 0.2, (len(positions_km), int(min(hours, 1) * 3600 * RATE_HZ)))
    times_s = np.arange(40 * RATE_HZ) / RATE_HZ
    for first in range(0, hour.shape[1] - len(times_s), every_s * RATE_HZ):
        delays = waves.delays_s(positions_km, random.uniform(0, 360), random.uniform(0.04, 0.35))
        hour[:, first : first + len(times_s)] += wave_train(
            times_s - 3 - delays[:, None], decay_s=6, seed=first
        )
    counts = np.rint(200 * hour).astype(np.int32)
    folder.mkdir()
    for day in range(int(np.ceil(hours / 24))):
        records = np.tile(counts, int(np.ceil(min(24, hours - 24 * day))))
        stream = waves.stream_of(records, RATE_HZ, start=waves.START + 86_400 * day)
        stream.write(folder / f"day{day}.mseed", format="MSEED")
    rows = [
        f"S{n:03},{1000 * east},{1000 * north}" for n, (east, north, _) in enumerate(positions_km)
    ]
    folder.with_suffix(".csv").write_text("\n".join(["station,east_m,north_m", *rows]))
    return folder


def timed_scan(folder, method, workers=1):
    """Run the command. Returns its seconds, its peak memory in MB, and its output."""
    out = folder.with_name(f"{folder.name}-{method}.csv")
    inputs = [folder, "--stations", folder.with_suffix(".csv"), "--out", out, "--overwrite"]
    command = [sys.executable, "-m", "seisdoa", "scan", *inputs, *SETTINGS]
    command += ["--method", method, "--workers", str(workers)]
    # A child's peak memory starts at its parent's, so a small process stands in between.
    meter = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began = time.perf_counter()
    peak_kb = subprocess.check_output(
        [sys.executable, "-S", "-c", meter, *command],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    return time.perf_counter() - began, int(peak_kb) / 1024, out
