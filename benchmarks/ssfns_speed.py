"""``ssfns`` against the paper's literal null-space formulas: 128 sensors, 3600 directions."""

import timeit

import numpy as np
from threadpoolctl import threadpool_limits

import seisdoa
from seisdoa.simulation import make_layout, make_scene
from tests.support.paper import literal_ssfns


def compare(snapshots):
    scene = make_scene(make_layout("uniform", 128, 8000, seed=1), 8, snapshots=snapshots, seed=1)
    data, steering = scene.snapshots, scene.steering

    def ours():
        return seisdoa.solve(data, steering, method="ssfns", max_iterations=12)

    def literal():
        return literal_ssfns(data, steering, 12)

    picks, spectrum, _ = literal()
    assert ours().picks.tolist() == picks and np.allclose(ours().spectrum, spectrum)
    fast, slow = (min(timeit.repeat(run, number=1, repeat=7)) for run in (ours, literal))
    print(f"| {snapshots} | {1000 * slow:.0f} ms | {1000 * fast:.1f} ms | {slow / fast:.0f} |")


if __name__ == "__main__":
    print("| Snapshots | Literal | ssfns | Ratio |\n|---|---|---|---|")
    with threadpool_limits(1):
        for count in (1, 10, 200, 1000):
            compare(count)
