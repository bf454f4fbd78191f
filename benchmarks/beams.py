"""The noise-weighted beam on pulses in real ARCES noise, and a beam's memory over a day."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.folders import recordings
from benchmarks.timing import timed_command
from tests.support import planted, records


def main(folder, scratch):
    array = planted.recorded(folder)
    gain, kept = np.transpose([planted.beam_gains(array, seed) for seed in range(100)])
    print(f"SNR over the linear beam's: median {np.median(gain):.2f}, least {gain.min():.2f}")
    print(f"Amplitude kept: {kept.min():.2f} to {kept.max():.2f}, median {np.median(kept):.2f}")
    for hours in (3, 24):
        data = records.write_records(scratch / str(hours), hours)
        inputs = [data, "--stations", data.with_suffix(".csv"), "--out", scratch / f"{hours}.mseed"]
        steer = ["--back-azimuth", "70", "--slowness", "0.12", "--band", "1", "4"]
        seconds, megabytes = timed_command("beam", *inputs, *steer)
        print(f"Synthetic, {hours} hours: {seconds:.0f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(recordings() / "arces-four-hours", Path(scratch))
