"""The settings that suit an array, in words."""

import math
from collections.abc import Iterator

from seisdoa.geometry.projection import Layout


def advice(q: float, band: tuple[float, float], slowness: float, layout: Layout) -> Iterator[str]:
    """`q` is the paper's largest leak, and `band` is usable for waves of this `slowness`."""
    sources = min(math.ceil(1 / q) - 1, len(layout.positions_km) - 1)
    if sources >= 2:
        yield f"The published SSFNS condition, q < 1/K, holds for up to K = {sources} sources."
    else:
        yield (
            f"The published SSFNS condition, q < 1/K, does not hold for two or more sources "
            f"(q = {q:.4f}). Trust only the first direction of ssfns."
        )
    low = band[0]
    high = min(max(band[1], 2 * low), 8 * low)
    duration_s = 10 / math.sqrt(low * high) + layout.aperture_km * slowness
    yield (
        f"For this slowness, use the default method, ssfns-plus, with --band {low:.2g} {high:.2g} "
        f"--max-slowness {2 * slowness:.2g} and a window of at least {math.ceil(duration_s)} s. "
        "Move the band to where your signal is: a wide one also suppresses aliases."
    )
