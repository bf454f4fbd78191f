"""What `locate` returns, prints and writes, given a planted bulletin."""

import json

import numpy as np
import obspy
import pandas
import pytest
from obspy.io.quakeml.core import _validate

import seisdoa
from seisdoa.location.bulletin import Bulletin
from seisdoa.workflows import locate as workflow
from seisdoa.workflows.read_picks import read_picks
from tests.support.planted_bulletins import START, moved, planted_event, stray_pick

MINE = (67.8, 20.2)
ODD_NAMES = {"=SUM(A1)": (69.5, 25.5), "Long name <1>": (61, 26), "Long name <2>": (60, 11)}
BULLETIN = Bulletin(
    (
        planted_event(MINE, 10.25),
        planted_event(
            (65, 20), 3000, ODD_NAMES, depth_km=12.5, depth_error_km=3, warnings=("Two solutions.",)
        ),
    ),
    (stray_pick(),),
)


@pytest.fixture
def plant(monkeypatch, tmp_path):
    def plant(bulletin=BULLETIN):
        picks = [item.pick for event in bulletin.events for item in event.picks]
        picks += bulletin.unassociated
        monkeypatch.setattr(workflow, "read_picks", lambda *_: (picks, ["A row was skipped."]))
        monkeypatch.setattr(workflow, "build_bulletin", lambda *_: bulletin)

    monkeypatch.chdir(tmp_path)
    plant()
    return plant


def test_the_json_is_strict_and_names_the_event_of_a_warning(plant, cli):
    outcome = cli("locate", "in.csv", "--json", "--velocities", 6, 3.5)
    content = json.loads(outcome.out, parse_constant=pytest.fail)
    first, second = content["events"]
    assert (content["format_version"], content["synthetic"]) == (1, True)
    assert first["time"] == "2019-01-01T00:00:10.250000Z"
    names = "latitude longitude depth_km major_km minor_km major_azimuth_deg confidence"
    assert [first[name] for name in names.split()] == [*MINE, 0, 40, 10, 60, 0.9]
    assert (first["depth_fixed"], second["depth_fixed"]) == (True, False)
    names = "array phase time_residual_s back_azimuth_residual_deg slowness_residual_s_km"
    assert [first["picks"][0][name] for name in names.split()] == ["NORTH", "Pn", 0.5, 1.5, None]
    (stray,) = content["unassociated"]
    assert (stray["array"], stray["phase"], stray["onset"][11:19]) == ("NORTH", "P", "01:23:20")
    assert content["warnings"][1] == "Event 2 (2019-01-01 00:50:00): Two solutions."
    assert content["settings"]["velocities"] == [6, 3.5]
    assert "A row was skipped." in outcome.err and "Two solutions." in outcome.err


def test_picks_follow_their_rows_and_pandas_does_not_copy_the_rest(plant):
    events = seisdoa.locate("in.csv")
    deep = events[events.depth_km > 0]
    assert set(pandas.DataFrame(deep.picks.iloc[0])["array"]) == set(ODD_NAMES)
    assert deep.attrs["unassociated"] is events.attrs["unassociated"]
    assert pandas.concat([deep, seisdoa.locate("in.csv")]).pick_count.tolist() == [6, 6, 6]


def test_the_csv_files_hold_all_that_the_json_does(plant, cli, tmp_path):
    content = cli("locate", "in.csv", "--json", "--out", "b.csv").json()
    events, picks = pandas.read_csv("b.csv"), pandas.read_csv("b.picks.csv")
    metadata = json.loads((tmp_path / "b.csv.json").read_text())
    assert {*events, "picks"} == set(content["events"][0])
    assert set(picks) == {"event", *content["events"][0]["picks"][0]}
    assert {*metadata, "events", "unassociated"} == set(content)
    assert events.warnings[1] == "Two solutions." and metadata["format_version"] == 1
    assert picks.event.fillna(0).tolist() == [1] * 6 + [2] * 6 + [0]
    assert "'=SUM(A1)" in set(picks["array"])


