"""Positions and times in the notations that people use: read rightly, or refused with the cause."""

import datetime

import numpy as np
import obspy
import openpyxl
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core.event import Catalog, Event, Magnitude, Origin
from pyproj import Transformer

import seisdoa
from seisdoa.common.notes import Notes
from seisdoa.common.times import format_time, parse_time
from seisdoa.io.events.reading import parse_events, read_events
from seisdoa.io.stations.reading import parse_stations, read_stations
from seisdoa.options import parse_options
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.travel_times import predict_phase
from tests.support import waves
from tests.support.waves import START, WINDOW

ORIGIN = "2021-03-14T11:13:04.14Z"


def stations(text):
    notes = Notes()
    return parse_stations(text.encode(), "t", notes), " ".join(notes.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "sta,lat,N/S,lon,E/W\nA,12.5,S,70.25,W",
        "sta,lat,lon,hemisphere,lon_ref\nA,12.5,70.25,South,west",
        "Site,Latitude (°S),Longitude (deg W)\nA,12.5,70.25",
        "Code,lat_deg,lat_min,,lon_deg,lon_min,\nA,12,30,S,70,15,W",
        "Station name;GPS Lat.;GPS Long.\nA;12° 30,0' S;W 70°15\u203200\u2033",
        "station,lat,lon\nA,-12:30:00,-70 15",
        "station lat [deg] lon [deg]\nA -12.5 -70.25",
        "station\tlat\tlon\n\t°S\t°W\nA\t12.5\t70.25",
        "station,lat (rad),lon (rad)\nXX.A,-0.21816615650,-1.22609407900",
        "sensor,name,lat,lon\nSTS-2,A,-12.5,-70.25",
        "station id,station,lat,lon\nx7,A,-12.5,-70.25",
        "station,site name,lat,lon,azimuth,notes\nA,Pampa,-12.5,-70.25,0,dry",
    ],
)
def test_one_place_in_many_notations(text):
    (sensor,), warnings = stations(text)
    assert (sensor.station, sensor.position, warnings) == ("A", pytest.approx((-12.5, -70.25)), "")


