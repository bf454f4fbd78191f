"""Station tables, event tables and recipes, however they were saved."""

import pytest
from obspy.core.event import Catalog, Event

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.common.times import format_time, parse_time
from seisdoa.io.events.reading import read_events
from seisdoa.io.recipes import read_recipe
from seisdoa.io.stations.reading import read_stations
from tests.support import waves

STATIONS = (
    "network,station,location,latitude,longitude,elevation_m,note\n"
    "XX,A,01,48.5,-13.25,1027.6,Böhmerwald\nXX,B,--,48.75,-13.5,990,\n"
)
EVENTS = (
    "time,latitude,longitude,depth,mag,magType,id,updated,place,depthError\n"
    '2020-12-29T11:19:54.762Z,45.4244,16.2573,10,6.4,mww,us1,2022-01-01,"Sisak \u2013 Glina",1.8\n'
)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
SAVINGS = {
    **{name: lambda text, name=name: text.encode(name) for name in ENCODINGS},
    "windows lines": lambda text: text.replace("\n", "\r\n").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "aliases": lambda text: text.replace("latitude", "LAT").replace("longitude", " Lon ").encode(),
    "units": lambda text: text.replace("latitude", "Latitude (°)").encode(),
    "title and empty rows": lambda text: (
        "My list, 2021\n\n" + text.replace("\n", "\n,,,\n\n")
    ).encode(),
    "spaces": lambda text: text.replace(",", ", ").encode(),
}


def saved(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


@pytest.mark.parametrize("saving", SAVINGS)
def test_tables_read_the_same_however_saved(tmp_path, saving):
    sensors = read_stations(saved(tmp_path, SAVINGS[saving](STATIONS)))
    assert [(s.id, s.position, s.height_m) for s in sensors] == [
        ("XX.A.01.", (48.5, -13.25), 1027.6),
        ("XX.B..", (48.75, -13.5), 990),
    ]
    (event,) = read_events(saved(tmp_path, SAVINGS[saving](EVENTS)))
    assert (event.position, event.depth_km, event.name[6]) == ((45.4244, 16.2573), 10, "\u2013")
    assert format_time(event.time) == "2020-12-29T11:19:54.762Z"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,lat,lon\nA,48,5,13,2\n", "line 2 has 5 cells"),
        ("station,lat,lon\nA,-176.6,51.8\n", "swapped"),
        ("station,lat,lon\nA,48°75',13\n", "not degrees, minutes and seconds"),
        ("station,lat,lon\nA,,13\n", "line 2: latitude is empty"),
        ("station;lat;lon;elev\nA;48,5;13,1;1.027\n", "ambiguous"),
        ("station,lat,latitude,lon\nA,1,2,3\n", "two columns"),
        ("A,48.5,13.2\n", "no header row"),
        ("station,lat,lon\n", "no station"),
        ("<html>", "not StationXML"),
    ],
)
def test_an_unclear_station_table_is_refused(tmp_path, text, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        read_stations(saved(tmp_path, text))


@pytest.mark.parametrize("kind", ["STATIONXML", "STATIONTXT", "local", "0..360", "no zeros"])
def test_every_station_format_gives_the_direction(tmp_path, kind):
    positions, path = waves.ring_km(6), tmp_path / "stations"
    stream, stations = (
        waves.plane_waves(positions, [(70, 0.15)]),
        waves.inventory_of(positions, (40, -110)),
    )
    if kind.isupper():
        stations.write(str(path), format=kind)
    elif kind == "local":
        rows = [
            f"S{n:03},{1000 * east},{1000 * north}" for n, (east, north, _) in enumerate(positions)
        ]
        path.write_text("\n".join(["station,east_m,north_m", *rows]))
    else:
        rows = [
            f"ARR,{n},{s.latitude},{s.longitude + 360 * (kind == '0..360')}"
            for n, s in enumerate(stations[0])
        ]
        path.write_text("\n".join(["station,location,latitude,longitude", *rows]))
        for number, trace in enumerate(stream):
            trace.stats.station, trace.stats.location = "ARR", f"{number:02}"
    assert waves.off_by(seisdoa.estimate(stream, path, **waves.WINDOW).arrivals[0], 70) < 0.5


@pytest.mark.parametrize(
    "text",
    [
        "2020-12-29 12:19:54+01:00",
        "29.12.2020 11:19:54",
        "12/29/2020 11:19:54 AM",
        "2020/12/29T11:19:54 UTC",
    ],
)
def test_times(text):
    assert format_time(parse_time(text)) == "2020-12-29T11:19:54Z"


def test_an_ambiguous_date_is_refused():
    with pytest.raises(seisdoa.InputError, match="ambiguous"):
        parse_time("01/02/2020 10:00")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_recipe_in_any_encoding(tmp_path, encoding):
    text = '# Gräfenberg\r\nMax-Slowness = 0.15\r\nstations = "my.csv"\r\nevent = "us1"\r\n'
    recipe = read_recipe(saved(tmp_path, text.encode(encoding), "r.toml"))
    assert recipe == {"max_slowness": 0.15, "stations": str(tmp_path / "my.csv"), "event": "us1"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequncy = 1", "Did you mean 'frequency'"),
        ("frequency = 1,5", "line 1.*decimal point"),
        ("[window]\nduration = 5", "remove the heading"),
        ("format_version = 2", "Upgrade"),
        ("event = 3377518", "in quotes"),
        ('frequency = "high"', "--frequency cannot be"),
    ],
)
def test_a_bad_recipe_is_refused(tmp_path, text, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        seisdoa.run(saved(tmp_path, text, "r.toml"))


def test_awkward_events(petrinja, tmp_path):
    stream, stations, event = petrinja

    def estimate(source, **options):
        return seisdoa.estimate(stream, stations, event=source, **options)

    other, shallow = event.copy(), event.copy()
    other.resource_id, other.origins[0].latitude = "smi:local/other", 10
    Catalog([other, event]).write(tmp_path / "two.xml", format="QUAKEML")
    with pytest.raises(seisdoa.InputError, match=r"2 fit the data.*FILE#ID"):
        estimate(tmp_path / "two.xml")
    assert abs(estimate(f"{tmp_path}/two.xml#us6000d3zh").catalogue.residual_deg) < 2
    other.origins[0].time -= 86_400
    assert estimate(Catalog([other, event])).catalogue.event_id == "us6000d3zh"

    shallow.origins[0].depth = -1500
    assert abs(estimate(shallow).catalogue.residual_deg) < 2
    shallow.origins[0].depth = None
    assert "no depth" in estimate(shallow).warnings[0]
    with pytest.raises(seisdoa.InputError, match="no phase 'PKIKP'"):
        estimate(event, phase="PKIKP")
    with pytest.raises(seisdoa.InputError, match="no origin"):
        estimate(Event())
    with pytest.raises(seisdoa.InputError, match="Cannot read"):
        estimate("missing.xml")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("date,time", "2020-12-29,12:19:54.762+01:00"),
        ("Year,Month,Day,Hour,Min,Sec", "2020,12,29,11,19,54.762"),
        ("time", "2020-364T11:19:54.762"),
    ],
)
def test_origin_times_and_an_event_with_no_position(tmp_path, headings, cells):
    first, second = read_events(saved(tmp_path, f"{headings},lat,lon\n{cells},45,16\n{cells},,\n"))
    assert (format_time(first.time), second.position) == ("2020-12-29T11:19:54.762Z", None)


