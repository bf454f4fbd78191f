"""Labels of points, placed so that they overlap neither each other nor the markers."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array

# A label is tried at each of these gaps from its point, and in each direction, in this order.
_GAPS_PT = (6, 11, 17, 24, 32, 42)
_ANGLES = np.radians([0, 180, 45, 135, 315, 225, 90, 270, 20, 160, 200, 340])


def label_points(ax: Any, names: Sequence[str], points: Array, **text: Any) -> None:
    """Add labels that are placed whenever the axes are drawn, as only then is their size known."""
    from matplotlib.artist import Artist

    leader = {"arrowstyle": "-", "lw": 0.3, "color": "#777777", "shrinkA": 0, "shrinkB": 3}
    labels = [
        ax.annotate(
            name, point, (0, 0), textcoords="offset points", ha="center", va="center",
            arrowprops=dict(leader), parse_math=False, in_layout=False, **text,
        )
        for name, point in zip(names, points.tolist(), strict=True)
    ]  # fmt: skip
    placer: Any = Artist()
    placer.set(zorder=-1, in_layout=False)
    placer.draw = partial(_place_labels, ax, labels, points)
    ax.add_artist(placer)


def _place_labels(ax: Any, labels: list[Any], points: Array, renderer: Any) -> None:
    """Move each label to the nearest free position, the most crowded first, or else hide it."""
    from matplotlib.text import Text

    marker_radius_pt, max_gap_without_line_pt = 4, 12
    scale = renderer.points_to_pixels(1.0)
    anchors, (lower, upper) = ax.transData.transform(points) / scale, ax.bbox.get_points() / scale
    box_centres, box_halves = anchors, np.full(anchors.shape, marker_radius_pt)
    crowding = (np.linalg.norm(anchors[:, None] - anchors, axis=2) < _GAPS_PT[-1]).sum(axis=1)
    gaps = np.repeat(_GAPS_PT, len(_ANGLES))
    directions = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS_PT), 1))
    for index in np.argsort(-crowding, kind="stable"):
        label = labels[index]
        label.set_visible(True)
        half = Text.get_window_extent(label, renderer).size / scale / 2 + 0.5
        offsets = directions * (gaps[:, None] + half)
        centres = anchors[index] + offsets
        clear = (np.abs(centres[:, None] - box_centres) >= box_halves + half).any(axis=2)
        inside = (centres - half >= lower) & (centres + half <= upper)
        free = clear.all(axis=1) & inside.all(axis=1)
        # A position is preferred if the line from the point to the label crosses no other marker.
        lines = anchors[index] + offsets[:, None] * np.linspace(0.3, 1, 8)[:, None]
        to_markers = np.abs(lines[:, :, None] - np.delete(anchors, index, axis=0))
        preferred = free & ~(to_markers < marker_radius_pt).all(axis=3).any(axis=(1, 2))
        label.set_visible(bool(free.any()))
        if free.any():
            best = np.argmax(preferred if preferred.any() else free)
            label.xyann = tuple(offsets[best])
            label.arrow_patch.set_visible(gaps[best] > max_gap_without_line_pt)
            box_centres = np.vstack([box_centres, centres[best]])
            box_halves = np.vstack([box_halves, half])


def short_names(channels: Sequence[str]) -> list[str]:
    """Return station codes, with location or channel codes if needed to make them unique."""
    codes = [channel.split(".")[1:] for channel in channels]
    for stop in (-2, -1):
        if len(set(names := [".".join(code[:stop]) for code in codes])) == len(codes):
            return names
    return [".".join(filter(None, code)) for code in codes]
