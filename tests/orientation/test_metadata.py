"""The directions of three components, from each format of metadata and from a data centre."""

import numpy as np
import pytest
from obspy import read
from obspy.core.inventory import Channel

import seisdoa
from tests.support.polarised import UVW, ZNE, Wave, records, z12
from tests.support.servers import scripted_server
from tests.support.waves import WINDOW, inventory_of, off_by, ring_km

SITES = ring_km(8)
WAVE = Wave("P", 70, 0.12, 30)
MIXED = [
    *(ZNE, z12(125), UVW, z12(290) | {"Z": (0, 90)}, z12(40) | {"2": (310, 0)}),
    *({"Z": (0, -90)}, {"Z": (0, -90), "1": (200, 0)}, {"N": (0, 0), "E": (90, 0)}),
]


def inventory_with(table):
    inventory = inventory_of(SITES)
    for station in inventory[0]:
        place = station.latitude, station.longitude, station.elevation, 0
        station.channels = [
            Channel(
                row.channel,
                "",
                *place,
                None if np.isnan(row.azimuth) else row.azimuth,
                row.dip,
                sample_rate=40,
                start_date="2020-01-01",
            )
            for row in table[table.station == station.code].itertuples()
        ]
    return inventory


def assert_found(result, channels):
    arrival = result.arrivals[0]
    assert len(result.channels.used) == channels and len(result.arrivals) == 1
    assert arrival.wave_type == "P" and off_by(arrival, 70) < 1 and arrival.power_fraction > 0.85


@pytest.mark.parametrize("kind", ["STATIONXML", "STATIONTXT", "CSV", "SAC"])
def test_every_format_orients_every_kind_of_site(kind, tmp_path):
    (waveforms, table), stations = records(SITES, [WAVE], MIXED, 0.02), tmp_path / "stations"
    if kind == "CSV":
        table.to_csv(stations, index=False)
    elif kind == "SAC":
        for trace, row in zip(waveforms, table.itertuples(), strict=True):
            place = {"stla": row.latitude, "stlo": row.longitude, "stel": row.elevation_m}
            trace.stats.sac = place | {"cmpaz": row.azimuth, "cmpinc": row.dip + 90}
            trace.write(str(tmp_path / f"{trace.id}.sac"), format="SAC")
        waveforms, stations = tmp_path, None
    else:
        level = {"level": "channel"} if kind == "STATIONTXT" else {}
        inventory_with(table).write(str(stations), format=kind, **level)
    result = seisdoa.estimate(waveforms, stations, components="three", **WINDOW)
    assert_found(result, len(table))
    assert not result.channels.azimuths_deg and list(result.channels.repaired) == ["XX.S003..SHZ"]


@pytest.fixture
def centre(tmp_path):
    """Serve an array whose azimuths are unknown, and write the file that names it."""
    stream, table = records(SITES, [WAVE], [z12(47 * n) for n in range(len(SITES))], 0.02)
    with scripted_server(stream, inventory_with(table.assign(azimuth=np.nan)), []) as server:
        server.array, server.table = tmp_path / "array.toml", table
        server.array.write_text(f'service = "{server.url}"\nselect = ["XX.S00?.*.?HZ"]')
        yield server


def test_a_named_array_gives_its_horizontals_with_no_further_request(centre):
    assert_found(seisdoa.estimate(None, centre.array, components="three", **WINDOW), 24)
    requests = centre.requests.count("dataselect")
    vertical = seisdoa.estimate(None, centre.array, **WINDOW)
    assert len(vertical.channels.used) == 8 and not vertical.channels.dropped
    assert centre.requests.count("dataselect") == 2 * requests


def test_fetch_saves_horizontals_of_unknown_azimuth(centre, tmp_path):
    files = seisdoa.fetch(tmp_path / "out", centre.array, components="three", **WINDOW)
    assert len(read(files["waveforms"])) == 24
    assert_found(seisdoa.estimate(**files, components="three", **WINDOW), 24)


def test_a_recipe_and_a_scan_fetch_three_components(centre, tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text('stations = "array.toml"\ncomponents = "three"')
    assert_found(seisdoa.run(recipe, **WINDOW), 24)
    scan = seisdoa.scan(None, centre.array, wave="p", window=6, **WINDOW)
    assert abs(scan.back_azimuth_deg[0] - 70) < 2


def test_a_table_of_sites_takes_its_channels_from_several_patterns(centre):
    sites = centre.table[["station", "latitude", "longitude", "elevation_m"]].drop_duplicates()
    select = [f"XX.*..SH{letter}" for letter in "Z12"]
    options = {"select": select, "service": centre.url, "components": "three"}
    assert_found(seisdoa.estimate(None, sites, **options, **WINDOW), 24)
