"""``seisdoa scan`` on synthetic records, as a whole command on one core, against ObsPy's loop."""

import tempfile
from pathlib import Path

import numpy as np
import obspy
from threadpoolctl import threadpool_limits

import seisdoa
from benchmarks.timing import STEP_S_KM, timed_obspy, timed_scan
from tests.support import waves
from tests.support.records import write_records


def main(scratch):
    positions_km = waves.geres_km() * [1, 1, 0]
    hours, day = write_records(scratch / "hours", 3), write_records(scratch / "day", 24)
    busy = write_records(scratch / "busy", 3, every_s=12)
    stream = obspy.read(busy / "day0.mseed", endtime=waves.START + 804)
    reference_ms, vectors, semblance = timed_obspy(stream, positions_km, (0.5, 4))

    print("| Run | ms a window | Times ObsPy |\n|---|---|---|")
    rows = {"ObsPy": reference_ms}
    outputs = {}
    for name, folder, method in (
        ("cbf, 3 hours", hours, "cbf"),
        ("cbf, a day", day, "cbf"),
        ("cbf, 3 hours, always a wave", busy, "cbf"),
        ("ssfns-plus, 3 hours", hours, "ssfns-plus"),
        ("ssfns-plus, 3 hours, always a wave", busy, "ssfns-plus"),
    ):
        seconds, _, out = timed_scan(folder, method)
        outputs[folder, method] = seisdoa.load_scan(out)
        rows[name] = 1000 * seconds / outputs[folder, method].sizes["time"]
    for name, milliseconds in rows.items():
        print(f"| {name} | {milliseconds:.3g} | {reference_ms / milliseconds:.0f} |")

    ours = outputs[busy, "cbf"].isel(time=slice(len(vectors)))
    ours = (ours.slowness_s_km * np.exp(1j * np.radians(ours.back_azimuth_deg))).values
    apart = np.maximum(abs((ours - vectors).real), abs((ours - vectors).imag))[semblance > 0.5]
    print(f"Within a grid step of ObsPy: {np.mean(apart <= STEP_S_KM):.1%} of {len(apart)} windows")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        main(Path(folder))
