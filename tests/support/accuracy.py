"""Seeded trials of accuracy in white noise. The tests run a few, and the benchmark many."""

import time
import warnings

import numpy as np

import seisdoa
from seisdoa import simulation
from seisdoa.estimators.interface import MethodSettings
from seisdoa.estimators.solve import run_method
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering
from seisdoa.geometry.layout import Layout
from seisdoa.waves.fixed_elevation import FixedElevation
from tests.support import waves

SLOWNESS_S_KM = 0.122


def appendix(method, trials, sources=3):
    """The share of trials with every source and no other, and the mean time of one."""
    random, right, spent_s = np.random.default_rng(11), 0, 0.0
    for _ in range(trials):
        layout = simulation.make_layout("uniform", 16, 8000, seed=random)
        scene = simulation.make_scene(layout, sources, seed=random)
        snapshots, steering, began = scene.snapshots, scene.steering, time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            found = seisdoa.solve(snapshots, steering, method=method).indices
        spent_s += time.perf_counter() - began
        right += set(found) == set(scene.indices)
    return right / trials, spent_s / trials


def against_bound(trials, snr_db, separation_deg=None):
    """``ssfns-plus`` on GERES at 1 Hz with ten snapshots, and the count not given.

    A pair of sources is coherent, and counts only where its bound is under a tenth of the
    separation. Returns the RMS error in units of the bound, the RMS relative error of the power,
    the share of trials with the right count, and the number of trials.
    """
    random, positions_km = np.random.default_rng(12), waves.geres_km() * [1, 1, 0]
    steering = ArraySteering(
        Layout.of_sites(positions_km), np.ones(1), FixedElevation(SLOWNESS_S_KM)
    )
    errors, powers, counts = [], [], []
    for _ in range(50 * trials):
        offsets = [0] if separation_deg is None else [0, separation_deg]
        scene = simulation.make_scene(
            1000 * positions_km,
            (random.uniform(0, 360) + np.array(offsets)) % 360,
            snapshots=10,
            snr_db=snr_db,
            coherence=1,
            wavelength_m=1000 / SLOWNESS_S_KM,
            seed=random,
        )
        bound = simulation.cramer_rao_deg(scene)
        if separation_deg and bound.max() > separation_deg / 10:
            continue
        snapshots = Snapshots.from_samples(scene.snapshots[None], 10)
        points = run_method("ssfns-plus", snapshots, steering, MethodSettings()).parameters
        found = np.resize(points[: len(offsets), 0], len(offsets))  # a lone pick answers for both
        errors.append(simulation.angle_errors_deg(found, scene.back_azimuths_deg) / bound)
        powers.append(WaveFit(snapshots, steering, points).powers[0] - 1)
        counts.append(len(points) == len(offsets))
        if len(counts) == trials:
            break
    return _rms(errors), _rms(powers), np.mean(counts), len(counts)


def coverage(trials, noise, **options):
    """Through the whole pipeline: how often the 95% interval holds the truth, and the RMS error."""
    positions_km, random = waves.geres_km(), np.random.default_rng(13)
    inventory, held, errors = waves.inventory_of(positions_km), [], []
    for trial in range(trials):
        azimuth = random.uniform(0, 360)
        stream = waves.plane_waves(positions_km, [(azimuth, SLOWNESS_S_KM)], noise, seed=trial)
        result = seisdoa.estimate(stream, inventory, start=waves.START + 28, duration=12, **options)
        for arrival in result.arrivals[:1]:
            errors.append(waves.off_by(arrival, azimuth))
            held.append(errors[-1] <= 1.96 * arrival.back_azimuth_error_deg)
    return np.mean(held), _rms(errors), len(held)


def pipeline_false_alarms(trials, **options):
    """The share of noise-only records that give an arrival, and that lose a channel."""
    positions_km = waves.geres_km()
    inventory = waves.inventory_of(positions_km)
    results = [
        seisdoa.estimate(
            waves.plane_waves(positions_km, [], 1.0, seed=trial),
            inventory,
            start=waves.START + 28,
            duration=12,
            **options,
        )
        for trial in range(trials)
    ]
    return np.mean([(bool(r.arrivals), bool(r.channels.dropped)) for r in results], axis=0)


def _rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
