"""Options that would make the work unbounded are refused before it begins."""

import pytest

import seisdoa
from seisdoa import simulation
from tests.support import epochs
from tests.support.waves import START

STEER = {"back_azimuth": 70, "slowness": 0.15, "checks": False}
SCAN = {"band": (1, 4), "window": 4}


def test_a_vespagram_is_refused_before_any_file_is_opened():
    with pytest.raises(seisdoa.InputError, match="40,000,001 beams is past the limit of 10,000"):
        seisdoa.vespagram("absent.mseed", max_slowness=4, slowness_step=1e-7)


@pytest.mark.parametrize(
    ("command", "options", "what"),
    [
        ("vespagram", {"back_azimuth": 70, "slowness_step": 1e-9, "checks": False}, "beams"),
        ("beam", STEER | {"end": START + 1e9}, "samples of beam"),
        ("beam", STEER | {"slowness": 1e9}, "padding"),
        ("beam", STEER | {"band": (1e-9, 1)}, "padding"),
        ("beam", STEER | {"band": (1, 1 + 1e-9)}, "padding"),
        ("scan", SCAN | {"band": (1e-9, 1)}, "padding"),
        ("scan", SCAN | {"step": 1e-320}, "windows"),
        ("scan", SCAN | {"band": [(1, 4)] * 101}, "bands"),
        ("scan", SCAN | {"step": 1e-3, "sources": 5000}, "arrivals"),
        ("scan", SCAN | {"sources": 10**9}, "sources"),
        ("scan", SCAN | {"workers": 10**6}, "workers"),
    ],
)
def test_commands(command, options, what):
    with pytest.raises(seisdoa.InputError, match=f"{what}.* is past the limit"):
        getattr(seisdoa, command)(epochs.record(), epochs.stations(), **options)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda: simulation.make_layout("line", 10**12, 100),
        lambda: simulation.make_scene(epochs.RING, 2, snapshots=10**12),
        lambda: simulation.make_scene(epochs.RING, 2, directions=10**12),
        lambda: simulation.make_scene(epochs.RING, 10**12, on_grid=False),
        lambda: simulation.coherent_noise(epochs.RING, 1e12, 40),
    ],
)
def test_simulations(simulate):
    with pytest.raises(seisdoa.InputError, match="past the limit"):
        simulate()
