"""Recipes: the inputs and options of one run, in a TOML file."""

import glob
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.io.files import PathLike, bundled, user_path
from seisdoa.io.toml import read_toml
from seisdoa.options import NAMES

INPUTS = ("waveforms", "stations", "event")


def read_recipe(recipe: PathLike) -> dict[str, Any]:
    """The keywords for `estimate`, from a recipe's path or shipped name."""
    shipped = {path.stem: path for path in bundled("data").glob("*.toml")}
    path = user_path(recipe)
    if not path.is_file():
        if str(recipe) not in shipped:
            raise InputError(
                f"{str(recipe)!r} is neither a file nor a shipped recipe ({', '.join(shipped)})."
            )
        path = shipped[str(recipe)]
    values = read_toml(path, (*INPUTS, *NAMES))
    for key in INPUTS:
        given = values.get(key, [])
        names = given if key != "event" and isinstance(given, list) else [given]
        if key in values and not all(isinstance(name, str) for name in names):
            raise InputError(f"{path}: {key} must be text in quotes, not {given!r}.")
        if (key == "waveforms" and given) or (isinstance(given, list) and given):
            values[key] = [_beside(path, name, always=True) for name in names]
        elif given:
            values[key] = _beside(path, given, always=False)
    if isinstance(values.get("cache"), str):
        values["cache"] = _beside(path, values["cache"], always=True)
    return values


def _beside(recipe: Path, name: str, *, always: bool) -> str:
    """Paths are relative to the recipe. A name that is no path is an array's or an event's."""
    path = recipe.parent / user_path(name)
    is_path = Path(name).suffix or path.is_file() or glob.has_magic(name)
    return str(path) if always or (is_path and not name.startswith(("smi:", "quakeml:"))) else name