@pytest.mark.parametrize(
    ("zone", "epsg"), [("19 south", 32719), ("19L", 32719), ("19S", 32719), ("", 32719)]
)
@pytest.mark.oldest
def test_utm_comes_back_on_the_globe(zone, epsg):
    east, north = Transformer.from_crs(4326, epsg).transform(-12.5, -70.25)
    (sensor,), _ = stations(
        f"sta,{'zone' if zone else 'epsg'},UTM X,UTM Y\nA,{zone or epsg},{east},{north}"
    )
    assert sensor.position == pytest.approx((-12.5, -70.25))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sta,easting,northing\nA,500100,7100000\nB,500000,7100900", "grid north"),
        ("sta,east,north\nA,0,0\nB,21,8.5", "If they are km"),
        ("sta,lat,lon,alt\nA,1,2,0.52\nB,1.1,2,1.3", "would suit km"),
        ("sta,lat,lon,elev\nA,1,2,102760\nB,1.1,2,1000", "elevation of A cannot be right"),
        ("sta,lat,lon,clock shift\nA,1,2,0.2", "'clock shift' went unused"),
        ("sta,lat,lon,terrain height\nA,1,2,520", "went unused"),
        ("sta,lat,lon,sensor elevation,elevation\nA,1,2,500,520", "'sensor elevation' went unused"),
        ("sta,lat,lon,wysokość\nA,1,2,520", "went unused"),
        ("sta,lat,lon,elevation (fathoms)\nA,1,2,520", "went unused"),
        ("sta,lat,lon,kind,flag\nA,1,2,x,S", "'flag' went unused"),
        ("sta,lat,lon,x,y\nA,1,2,0,0\nB,1.1,2,0,11000", "went unused"),
        ("A 1.0 2.0\nB 1.1 2.0\nC 1.0 2.1", "read as station, latitude, longitude"),
        ("XX,A,-112.0,40.0,5\nXX,B,-112.1,40.0,5\nXX,C,-112.0,40.1,5", "longitude, latitude, elev"),
    ],
)
def test_what_could_move_a_station_is_never_passed_over(text, said):
    assert said in stations(text)[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sta,lat,lon (°W)\nA,1,-70", "compass letter"),
        ("sta,lat,NS,lon\nA,-1,S,70", "compass letter"),
        ("sta,zone,easting,northing\nA,33S,500000,4000000", "band S or the southern"),
        ("sta,zone,easting,northing\nA,33,500000,4000000", "with its hemisphere"),
        ("sta,X,Y\nA,13.70,48.83\nB,13.71,48.84", "degrees or metres"),
        ("sta,lat,lon,elev\n,deg,deg,yards\nA,1,2,3", "not a unit"),
        ("A 0 0\nB 300 20\nC 10 400", "no header row"),
    ],
)
def test_what_is_ambiguous_is_refused(text, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        stations(text)


def sexagesimal(value, style, letters):
    degrees, seconds = divmod(round(abs(value) * 3_600_000), 3_600_000)
    minutes, seconds = divmod(seconds / 1000, 60)
    side, sign = letters[value < 0], "-" * (value < 0)
    return {
        "decimal": f"{value:.7f}",
        "letter": f"{abs(value):.7f}{side}",
        "marks": f"{degrees}°{minutes:.0f}'{seconds:.3f}\"{side}",
        "colons": f"{sign}{degrees}:{minutes:02.0f}:{seconds:06.3f}",
        "minutes": f"{side} {degrees} {minutes + seconds / 60:.5f}",
    }[style]


@settings(max_examples=150)
@given(
    st.tuples(st.floats(-80, 80), st.floats(-179, 179), st.integers(0, 99)),
    st.sampled_from(["decimal", "letter", "marks", "colons", "minutes", "m", "km", "ft"]),
    st.sampled_from(["m", "km", "ft"]),
    st.sampled_from(["{} ({})", "{}_{}", "{} [{}]", "Sensor {} in {}", "{}"]),
    st.sampled_from([",", ";", "\t", "|", " "]),
    st.tuples(st.booleans(), st.sampled_from([str, str.upper]), st.permutations(range(4))),
)
def test_a_random_array_comes_back_or_is_refused(where, style, unit, heading, delimiter, habits):
    """A bare heading has its unit in a row of its own."""
    (*centre, seed), (commas, case, order) = where, habits
    positions_km = waves.ring_km(5, 0.05 * (1 + seed), seed)
    positions_km[:, 2] = np.random.default_rng(seed).uniform(-0.4, 0.4, 5)
    metres, local = {"m": 1, "km": 1000, "ft": 0.3048}, style in ("m", "km", "ft")
    names = ["Station", *(("East", "North") if local else ("Lat", "Longitude")), "Elev"]
    units = ["-", *[style if local else "deg"] * 2, unit]
    rows = [[names[0], *(heading.format(*pair) for pair in zip(names[1:], units[1:], strict=True))]]
    rows += [units] * (heading == "{}")
    inventory = waves.inventory_of(positions_km, centre)
    for station, at_km in zip(inventory[0], positions_km, strict=True):
        if local:
            place = [f"{1000 * km / metres[style]:.4f}" for km in at_km[:2]]
        else:
            angles = (float(station.latitude), "NS"), (float(station.longitude), "EW")
            place = [sexagesimal(value, style, letters) for value, letters in angles]
        cells = [station.code, *place, f"{station.elevation / metres[unit]:.4f}"]
        rows.append([cell.replace(".", ",") if commas else cell for cell in cells])
    text = case("\n".join(delimiter.join(row[column] for column in order) for row in rows))
    try:
        found = layout_of(stations(text)[0])
    except seisdoa.InputError:
        assert delimiter == " " or (commas and delimiter == ","), text
        return
    expected = layout_of(read_stations(inventory))
    np.testing.assert_allclose(found.positions_km, expected.positions_km, atol=1e-3, err_msg=text)
    assert local or found.centre == pytest.approx(expected.centre, abs=1e-5)


@pytest.mark.oldest
def test_a_workbook_a_dataframe_and_several_files(tmp_path, cli):
    ring = waves.ring_km(5)
    stream, inventory = waves.plane_waves(ring, [(70, 0.15)]), waves.inventory_of(ring)
    rows = [(s.code, float(s.latitude), float(s.longitude)) for s in inventory[0]]
    frame = pandas.DataFrame(rows, columns=["Station", "Lat", "Lon"])
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Sites")
    for row in (["Field season"], list(frame), *rows):
        sheet.append(row)
    book.save(tmp_path / "s.xlsx")
    (tmp_path / "xml").mkdir()
    for station in inventory[0]:
        inventory.select(station=station.code).write(
            tmp_path / f"xml/{station.code}.xml", "STATIONXML"
        )
    files = sorted((tmp_path / "xml").iterdir())
    expected = seisdoa.describe_array(inventory).aperture_km
    for source in (
        *(frame, frame.set_index("Station"), frame.set_index("Station").rename_axis(None)),
        *(tmp_path / "s.xlsx", files, tmp_path / "xml", str(tmp_path / "xml/S*.xml"), inventory[0]),
    ):
        assert waves.off_by(seisdoa.estimate(stream, source, **WINDOW).arrivals[0], 70) < 0.5
        assert seisdoa.describe_array(source).aperture_km == pytest.approx(expected, rel=1e-3)
    stream.write(tmp_path / "w.mseed")
    flags = [word for file in files for word in ("--stations", file)]
    assert (
        len(
            cli("estimate", tmp_path / "w.mseed", *flags, "--frequency", "1,5", "--json").json()[
                "channels"
            ]["used"]
        )
        == 5
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('<Dip unit="DEGREES">-90.0', "<Dip>-180", "S000.*dip '-180'"),
        (">500.0<", ">high<", "S000.*elevation 'high'"),
    ],
)
def test_a_bad_value_in_stationxml_is_named_with_its_station(tmp_path, old, new, cause):
    waves.inventory_of(waves.ring_km(4)).write(tmp_path / "s.xml", "STATIONXML")
    with pytest.raises(seisdoa.InputError, match=cause):
        parse_stations((tmp_path / "s.xml").read_text().replace(old, new, 1).encode(), "s.xml")


