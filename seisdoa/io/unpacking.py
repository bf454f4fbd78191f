"""Unpacking compressed files and archives in memory, up to a size limit.

No name inside an archive is ever used as a path, and links are ignored.
"""

import bz2
import gzip
import io
import lzma
import tarfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

from seisdoa.common import limits
from seisdoa.common.errors import InputError

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}
HEAD_BYTES = 512  # This many leading bytes are enough to recognise any of these formats.
UNPACKING_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, BadZipFile


def is_packed(head: bytes) -> bool:
    return head[:3] in _OPENERS or is_archive(head)


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def is_archive(head: bytes) -> bool:
    return is_zip(head) or head.startswith(b"ustar", 257)  # A tar file's signature is at byte 257.


def require_unpacked_size(unpacked_bytes: int) -> None:
    remedy = "Unpack it, and name the files."
    limits.require(unpacked_bytes, limits.UNPACKED_BYTES, "bytes of unpacked data", remedy)


def decompress(content: bytes, already_unpacked: int = 0) -> bytes:
    """Decompress gzip, bzip2 or xz, and return any other content unchanged."""
    opener = _OPENERS.get(content[:3])
    return _read_within_limit(opener(io.BytesIO(content)), already_unpacked) if opener else content


def read_members(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file in a zip or tar archive, except hidden files."""
    unpacked_bytes = 0
    for name, file in _open_members(content):
        if not name.rsplit("/", 1)[-1].startswith("."):
            member = decompress(_read_within_limit(file, unpacked_bytes), unpacked_bytes)
            unpacked_bytes += len(member)
            yield name, member


def _open_members(content: bytes) -> Iterator[tuple[str, IO[bytes]]]:
    if is_zip(content):
        with ZipFile(io.BytesIO(content)) as archive:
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


def _read_within_limit(file: IO[bytes], already_unpacked: int, chunk_bytes: int = 2**24) -> bytes:
    """Count the bytes while reading, because the sizes that an archive declares may be false."""
    content = io.BytesIO()
    while chunk := file.read(chunk_bytes):
        require_unpacked_size(already_unpacked + content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()
