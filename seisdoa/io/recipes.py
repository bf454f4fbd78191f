"""Recipes, which are TOML files that give the inputs and options of one run."""

import glob
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError
from seisdoa.io.files import PathLike, bundled_folder, user_path
from seisdoa.io.toml import read_toml
from seisdoa.options import NAMES

INPUTS = ("waveforms", "stations", "event")


def read_recipe(recipe: PathLike) -> dict[str, Any]:
    """Return the keywords for `estimate`, given a recipe's path or the name of a shipped one."""
    shipped = {path.stem: path for path in bundled_folder("data").glob("*.toml")}
    path = user_path(recipe)
    if not path.is_file():
        if str(recipe) not in shipped:
            raise InputError(
                f"{str(recipe)!r} is neither a file nor a shipped recipe ({', '.join(shipped)})."
            )
        path = shipped[str(recipe)]
    values = read_toml(path, (*INPUTS, *NAMES))
    for key in (key for key in INPUTS if key in values):
        given = values[key]
        is_list = isinstance(given, list) and key != "event"
        names = given if is_list else [given]
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"{path}: {key} must be text in quotes, not {given!r}.")
        if given and (is_list or key == "waveforms"):
            values[key] = [str(path.parent / user_path(name)) for name in names]
        elif given:
            values[key] = _resolve_if_path(given, path.parent)
    if isinstance(values.get("cache"), str):
        values["cache"] = str(path.parent / user_path(values["cache"]))
    return values


def _resolve_if_path(name: str, folder: Path) -> str:
    """Resolve a path relative to `folder`, but leave an array's name or an event ID unchanged."""
    path = folder / user_path(name)
    is_path = Path(name).suffix or path.is_file() or glob.has_magic(name)
    return str(path) if is_path and not name.startswith(("smi:", "quakeml:")) else name
