"""Tables with no headings, stray quotes, serial dates, withdrawn events or missing columns."""

import datetime

import openpyxl
import pytest
from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Origin

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.io.events.reading import parse_events, read_events
from seisdoa.io.stations.reading import parse_stations

NEW_YEAR = UTCDateTime(2021, 1, 1).timestamp  # A spreadsheet calls this day 44197.


def stations(text, max_sensors=100):
    notes = Notes()
    return parse_stations(text.encode(), "t", notes, max_sensors), " ".join(notes.warnings)


def events(text):
    return parse_events(text.encode(), "t")


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("N_A\t0\t0\r\nN_B\t-21.5\t6.25\r\nN_C\t12.75\t40.5\r\n", ("N_B", (-21.5, 6.25))),
        ("A 0.0 0.0\nB 4.5 1.5\nC -2.0 3.5", ("B", (4.5, 1.5))),
        ("A 2.0 5.0\nB 9.5 30.5\nC 4.0 60.0", ("B", (9.5, 30.5))),
        ("01,0,0,5\n02,300,20,6\n03,10,400,7\n04,-90,50,5", ("02", (300, 20))),
        ("XX;A;0;0;\nXX;B;30,5;2;\nXX;C;1;40,25;", ("B", (30.5, 2))),
        ("A 0e+00 0e+00\nB 3.05e+01 2e+00\nC 1e+00 4e+01", ("B", (30.5, 2))),
    ],
)
def test_a_list_of_names_and_offsets_is_read_in_metres(text, second):
    sensors, warnings = stations(text)
    assert (sensors[1].station, sensors[1].position) == second and sensors[1].local
    assert "assumed to be metres east and north" in warnings


@pytest.mark.parametrize("last", ["D 48 13", "D 0 0"])
def test_degrees_are_not_taken_for_metres(last):
    sensors, _ = stations(f"A 48.01 13.02\nB 48.02 13.01\nC 47.99 13.03\n{last}")
    assert not sensors[0].local and sensors[0].position == (48.01, 13.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0 0\n30.5 2 1\n-4 40.5 2\n8 9 1", "no header row"),
        ("sta,x,y\nA,,\nB,,", "line 2: x is empty"),
        ("sta,x,y,epsg\nA,,,32633", "line 2: x is empty"),
        ("sta,lat_min,lon_min\nA,30,15", "degrees of latitude"),
        ("sta,lat,x,y\nA,30,0,0", "degrees of longitude"),
        ("sta,lat,lon\nA,30,-400", "-360 to 360"),
    ],
)
def test_missing_coordinates_are_named(text, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        stations(text)


def test_a_code_written_as_a_float_is_not_split_into_network_and_station():
    (sensor,), _ = stations("station,lat,lon\n12.0,1,2")
    assert (sensor.network, sensor.station) == (None, "12.0")


@pytest.mark.parametrize("heading", ["component", "arm", "wind direction"])
def test_compass_letters_under_another_heading_are_not_a_hemisphere(heading):
    (sensor,), warnings = stations(f"sta,lat,lon,{heading}\nA,10,20,W")
    (event,) = events(f"lat,lon,{heading}\n10,20,W")
    assert sensor.position == event.position == (10, 20)
    assert f"{heading!r} went unused" in warnings and "went unused" in event.warnings[0]


@pytest.mark.parametrize(
    "header", ["#Network|Station|Latitude|Longitude|Elevation|SiteName|S|E", ""]
)
@pytest.mark.parametrize("third", ["Dale", 'Pipe 6"', '"Dale"'])
@pytest.mark.parametrize("delimiter", "|,")
def test_an_unclosed_quote_does_not_swallow_rows(header, third, delimiter):
    names = ['"Old mill', "Hill", third, "Moor"]
    rows = [f"XX|S{n}|50.{n}|8.0|100|{name}||" for n, name in enumerate(names)]
    header = header or "net|sta|lat|lon|elev|place|start|end" * (delimiter == ",")
    sensors, _ = stations("\n".join([header, *rows]).replace("|", delimiter))
    assert [sensor.position[0] for sensor in sensors] == [50.0, 50.1, 50.2, 50.3]


def test_a_quoted_cell_may_still_hold_separators_and_line_breaks():
    found = events('lat,place,lon\n1,"Near a,\nlake",2\n3,"Bay, north",4\n5,"Cape,6\n7,Sea,8')
    assert [event.position for event in found] == [(1, 2), (3, 4), (5, 6), (7, 8)]


@pytest.mark.parametrize(
    ("headings", "cells", "hours"),
    [
        ("time", "44197.75", 18),
        ("date", "44197,75", 18),
        ("date;time", "44197;0.75", 18),
        ("date;time", "44197;18:00:00", 18),
        ("date;time", "2021-01-01;0.3125", 7.5),
        ("time;timezone", "44197.75;+02:00", 16),
    ],
)
def test_serial_origin_times(headings, cells, hours):
    (event,) = events(f"{headings};lat;lon\n{cells};1;2")
    assert event.time == NEW_YEAR + 3600 * hours and "serial dates" in event.warnings[0]


def test_serial_epochs():
    (closed, endless), _ = stations(
        "sta,lat,lon,start,end\nA,1,2,44197,44198.5\nB,1,2,44197,219148"
    )
    assert (closed.start, closed.end) == (NEW_YEAR, NEW_YEAR + 36 * 3600)
    assert endless.end == float("inf")


@pytest.mark.parametrize("cells", ["2021-01-01,0.30", "2021-01-01,91304", "210104,"])
def test_other_numbers_are_not_serial_dates(cells):
    with pytest.raises(seisdoa.InputError, match="not a time"):
        events(f"date,time,lat,lon\n{cells},1,2")


def test_a_workbook_with_a_date_cell_and_a_time_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "time", "lat", "lon"])
    book.active.append([datetime.date(2021, 1, 1), datetime.time(18), 1, 2])
    book.save(tmp_path / "events.xlsx")
    assert read_events(tmp_path / "events.xlsx")[0].time == NEW_YEAR + 18 * 3600