@pytest.mark.parametrize(
    "text",
    [
        "Date;Time UTC;Latitude;Longitude;Depth;Depth Type;Magnitude Type;Magnitude;Region name;"
        "Last Update;Eqid;X\n2021-03-14;11:13:04.14;45.29;69.94;100; ;mb;5.5;KAZAKH"
        "STAN;2021-03-15 01:00;9;",
        "<pre>\nDATA_TYPE EVENT_CATALOGUE\n"
        "  EVENTID,TYPE,AUTHOR ,DATE ,TIME ,LAT ,LON ,DEPTH,DEPFIX,"
        "AUTHOR ,TYPE ,MAG \n"
        "9,ke,A,2021-03-14,11:13:04.14,45.29,69.94,100.0,TRUE,A,mb,5.5,B,MS,5\nSTOP\n</pre>",
        "year,doy,hour,min,sec,lat,lon,depth (m),mag\n2021,73,11,13,4.14,45.29,69.94,100000,5.5",
        "Year,Month,Day,Origin time,Lat,Lon,Focal depth (km),Mag\n"
        "2021,Mar,14,11:13:04.14,45.29,69.94,100,5.5",
        "date,time,timezone,lat,lon,dep,mag\n14.03.2021,12.13.04.14,UTC+1,45.29,69.94,100,5.5",
        "date time lat lon depth mag\n20210314 111304.14 45.29N 69.94E 100 5.5",
        'time,lat,lon,depth,mag\n"Sun, March 14, 2021 11:13:04.14 AM (UTC)",45.29,69.94,100,5.5',
    ],
)
def test_one_event_in_many_tables(text):
    (event,) = parse_events(text.encode(), "t")
    assert (format_time(event.time), event.position) == (ORIGIN, (45.29, 69.94))
    assert (event.depth_km, event.magnitude, event.warnings) == (100, 5.5, ())


