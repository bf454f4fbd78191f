"""The finished parts of a long run, kept so that it can resume after being killed."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seisdoa.errors import InputError, listing
from seisdoa.io.files import read_bytes, require_version, write_atomically

FORMAT_VERSION = 1


@contextmanager
def checkpoint(folder: Path, identity: dict[str, Any], overwrite: bool) -> Iterator[Path]:
    """Hold `folder` for this run alone, and yield it.

    It may hold parts only from a run of the same `identity`: the same settings and inputs.
    """
    from filelock import FileLock, Timeout

    manifest = folder / "run.json"
    if (
        folder.exists()
        and not manifest.exists()
        and any(not p.name.startswith(".") for p in folder.iterdir())
    ):
        raise InputError(f"{folder} is in the way of this run's working files. Move it.")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=3)
    except Timeout as error:
        raise InputError(f"Another run is writing to {folder}. Wait for it, or stop it.") from error
    with lock:
        identity = json.loads(json.dumps(identity))
        if manifest.exists() and overwrite:
            for part in folder.glob("part-*"):
                part.unlink()
        elif manifest.exists():
            stored = json.loads(read_bytes(manifest))
            require_version(stored["format_version"], FORMAT_VERSION, manifest)
            if changed := differences(stored["identity"], identity):
                raise InputError(
                    f"{folder} holds a run with different settings ({changed}). "
                    "Repeat those settings to resume it, choose another --out, or --overwrite."
                )
        write_atomically(
            manifest, json.dumps({"format_version": FORMAT_VERSION, "identity": identity})
        )
        yield folder


def differences(first: dict[str, Any], second: dict[str, Any]) -> str:
    return listing(key for key in sorted(first | second) if first.get(key) != second.get(key))


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
