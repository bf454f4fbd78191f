"""Labels that keep clear of each other and of the points that they name."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array

_DISTANCES_PT = (6, 11, 17, 24, 32, 42)
_ANGLES = np.radians([0, 180, 45, 135, 315, 225, 90, 270, 20, 160, 200, 340])
_MARKER_PT = 4  # half a marker's width
_LEADER_PT = 12  # a label farther off is joined to its point by a line


def label_points(ax: Any, names: Sequence[str], points: Array, **text: Any) -> None:
    """They are placed each time that the axes are drawn, since only then is their size known."""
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
    placer.draw = partial(_place, ax, labels, points)
    ax.add_artist(placer)


def _place(ax: Any, labels: list[Any], points: Array, renderer: Any) -> None:
    """The most crowded first, each at the nearest free spot. One with no room is hidden."""
    from matplotlib.text import Text

    scale = renderer.points_to_pixels(1.0)
    spots, frame = ax.transData.transform(points) / scale, ax.bbox.get_points() / scale
    taken = [(*spot, _MARKER_PT, _MARKER_PT) for spot in spots]
    crowding = (np.linalg.norm(spots[:, None] - spots, axis=2) < _DISTANCES_PT[-1]).sum(axis=1)
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    for index in np.argsort(-crowding, kind="stable"):
        label = labels[index]
        label.set_visible(True)
        half = Text.get_window_extent(label, renderer).size / scale / 2 + 0.5
        distances = np.repeat(_DISTANCES_PT, len(directions))
        offsets = np.tile(directions, (len(_DISTANCES_PT), 1)) * (distances[:, None] + half)
        centres, boxes = spots[index] + offsets, np.array(taken)
        clear = (np.abs(centres[:, None] - boxes[:, :2]) >= boxes[:, 2:] + half).any(axis=2)
        inside = ((centres - half >= frame[0]) & (centres + half <= frame[1])).all(axis=1)
        leaders = spots[index] + offsets[:, None] * np.linspace(0.3, 1, 8)[:, None]
        others = np.delete(spots, index, axis=0)
        crossing = (np.abs(leaders[:, :, None] - others) < _MARKER_PT).all(axis=3).any(axis=(1, 2))
        free = np.flatnonzero(clear.all(axis=1) & inside & ~crossing)
        free = free if len(free) else np.flatnonzero(clear.all(axis=1) & inside)
        label.set_visible(bool(len(free)))
        if len(free):
            label.xyann = tuple(offsets[free[0]])
            label.arrow_patch.set_visible(distances[free[0]] > _LEADER_PT)
            taken.append((*centres[free[0]], *half))


def short_names(channels: Sequence[str]) -> list[str]:
    """Station codes, with the location or the channel where that is what tells sensors apart."""
    codes = [channel.split(".")[1:] for channel in channels]
    for stop in (-2, -1):
        if len(set(names := [".".join(code[:stop]) for code in codes])) == len(codes):
            return names
    return [".".join(filter(None, code)) for code in codes]
