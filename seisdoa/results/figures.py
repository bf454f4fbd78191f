"""The way from a result to its figures.

Plots stand above results and import them. So a result finds its plot by name when asked, as a
pandas table finds its plotting backend.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def drawing(module: str, function: str) -> Callable[..., Any]:
    return getattr(import_module(f"seisdoa.plots.{module}"), function)
