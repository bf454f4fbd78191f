"""The picks of one input, and the checks that apply to every format."""

import math
from dataclasses import dataclass
from pathlib import Path

from seisdoa.common.errors import InputError
from seisdoa.io.picks.pick import Pick

_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-360, 360),
    "back_azimuth_deg": (0, 360),
    **dict.fromkeys(
        ("onset_error_s", "back_azimuth_error_deg", "slowness_s_km", "slowness_error_s_km"),
        (0, math.inf),
    ),
}


@dataclass(frozen=True)
class PickSource:
    """The picks of a file or an object. Some may still lack a position or a name.

    The ``array`` of a pick without a position may be ``NET.STA``. ``channels`` are those of a scan.
    """

    name: str
    picks: list[Pick]
    channels: tuple[str, ...] = ()
    path: Path | None = None


def require_possible(pick: Pick) -> Pick:
    """Return the pick if all that it states is in range."""
    for name, (low, high) in _RANGES.items():
        value = getattr(pick, name)
        if value < low or value > high:
            problem = "is negative" if high == math.inf else f"is not within {low} to {high}"
            raise InputError(
                f"{pick.origin}: {name} {value:g} {problem}. Correct it, or leave it empty if it "
                "is unknown."
            )
    return pick
