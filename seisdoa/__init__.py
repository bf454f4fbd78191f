"""Where did that wave come from? Direction of arrival for seismic and infrasound arrays.

The public names are those in ``__all__`` here, in ``seisdoa.plots`` and in
``seisdoa.simulation``. Each is imported on first use, so that importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seisdoa.common.errors import DataCentreError, InputError, SeisdoaError
from seisdoa.common.version import VERSION

if TYPE_CHECKING:
    from seisdoa import plots as plots
    from seisdoa import simulation as simulation
    from seisdoa.arrivals.arrival import Arrival
    from seisdoa.estimators.filters import spatial_filter
    from seisdoa.estimators.interface import Solution
    from seisdoa.estimators.solve import solve
    from seisdoa.results.detections import to_quakeml
    from seisdoa.results.resolution import Resolution
    from seisdoa.results.result import Result
    from seisdoa.results.scan_files import load_scan, save_scan
    from seisdoa.results.survey import load_survey
    from seisdoa.workflows.beam import beam
    from seisdoa.workflows.demo import demo_data
    from seisdoa.workflows.describe_array import describe_array
    from seisdoa.workflows.detect import detect
    from seisdoa.workflows.dispersion import dispersion
    from seisdoa.workflows.estimate import estimate
    from seisdoa.workflows.fetch import fetch
    from seisdoa.workflows.locate import locate
    from seisdoa.workflows.run import run
    from seisdoa.workflows.scan import scan
    from seisdoa.workflows.survey import survey
    from seisdoa.workflows.vespagram import vespagram

__version__ = VERSION

__all__ = [
    "Arrival",
    "DataCentreError",
    "InputError",
    "Resolution",
    "Result",
    "SeisdoaError",
    "Solution",
    "beam",
    "demo_data",
    "describe_array",
    "detect",
    "dispersion",
    "estimate",
    "fetch",
    "load_scan",
    "load_survey",
    "locate",
    "run",
    "save_scan",
    "scan",
    "solve",
    "spatial_filter",
    "survey",
    "to_quakeml",
    "vespagram",
]

_HOMES = {
    "Arrival": "arrivals.arrival",
    "Result": "results.result",
    "Solution": "estimators.interface",
    "beam": "workflows.beam",
    "vespagram": "workflows.vespagram",
    "demo_data": "workflows.demo",
    "dispersion": "workflows.dispersion",
    "estimate": "workflows.estimate",
    "fetch": "workflows.fetch",
    "locate": "workflows.locate",
    "run": "workflows.run",
    "scan": "workflows.scan",
    "survey": "workflows.survey",
    "detect": "workflows.detect",
    "to_quakeml": "results.detections",
    "load_scan": "results.scan_files",
    "save_scan": "results.scan_files",
    "load_survey": "results.survey",
    "describe_array": "workflows.describe_array",
    "Resolution": "results.resolution",
    "solve": "estimators.solve",
    "spatial_filter": "estimators.filters",
}


def __getattr__(name: str) -> Any:
    if name in ("plots", "simulation"):
        return import_module(f"seisdoa.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'seisdoa' has no attribute {name!r}")
    return getattr(import_module(f"seisdoa.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "plots", "simulation"]
