"""One trial of each experiment. A trial takes its random generator and a point, and returns rows.

All use the paper's setting: 100 Hz at 1500 m/s, 0.1 degree steps and, unless the layout is the
subject, a new uniformly random array of 8 km for each trial.
"""

import time
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.random import Generator

from seisdoa.common.numeric import squared
from seisdoa.estimators.filters import spatial_filter
from seisdoa.estimators.model import Solution
from seisdoa.estimators.registry import METHODS
from seisdoa.estimators.solve import solve
from seisdoa.simulation import metrics
from seisdoa.simulation.layouts import make_layout
from seisdoa.simulation.scenes import Scene, make_scene

Rows = list[dict[str, Any]]
_APERTURE_M = 8000
_SNAPSHOTS = 200  # the paper's count in its comparisons; it gives none for the other experiments
_CEILING_DB = 60.0  # a perfect score is infinite, which cannot be averaged
APPENDIX_ANGLES_DEG = (89.9, 180.2, 270.5)


def _scene(random: Generator, sensors: int, sources: Any, **keywords: Any) -> Scene:
    layout = make_layout("uniform", sensors, _APERTURE_M, seed=random)
    return make_scene(layout, sources, seed=random, **keywords)


def _solve(scene: Scene, method: str, **keywords: Any) -> Solution:
    with warnings.catch_warnings(action="ignore"):  # too few snapshots is part of the experiment
        return solve(scene.snapshots, scene.steering, method=method, **keywords)


def _scores(weights: Any, scene: Scene) -> dict[str, float]:
    scores = asdict(metrics.filter_scores(weights, scene))
    return {
        k: min(value, _CEILING_DB) if k.endswith("_db") else value for k, value in scores.items()
    }


def arrays(random: Generator, layout: str, sensors: int, aperture_m: float) -> Rows:
    positions = make_layout(layout, sensors, aperture_m, seed=random)
    scene = make_scene(positions, 0, snapshots=50, snr_db=0, seed=random)
    weights = spatial_filter(scene.steering)
    return [
        {
            "q": metrics.largest_leak(weights, scene.steering),
            "ssfa": metrics.focusing_error(weights, scene.steering),
            "nsa": metrics.filter_scores(weights, scene).nsa,
        }
    ]


def signals(random: Generator, sensors: int, sources: int) -> Rows:
    scene = _scene(random, sensors, sources, snapshots=_SNAPSHOTS, snr_db=0)
    count = min(sources, sensors - 1)
    picks = {
        "first": np.empty(0, int),
        "final": _solve(scene, "ssfns", max_iterations=count).picks,
        "ssfns-plus": _solve(scene, "ssfns-plus", sources=count).picks,
    }
    return [
        {"filter": name, **_scores(spatial_filter(scene.steering, chosen), scene)}
        for name, chosen in picks.items()
    ]


def iterations(random: Generator, sensors: int) -> Rows:
    """``q`` is that of the filter during the iteration. The other scores are the final filter's."""
    scene = _scene(random, sensors, 4, snapshots=_SNAPSHOTS, snr_db=0)
    picks = _solve(scene, "ssfns", max_iterations=10).picks
    rows = []
    for count in range(len(picks) + 1):
        during = spatial_filter(scene.steering, picks[:count], final=False)
        plus = _solve(scene, "ssfns-plus", max_iterations=count).picks
        leak = {"q": metrics.largest_leak(during, scene.steering)}
        for name, chosen, more in (("final", picks[:count], leak), ("ssfns-plus", plus, {})):
            scores = _scores(spatial_filter(scene.steering, chosen), scene)
            rows.append({"iterations": count, "filter": name, **more, **scores})
    return rows


def comparison(
    random: Generator,
    sensors: int,
    snapshots: int = _SNAPSHOTS,
    snr_db: float = 20,
    coherence: float = 0,
) -> Rows:
    """Three sources. Every method is told their number, as the paper tells MUSIC."""
    scene = _scene(random, sensors, 3, snapshots=snapshots, snr_db=snr_db, coherence=coherence)
    rows = []
    for method in METHODS:
        found = _solve(scene, method, sources=3)
        contrast = metrics.contrast_db(found.spectrum, scene.indices)
        rows.append(
            {
                "method": method,
                "cor_db": float(np.clip(contrast, -_CEILING_DB, _CEILING_DB)),
                "found_all": metrics.found_all(
                    scene.grid_deg[found.indices], scene.back_azimuths_deg
                ),
            }
        )
    return rows


def accuracy(random: Generator, snr_db: float) -> Rows:
    """One source off the grid, on an array of two wavelengths, where the grid is fine enough."""
    layout = make_layout("concentric", 16, 30)
    scene = make_scene(layout, 1, snapshots=20, snr_db=snr_db, on_grid=False, seed=random)
    errors = {"Cramér-Rao bound": metrics.cramer_rao_deg(scene)}
    for method in METHODS:
        found = scene.grid_deg[_solve(scene, method, sources=1).indices]
        errors[method] = metrics.angle_errors_deg(found, scene.back_azimuths_deg)
    return [{"method": name, "mean_square_deg2": error[0] ** 2} for name, error in errors.items()]


def timing(random: Generator, sensors: int, directions: int) -> Rows:
    scene = _scene(random, sensors, 3, snapshots=_SNAPSHOTS, directions=directions)
    rows = []
    for method in METHODS:
        _solve(scene, method, sources=3)  # once untimed, for imports and caches
        began = time.perf_counter()
        _solve(scene, method, sources=3)
        rows.append({"method": method, "time_ms": 1000 * (time.perf_counter() - began)})
    return rows


def appendix(random: Generator) -> Rows:
    """The spectra of the worked example, against the paper's angle.

    That angle runs counter-clockwise from east, toward where the wave is going.
    """
    scene = _scene(random, 16, (270 - np.array(APPENDIX_ANGLES_DEG)) % 360)
    picks = _solve(scene, "ssfns", max_iterations=6).picks
    spectra = {}
    for count in range(4):
        weights = spatial_filter(scene.steering, picks[:count], final=False)
        name = f"ssfns, {count} nulled" if count else "ssfns, first filter"
        spectra[name] = squared(weights @ scene.snapshots)[:, 0]
    spectra["ssfns, final filter"] = _solve(scene, "ssfns", max_iterations=6).spectrum
    spectra |= {method: _solve(scene, method).spectrum for method in METHODS if method != "ssfns"}
    angles = ((270 - scene.grid_deg) % 360).round(1)
    return [
        {"spectrum": name, "angle_deg": angle, "power": power}
        for name, spectrum in spectra.items()
        for angle, power in zip(angles, spectrum, strict=True)
    ]