def test_obspy_validates_and_reads_the_quakeml(plant):
    seisdoa.locate("in.csv", out="b.xml", model="my models/crust 1.npz")
    assert _validate("b.xml", verbose=True)
    first, second = catalogue = obspy.read_events("b.xml")
    origin, planted = second.preferred_origin(), BULLETIN.events[1].picks[0]
    assert "synthetic" in catalogue.description
    assert (origin.time.timestamp, origin.latitude, origin.depth) == (START + 3000, 65, 12500)
    assert first.preferred_origin().depth_type == "operator assigned" != origin.depth_type
    ellipse = origin.origin_uncertainty
    assert (ellipse.max_horizontal_uncertainty, ellipse.min_horizontal_uncertainty) == (4e4, 1e4)
    assert (ellipse.azimuth_max_horizontal_uncertainty, ellipse.confidence_level) == (60, 90)
    arrival = origin.arrivals[0]
    assert (arrival.time_residual, arrival.backazimuth_residual) == (0.5, 1.5)
    assert (arrival.time_weight, arrival.backazimuth_weight) == (0.9, 0.8)
    assert arrival.distance == pytest.approx(obspy.geodetics.kilometer2degrees(planted.distance_km))
    pick = arrival.pick_id.get_referred_object()
    assert pick.horizontal_slowness == pytest.approx(13.9, abs=0.01)
    assert origin.quality.standard_error == pytest.approx(0.5)
    assert len({pick.waveform_id.station_code for pick in second.picks}) == 3


@pytest.mark.parametrize(("out", "holder"), [("b.xml", "b.xml"), ("b.csv", "b.picks.csv")])
def test_the_written_picks_can_be_located_again(plant, out, holder):
    seisdoa.locate("in.csv", out=out)
    picks, _ = read_picks(holder, None)
    planted = {item.pick.back_azimuth_deg for event in BULLETIN.events for item in event.picks}
    assert planted <= {pick.back_azimuth_deg for pick in picks}
    sites = {pick.array: (pick.latitude, pick.longitude) for pick in picks}
    assert ODD_NAMES.items() <= sites.items() and all(pick.synthetic for pick in picks)


def test_nothing_is_overwritten_unasked_and_an_input_never_is(plant, cli, tmp_path):
    arguments = ("locate", "in.csv", "--out", "b.xml", "--out", "b.csv")
    (tmp_path / "b.picks.csv").write_text("mine")
    assert "--overwrite" in cli(*arguments).err and not (tmp_path / "b.xml").exists()
    assert cli(*arguments, "--overwrite").status == 0
    assert cli(*arguments).status == 0  # The same bulletin gives the same files.
    assert "is an input" in cli("locate", "b.picks.csv", "--out", "b.csv", "--overwrite").err
    assert ".csv or a QuakeML" in cli("locate", "in.csv", "--out", "b.txt").err


def test_a_catalogue_is_matched_one_to_one_and_changes_nothing(plant, cli):
    rows = [
        ("rival", "2019-01-01T00:00:15", *moved(MINE, 60, 60)),
        ("along", "2019-01-01T00:00:09", *moved(MINE, 60, 30)),
        ("elsewhere", "2019-01-01T00:50:00", 10, 100),
        ("across", "2019-01-01T00:50:02", *moved((65, 20), 150, 15)),
        ("later", "2019-01-01T00:30:00", *MINE),
        ("next day", "2019-01-02T00:00:00", *MINE),
    ]
    catalogue = pandas.DataFrame(rows, columns=["id", "time", "latitude", "longitude"])
    events, alone = seisdoa.locate("in.csv", event=catalogue), seisdoa.locate("in.csv")
    assert events[alone.columns].equals(alone)
    assert events.catalogue_id.tolist() == ["along", "across"]
    np.testing.assert_allclose(events.catalogue_distance_km, [30, 15])
    np.testing.assert_allclose(events.catalogue_time_difference_s, [1.25, -2])
    assert events.catalogue_inside_ellipse.tolist() == [True, False]
    assert [entry["id"] for entry in events.attrs["not_found"]] == ["rival", "elsewhere", "later"]
    catalogue[:3].to_csv("catalogue.csv", index=False)
    summary = cli("locate", "in.csv", "--event", "catalogue.csv").out
    for text in ("synthetic", "Unassociated picks: 1", "40 x 10", "3 Pn, 3 Sn", "Not found: rival"):
        assert text in summary
    first, second = cli("locate", "in.csv", "--event", "catalogue.csv", "--json").json()["events"]
    assert first["catalogue_inside_ellipse"] is True and second["catalogue_time"] is None


@pytest.mark.parametrize("strays", [(), (stray_pick(),)])
def test_no_event_is_an_answer_in_every_format(plant, cli, tmp_path, strays):
    plant(Bulletin((), strays))
    (tmp_path / "one.csv").write_text("time,latitude,longitude\n2019-01-01T01:20:00,67,20\n")
    files = ("--out", "b.csv", "--out", "b.xml", "--plot", "b.png", "--event", "one.csv")
    outcome = cli("locate", "in.csv", *files)
    assert outcome.status == 0 and "Not found: 1" in outcome.out
    assert pandas.read_csv("b.csv").empty and _validate("b.xml")
    assert len(cli("locate", "in.csv", "--json").json()["unassociated"]) == len(strays)
