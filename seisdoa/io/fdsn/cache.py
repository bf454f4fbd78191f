"""Replies from data centres, kept so that a second run needs no network."""

import hashlib
import os
from pathlib import Path

from seisdoa.io.files import user_path, write_atomically


class Cache:
    """One file a request, under ``v1``, named by the request's hash.

    A file starts with a line that says whether the reply was whole and gives its checksum, so a
    damaged entry is fetched again and a partial one is never taken for whole.
    """

    def __init__(self, folder: str | None) -> None:
        from platformdirs import user_cache_dir

        root = folder or os.environ.get("SEISDOA_CACHE") or user_cache_dir("seisdoa")
        self.folder = user_path(root) / "v1"

    def load(self, request: str) -> tuple[bytes, bool] | None:
        """The reply and whether it was whole, or None."""
        try:
            head, _, content = self._path(request).read_bytes().partition(b"\n")
        except OSError:
            return None
        for whole in (True, False):
            if head == _head(content, whole):
                return content, whole
        return None

    def store(self, request: str, content: bytes, whole: bool) -> None:
        write_atomically(self._path(request), _head(content, whole) + b"\n" + content)

    def _path(self, request: str) -> Path:
        return self.folder / hashlib.sha256(request.encode()).hexdigest()[:32]


def _head(content: bytes, whole: bool) -> bytes:
    return f"{'whole' if whole else 'partial'} {hashlib.sha256(content).hexdigest()}".encode()
