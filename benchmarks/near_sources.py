"""Near sources and plane waves planted in the real noise of ARCES: distances and false ones."""

import sys

import numpy as np
import pandas

from benchmarks.folders import recordings
from seisdoa.common.parallel import available_cores, run_tasks
from tests.support import planted_motion, waves


def one_trial(root, seed, apertures, amplitude):
    wave, result = planted_motion.near_trial(root, seed, apertures, amplitude)
    first = result.arrivals[0]
    miss_km = abs((first.distance_km or np.inf) - (wave.distance_km or np.nan))
    return {
        "distance": any(arrival.distance_km for arrival in result.arrivals),
        "dropped": bool(result.channels.dropped),
        "further": len(result.arrivals) > 1,
        "held": miss_km <= 1.96 * first.distance_error_km if miss_km < np.inf else np.nan,
        "distance miss": miss_km / (wave.distance_km or np.nan),
        "miss": waves.off_by(first, wave.back_azimuth),
    }


def main(root, trials):
    print(
        "| Apertures | Amplitude | Given a distance | A sensor dropped | A further arrival "
        "| Distance interval holds | Median distance error | Median and largest miss |"
    )
    for amplitude in (1, 5):
        for apertures in (1, 2, 3, None):
            tasks = ((seed, (root, seed, apertures, amplitude)) for seed in range(trials))
            table = pandas.DataFrame(
                row for _, row in run_tasks(one_trial, tasks, available_cores())
            ).astype(float)
            cells = [str(apertures or "plane"), str(amplitude)]
            cells += [f"{table[key].mean():.0%}" for key in table.columns[:4]]
            cells.append(f"{table['distance miss'].median():.1%}")
            cells.append(f"{table.miss.median():.2f}°, {table.miss.max():.2f}°")
            print(f"| {' | '.join('' if 'nan' in cell else cell for cell in cells)} |", flush=True)


if __name__ == "__main__":
    main(recordings(), int(sys.argv[1]) if sys.argv[1:] else 200)
