"""Station positions on map grids with their own axes and units."""

import pytest
from pyproj import Transformer

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.io.stations.reading import parse_stations

BAVARIA, PRETORIA, PRAGUE, QUEENS = (48.84, 13.2), (-25.7, 28.2), (50.1, 14.4), (40.7, -73.8)
US_FOOT_M = 1200 / 3937


def read(headings, epsg, place, arrange):
    """Read a table whose two cells are arranged from the coordinates in the registry's order."""
    first, second = arrange(*Transformer.from_crs(4326, epsg).transform(*place))
    notes, text = Notes(), f"station,{headings},epsg\nA,{first},{second},{epsg}"
    (sensor,) = parse_stations(text.encode(), "t", notes)
    return sensor.position, " ".join(notes.warnings)


def same(first, second):
    return first, second


def swapped(first, second):
    return second, first


@pytest.mark.parametrize(
    ("headings", "epsg", "place", "arrange", "said"),
    [
        ("x,y", 31468, BAVARIA, same, "north and east, as in"),
        ("x,y", 31468, BAVARIA, swapped, "east and north, since only then"),
        ("x,y", 2180, (51.0, 21.0), same, "north and east"),  # Either order lies in Poland.
        ("x,y", 3035, BAVARIA, swapped, "east and north, as in"),
        ("x,y", 2193, (-43.5, 172.6), swapped, "east and north, as in"),
        ("x,y", 2053, PRETORIA, swapped, "south and west"),
        ("x,y", 5513, PRAGUE, same, "south and west"),
        ("x,y", 3031, (-77.5, 167.2), same, "east and north"),
        ("x,y", 3460, (-16.8, -179.95), same, "east and north, as in"),
        ("x,y", 2263, QUEENS, same, "US survey foot"),
        ("easting,northing", 31468, BAVARIA, swapped, ""),
        ("X (east),Y (north)", 31468, BAVARIA, swapped, ""),
        ("Hochwert,Rechtswert", 31468, BAVARIA, same, ""),
        ("east,north", 2053, PRETORIA, lambda west, south: (-west, -south), ""),
        ("east,north", 5513, PRAGUE, lambda south, west: (-west, -south), ""),
        ("east_ft,north_ft", 2263, QUEENS, same, ""),
        ("east_m,north_m", 2263, QUEENS, lambda e, n: (e * US_FOOT_M, n * US_FOOT_M), ""),
        ("east_km,north_km", 32633, BAVARIA, lambda e, n: (e / 1000, n / 1000), ""),
        ("east,north", 32633, (69.5, 25.5), same, "outside the area"),
    ],
)
def test_a_station_returns_to_its_place(headings, epsg, place, arrange, said):
    position, warnings = read(headings, epsg, place, arrange)
    assert position == pytest.approx(place, abs=1e-6)
    assert said in warnings if said else not warnings


@pytest.mark.parametrize(
    ("headings", "epsg", "place", "cause"),
    [
        ("east,north", 31468, BAVARIA, "pointed north and east"),
        ("east,north", 2053, PRETORIA, "pointed west and south"),
        ("x,y", 4326, BAVARIA, "not a map grid"),
    ],
)
def test_headings_that_contradict_the_grid_are_refused(headings, epsg, place, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        read(headings, epsg, place, same)
