"""Direct access to ObsPy's reader for each format.

``obspy.read`` and ``read_events`` may treat a path as a glob or a URL, and try to unpickle it.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import cache
from typing import Any


def detect(kind: str, path: str, never: Collection[str] = ()) -> str | None:
    """Return the name of a file's "waveform" or "event" format, ignoring those in `never`."""
    from obspy.core.util.base import ENTRY_POINTS

    for name in ENTRY_POINTS[kind]:
        with suppress(Exception):  # A format's check may fail on a file of another format.
            if name not in ("PICKLE", *never) and load_plugin(kind, name, "isFormat")(path):
                return str(name)
    return None


@cache
def load_plugin(kind: str, name: str, function: str = "readFormat") -> Any:
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    distribution = ENTRY_POINTS[kind][name].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.{kind}.{name}", function)


def error_summary(error: Exception) -> str:
    """Return an exception's message, shortened to one line."""
    return " ".join(str(error).split())[:200]
