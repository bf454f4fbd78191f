"""Checkpoints, which store the finished parts of a long run so that it can be resumed."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.version import VERSION
from seisdoa.io.files import read_bytes, require_version, write_atomically

FORMAT_VERSION = 1
_VERSION_KEY = "seisdoa version"


@contextmanager
def checkpoint(folder: Path, identity: dict[str, Any], overwrite: bool) -> Iterator[Path]:
    """Lock `folder` against other runs, and yield it.

    Stored parts are reused only if their run had the same `identity` (settings and inputs).
    """
    from filelock import FileLock, Timeout

    manifest = folder / "run.json"
    has_files = folder.exists() and any(not p.name.startswith(".") for p in folder.iterdir())
    if has_files and not manifest.exists():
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
            if stored["identity"] != identity:
                version = stored["identity"][_VERSION_KEY]
                difference = describe_other_run(version, stored["identity"], identity)
                remedy = "Repeat those settings" if version == VERSION else "Use that release"
                raise InputError(
                    f"{folder} holds a run {difference}. "
                    f"{remedy} to resume it, choose another --out, or --overwrite."
                )
        write_atomically(
            manifest, json.dumps({"format_version": FORMAT_VERSION, "identity": identity})
        )
        yield folder


def run_identity(settings: dict[str, Any], **fingerprints: str) -> dict[str, Any]:
    """Return what determines a run's result: its settings, input fingerprints and version."""
    return settings | fingerprints | {_VERSION_KEY: VERSION}


def digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()


def describe_other_run(version: str, stored: dict[str, Any], current: dict[str, Any]) -> str:
    """Return a phrase that says how a stored run differs from the current one."""
    if version != VERSION:
        return f"made by seisdoa {version}, whose rules differ from those of {VERSION}"
    changed = join_names(k for k in sorted(stored | current) if stored.get(k) != current.get(k))
    return f"with different settings ({changed or 'the data'})"


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
