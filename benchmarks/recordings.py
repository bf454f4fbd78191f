"""The real records in ``SEISDOA_RECORDINGS``: each case, and each defect on each YKA sensor."""

import json
import subprocess
import sys
import warnings

import numpy as np
import obspy

import seisdoa
from benchmarks.folders import recordings
from tests.support.defects import DEFECTS, clock


def main(root):
    print("| Case | Truth | ObsPy | ssfns-plus | Arrivals |")
    for case in json.loads((root / "cases.json").read_text()):
        command = [sys.executable, "-m", "seisdoa", "estimate", *case["files"], *case["arguments"]]
        printed = subprocess.check_output([*command, "--json"], cwd=root / case["name"])
        first, *others = json.loads(printed)["arrivals"]
        print(
            f"| {case['name']} | {case['true_back_azimuth_deg']} "
            f"| {case['obspy_back_azimuth_deg']} "
            f"| {first['back_azimuth_deg']:.1f} ± {first['back_azimuth_error_deg']:.1f} "
            f"| {1 + len(others)} |"
        )

    start = obspy.UTCDateTime("2012-08-14T03:07:52.38")
    stream = obspy.read(root / "yka-okhotsk/waveforms.mseed").slice(start - 60, start + 60)
    with warnings.catch_warnings(action="ignore"):
        stations = obspy.read_inventory(root / "yka-okhotsk/stations.xml")

    def answer(data):
        options = {"start": start, "duration": 6, "band": (0.5, 2), "max_slowness": 0.15}
        return seisdoa.estimate(data, stations, **options).arrivals[0].back_azimuth_deg

    clean = answer(stream)
    spoilers = {name: spoil for name, (spoil, _) in DEFECTS.items()}
    spoilers |= {f"clock out by {seconds} s": clock(seconds) for seconds in (0.05, 0.1)}
    print("\n| Defect | Sensors of 18 within 0.5° | Largest change |")
    for name, spoil in spoilers.items():
        changes = []
        for index in range(len(stream)):
            spoilt = stream.copy()
            spoil(spoilt, spoilt[index], start + 3)
            changes.append(abs(answer(spoilt) - clean))
        print(f"| {name} | {np.sum(np.less(changes, 0.5))} | {max(changes):.2f} |", flush=True)


if __name__ == "__main__":
    main(recordings())
