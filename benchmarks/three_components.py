"""Polarised waves planted in the real noise of PSAR: their types, errors and false alarms."""

import sys

import numpy as np
import pandas

from benchmarks.folders import recordings
from seisdoa.common.parallel import available_cores, run_tasks
from tests.support import planted_motion, waves

ROWS = [(), ("P",), ("SH",), ("Rayleigh",), ("Rayleigh", "SH")]


def one_trial(root, seed, kinds, setting):
    planted_waves, result = planted_motion.psar_trial(root, seed, kinds, setting=setting)
    signals = [arrival for arrival in result.arrivals if arrival.above_background]
    by_type = {arrival.wave_type: arrival for arrival in signals[: len(kinds)]}
    found = [(wave, by_type[wave.kind]) for wave in planted_waves if wave.kind in by_type]
    misses = np.array([waves.off_by(arrival, wave.back_azimuth) for wave, arrival in found])
    slowness_misses = np.array([abs(a.slowness_s_km - wave.slowness) for wave, a in found])
    errors = np.array([(a.back_azimuth_error_deg, a.slowness_error_s_km) for _, a in found])
    return {
        "right": len(found) == len(kinds) if kinds else np.nan,
        "further": len(signals) > len(kinds),
        "held": np.mean(misses <= 1.96 * errors[:, 0]) if found else np.nan,
        "slowness held": np.mean(slowness_misses <= 1.96 * errors[:, 1]) if found else np.nan,
        "miss": misses.mean() if found else np.nan,
    }


def main(root, trials, settings):
    print(
        "| Band | Planted | Right types | A further arrival | Back-azimuth interval holds "
        "| Slowness interval holds | Median miss |"
    )
    for setting in settings:
        for kinds in ROWS:
            tasks = ((seed, (root, seed, kinds, setting)) for seed in range(trials))
            table = pandas.DataFrame(
                row for _, row in run_tasks(one_trial, tasks, available_cores())
            )
            cells = ["{:g} to {:g} Hz".format(*setting.band_hz), " and ".join(kinds) or "nothing"]
            cells += [f"{table[key].mean():.1%}" for key in table.columns[:-1]]
            cells.append(f"{table.miss.median():.2f}°")
            print(f"| {' | '.join('' if 'nan' in cell else cell for cell in cells)} |", flush=True)


if __name__ == "__main__":
    main(recordings(), int(sys.argv[1]) if sys.argv[1:] else 100, [planted_motion.MICROSEISM])
