"""Running a recipe."""

from typing import Any

from seisdoa.io.files import PathLike
from seisdoa.io.recipes import read_recipe
from seisdoa.options import override
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import RUN
from seisdoa.results.result import Result
from seisdoa.workflows.estimate import estimate


@with_options(RUN)
def run(recipe: PathLike, *, waveforms: Any = None, **options: Any) -> Result:
    """Fetch and process what a recipe describes. Each keyword that is given replaces the recipe's.

    Parameters
    ----------
    recipe
        A TOML file, or a shipped name: ``geres-petrinja``.
    waveforms
        As for `seisdoa.estimate`.
    **options

    Returns
    -------
    Result
        What `seisdoa.estimate` returns.

    Examples
    --------
    >>> import seisdoa
    >>> stream, _, event = seisdoa.demo_data()  # synthetic, in place of the data centres' replies
    >>> seisdoa.run("geres-petrinja", waveforms=stream, event=event, method="ssfns").method
    'ssfns'
    """
    return estimate(**override(read_recipe(recipe), options | {"waveforms": waveforms}))
