"""The finished parts of a long run, kept so that it can resume after being killed."""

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
            if stored["identity"] != identity:
                version = stored["identity"][_VERSION_KEY]
                other = describe_other_run(version, stored["identity"], identity)
                cure = "Repeat those settings" if version == VERSION else "Use that release"
                raise InputError(
                    f"{folder} holds a run {other}. "
                    f"{cure} to resume it, choose another --out, or --overwrite."
                )
        write_atomically(
            manifest, json.dumps({"format_version": FORMAT_VERSION, "identity": identity})
        )
        yield folder


def run_identity(settings: dict[str, Any], **fingerprints: str) -> dict[str, Any]:
    """All that a run's result depends on: its settings, its inputs' content and this release."""
    return settings | fingerprints | {_VERSION_KEY: VERSION}


def digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()


def describe_other_run(version: str, theirs: dict[str, Any], ours: dict[str, Any]) -> str:
    """How a stored run differs from this one."""
    if version != VERSION:
        return f"made by seisdoa {version}, whose rules differ from those of {VERSION}"
    changed = join_names(key for key in sorted(theirs | ours) if theirs.get(key) != ours.get(key))
    return f"with different settings ({changed or 'the data'})"


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