def test_an_empty_time_column_does_not_hide_the_clock():
    (event,) = events("Uhrzeit,date,time,lat,lon\n18:00:00,2021-01-01,,1,2")
    assert event.time == NEW_YEAR + 18 * 3600
    assert event.warnings == ("t: 'Uhrzeit' was taken for the origin time, in UTC.",)


@pytest.mark.parametrize("header", ["sta,east_m,north_m\n", ""])
def test_reading_stops_at_the_first_sensor_past_the_limit(header):
    rows = [f"S{n},{40 * n},{n * n}\n" for n in range(6)]
    with pytest.raises(seisdoa.InputError, match=r"more than 5 sensors.*limit"):
        stations(header + "".join(rows) + ("a,row,that,is,never,read" if header else ""), 5)
    repeats = 3 if header else 1
    assert len(stations(header + "".join(rows[:5] * repeats), 5)[0]) == 5 * repeats


def test_withdrawn_events_and_rejected_origins_are_skipped(tmp_path):
    def origin(latitude, status=None):
        return Origin(time=UTCDateTime(0), latitude=latitude, longitude=0, evaluation_status=status)

    relocated = Event(origins=[origin(1, "rejected"), origin(2)])
    relocated.preferred_origin_id = relocated.origins[0].resource_id
    false = Event(origins=[origin(3)], event_type="not existing")
    catalogue = Catalog([relocated, false, Event(origins=[origin(4, "rejected")])])
    catalogue.write(tmp_path / "events.xml", "QUAKEML")
    (tmp_path / "events.txt").write_text(
        "#Latitude|Longitude|EventType|Status\n2|0|earthquake|\n3|0|not existing|\n4|0||rejected"
    )
    for source in (catalogue, tmp_path / "events.xml", tmp_path / "events.txt"):
        assert [event.position for event in read_events(source)] == [(2, 0)]
    with pytest.raises(seisdoa.InputError, match="withdrawn"):
        read_events(false)


def test_fences_totals_and_control_characters_are_not_data():
    text = '```csv\nname,lat,lon\n\x1b[1mSUM\x1b[0m\0,1,2\n"Far\nhill",3,4\nTotal,4,6\n```'
    assert [event.name for event in events(text)] == ["SUM", "Far hill"]


def test_a_table_past_the_limit_serves_only_where_an_array_is_picked_from_it(tmp_path):
    rows = [f"S{n:03},{900 * (n % 3)},{700 * (n // 3)}" for n in range(5001)]
    (tmp_path / "all.csv").write_text("\n".join(["station,east_m,north_m", *rows]))
    with pytest.raises(seisdoa.InputError, match="more than 5,000 sensors"):
        seisdoa.describe_array(tmp_path / "all.csv")
    assert seisdoa.describe_array(tmp_path / "all.csv", select="*.S00?.*.*").sensors == 10