@pytest.mark.parametrize(
    ("headings", "cells", "said"),
    [
        ("date,Uhrzeit", "2021-03-14,11:13:04.14", "'Uhrzeit' was taken for the origin time"),
        ("when", ORIGIN, "'when' was taken"),
        ("date", "2021-03-14", "no time of day"),
        ("time,height", f"{ORIGIN},-3", "'height' went unused"),
    ],
)
def test_what_could_move_an_event_is_never_passed_over(headings, cells, said):
    (event,) = parse_events(f"{headings},lat,lon\n{cells},45,70".encode(), "t")
    assert said in event.warnings[0]
    assert format_time(event.time) == ("2021-03-14T00:00:00Z" if headings == "date" else ORIGIN)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("date,Time (local)", "2021-03-14,12:13:04", "may not be in UTC"),
        ("date,time UTC+1", "2021-03-14,12:13:04", "may not be in UTC"),
        ("date,time", "2021-03-14,11.20", "not a time"),
        ("date,time", "2021-03-14,13:04.1", "not a time"),
        ("time,tz", "2021-03-14 12:13:04,CET", "not a time"),
    ],
)
def test_an_unclear_origin_time_is_refused(headings, cells, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        parse_events(f"{headings},lat,lon\n{cells},45,70".encode(), "t")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["SCML", "ZMAP", "NORDIC", "HYPODDPHA", "CSV", "EVENTTXT"])
def test_the_event_formats_of_obspy(tmp_path, kind):
    origin = Origin(time=obspy.UTCDateTime(ORIGIN), latitude=45.29, longitude=69.94, depth=1e5)
    event = Event(
        resource_id="smi:local/1",
        origins=[origin],
        magnitudes=[Magnitude(mag=5.5, magnitude_type="mb")],
    )
    Catalog([event]).write(str(tmp_path / "e[1]"), kind)
    (found,) = read_events(tmp_path / "e[1]")
    assert found.position == (45.29, 69.94) and found.time == pytest.approx(
        origin.time.timestamp, abs=0.05
    )


def test_a_source_high_in_the_air_is_questioned():
    notes = Notes()
    predict_phase(1000, -100, None, notes), predict_phase(1000, -2, None, notes)
    assert len(notes.warnings) == 1 and "above sea level" in notes.warnings[0]


@pytest.mark.parametrize(
    "value",
    [
        *("2021.073.11.20.25", "2021,073,11:20:25", "2021-073T11:20:25Z", "2021073 112025"),
        *(
            "14-MAR-2021 11:20:25",
            "14th March 2021, 11:20:25",
            "2021 Mar 14 11:20:25",
            "Mar. 14 2021 11:20:25",
        ),
        *(
            "2021-03-14_11-20-25",
            "20210314T112025",
            "2021-03-14 06:20:25 -05",
            "2021.03.14.11.20.25",
        ),
        datetime.datetime(
            2021, 3, 14, 12, 20, 25, tzinfo=datetime.timezone(datetime.timedelta(hours=1))
        ),
        np.datetime64("2021-03-14T11:20:25.000000000"),
        pandas.Timestamp("2021-03-14 11:20:25", tz="UTC").tz_convert("Asia/Kolkata"),
        1615720825.0,
    ],
)
def test_one_time_in_many_notations(value):
    assert format_time(parse_time(value)) == "2021-03-14T11:20:25Z"


@pytest.mark.parametrize("text", ["2021-03-14 11,20", "2021-366", "14 Mar 21", "2021-03-14 25:00"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(seisdoa.InputError, match=r"not a time|ambiguous"):
        parse_time(text)


@pytest.mark.parametrize(
    "source",
    [
        ("17.6S", "178.9W"),
        ("W178.9", "S17.6"),
        "17.6S 178.9W",
        "-17.6, -178.9",
        ("17°36'S", "-178,9"),
        np.array([-17.6, -178.9]),
    ],
)
def test_a_source_as_it_is_typed(source):
    assert parse_options({"source": source}).source == pytest.approx((-17.6, -178.9))


@pytest.mark.oldest
def test_numpy_and_datetime_values_serve_everywhere():
    ring = waves.ring_km(5)
    inputs = waves.plane_waves(ring, [(70, 0.15)]), waves.inventory_of(ring)
    start = np.datetime64(START.datetime)
    given = {
        "start": start + np.timedelta64(28, "s"),
        "duration": np.timedelta64(12_000, "ms"),
        "band": np.array([0.5, 4], "f4"),
        "sources": np.int64(1),
        "select": np.array(["SHZ"]),
        "checks": np.True_,
    }
    result = seisdoa.estimate(*inputs, **given)
    assert (
        result.to_json()
        == seisdoa.estimate(*inputs, **WINDOW, sources=1, select="*.*.*.SHZ").to_json()
    )
    table = seisdoa.scan(
        *inputs,
        window=np.float32(8),
        band=np.array([[0.5, 2], [2, 4]]),
        end=datetime.datetime(2021, 1, 1, 0, 1),
    )
    assert table.band_high_hz.values.tolist() == [2, 4]
    assert (table.slowness_s_km.units, table.back_azimuth_deg.units) == ("s km-1", "degree")
    assert (
        seisdoa.estimate(*inputs, start=table.time[7], band=(0.5, 4))
        .settings["start"]
        .endswith("28Z")
    )
