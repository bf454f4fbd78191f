"""Reading detections and picks. The values are planted, and the records are synthetic."""

import json
import math
import shutil
from dataclasses import astuple

import pandas
import pytest
from obspy import UTCDateTime, read_events
from obspy.core import event as quakeml
from obspy.io.quakeml.core import _validate

import seisdoa
from seisdoa.io.stations.array_names import array_name
from seisdoa.results.detections import detection_file
from seisdoa.workflows.read_picks import read_picks
from tests.support.waves import ROOT

TIME = "2020-01-02T03:04:05.5Z"
ONSET = UTCDateTime(TIME).timestamp
HEADER = "array,lat,lon,onset,onset_error_s,baz,slowness_s_km"
SITES = pandas.read_csv(ROOT / "stations/geres.csv", comment="#")
CENTRE = pytest.approx(tuple(SITES[["latitude", "longitude", "elevation_m"]].mean()), abs=1e-4)
NAMELESS = f"onset,back_azimuth_deg,slowness_s_km\n{TIME},10,0.1\n"
NAN = math.nan


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(text)
    return name


def triangle(name, latitude, prefix="S"):
    rows = (f"{prefix}{n},{latitude + n / 100},{20 + n % 2 / 100}" for n in range(3))
    return write(name, "\n".join(["station,latitude,longitude", *rows]))


def position(pick):
    return pick.latitude, pick.longitude, pick.elevation_m


def equal(pick, *values):
    return astuple(pick)[: len(values)] == pytest.approx(values, nan_ok=True, abs=1e-4)


@pytest.fixture(scope="module")
def scan(petrinja):
    stream, stations, event = petrinja
    return seisdoa.scan(stream, stations, event=event, window=4, band=(0.5, 4), method="cbf")


def test_every_form_of_a_scan_gives_the_same_picks_and_no_catalogue_label(scan, tmp_path):
    found = seisdoa.detect(scan)
    assert list(found)[-5:] == [
        *("array", "array_latitude", "array_longitude", "array_elevation_m", "phase")
    ]
    assert found.label[0] not in ("", "Px")
    for name in ("d.csv", "d.xml"):
        (tmp_path / name).write_bytes(detection_file(found, tmp_path / name))
    for name in ("s.csv", "s.nc"):
        seisdoa.save_scan(scan, name)
    assert _validate("d.xml")
    forms = [scan, found, "d.csv", "d.xml", "s.csv", "s.nc", read_events("d.xml")[0]]
    row = found.iloc[0]
    for form in forms:
        (pick, *_), warnings = read_picks(form)
        assert position(pick) == CENTRE and not warnings
        assert equal(
            pick,
            *("GERES", *position(pick), row.onset.timestamp(), row.onset_error_s),
            *(row.back_azimuth_deg, row.back_azimuth_error_deg),
            *(row.slowness_s_km, row.slowness_error_s_km, "Px"),
        )
        assert pick.synthetic or form == "d.csv"
    assert len(read_picks([*forms, "*"])[0]) == len(found)
    assert read_picks(found[:0]) == ([], [])
    (tmp_path / "none.csv").write_bytes(detection_file(found[:0], tmp_path / "none.csv"))
    assert read_picks(["none.csv", seisdoa.to_quakeml(found[:0])]) == ([], [])


def test_a_hint_counts_once_it_is_edited_and_earlier_picks_lose_their_label(scan):
    event = seisdoa.to_quakeml(seisdoa.detect(scan))[0]
    event.picks[0].phase_hint = "Pb"
    assert read_picks(event)[0][0].phase == "Pb"
    del event.picks[0].extra
    (pick,), _ = read_picks(event, "geres")
    assert (pick.array, pick.phase, pick.synthetic) == ("GERES", "", True)
    assert position(pick) == CENTRE


@pytest.mark.parametrize("release", ["version_1", "version_1_second_release"])
def test_a_stored_scan_is_placed_by_its_channels(release):
    path = ROOT / "tests/results" / release / "scan.nc"
    assert seisdoa.detect(seisdoa.load_scan(path)).array_latitude.isna().all()
    with pytest.raises(seisdoa.InputError, match=r"scan.nc, detection 1: GERES has no position"):
        read_picks(path)
    picks, _ = read_picks([path, path.with_suffix(".csv")], [triangle("t.csv", 10), "geres"])
    codes = [channel.split(".")[1] for channel in seisdoa.load_scan(path).channel.values]
    centre = tuple(SITES.set_index("station").loc[codes].mean())
    assert [position(pick) for pick in picks] == [pytest.approx(centre, abs=1e-4)]
    with pytest.raises(seisdoa.InputError, match=r"no single position for GR\.GE"):
        read_picks(path, "t.csv")
    shutil.copy(path.with_suffix(".csv"), "alone.csv")
    with pytest.raises(seisdoa.InputError, match="table of a scan"):
        read_picks("alone.csv", "geres")


