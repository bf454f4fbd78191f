"""The real records in ``SEISDOA_RECORDINGS``: each case, and each defect on each YKA sensor."""

import json
import os
import subprocess
import sys
import time
import warnings

import numpy as np
import obspy

import seisdoa
from benchmarks.folders import recordings
from tests.support.defects import DEFECTS, clock

# What a user who gives no settings types beside the waveform files.
NO_SETTINGS = {
    "yka-okhotsk": "--stations stations.xml --event event.xml",
    "grf-kuril": "--stations stations.xml --event event.xml",
    "adki-bogoslof": "--stations stations.csv",
    "brp-uttr": "",
    "kaapvaal-fiji": "--phase SKS",
    "geres-dprk": "--stations stations.csv --event event.csv",
    "agfa-demolition": "--stations stations.xml",
}
FURTHER_CASES = [
    {"name": name, "true_back_azimuth_deg": truth, "obspy_back_azimuth_deg": "", "arguments": given}
    for name, truth, given in (
        ("geres-dprk", 45.1, [*NO_SETTINGS["geres-dprk"].split(), "--band", "1", "3"]),
        (
            "agfa-demolition",
            279,
            [*NO_SETTINGS["agfa-demolition"].split(), "--band", "1", "8", "--auto"],
        ),
    )
]


def estimate(folder, arguments):
    """The first arrival as a cell, the number of arrivals, the band and the seconds taken."""
    files = sorted(path.name for path in (*folder.glob("*.mseed"), *folder.glob("*.SAC")))
    command, began = [sys.executable, "-m", "seisdoa", "estimate", *files, *arguments], time.time()
    printed = subprocess.check_output([*command, "--json"], cwd=folder, stderr=subprocess.DEVNULL)
    result = json.loads(printed)
    first, band = result["arrivals"][0], result["settings"].get("band", "1 Hz")
    cell = f"{first['back_azimuth_deg']:.1f} ± {first['back_azimuth_error_deg']:.1f}"
    return cell, len(result["arrivals"]), band, time.time() - began


def main(root):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| Case | Truth | ObsPy | ssfns-plus | Arrivals | No settings | Its band | Seconds |")
    for case in (*json.loads((root / "cases.json").read_text()), *FURTHER_CASES):
        given, count, _, _ = estimate(root / case["name"], case["arguments"])
        chosen, _, band, seconds = estimate(root / case["name"], NO_SETTINGS[case["name"]].split())
        print(
            f"| {case['name']} | {case['true_back_azimuth_deg']} "
            f"| {case['obspy_back_azimuth_deg']} "
            f"| {given} | {count} | {chosen} | {band} | {seconds:.0f} |"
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