def test_units_are_heeded(tmp_path):
    (sensor,) = read_stations(saved(tmp_path, "station,lat,lon,Elevation (ft)\nA,1,2,1000\n"))
    assert sensor.height_m == pytest.approx(304.8)
    with pytest.raises(seisdoa.InputError, match="column's unit"):
        read_stations(saved(tmp_path, "station,lat,lon,elevation\nA,1,2,1.027 km\n"))


@pytest.mark.parametrize("kind", ["STATIONXML", "STATIONTXT"])
def test_channel_azimuths_are_read(tmp_path, kind):
    inventory = waves.inventory_of(waves.ring_km(3))
    for station, azimuth in zip(inventory[0], [0, 92.5, None], strict=True):
        station[0].azimuth = azimuth
    inventory.write(str(tmp_path / "stations"), format=kind)
    for source in (inventory, tmp_path / "stations"):
        assert [epoch.azimuth for epoch in read_stations(source)] == [0, 92.5, None]


@pytest.mark.parametrize(
    ("cell", "azimuth"), [("0", 0), ("92,5°", 92.5), ("1,5", 1.5), ("?", None), ("-999", None)]
)
def test_an_azimuth_column_affects_nothing_else(tmp_path, cell, azimuth):
    notes, text = Notes(), f"sta;lat;lon;elev_km;Azimuth (deg);azimuth\nA;1;2;1.027;{cell};7\n"
    (epoch,) = read_stations(saved(tmp_path, text), notes)
    assert (epoch.azimuth, epoch.height_m, notes.warnings) == (azimuth, pytest.approx(1027), [])