def test_a_scan_in_local_coordinates_has_no_position(petrinja, tmp_path):
    local = pandas.DataFrame(
        {
            "station": SITES.station,
            "east_m": (SITES.longitude - 13.7) * 73e3,
            "north_m": (SITES.latitude - 48.84) * 111e3,
        }
    )
    seisdoa.scan(petrinja[0], local, window=4, band=(0.5, 4), method="cbf", out="s.csv")
    json.loads((tmp_path / "s.csv.json").read_text(), parse_constant=pytest.fail)
    assert seisdoa.detect(seisdoa.load_scan("s.csv")).array_longitude.isna().all()
    with pytest.raises(seisdoa.InputError, match="no latitude and longitude"):
        read_picks("s.csv", local)


def test_a_detection_of_the_first_release_is_timed_by_its_first_window():
    text = "start,end,peak_time,back_azimuth_deg,slowness_s_km,windows,label\n"
    text += f"{TIME},2020-01-02T03:04:13.5Z,{TIME},,0.02,3,PKP"
    (pick,), warnings = read_picks(write("old.csv", text), "geres")
    assert equal(pick, "GERES", *position(pick), ONSET + 2, 2, NAN, NAN, 0.02, NAN, "")
    assert position(pick) == CENTRE and "no onsets" in warnings[0] and "centre of" in warnings[1]


@pytest.mark.parametrize(
    "text",
    [
        "sta,lat,lon,time,baz,Slowness (s/°),slowness_err,phase\n"
        f"A,60.5,350,{TIME},7,13.89937,1.11195,Pn",
        "Picks\n\nArray;Array lat;Array lon;Date;Pick time;Back-azimuth (°);Trace velocity (m/s);"
        "velocity_error;Phase\nA;60,5;-10;02.01.2020;03:04:05,5;7;8000;640;Pn",
        "station\tlatitude\tlongitude\tonset\ttime\tbackazimuth\tslow\tslow_sigma\tphase\torigin_time\n"
        f"\tdeg\tdeg\t\tUTC\tdeg\ts/deg\t\t\t\nA\t60.5N\t10W\temergent\t{ONSET}\t7\t13.89937\t1.11195"
        "\tPn\t2020-01-01T00:00",
    ],
)
def test_tables_as_people_write_them(text):
    (pick,), warnings = read_picks(write("p.csv", text))
    assert equal(pick, "A", 60.5, -10, NAN, ONSET, NAN, 7, NAN, 0.125, 0.01, "Pn") and not warnings


def test_a_workbook_and_a_typed_table():
    table = pandas.DataFrame({"sta": ["A", "A"], "lat": [1, None], "lon": [2, None]})
    table["time"] = pandas.to_datetime(["2020-01-02 03:04:05.5", "2020-01-03 00:00:00.0"])
    table["azimuth"] = 30
    table.to_excel("p.xlsx", index=False)
    for source in (table, "p.xlsx"):
        (first, second), (warning,) = read_picks(source)
        assert equal(first, "A", 1, 2, NAN, ONSET, NAN, NAN) and "'azimuth' went unused" in warning
        assert equal(second, "A", 1, 2, NAN, UTCDateTime(2020, 1, 3).timestamp)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\nA,1,2,noon,1,2,0.1", "line 2: 'noon' is not a time"),
        (f"{HEADER}\nA,1,2,,1,2,0.1", "line 2: the onset is empty"),
        (f"{HEADER}\nA,1,2,2020-01-02,1,2,0.1", "line 2: the onset has no time of day"),
        (f"{HEADER}\nA,91,2,{TIME},1,2,0.1", "line 2: latitude '91'"),
        (f"{HEADER}\nA,1,,{TIME},1,2,0.1", "line 2: longitude is empty"),
        (f"{HEADER}\nA,1,2,{TIME},-1,2,0.1", "line 2: onset_error_s -1 is negative"),
        (f"{HEADER}\nA,1,2,{TIME},1,361,0.1", "line 2: back_azimuth_deg 361 is not within"),
        (f"{HEADER}\nA,1,2,{TIME},1,2,-0.1", "line 2: slowness '-0.1' is negative"),
        (f"{HEADER}\nA,,,{TIME},1,2,0.1", "line 2: A has no position"),
        (f"sta,event_lat,event_lon,time\nA,1,2,{TIME}", "line 2: A has no position"),
        (f"sta,lat,lon,time,slowness\nA,1,2,{TIME},8.5", "line 2: .* may be in s/deg"),
        (f"sta,lat,lon,origin_time\nA,1,2,{TIME}", "no header row"),
        (f"time,latitude,longitude,depth,place\n{TIME},1,2,3,Here", "lists events"),
        ("<FDSNStationXML/>", "not QuakeML"),
        ("<quakeml><eventParameters>", "cut short"),
        ("<quakeml><eventParameters><event/></eventParameters></quakeml>", "no picks"),
    ],
)
def test_bad_input_is_named(text, message):
    with pytest.raises(seisdoa.InputError, match=f"bad.csv.*{message}"):
        read_picks(write("bad.csv", text))


