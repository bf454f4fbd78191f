"""The experiments of the SSFNS paper, each with its trial, parameter grid and repetitions.

`seisdoa.experiments.trials` describes what each trial measures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

from seisdoa.experiments import trials
from seisdoa.simulation.layouts import LAYOUTS

ParameterSet = dict[str, Any]  # This is one combination of parameter values.


@dataclass(frozen=True)
class Experiment:
    trial: Callable[..., trials.Rows]
    points: list[ParameterSet]
    repeats: Callable[[ParameterSet], int]
    keys: tuple[str, ...] = ("method",)  # These columns identify a row. The others are averaged.


def experiments(quick: bool) -> dict[str, Experiment]:
    """Return the experiments by name. If `quick`, they have fewer points and repetitions."""

    def choose(full: Any, reduced: Any) -> Any:
        return reduced if quick else full

    def repeats(small_array: int, large_array: int, reduced: int) -> Callable[[ParameterSet], int]:
        """Repeat large arrays less often, because they are slow and their results scatter less."""
        return lambda p: choose(small_array if p.get("sensors", 0) <= 64 else large_array, reduced)

    def comparison(**axes: Any) -> Experiment:
        points = _grid(sensors=choose((16, 64, 256), (16, 64)), **axes)
        return Experiment(
            trials.comparison, points, repeats(small_array=40, large_array=8, reduced=3)
        )

    sensors = choose((8, 16, 32, 64, 128, 256), (8, 16, 32))
    snrs_db = range(-25, 26, choose(5, 25))
    apertures_m = choose((10, 30, 100, 300, 1000, 2000, 4000, 8000, 10_000), (100, 1000, 10_000))
    snapshots = choose((1, 2, 5, 10, 20, 50, 100, 200, 500, 1000), (1, 10, 100, 1000))
    sizes = _grid(sensors=sensors, directions=[3600])
    sizes += _grid(sensors=[32], directions=choose((450, 900, 1800, 7200, 14_400), (900, 7200)))
    return {
        "arrays": Experiment(
            trials.arrays,
            _grid(layout=LAYOUTS, sensors=sensors, aperture_m=apertures_m),
            lambda point: choose(3, 1) if point["layout"] in ("uniform", "normal") else 1,
            keys=(),
        ),
        "signals": Experiment(
            trials.signals,
            _grid(sensors=sensors, sources=choose(range(1, 21), (1, 3, 6, 12, 20))),
            lambda point: choose(10 if point["sensors"] <= 32 else 1, 1),
            keys=("filter",),
        ),
        "iterations": Experiment(
            trials.iterations,
            _grid(sensors=sensors),
            repeats(small_array=8, large_array=2, reduced=1),
            ("filter", "iterations"),
        ),
        "snapshots": comparison(snapshots=snapshots),
        "snr": comparison(snr_db=snrs_db),
        "coherent": comparison(snr_db=snrs_db, coherence=[1]),
        "accuracy": Experiment(
            trials.accuracy, _grid(snr_db=range(-10, 21, 5)), lambda _: choose(100, 8)
        ),
        "timing": Experiment(trials.timing, sizes, lambda _: choose(5, 1)),
        "appendix": Experiment(trials.appendix, [{}], lambda _: 1, ("spectrum", "angle_deg")),
    }


def _grid(**axes: Any) -> list[ParameterSet]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
