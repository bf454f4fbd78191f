"""How often the sparse search of a scan finds the same peak as an exhaustive search.

The exhaustive search has twice the density that the top of the band needs, which for two octaves
is ten times as many points, and it forms every beam exactly. Two answers are the same peak if they
lie within one step of the grid that the top of the band needs. The records are real, and so are
their signals, apart from the pulses that are planted in the last two rows.
"""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

import seisdoa
from benchmarks.detection import SPACING_S, plant
from benchmarks.folders import recordings
from seisdoa.fitting.pair_beams import PairBeams
from seisdoa.waves.free_slowness import FreeSlowness
from tests.support import planted

RECORDS = {
    "arces-four-hours": ("stations.csv", (1, 4), 4, 0.4),
    "rutford-icequakes": ("stations.txt", (100, 400), 0.065, 0.54),
    "psar-hour": ("stations.txt", (1, 3), 4, 0.4),
    "brp-uttr": (None, (1, 5), 5, 4),
}


def slowness_vectors(table):
    azimuths = np.radians(np.nan_to_num(table.back_azimuth_deg.values))
    return table.slowness_s_km.values * np.exp(1j * azimuths)


def agreement(waveforms, stations, band, window_s, limit_s_km):
    """Return the number of windows with a signal, and how many agree with and without whitening."""
    steps = []

    def exhaustive(model, _):
        steps.append(model.step)
        return replace(model, step=model.step / 2)

    settings = {"band": band, "window": window_s, "max_slowness": limit_s_km, "wavefront": "plane"}

    def scans():
        return [
            seisdoa.scan(waveforms, stations, **settings, method="cbf", whitening=whitening)
            for whitening in (True, False)
        ]

    with (
        patch.object(FreeSlowness, "thinned", exhaustive),
        patch.object(PairBeams, "are_economical", False),
    ):
        references = scans()
    tables = scans()
    has_signal = references[0].above_background.values & tables[0].above_background.values
    distances = (
        np.abs(slowness_vectors(table) - slowness_vectors(reference))[has_signal]
        for table, reference in zip(tables, references, strict=True)
    )
    return has_signal.sum(), *((distance < steps[0]).sum() for distance in distances)


def cases(root):
    for name, (stations, *search) in RECORDS.items():
        folder = root / name
        waveforms = folder / "waveforms.mseed" if stations else folder / "*.SAC"
        yield name, waveforms, stations and folder / stations, *search
    for name in planted.ARRAYS:
        array = planted.recorded(root / name)
        onsets = [array.start + second for second in array.quiet_s[::SPACING_S]]
        yield f"Pulses in {name}", plant(array, onsets, 1)[0], array.stations, *RECORDS[name][1:]


def main(root):
    print("| Record | Windows with a signal | Same whitened peak | Same plain peak |")
    totals = np.zeros(3, int)
    for name, *case in cases(root):
        totals += (counts := agreement(*case))
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)
    print(f"| All | {totals[0]} | {totals[1] / totals[0]:.2%} | {totals[2] / totals[0]:.2%} |")


if __name__ == "__main__":
    main(recordings())
