"""The layers, and the public names."""

import ast
import graphlib
import inspect
import json
import subprocess
import sys

import seisdoa
from tests.support.waves import ROOT

CORE = ("geometry", "estimators", "simulation")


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
    allowed = {
        "numpy",
        "scipy",
        "pyproj",
        "errors",
        "limits",
        "numeric",
        *CORE,
        *sys.stdlib_module_names,
    }
    for name, targets in imports().items():
        if name.removeprefix("seisdoa.").startswith(CORE):
            assert {
                target.removeprefix("seisdoa.").split(".")[0] for target in targets
            } <= allowed, name
    code = "import sys, seisdoa as s; s.solve([1, 1], [1, 1]); s.simulation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "scipy" in loaded and not {"obspy", "matplotlib"} & set(loaded)


def public_surface():
    surface = {}
    for module in (seisdoa, seisdoa.plots, seisdoa.simulation):
        for name in module.__all__:
            item = getattr(module, name)
            members = list(inspect.signature(item).parameters) if inspect.isfunction(item) else []
            if inspect.isclass(item) and not issubclass(item, Exception):
                names = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
                members = sorted(member for member in names if not member.startswith("_"))
            surface[f"{module.__name__}.{name}"] = members
    return surface


def test_no_released_name_has_gone():
    """Add to ``released.json`` when a name is published. Nothing may ever leave it."""
    surface = public_surface()
    for name, members in json.loads((ROOT / "tests/released.json").read_text()).items():
        assert set(members) <= set(surface[name]), name
