"""Every experiment: its trial, its points, and how often each point is tried."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

from seisdoa.experiments import trials
from seisdoa.simulation.layouts import LAYOUTS

Point = dict[str, Any]


@dataclass(frozen=True)
class Experiment:
    """``keys`` are the columns of a trial's rows that tell them apart. The rest are averaged."""

    trial: Callable[..., trials.Rows]
    points: list[Point]
    repeats: Callable[[Point], int]
    keys: tuple[str, ...] = ("method",)


def experiments(quick: bool) -> dict[str, Experiment]:
    def size(full: Any, brief: Any) -> Any:
        return brief if quick else full

    def repeats(small: int, large: int, brief: int) -> Callable[[Point], int]:
        """Large arrays are slow, and their results scatter less."""
        return lambda point: size(small if point.get("sensors", 0) <= 64 else large, brief)

    sensors = size((8, 16, 32, 64, 128, 256), (8, 16, 32))
    compared = size((16, 64, 256), (16, 64))
    snrs_db = range(-25, 26, size(5, 25))
    apertures_m = size((10, 30, 100, 300, 1000, 2000, 4000, 8000, 10_000), (100, 1000, 10_000))
    counts = size((1, 2, 5, 10, 20, 50, 100, 200, 500, 1000), (1, 10, 100, 1000))
    sizes = _grid(sensors=sensors, directions=[3600])
    sizes += _grid(sensors=[32], directions=size((450, 900, 1800, 7200, 14_400), (900, 7200)))
    return {
        "arrays": Experiment(
            trials.arrays,
            _grid(layout=LAYOUTS, sensors=sensors, aperture_m=apertures_m),
            lambda point: size(3, 1) if point["layout"] in ("uniform", "normal") else 1,
            (),
        ),
        "signals": Experiment(
            trials.signals,
            _grid(sensors=sensors, sources=size(range(1, 21), (1, 3, 6, 12, 20))),
            lambda point: size(10 if point["sensors"] <= 32 else 1, 1),
            ("filter",),
        ),
        "iterations": Experiment(
            trials.iterations, _grid(sensors=sensors), repeats(8, 2, 1), ("filter", "iterations")
        ),
        "snapshots": Experiment(
            trials.comparison, _grid(sensors=compared, snapshots=counts), repeats(40, 8, 3)
        ),
        "snr": Experiment(
            trials.comparison, _grid(sensors=compared, snr_db=snrs_db), repeats(40, 8, 3)
        ),
        "coherent": Experiment(
            trials.comparison,
            _grid(sensors=compared, snr_db=snrs_db, coherence=[1]),
            repeats(40, 8, 3),
        ),
        "accuracy": Experiment(
            trials.accuracy, _grid(snr_db=range(-10, 21, 5)), repeats(100, 0, 8)
        ),
        "timing": Experiment(trials.timing, sizes, repeats(5, 5, 1)),
        "appendix": Experiment(trials.appendix, [{}], lambda _: 1, ("spectrum", "angle_deg")),
    }


def _grid(**axes: Any) -> list[Point]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
