"""Finding, reading and safely writing files."""

import glob
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from seisdoa.common.errors import InputError
from seisdoa.io.unpacking import DAMAGE, decompressed

PathLike = str | os.PathLike[str]


def is_name(value: object) -> bool:
    """Whether an input is given by its name or path, and not as an object."""
    return isinstance(value, str | os.PathLike)


def user_path(name: PathLike) -> Path:
    """A path as typed. A leading ``~`` is a home folder only if there is such a user."""
    return Path(os.path.expanduser(name))  # noqa: PTH111  Path.expanduser raises if there is not


def bundled(folder: str) -> Path:
    """``data`` or ``stations``: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def expand(names: Iterable[PathLike]) -> dict[Path, bool]:
    """Every file meant by some files, folders and globs, and whether it was named itself.

    A name that exists is never taken as a pattern, so brackets in it are harmless.
    """
    found: dict[Path, bool] = {}
    for name in names:
        path = user_path(name)
        if os.path.isfile(path):  # noqa: PTH113  Path.is_file raises on an over-long name
            found[path] = True
            continue
        base = next(p for p in (path, *path.parents) if os.path.exists(p))  # noqa: PTH110
        pattern = Path(glob.escape(str(base))) / path.relative_to(base)
        files = [
            file
            for match in sorted(map(Path, glob.glob(str(pattern), recursive=True)))  # noqa: PTH207
            for file in (_walk(match) if match.is_dir() else [match])
        ]
        if not files:
            raise InputError(f"No file matches {str(name)!r}.")
        found.update({file: False for file in files if file not in found})
    return found


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2 or xz."""
    try:
        return decompressed(user_path(path).read_bytes())
    except InputError as error:
        raise InputError(f"{path}: {error.for_command_line}") from error
    except (*DAMAGE, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)!r}: {reason}.") from error


@contextmanager
def as_file(content: bytes) -> Iterator[str]:
    """For the readers that take only a path."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "content").write_bytes(content)
        yield str(Path(folder, "content"))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` on success, so that no reader sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def require_version(version: object, newest: int, path: Path) -> None:
    """Refuse a stored file that a later release wrote."""
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{path} has format_version {version!r}, and this seisdoa reads up to {newest}. "
            "Upgrade seisdoa."
        )


def write_new(files: Mapping[Path, bytes], overwrite: bool) -> None:
    """Write the files, unless one would replace other content unasked."""
    for path, content in files.items():
        if path.exists() and not overwrite and path.read_bytes() != content:
            raise InputError(f"{path} holds other data. Choose another name, or --overwrite.")
    for path, content in files.items():
        write_atomically(path, content)
