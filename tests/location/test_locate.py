"""Association and location, on planted events and on published picks."""

import numpy as np
import pandas
import pytest
from obspy.taup import TauPyModel

import seisdoa
from seisdoa.location.phases import default_phases, phases_named
from seisdoa.location.travel_tables import TravelTables
from tests.support import bulletins
from tests.support.bulletins import START, detection, miss_km
from tests.support.waves import WGS84

ARRAYS = {"A": (69.5, 25.5), "B": (61.4, 26.1), "C": (60.7, 11.5), "D": (67.6, 33.0), "E": (66, 14)}
EVENT = (65.0, 20.0, 100.0)
DIRECTIONS = ["back_azimuth_deg", "back_azimuth_error_deg", "slowness_s_km", "slowness_error_s_km"]


def picks(names=ARRAYS, phases=("P", "S"), event=EVENT, **more):
    rows = [
        detection(name, ARRAYS[name], phase, event, **more) for name in names for phase in phases
    ]
    return pandas.DataFrame(rows)


def only_event(table, **options):
    (event,) = seisdoa.locate(table, **options).itertuples()
    return event


def phases_of(event):
    return [pick["phase"] for pick in event.picks]


@pytest.mark.parametrize(
    ("name", "taup", "degrees", "depth_km"),
    [
        ("P", ["p", "P", "Pn"], [0.3, 1, 5, 19.5, 23, 60, 95], 0),
        ("P", ["p", "P"], [0.2, 4, 47], 123),
        ("S", ["s", "S", "Sn"], [0.5, 3, 12], 12),
        ("PKPdf", ["PKIKP"], [125, 170], 0),
        ("pP", ["pP"], [40, 80], 300),
    ],
)
def test_the_tables_agree_with_taup(name, taup, degrees, depth_km):
    tables = TravelTables(phases_named(name, default_phases(None)), "ak135")
    zeros = np.zeros(len(degrees), int)
    times_s, slownesses = tables.predict(zeros, 111.195 * np.array(degrees), float(depth_km), zeros)
    rays = [TauPyModel("ak135").get_travel_times(depth_km, each, taup)[0] for each in degrees]
    assert times_s == pytest.approx([ray.time for ray in rays], abs=0.15)
    assert slownesses == pytest.approx([r.ray_param_sec_degree / 111.195 for r in rays], abs=0.002)


def test_several_arrays_name_the_phases_and_find_the_origin():
    event = only_event(picks(phases=("P", "S", "Lg")))
    assert miss_km(event, *EVENT[:2])[0] < 2 and event.major_km < 15 and not event.warnings
    assert sorted(phases_of(event)) == ["Lg"] * 5 + ["Pn"] * 5 + ["Sn"] * 5
    assert abs((event.time.tz_localize(None) - START).total_seconds() - 100) < 0.3
    assert event.depth_fixed


def test_one_array_uses_the_delay_of_s_and_respects_a_given_name():
    table = picks("A")
    assert miss_km(only_event(table), *EVENT[:2])[0] < 10
    as_lg = only_event(table.assign(phase=["Pn", "Lg"]))
    assert phases_of(as_lg) == ["Pn", "Lg"] and miss_km(as_lg, *EVENT[:2])[0] > 100


def test_a_slowness_between_sn_and_lg_draws_a_warning():
    table = picks("A").assign(slowness_s_km=[0.124, 0.245])
    assert "phase name is uncertain" in " ".join(only_event(table).warnings)


def test_the_first_s_wave_of_a_repeating_source_belongs_to_the_p_wave():
    later = [picks("A", ["S"], (*EVENT[:2], 100 + delay_s)) for delay_s in (90, 200)]
    assert miss_km(only_event(pandas.concat([picks("A"), *later])), *EVENT[:2])[0] < 10


def test_one_array_locates_a_teleseism_unless_another_array_missed_it():
    source = (36.0, 70.0, 0.0)
    event = only_event(table := picks("A", ["P"], source))
    assert miss_km(event, *source[:2])[0] < 400 and "one detection" in event.warnings[0]
    events = seisdoa.locate(pandas.concat([table, picks("B", ["S"])]))
    assert events.empty and [p["phase"] for p in events.attrs["unassociated"]] == ["Sx", "P"]


@pytest.mark.parametrize(
    ("place", "delay_s", "is_doubted"),
    [
        ((67.5, 33.0), 200, True),
        ((67.5, 33.0), 1000, False),
        ((65.0, 20.0), 200, False),
    ],
    ids=["among the later phases", "after them", "from another side"],
)
def test_a_nearby_event_soon_after_a_teleseism_is_doubted(place, delay_s, is_doubted):
    teleseism = picks("A", ["P"], (36.0, 70.0, 0.0))  # Its P wave takes nearly 500 s.
    table = pandas.concat([teleseism, picks("A", event=(*place, 500 + delay_s))])
    _, nearby = seisdoa.locate(table).itertuples()
    assert ("later phases" in " ".join(nearby.warnings)) == is_doubted


def test_plain_stations_need_only_times():
    event = only_event(picks().drop(columns=DIRECTIONS))
    assert miss_km(event, *EVENT[:2])[0] < 2 and len(event.picks) == 10


