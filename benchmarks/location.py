"""Synthetic detections with model errors and as many false ones: accuracy and speed."""

import sys
import time

import pandas

import seisdoa
from seisdoa.common.parallel import available_cores, run_tasks
from tests.support import bulletins


def one_scene(network, events, seed):
    detections, truth = bulletins.scene(network, events, seed)
    return bulletins.grade(seisdoa.locate(detections), truth, bulletins.NETWORKS[network][1])


def accuracy():
    print("| Network | Precision | Recall | The ellipse holds the truth | Median miss |")
    for network in bulletins.NETWORKS:
        tasks = ((seed, (network, 100, seed)) for seed in range(4))
        means = pandas.DataFrame(
            r for _, r in run_tasks(one_scene, tasks, available_cores())
        ).mean()
        shares = " | ".join(f"{share:.1%}" for share in means.iloc[:3])
        print(f"| {network} | {shares} | {means.iloc[3]:.0f} km |", flush=True)


def speed():
    print("| Detections | Events | Seconds |")
    for events in (600, 6000):
        detections, _ = bulletins.scene("Scandinavia", events)
        began = time.perf_counter()
        found = seisdoa.locate(detections)
        print(
            f"| {len(detections)} | {len(found)} | {time.perf_counter() - began:.0f} |", flush=True
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("accuracy", "speed"):
        {"accuracy": accuracy, "speed": speed}[name]()
