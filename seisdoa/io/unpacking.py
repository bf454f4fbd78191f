"""Compressed files and archives, unpacked in memory and up to a limit.

No name inside an archive is ever used as a path, and links are passed over.
"""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from seisdoa.common import limits
from seisdoa.common.errors import InputError

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}
_ZIP, _TAR, _TAR_AT = b"PK\x03\x04", b"ustar", 257
_PIECE_BYTES = 2**24
HEAD_BYTES = 512  # enough to tell any of them
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


def is_packed(head: bytes) -> bool:
    return head[:3] in _OPENERS or is_archive(head)


def is_zip(head: bytes) -> bool:
    return head.startswith(_ZIP)


def is_archive(head: bytes) -> bool:
    return is_zip(head) or head.startswith(_TAR, _TAR_AT)


def require_small(unpacked_bytes: int) -> None:
    limits.require(
        unpacked_bytes,
        limits.UNPACKED_BYTES,
        "bytes of unpacked data",
        "Unpack it, and name the files.",
    )


def decompressed(content: bytes, spent: int = 0) -> bytes:
    """gzip, bzip2 or xz, and anything else as it is. `spent` bytes already count to the limit."""
    opener = _OPENERS.get(content[:3])
    return _bounded(opener(io.BytesIO(content)), spent) if opener else content


def members(content: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each file in a zip or tar archive, but for hidden ones."""
    spent = 0
    for name, file in _files(content):
        if not name.rsplit("/", 1)[-1].startswith("."):
            member = decompressed(_bounded(file, spent), spent)
            spent += len(member)
            yield name, member


def _files(content: bytes) -> Iterator[tuple[str, IO[bytes]]]:
    if is_zip(content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                if entry.flag_bits & 1:
                    raise InputError("the archive is encrypted. Unpack it, and name the files.")
                if not entry.is_dir():
                    yield entry.filename, archive.open(entry)
        return
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
        for item in tar:
            if item.isfile() and (file := tar.extractfile(item)):
                yield item.name, file


def _bounded(file: IO[bytes], spent: int) -> bytes:
    """An archive's own word on its sizes is not trusted."""
    content = io.BytesIO()
    while piece := file.read(_PIECE_BYTES):
        require_small(spent + content.tell() + len(piece))
        content.write(piece)
    return content.getvalue()