def test_stations_in_a_line_have_two_solutions():
    rows = [detection(f"S{n}", (64 + n, 22), p, EVENT) for n in range(3) for p in ("P", "S")]
    event = only_event(pandas.DataFrame(rows).drop(columns=DIRECTIONS))
    assert abs(event.longitude - 22) == pytest.approx(2, abs=0.1)
    assert "two solutions" in " ".join(event.warnings)


def test_nearly_parallel_bearings_draw_a_warning():
    places = {"A": (60, 19.7), "B": (60, 20.5)}
    table = pandas.DataFrame(
        detection(n, place, "infrasound", EVENT) for n, place in places.items()
    )
    assert "nearly parallel" in " ".join(only_event(table).warnings)


def test_seismic_and_infrasound_picks_join_one_event():
    event = only_event(pandas.concat([picks("AB", ["P"]), picks("CE", ["infrasound"])]))
    assert phases_of(event) == ["Pn", "Pn", "infrasound", "infrasound"]
    assert miss_km(event, *EVENT[:2])[0] < 5


@pytest.mark.parametrize("late_s", [9, 60])
@pytest.mark.parametrize("names", [None, ["Pn", "Sn"] * 5])
def test_a_wild_pick_is_named_and_hardly_moves_the_event(late_s, names):
    table = picks().assign(phase=names)
    table.loc[2, "onset"] += pandas.Timedelta(seconds=late_s)
    event = only_event(table)
    assert miss_km(event, *EVENT[:2])[0] < 3
    assert any(" at B " in warning for warning in event.warnings)


def test_depth_is_free_only_if_the_data_constrain_it():
    deep = picks(depth_km=300.0)
    assert only_event(deep).depth_km == pytest.approx(300, abs=15)
    fixed = only_event(deep, depth=300)
    assert fixed.depth_fixed and fixed.depth_km == 300 and miss_km(fixed, *EVENT[:2])[0] < 3


@pytest.mark.parametrize(("arrays", "depth"), [(1, None), (1, 2), (4, None)])
def test_an_icequake_in_a_uniform_medium(arrays, depth):
    source, rows = (-78.15, -83.9), []
    for number in range(arrays):
        distance_km = 1.5 + 0.4 * number
        longitude, latitude, bearing = WGS84.fwd(*source[::-1], 100 * number, 1000 * distance_km)
        path_km = np.hypot(distance_km, 2)
        rows += [
            {"array": f"G{number}", "array_latitude": latitude, "array_longitude": longitude}
            | {"onset": START + pandas.Timedelta(seconds=path_km / speed), "onset_error_s": 0.005}
            | dict(
                zip(
                    DIRECTIONS,
                    (bearing % 360, 1, distance_km / path_km / speed, 0.003),
                    strict=True,
                )
            )
            for speed in (3.84, 1.95)
        ]
    event = only_event(pandas.DataFrame(rows), velocities=(3.84, 1.95), depth=depth)
    assert miss_km(event, *source)[0] < 0.08 and event.depth_km == pytest.approx(2, abs=0.1)
    assert sorted(set(phases_of(event))) == ["P", "S"]


def test_another_model_changes_the_times():
    ak135, prem = (only_event(picks(), model=model).time for model in ("AK135", "prem"))
    assert 0.5 < abs((prem - ak135).total_seconds()) < 6


@pytest.mark.parametrize(
    ("phase", "options", "cause"),
    [
        ("Banana", {}, "row 1.*'Banana' does not exist in ak135"),
        ("PcP", {"velocities": (6, 3.5)}, "uniform medium"),
        ("", {"model": "mars"}, "neither a TauP model"),
        ("", {"model": "prem", "velocities": (6, 3.5)}, "not both"),
        ("", {"velocities": (3, 6)}, "slower S"),
    ],
)
def test_refusals(phase, options, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        seisdoa.locate(picks().assign(phase=phase), **options)


@pytest.mark.parametrize("network", ["dateline", "pole"])
@pytest.mark.long
def test_overlapping_events_among_false_detections(network):
    detections, truth = bulletins.scene(network, 40)
    grades = bulletins.grade(seisdoa.locate(detections), truth, 900)
    assert min(grades["precision"], grades["recall"]) >= 0.9 and grades["ellipse holds"] >= 0.75


@pytest.mark.parametrize(
    ("name", "dropped", "published", "limit_km"),
    [
        ("dprk-2006", [], (41.3119, 129.0189), 15),
        ("dprk-2006", ["phase"], (41.3119, 129.0189), 30),
        ("scandinavia-1994", [], (67.137, 21.646), 50),
    ],
)
def test_published_picks(recordings, name, dropped, published, limit_km):
    table = pandas.read_csv(recordings / f"picks/{name}.csv").drop(columns=dropped)
    event = only_event(table)
    assert miss_km(event, *published)[0] < limit_km and len(event.picks) == len(table)


@pytest.mark.long
def test_a_real_explosion_from_four_infrasound_arrays(recordings):
    folder, given = recordings / "hrr5-explosion", {"band": (0.5, 2), "window": 12}
    names = ["W220", "N300", "N340", "W420"]
    events = seisdoa.locate(
        [seisdoa.scan(folder / f"{n}.mseed", folder / f"{n}.csv", **given) for n in names]
    )
    (event,) = events.itertuples()
    distance_km, in_ellipses = miss_km(event, 33.5377, -106.334)
    assert distance_km < 25 and in_ellipses < 1 and [p["array"] for p in event.picks] == names
