"""Reading the TOML files in which users define recipes and named arrays."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError, unknown_name_error
from seisdoa.io.files import read_bytes, require_version
from seisdoa.io.text import decode

FORMAT_VERSION = 1


def read_toml(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """Read a flat TOML file. Its keys may be in any case and use hyphens for underscores."""
    text = decode(read_bytes(path)).replace("\u00a0", " ")
    try:
        loaded = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        quoted = f" The line is: {text.splitlines()[int(line[1]) - 1].strip()!r}." if line else ""
        raise InputError(
            f"{path} is not valid TOML: {error}.{quoted} Text takes straight quotes, "
            "numbers take a decimal point, and paths take forward slashes."
        ) from error
    values: dict[str, Any] = {}
    for written, value in loaded.items():
        key = written.lower().replace("-", "_")
        if isinstance(value, dict):
            raise InputError(f"{path}: remove the heading [{written}]. Keys cannot be nested.")
        if key not in (*keys, "format_version"):
            raise InputError(f"{path}: {unknown_name_error('key', written, keys)}")
        if key in values:
            raise InputError(f"{path}: {key} is given twice.")
        values[key] = value
    require_version(values.pop("format_version", 1), FORMAT_VERSION, path)
    return values
