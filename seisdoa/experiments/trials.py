"""One trial of each experiment, which returns table rows for one combination of parameters.

All use the SSFNS paper's setting: 100 Hz at 1500 m/s and a grid of 0.1 degree steps. Unless the
layout is being studied, each trial draws a new uniformly random array with an aperture of 8 km.
"""

import time
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.random import Generator

from seisdoa.common.numeric import squared
from seisdoa.estimators.filters import spatial_filter
from seisdoa.estimators.interface import Solution
from seisdoa.estimators.registry import METHODS
from seisdoa.estimators.solve import solve
from seisdoa.simulation import metrics
from seisdoa.simulation.layouts import make_layout
from seisdoa.simulation.scenes import Scene, make_scene

Rows = list[dict[str, Any]]
_SNAPSHOTS = 200  # The paper uses this number in its comparisons, and states none elsewhere.
_CEILING_DB = 60.0  # Scores are capped, because a perfect one is infinite and cannot be averaged.
APPENDIX_ANGLES_DEG = (89.9, 180.2, 270.5)  # These are the sources of the paper's worked example.


def _scene(random: Generator, sensors: int, sources: Any, **keywords: Any) -> Scene:
    layout = make_layout("uniform", sensors, aperture_m=8000, seed=random)
    return make_scene(layout, sources, seed=random, **keywords)


def _solve(scene: Scene, method: str, **keywords: Any) -> Solution:
    with warnings.catch_warnings(action="ignore"):  # Some trials use too few snapshots by design.
        return solve(scene.snapshots, scene.steering, method=method, **keywords)


def _filter_row(name: str, scene: Scene, picks: Any) -> dict[str, Any]:
    """Return the scores of the final filter that has nulls at the picked directions."""
    row = asdict(metrics.filter_scores(spatial_filter(scene.steering, picks), scene))
    capped = {key: min(value, _CEILING_DB) for key, value in row.items() if key.endswith("_db")}
    return {"filter": name} | row | capped


def arrays(random: Generator, layout: str, sensors: int, aperture_m: float) -> Rows:
    """Score the initial filter, which has no nulls, on one layout with noise alone."""
    positions = make_layout(layout, sensors, aperture_m, seed=random)
    scene = make_scene(positions, 0, snapshots=50, snr_db=0, seed=random)
    weights = spatial_filter(scene.steering)
    q = metrics.largest_leak(weights, scene.steering)
    ssfa = metrics.focusing_error(weights, scene.steering)
    return [{"q": q, "ssfa": ssfa, "nsa": metrics.filter_scores(weights, scene).nsa}]


def signals(random: Generator, sensors: int, sources: int) -> Rows:
    """Score the initial and final filters for a given number of sources."""
    scene = _scene(random, sensors, sources, snapshots=_SNAPSHOTS, snr_db=0)
    count = min(sources, sensors - 1)
    return [
        _filter_row("first", scene, np.empty(0, int)),
        _filter_row("final", scene, _solve(scene, "ssfns", max_iterations=count).picks),
        _filter_row("ssfns-plus", scene, _solve(scene, "ssfns-plus", sources=count).picks),
    ]


def iterations(random: Generator, sensors: int) -> Rows:
    """Score the final filter after each iteration. Only ``q`` is that of the interim filter."""
    scene = _scene(random, sensors, 4, snapshots=_SNAPSHOTS, snr_db=0)
    picks = _solve(scene, "ssfns", max_iterations=10).picks
    rows = []
    for count in range(len(picks) + 1):
        interim = spatial_filter(scene.steering, picks[:count], final=False)
        leak = {"q": metrics.largest_leak(interim, scene.steering)}
        plus_picks = _solve(scene, "ssfns-plus", max_iterations=count).picks
        rows.append({"iterations": count} | leak | _filter_row("final", scene, picks[:count]))
        rows.append({"iterations": count} | _filter_row("ssfns-plus", scene, plus_picks))
    return rows


def comparison(random: Generator, sensors: int, snapshots: int = _SNAPSHOTS, **more: Any) -> Rows:
    """Compare the methods on three sources. All are given that number, as MUSIC is in the paper."""
    scene = _scene(random, sensors, 3, snapshots=snapshots, **more)
    rows = []
    for method in METHODS:
        solution = _solve(scene, method, sources=3)
        contrast = metrics.contrast_db(solution.spectrum, scene.indices)
        cor_db = float(np.clip(contrast, -_CEILING_DB, _CEILING_DB))
        found_all = metrics.found_all(scene.grid_deg[solution.indices], scene.back_azimuths_deg)
        rows.append({"method": method, "cor_db": cor_db, "found_all": found_all})
    return rows


def accuracy(random: Generator, snr_db: float) -> Rows:
    """Measure the error for an off-grid source. The grid oversamples this two-wavelength array."""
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
        _solve(scene, method, sources=3)  # An untimed run loads the imports and fills the caches.
        began = time.perf_counter()
        _solve(scene, method, sources=3)
        rows.append({"method": method, "time_ms": 1000 * (time.perf_counter() - began)})
    return rows


def appendix(random: Generator) -> Rows:
    """Return the spectra of the paper's worked example, as functions of the paper's angle.

    That angle runs counter-clockwise from east, and gives the direction of propagation.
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
