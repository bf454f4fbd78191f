"""The map of located events, with the arrays, their bearings and the ellipses."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas

from seisdoa.common.numeric import Array
from seisdoa.location.bulletin import CONFIDENCE
from seisdoa.plots import event_geometry as geometry
from seisdoa.plots import style
from seisdoa.plots.event_geometry import View, project
from seisdoa.plots.labels import label_points
from seisdoa.plots.maps import draw_scale_bar, outline_map
from seisdoa.results.bulletin import PICK_COLUMNS

_PANEL_SIZE = (5.9, 6.8)
_WEDGE_SIGMAS = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_MAX_HALF_ANGLE_DEG = 45  # A wider wedge would cover the map and say almost nothing.
_MAX_WEDGES = 100  # More would hide the events, so a sample of them is then drawn, cut short.
_MAX_NUMBERED_EVENTS = 25
_SHORT_WEDGE = 0.2  # This is its length as a fraction of the map's half-width.
_POSITION = ["array_latitude", "array_longitude"]


@dataclass(frozen=True)
class _Content:
    """What every panel draws. ``matched`` has a row for each event, which is NaN if unmatched."""

    events: pandas.DataFrame
    associated: pandas.DataFrame
    unassociated: pandas.DataFrame
    arrays: pandas.DataFrame
    matched: Array
    not_found: Array

    @classmethod
    def of(cls, events: pandas.DataFrame) -> "_Content":
        associated, unassociated = (
            pandas.DataFrame(list(records), columns=list(PICK_COLUMNS))
            for records in (
                (pick for picks in events.picks for pick in picks),
                events.attrs.get("unassociated", ()),
            )
        )
        sites = [*associated[["array", *_POSITION]].values]
        sites += [*unassociated[["array", *_POSITION]].values]
        arrays = pandas.DataFrame(sites, columns=["array", *_POSITION]).drop_duplicates("array")
        matched = events.reindex(columns=["catalogue_latitude", "catalogue_longitude"])
        others = [(e["latitude"], e["longitude"]) for e in events.attrs.get("not_found", ())]
        not_found = np.reshape(others, (-1, 2))
        return cls(events, associated, unassociated, arrays, matched.to_numpy(float), not_found)


def plot_events(events: pandas.DataFrame, ax: Any = None) -> Any:
    """Map what `seisdoa.locate` returned, or some of its rows, and return the overview's axes.

    Where ellipses are too small to be seen, up to two closer views share the place of `ax`.
    """
    content = _Content.of(events)
    views = _views(content)
    return _draw(content, views, _new_axes(len(views), on_screen=True) if ax is None else ax)


def render_events(events: pandas.DataFrame) -> bytes:
    content = _Content.of(events)
    views = _views(content)
    return style.as_png(_draw(content, views, _new_axes(len(views), on_screen=False)).figure)


def _new_axes(panels: int, on_screen: bool) -> Any:
    """Return axes with fixed margins, since automatic layout cuts off the legend."""
    figure = style.new_figure((_PANEL_SIZE[0] * panels, _PANEL_SIZE[1]), on_screen)
    figure.set_layout_engine("none")
    margins = {"left": 0.12 / panels, "right": 1 - 0.04 / panels, "bottom": 0.19, "top": 0.95}
    return figure.add_subplot(figure.add_gridspec(**margins)[0])


def _views(content: _Content) -> list[View]:
    """Return the overview and any details. Events that were not found do not widen the overview."""
    events, arrays = content.events, content.arrays[_POSITION].to_numpy(float)
    if not len(arrays):
        return [View(np.zeros(2), np.zeros(2), 20e6)]  # With no pick, it is the empty globe.
    landmarks = np.vstack([arrays, content.matched[np.isfinite(content.matched[:, 0])]])
    around_arrays = events.empty or len(arrays) == 1
    centre = geometry.mean_position(arrays if around_arrays else geometry.epicentres(events))
    if events.empty:  # Bearings give no distance, so the map leaves room for them to cross.
        spread_m = np.abs(project(centre, arrays)).max()
        return [View(centre, np.zeros(2), 2 * spread_m if len(arrays) > 1 and spread_m else 150e3)]
    overview = View.around(centre, np.vstack([landmarks, *geometry.ellipse_outlines(events)]))
    return [overview, *geometry.detail_views(events, overview, landmarks)]


def _draw(content: _Content, views: list[View], ax: Any) -> Any:
    events = content.events
    places = style.split_axes(ax, len(views), _PANEL_SIZE) if views[1:] else [ax]
    details = dict(zip("AB", views[1:], strict=False))
    overview = _draw_panel(places[0], views[0], content, details)
    synthetic = events.attrs.get("synthetic", False) or events.synthetic.any()
    title = {0: "No event was located", 1: "1 event"}.get(len(events), f"{len(events)} events")
    style.set_title(overview, title, synthetic)
    for place, (letter, view) in zip(places[1:], details.items(), strict=True):
        inside = events[view.contains(geometry.epicentres(events))]
        what = f"event {inside.event.iloc[0]}" if len(inside) == 1 else f"{len(inside)} events"
        style.set_title(_draw_panel(place, view, content, {}), f"{letter}: {what}", synthetic)
    if style.legend_entries(overview):
        style.legend_below(overview, columns=2, gap=0.1)
    return overview


def _draw_panel(ax: Any, view: View, content: _Content, details: dict[str, View]) -> Any:
    ax = outline_map(ax, (view.centre[0], view.centre[1]), view.middle_m, view.half_width_m)
    _draw_bearings(ax, view, content)
    _draw_events(ax, view, content)
    sites, positions = (
        content.arrays[_POSITION].to_numpy(float),
        geometry.epicentres(content.events),
    )
    marker = {"color": style.BLUE, "ms": 9, "mec": "k", "mew": 0.5, "zorder": 7}
    ax.plot(*project(view.centre, sites).T, "^", label="Array or station", **marker)
    labels: list[tuple[str, Array]] = []
    if (named := view.contains(sites)).sum() <= style.MAX_NAMED_SENSORS:
        labels += zip(content.arrays["array"][named], sites[named], strict=True)
    numbered = view.contains(positions)
    for letter, detail in details.items():
        corners = detail.corners(min_half_width_m=0.03 * view.half_width_m)
        ax.plot(*project(view.centre, corners).T, color="k", lw=0.9, zorder=8)
        labels.append((letter, corners[0]))
        numbered &= ~detail.contains(positions)
    if len(positions) > 1 and numbered.sum() <= _MAX_NUMBERED_EVENTS:
        labels += zip(map(str, content.events.event[numbered]), positions[numbered], strict=True)
    if labels:
        names, places = zip(*labels, strict=True)
        halo = {"fc": "w", "ec": "none", "alpha": 0.7, "pad": 0.5}
        label_points(ax, names, project(view.centre, np.array(places)), size=8, zorder=9, bbox=halo)
    draw_scale_bar(ax)
    latitude, longitude = view.centre
    decimals = max(1, int(np.ceil(np.log10(1e6 / view.half_width_m))))
    caption = (
        f"North is up, and the scale is true, at {abs(latitude):.{decimals}f}°"
        f"{'NS'[int(latitude < 0)]}, {abs(longitude):.{decimals}f}°{'EW'[int(longitude < 0)]}"
    )
    ax.text(0.5, -0.085, caption, transform=ax.transAxes, ha="center", size=8, color=style.GREY)
    return ax


def _draw_bearings(ax: Any, view: View, content: _Content) -> None:
    """Draw wedges from the arrays in view. Those from distant arrays would fill a closer view."""
    half_width_km = view.half_width_m / 1000
    others = _with_bearing(content.unassociated, "back_azimuth_error_deg", view)
    length_km = half_width_km * (1.0 if content.events.empty else _SHORT_WEDGE)
    _draw_wedges(ax, view, others.assign(length_km=length_km), style.GREY, "Unassociated bearing")
    in_view = view.contains(geometry.epicentres(content.events))
    picks = content.associated[np.repeat(in_view, [len(p) for p in content.events.picks])]
    picks = _with_bearing(picks, "back_azimuth_total_error_deg", view)
    is_crowded = len(picks) > _MAX_WEDGES
    length_km = _SHORT_WEDGE * half_width_km if is_crowded else 1.1 * picks.distance_km
    label = f"Bearing, {CONFIDENCE:.0%} range"
    _draw_wedges(ax, view, picks.assign(length_km=length_km), style.SKY, label)


def _with_bearing(picks: pandas.DataFrame, sigma_column: str, view: View) -> pandas.DataFrame:
    picks = picks.assign(half_angle_deg=_WEDGE_SIGMAS * picks[sigma_column].astype(float).fillna(0))
    is_useful = picks.back_azimuth_deg.notna() & (picks.half_angle_deg <= _MAX_HALF_ANGLE_DEG)
    return picks[is_useful & view.contains(picks[_POSITION].to_numpy(float))]


def _draw_wedges(ax: Any, view: View, picks: pandas.DataFrame, colour: str, label: str) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba_array

    if picks.empty:
        return
    if len(picks) > _MAX_WEDGES:
        picks, label = (
            picks.sample(_MAX_WEDGES, random_state=0),
            f"{label} (sample)",
        )
    shape = picks[["back_azimuth_deg", "half_angle_deg", "length_km"]].to_numpy(float).T
    outlines = geometry.wedge_outlines(picks[_POSITION].to_numpy(float), *shape)
    points_m = project(view.centre, outlines)
    # A wedge around the antipode of the centre is turned inside out, which reverses its outline.
    east, north = points_m[..., 0], points_m[..., 1]
    area = (east[:, :-1] * north[:, 1:] - east[:, 1:] * north[:, :-1]).sum(axis=1)
    drawn = (area <= 0) | (shape[1] == 0)
    # Wide or numerous wedges are paler, so that the precise ones and the common directions show.
    opacity = np.clip(4 / np.maximum(shape[1], 4) / np.sqrt(len(picks)), 0.02, 0.35)[drawn]
    colours = np.repeat(to_rgba_array(colour), len(opacity), axis=0)
    faces, edges = (np.column_stack([colours[:, :3], a]) for a in (opacity, 2.5 * opacity))
    wedges = PolyCollection(points_m[drawn], facecolors=faces, edgecolors=edges, linewidths=0.6)
    ax.add_collection(wedges, autolim=False)
    ax.fill([], [], color=colour, alpha=0.4, label=label)


def _draw_events(ax: Any, view: View, content: _Content) -> None:
    from matplotlib.collections import LineCollection

    positions = geometry.epicentres(content.events)
    # Markers and lines shrink as the events in view become many.
    weight = float(np.clip(5 / np.sqrt(1 + view.contains(positions).sum()), 0.3, 1))
    if len(positions):
        outlines_m = project(view.centre, geometry.ellipse_outlines(content.events))
        line = {"color": style.RED, "lw": 1.2 * weight, "alpha": weight**0.5, "zorder": 4}
        ax.add_collection(LineCollection(list(outlines_m), **line), autolim=False)
        ax.plot([], [], label=f"{CONFIDENCE:.0%} ellipse", color=style.RED, lw=1.2)
        marker = {"color": style.RED, "ms": 5 * weight, "mec": "k", "mew": 0.4 * weight}
        ax.plot(*project(view.centre, positions).T, "o", label="Event", zorder=6, **marker)
    star = {"marker": "*", "ls": "", "ms": 11 * weight, "mec": "k", "mew": 0.5 * weight}
    if (is_matched := np.isfinite(content.matched[:, 0])).any():
        pairs_m = project(view.centre, np.stack([positions, content.matched], 1)[is_matched])
        ax.add_collection(LineCollection(list(pairs_m), color="k", lw=0.5 * weight), autolim=False)
        ax.plot(*pairs_m[:, 1].T, mfc=style.GREEN, zorder=5, label="Catalogue", **star)
    if len(missed := content.not_found[view.contains(content.not_found)]):
        label = "Catalogue, not found"
        ax.plot(*project(view.centre, missed).T, mfc="w", zorder=5, label=label, **star)
