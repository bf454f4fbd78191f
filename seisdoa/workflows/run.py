"""Running a recipe."""

from typing import Any

from seisdoa.io.files import PathLike
from seisdoa.io.recipes import read_recipe
from seisdoa.options import override
from seisdoa.results.result import Result
from seisdoa.workflows.estimate import estimate


def run(recipe: PathLike, **changes: Any) -> Result:
    """Fetch and process what a recipe describes.

    `recipe` is a TOML file or a shipped name (``geres-petrinja``). `changes` are keywords of
    `seisdoa.estimate`, which replace the recipe's.
    """
    return estimate(**override(read_recipe(recipe), changes))