def test_quakeml_from_elsewhere():
    def pick(station, late_s, **more):
        code = quakeml.WaveformStreamID("XX", station)
        return quakeml.Pick(time=UTCDateTime(TIME) + late_s, waveform_id=code, **more)

    errors = {"lower_uncertainty": 0.96, "upper_uncertainty": 2.96, "confidence_level": 95}
    picks = [
        pick("S0", 0, phase_hint="P", time_errors=errors, horizontal_slowness=11.1195),
        pick("S1", 1),
        pick("S1", 2, phase_hint="S", evaluation_status="rejected"),
        pick("S1", 3, phase_hint="IAML"),
        pick("S1", 4),
    ]
    event = quakeml.Event(
        picks=picks,
        origins=[
            quakeml.Origin(arrivals=[quakeml.Arrival(pick_id=picks[1].resource_id, phase="Sg")])
        ],
        amplitudes=[quakeml.Amplitude(pick_id=picks[n].resource_id) for n in (0, 4)],
    )
    quakeml.Catalog([event, event]).write("p.xml", format="QUAKEML")
    (first, second), _ = read_picks("p.xml", triangle("t.csv", 10))
    assert equal(first, "S0", 10, 20, NAN, ONSET, 1, NAN, NAN, 0.1, NAN, "P")
    assert equal(second, "S1", 10.01, 20.01, NAN, ONSET + 1, NAN, NAN, NAN, NAN, NAN, "Sg")
    picks[1].waveform_id.station_code = "S11"
    with pytest.raises(seisdoa.InputError, match=r"pick 2 .*XX\.S11 has no position.* is S1\."):
        read_picks(event, "t.csv")


def test_files_are_paired_by_name_or_in_order_or_refused():
    north, south = triangle("north.csv", 50), triangle("south.csv", -50)

    def latitudes(names, stations):
        picks, warnings = read_picks([write(name, NAMELESS) for name in names], stations)
        assert "centre of" in warnings[0]
        return [(pick.array, round(pick.latitude)) for pick in picks]

    expected = [("south", -50), ("north", 50)]
    assert latitudes(["south-1.csv", "d_north.csv"], [north, south]) == expected
    assert latitudes(["a.csv", "b.csv"], [south, north]) == expected
    assert latitudes(["a.csv"], north) == expected[1:]
    for names, stations in (
        (["a.csv"], [north, south]),
        (["south-1.csv", "b.csv"], [north, south]),
        (["south-1.csv", "d_north.csv"], north),
    ):
        with pytest.raises(seisdoa.InputError, match="cannot be paired"):
            latitudes(names, stations)
    with pytest.raises(seisdoa.InputError, match="S1 has different positions"):
        read_picks(write("p.csv", f"sta,time\nS1,{TIME}"), [north, south])
    with pytest.raises(seisdoa.InputError, match="too far apart"):
        read_picks("a.csv", write("wide.csv", "station,lat,lon\nA,0,0\nB,10,0\nC,0,10"))


def test_a_station_that_moved_has_the_position_of_its_time():
    stations = "station,lat,lon,start,end\nA,1,2,2000-01-01,2010-01-01\nA,3,4,2010-01-01,"
    (pick,), _ = read_picks(write("p.csv", f"sta,time\na,{TIME}"), write("s.csv", stations))
    assert position(pick)[:2] == (3, 4)


def test_one_name_in_two_places_is_two_arrays():
    rows = [f"A,{latitude},2,{TIME},1,2,0.1" for latitude in (1, 5, 1.001)]
    picks, warnings = read_picks(write("p.csv", "\n".join([HEADER, *rows])))
    assert [pick.array for pick in picks] == ["A", "A-2"] and "line 3" in warnings[0]


@pytest.mark.parametrize(
    ("codes", "stations", "name"),
    [
        ("NO.ARA0 NO.ARB1", "data/stations.csv", "ARCES"),
        ("XX.ARA0 XX.ARB1", None, "AR"),
        ("XX.A1 XX.B1", ["geres"], "GERES"),
        ("XX.S01 XX.S02", "quarry/stations.csv", "quarry"),
        ("XX.S01 XX.S02", None, "S01"),
    ],
)
def test_array_names(codes, stations, name):
    assert array_name([f"{code}..SHZ" for code in codes.split()], stations) == name


def test_published_picks(recordings):
    for path in (recordings / "picks").glob("*.csv"):
        table = pandas.read_csv(path).sort_values("onset", kind="stable")
        picks, warnings = read_picks(path)
        assert not warnings
        for pick, row in zip(picks, table.itertuples(index=False), strict=True):
            assert equal(pick, *row[:4], UTCDateTime(row.onset).timestamp, *row[6:], row.phase)
