"""The methods by name. To add one, write its file and give it an entry here.

A method is loaded when it is first run, so that the command line can list them at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

FALSE_ALARM = 0.01  # the default chance of counting one source too many


@dataclass(frozen=True)
class Method:
    """``name`` is that of a module in this folder, and of the estimator in it."""

    name: str
    needs_covariance: bool = False  # it cannot work on one snapshot a frequency
    grid_free: bool = False  # it refines its own directions, so a coarse grid will do
    whitens: bool = False  # by default; the others keep to their published form

    def load(self) -> Callable[..., Any]:
        return getattr(import_module(f"seisdoa.estimators.{self.name}"), self.name)


ESTIMATORS = {  # the first is the default
    "ssfns-plus": Method("ssfns_plus", grid_free=True, whitens=True),
    "ssfns": Method("ssfns"),
    "cbf": Method("cbf"),
    "mvdr": Method("mvdr", needs_covariance=True),
    "music": Method("music", needs_covariance=True),
    "l1svd": Method("l1svd"),
}
METHODS = tuple(ESTIMATORS)
