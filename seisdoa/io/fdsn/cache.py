"""A cache of replies from data centres, so that a second run needs no network."""

import hashlib
import math
import os
import time
from pathlib import Path

from seisdoa.io.files import user_path, write_atomically


class Cache:
    """A folder with one file for each request, named by the hash of the request.

    The first line of a file says whether the reply was complete and gives its checksum, so a
    damaged entry is fetched again and a partial one is never mistaken for a complete one.
    """

    def __init__(self, folder: str | None) -> None:
        from platformdirs import user_cache_dir

        root = folder or os.environ.get("SEISDOA_CACHE") or user_cache_dir("seisdoa")
        self.folder = user_path(root) / "v1"

    def load(self, request: str, max_age_s: float = math.inf) -> tuple[bytes, bool] | None:
        """Return the reply and whether it is complete and recent, or None if there is no entry."""
        try:
            header, _, content = self._path(request).read_bytes().partition(b"\n")
            age_s = time.time() - self._path(request).stat().st_mtime
        except OSError:
            return None
        for complete in (True, False):
            if header == _header(content, complete):
                return content, complete and age_s <= max_age_s
        return None

    def store(self, request: str, content: bytes, complete: bool) -> None:
        write_atomically(self._path(request), _header(content, complete) + b"\n" + content)

    def _path(self, request: str) -> Path:
        return self.folder / hashlib.sha256(request.encode()).hexdigest()[:32]


def _header(content: bytes, complete: bool) -> bytes:
    return f"{'whole' if complete else 'partial'} {hashlib.sha256(content).hexdigest()}".encode()
