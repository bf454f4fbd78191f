"""The map of events, checked against Cartopy's own projection of the planted positions."""

import cartopy.crs as crs
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection

from seisdoa.location.bulletin import Bulletin
from seisdoa.plots import plot_events
from seisdoa.results.bulletin import event_table
from tests.support.planted_bulletins import ARRAYS, moved, planted_event, stray_pick


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draw(*events, strays=(), ax=None):
    return plot_events(event_table(Bulletin(events, strays), [], {}), ax)


def on_map(ax, position):
    return ax.projection.transform_point(position[1], position[0], crs.Geodetic())


def shapes(ax, kind):
    return [item for item in ax.collections if isinstance(item, kind)][-1].get_paths()


@pytest.mark.parametrize(
    ("place", "scale_km"), [((-78, 160), 0.1), ((-17, 179.9), 500), ((90, 0), 800)]
)
def test_ellipses_and_wedges_lie_in_their_true_places(place, scale_km):
    arrays = {f"A{azimuth}": moved(place, azimuth, scale_km) for azimuth in (10, 100, 250)}
    ax = draw(planted_event(place, 0, arrays, (scale_km / 5, scale_km / 20)))
    ax.figure.canvas.draw()
    (ellipse,) = shapes(ax, LineCollection)
    for azimuth, fraction, inside in ((60, 0.19, True), (60, 0.21, False), (150, 0.06, False)):
        point = on_map(ax, moved(place, azimuth, fraction * scale_km))
        assert ellipse.contains_point(point) == inside
    assert all(wedge.contains_point(on_map(ax, place)) for wedge in shapes(ax, PolyCollection))
    assert 1e3 * scale_km < np.ptp(ax.get_xlim()) < 3e3 * scale_km
    assert set(arrays) <= {text.get_text() for text in ax.texts if text.get_visible()}
    assert "synthetic" in ax.get_title()


def test_regional_events_among_teleseisms_get_a_closer_view():
    array = {"NORTH": ARRAYS["NORTH"]}
    regional = [planted_event((67.8 + step / 10, 20.2), step, array) for step in range(3)]
    teleseism = planted_event((5, 126), 900, array, (1500, 700))
    overview, detail = draw(*regional, teleseism, ax=plt.subplots()[1]).figure.axes
    assert np.ptp(overview.get_xlim()) > 9e6 and np.ptp(detail.get_xlim()) < 1e6
    assert detail.get_title().startswith("A: 3 events")


def test_with_no_event_the_bearings_are_drawn():
    ax = draw(strays=(stray_pick(back_azimuth_deg=100),))
    (wedge,) = shapes(ax, PolyCollection)
    points = [on_map(ax, moved(ARRAYS["NORTH"], azimuth, 100)) for azimuth in (100, 110, 280)]
    assert wedge.contains_points(points).tolist() == [True, False, False]
