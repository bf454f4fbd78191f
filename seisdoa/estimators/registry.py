"""The methods by name. To add one, write its file and give it an entry here.

A method is loaded when it is first run, so that the command line can list them at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

FALSE_ALARM = 0.01  # The default probability of counting one source too many.


@dataclass(frozen=True)
class Method:
    """An estimator. ``name`` is that of its module in this folder, and of the function in it."""

    name: str
    needs_covariance: bool = False  # It cannot work on a single snapshot at each frequency.
    grid_free: bool = False  # It refines its own directions, so a coarse grid is enough.
    whitens: bool = False  # It whitens by default. The others keep their published form.
    fits_polarisation: bool = True  # It can work on three components.

    def load(self) -> Callable[..., Any]:
        return getattr(import_module(f"seisdoa.estimators.{self.name}"), self.name)


ESTIMATORS = {  # The first is the default.
    "ssfns-plus": Method("ssfns_plus", grid_free=True, whitens=True),
    "ssfns": Method("ssfns", fits_polarisation=False),
    "cbf": Method("cbf"),
    "mvdr": Method("mvdr", needs_covariance=True),
    "music": Method("music", needs_covariance=True),
    "l1svd": Method("l1svd", fits_polarisation=False),
}
METHODS = tuple(ESTIMATORS)
DEFAULT_METHOD = METHODS[0]
