"""The layers, and the public names."""

import ast
import graphlib
import json
import re
import subprocess
import sys

import seisdoa
from tests.support import surface
from tests.support.waves import ROOT

CORE = ("geometry", "waves", "fitting", "estimators", "simulation")
ORDER = (
    *("common", *CORE, "experiments", "options", "io", "selection", "preprocessing", "noise"),
    *("arrivals", "detection", "scanning", "signal_search", "orientation", "beamforming"),
    *("location", "surface_waves", "results", "plots", "workflows", "cli", "__main__"),
)


def layer_of(module):
    package, *rest = module.split(".")
    return rest[0] if package == "seisdoa" and rest else None


def imports():
    """Every module's imports, those inside functions too."""
    found = {}
    for path in (ROOT / "seisdoa").rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        found[name] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found[name] |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {
        name: {target if target in found else target.rsplit(".", 1)[0] for target in targets}
        for name, targets in found.items()
    }


def test_no_modules_and_no_layers_import_each_other_in_a_cycle():
    modules, layers = imports(), {}
    assert "seisdoa.estimators.cbf" in graphlib.TopologicalSorter(modules).static_order()
    for name, targets in modules.items():
        own, *others = (".".join(module.split(".")[:2]) for module in (name, *targets))
        layers.setdefault(own, set()).update(set(others) - {own})
    order = list(graphlib.TopologicalSorter(layers).static_order())
    assert (
        order.index("seisdoa.geometry")
        < order.index("seisdoa.workflows")
        < order.index("seisdoa.cli")
    )


def test_the_core_needs_only_numpy_scipy_and_pyproj():
    allowed = {"numpy", "scipy", "pyproj", "common", *CORE, *sys.stdlib_module_names}
    for name, targets in imports().items():
        if name.removeprefix("seisdoa.").startswith(CORE):
            assert {
                target.removeprefix("seisdoa.").split(".")[0] for target in targets
            } <= allowed, name
    code = "import sys, seisdoa as s; s.solve([1, 1], [1, 1]); s.simulation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "scipy" in loaded and not {"obspy", "matplotlib"} & set(loaded)


def test_each_layer_imports_only_those_before_it():
    for name, targets in imports().items():
        own = layer_of(name)
        for other in {layer_of(target) for target in targets} - {None} if own else ():
            assert ORDER.index(other) <= ORDER.index(own), f"{name} imports {other}"


def test_preparing_a_record_runs_no_estimator():
    modules = imports()
    for name, targets in modules.items():
        if layer_of(name) in ("io", "selection", "preprocessing"):
            assert not {"estimators", "arrivals"} & set(map(layer_of, targets)), name
    code = "import sys, seisdoa.preprocessing.reading; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    # The options list the methods by name, which loads none of them.
    assert [m for m in loaded if m.startswith("seisdoa.estimators.")] == [
        "seisdoa.estimators.registry"
    ]


def test_modules_are_loaded_by_name_in_three_places_alone():
    loading = {name for name, targets in imports().items() if "importlib" in targets}
    assert loading == {"seisdoa", "seisdoa.estimators.registry", "seisdoa.results.result"}


def test_workflows_holds_the_verbs_and_the_tests_mirror_the_folders():
    verbs = {*seisdoa.__all__, "demo", "reproduce", "read_picks", "__init__"}
    assert {path.stem for path in (ROOT / "seisdoa/workflows").glob("*.py")} <= verbs
    folders = {path.parent.name for path in ROOT.glob("seisdoa/*/__init__.py")}
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} == folders
    for path in ROOT.glob("tests/**/*.py"):
        assert not re.search(r"^\s*(from|import) benchmarks", path.read_text("utf-8"), re.M), path


def test_nothing_released_has_gone(petrinja, tmp_path):
    """Add to ``released.json`` when a name is published. Nothing may ever leave it."""
    found = surface.names() | surface.flags() | surface.outputs(*petrinja, tmp_path)
    for name, members in json.loads((ROOT / "tests/released.json").read_text()).items():
        assert set(members) <= set(found[name]), name
