"""ObsPy's readers, each called by itself.

``obspy.read`` and ``read_events`` would take a path for a pattern or a URL, and try unpickling it.
"""

from collections.abc import Collection
from functools import cache
from typing import Any


def detect(kind: str, path: str, never: Collection[str] = ()) -> str | None:
    """The format of a file, among those of a `kind`: "waveform" or "event"."""
    from obspy.core.util.base import ENTRY_POINTS

    for name in ENTRY_POINTS[kind]:
        try:
            if name not in ("PICKLE", *never) and plugin(kind, name, "isFormat")(path):
                return str(name)
        except Exception:  # a format's test may trip over a file of another kind
            continue
    return None


@cache
def plugin(kind: str, name: str, function: str = "readFormat") -> Any:
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    distribution = ENTRY_POINTS[kind][name].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.{kind}.{name}", function)


def reason(error: Exception) -> str:
    """What a reader said, on one short line."""
    return " ".join(str(error).split())[:200]
