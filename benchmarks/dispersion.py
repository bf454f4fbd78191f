"""Dispersion curves from synthetic noise, and from the real noise of the site WGHS."""

import sys
import time

import numpy as np
import pandas

import seisdoa
from benchmarks.folders import recordings
from tests.support import ambient

GEOPSY_LOVE_M_S = {3.9: 267, 4.9: 259, 6.9: 242}
COMPARED_HZ = np.geomspace(2.77, 21.35, 19)


def synthetic(name, modes, seeds, true_curve=None, wave="rayleigh", sites=10):
    tables = []
    for seed in range(seeds):
        positions_m = np.random.default_rng(seed).permutation(ambient.sites_m(seed))[:sites]
        components = "ZNE" if wave == "love" else "Z"
        record = ambient.record(modes, positions_m, components, seconds=600, rate=50, seed=seed)
        tables.append(seisdoa.dispersion(*record, wave=wave))
    points = pandas.concat(tables).query("reliable")
    cells = [name, f"{len(points) / seeds:.0f}" if len(points) else "0"]
    if modes:
        truth = (true_curve or modes[0].curve)(points.frequency_hz)
        misses = (points.velocity_m_s - truth).abs()
        cells += [f"{(misses / truth).median():.1%}", f"{(misses / truth).max():.1%}"]
        cells.append(f"{(misses < 1.96 * points.velocity_error_m_s).mean():.0%}")
    print(f"| {' | '.join(cells)} |", flush=True)


def within_reliable_runs(curve, frequencies_hz):
    """Interpolate the velocity, which gives NaN next to any unreliable point."""
    velocities = curve.velocity_m_s.where(curve.reliable)
    return np.interp(frequencies_hz, curve.frequency_hz, velocities, np.nan, np.nan)


def real(folder):
    published = pandas.read_csv(folder / "published-rayleigh.csv").to_numpy().T
    started = time.process_time()
    table = seisdoa.dispersion(folder / "waveforms.mseed", folder / "coordinates.txt")
    print(f"WGHS, three components: {time.process_time() - started:.1f} s on one core.")
    rayleigh, love = (table[table.wave == wave] for wave in ("rayleigh", "love"))
    points = rayleigh[rayleigh.reliable]
    misses = (points.velocity_m_s / np.interp(points.frequency_hz, *published) - 1).abs()
    print(
        f"Rayleigh: {len(points)} reliable points from {points.frequency_hz.min():.1f} to "
        f"{points.frequency_hz.max():.1f} Hz. Within 5%: {(misses < 0.05).mean():.0%}. "
        f"Largest miss: {misses.max():.1%}."
    )
    ratios = within_reliable_runs(rayleigh, COMPARED_HZ) / np.interp(COMPARED_HZ, *published)
    print(
        f"Of 19 frequencies, {(abs(ratios - 1) < 0.05).sum()} are within 5% and "
        f"{np.isnan(ratios).sum()} are marked unreliable. Geopsy has 12, and four aliased."
    )
    for frequency_hz, geopsy in GEOPSY_LOVE_M_S.items():
        velocity = within_reliable_runs(love, frequency_hz)
        print(f"Love at {frequency_hz} Hz: {velocity:.0f} m/s. Geopsy has {geopsy} m/s.")


def main(seeds):
    print("| Noise | Reliable points in a record | Median error | Largest | 95% interval holds |")
    for name, modes in ambient.SCENES.items():
        synthetic(name, modes, seeds)
    both = [ambient.Mode(ambient.normal_curve), ambient.Mode(ambient.love_curve, None)]
    synthetic("Love waves", both, seeds, ambient.love_curve, "love")
    for sites in (5, 7):
        synthetic(f"all sides, {sites} sites", ambient.SCENES["all sides"], seeds, sites=sites)
    synthetic("incoherent", [], seeds)
    real(recordings() / "wghs-ambient")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4)
