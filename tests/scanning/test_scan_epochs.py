"""Scans across changes of metadata and of sampling rate."""

import json

import numpy as np
import pytest
import xarray

import seisdoa
from seisdoa.scanning import setup
from tests.support import epochs
from tests.support.waves import START

SETTINGS = {"band": (1, 4), "window": 4, "step": 2}


def at(table, time_s):
    return table.sel(time=(START + time_s).datetime)


def assert_both_waves(table, sensors=(7, 7)):
    for time_s, azimuth, count in zip((60, 160), (70, 200), sensors, strict=True):
        row = at(table, time_s)
        assert float(row.back_azimuth_deg) == pytest.approx(azimuth, abs=1.5)
        assert float(row.semblance) > 0.85
        assert int(row.sensors) == int(row.used.sum()) == count


@pytest.mark.parametrize("kind", ["polarity", "gain", "response", "position"])
def test_each_epoch_applies_to_its_own_data(kind):
    table = seisdoa.scan(*epochs.changed(kind, (1, 3, 5)), **SETTINGS, checks=False)
    assert_both_waves(table)
    assert table.sizes["channel"] == 7
    assert "changes, first at 2021-01-01T00:01:50" in table.attrs["choices"]


def test_power_and_onset_are_those_of_an_unchanged_array():
    plain = at(seisdoa.scan(epochs.record(), epochs.stations(), **SETTINGS), 158)
    for kind, sensors in (("gain", range(7)), ("polarity", (0, 2, 4))):
        row = at(seisdoa.scan(*epochs.changed(kind, sensors), **SETTINGS), 158)
        assert float(row.power) == pytest.approx(float(plain.power), rel=0.02)
        assert float(row.onset_s) == pytest.approx(float(plain.onset_s), abs=0.05)


def test_a_sensor_is_used_only_while_it_is_installed():
    inventory = epochs.stations()
    inventory[0][1][0].end_date = START + 110
    inventory[0][2][0].start_date = inventory[0][3][0].start_date = START + 110
    table = seisdoa.scan(epochs.record(), inventory, **SETTINGS)
    assert_both_waves(table, sensors=(5, 6))
    assert "no station metadata" in json.loads(table.channels)["repaired"]["XX.S001..SHZ"]


def test_a_sensor_that_is_laid_on_its_side_or_taken_far_away_is_left_out():
    inventory = epochs.stations()
    epochs.begin_epoch(inventory[0][1], 110, dip=-10, azimuth=90)
    epochs.begin_epoch(inventory[0][2], 110, latitude=50)
    table = seisdoa.scan(epochs.record(), inventory, **SETTINGS)
    assert_both_waves(table, sensors=(7, 5))
    assert "places XX.S002..SHZ 22" in table.warnings


def test_a_channel_with_another_code_takes_over_its_site():
    stream, inventory = epochs.with_rates(40, 100), epochs.stations()
    for trace, station in zip(stream[7:], inventory[0], strict=True):
        trace.stats.channel = "HHZ"
        epochs.begin_epoch(station, 110, code="HHZ", sample_rate=100)
    assert_both_waves(seisdoa.scan(stream, inventory, **SETTINGS))


@pytest.mark.parametrize(
    ("rates_hz", "time_s", "azimuth"), [((40, 5), 60, 70), ((5, 40), 160, 200)]
)
def test_a_slow_rate_spoils_only_its_own_time(rates_hz, time_s, azimuth):
    stream, inventory = epochs.with_rates(*rates_hz), epochs.stations()
    table = seisdoa.scan(stream, inventory, **SETTINGS)
    assert float(at(table, time_s).back_azimuth_deg) == pytest.approx(azimuth, abs=1.5)
    assert int(at(table, 220 - time_s).sensors) == 0
    with pytest.raises(seisdoa.InputError, match="Nyquist"):
        seisdoa.scan(stream, inventory, **SETTINGS, start=START + 210 - time_s, duration=30)


def test_only_the_windows_at_another_rate_are_reported():
    stream = epochs.record()[1:] + epochs.with_rates(40, 20).select(station="S000")
    repaired = json.loads(seisdoa.scan(stream, epochs.stations(), **SETTINGS).channels)["repaired"]
    assert "another rate in 44 of 99 windows" in repaired["XX.S000..SHZ"]


@pytest.mark.parametrize("kind", ["response", "position"])
def test_the_result_depends_neither_on_the_chunks_nor_on_the_start(kind, monkeypatch):
    monkeypatch.setattr(setup, "BATCH_SAMPLES", 20_000)
    data, settings = epochs.changed(kind, (1, 3, 5)), SETTINGS | {"whitening": False}
    whole = seisdoa.scan(*data, **settings)
    xarray.testing.assert_equal(seisdoa.scan(*data, **settings, chunk=1, workers=2), whole)
    later = seisdoa.scan(*data, **settings, start=START + 120).isel(time=slice(17, None))
    for name in ("back_azimuth_deg", "power"):
        np.testing.assert_allclose(later[name], whole[name].sel(time=later.time), rtol=1e-5)
