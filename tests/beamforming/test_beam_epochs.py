"""Beams across changes of metadata and of sampling rate, and the files that hold beams."""

import numpy as np
import obspy
import pytest

import seisdoa
from seisdoa.beamforming import beamformer
from seisdoa.simulation import wave_train
from tests.support import epochs
from tests.support.waves import START

STEER = {"back_azimuth": 200, "slowness": 0.15}


def misfit(trace, band=None):
    """The RMS difference from the second planted wave, over that wave's RMS."""
    wave = trace.copy()
    wave.data = wave_train(trace.times(reftime=START) - 160, band_hz=(1, 4), seed=2)
    if band:
        wave.filter("bandpass", freqmin=band[0], freqmax=band[1], zerophase=True)
    beam, wave = (t.slice(START + 160, START + 166).data for t in (trace, wave))
    return np.std(beam - wave) / np.std(wave)


@pytest.mark.parametrize(
    ("kind", "band"),
    [("polarity", None), ("polarity", (1, 4)), ("gain", None), ("response", (0.7, 6))],
)
@pytest.mark.parametrize("time_s", [110, 162])
def test_a_beam_is_the_planted_wave_across_a_change(kind, band, time_s):
    trace = seisdoa.beam(*epochs.changed(kind, (1, 3, 5), time_s), **STEER, band=band, checks=False)
    assert misfit(trace, band) < 0.15


def test_a_vespagram_follows_sensors_that_move():
    data = epochs.changed("position", (1, 3, 5))
    beams = seisdoa.vespagram(*data, slowness=0.15, band=(1, 4), checks=False)
    for time_s, azimuth in ((60, 70), (160, 200)):
        wave = beams.sel(time=slice((START + time_s - 1).datetime, (START + time_s + 5).datetime))
        assert float((wave**2).sum("time").idxmax()) == pytest.approx(azimuth, abs=2)


def test_a_beam_has_the_rate_of_its_own_time():
    stream, inventory = epochs.with_rates(5, 40), epochs.stations()
    options = STEER | {"checks": False}
    assert seisdoa.beam(stream, inventory, **options, end=START + 100).stats.sampling_rate == 5
    trace = seisdoa.beam(stream, inventory, **options, band=(1, 4))
    assert (trace.stats.sampling_rate, round(trace.stats.starttime - START)) == (40, 110)
    assert misfit(trace, (1, 4)) < 0.15
    assert "Nyquist" in trace.stats.channels["repaired"]["XX.S000..SHZ"]


def test_a_fault_near_the_end_of_a_chunk_is_counted_once(monkeypatch):
    monkeypatch.setattr(beamformer, "CHUNK_SAMPLES", 1)
    stream = epochs.record()
    stream[2].data[2190] = 1e4
    trace = seisdoa.beam(stream, epochs.stations(), **STEER, start=START, duration=110, band=(1, 2))
    assert " in 1 of " in trace.stats.channels["repaired"]["XX.S002..SHZ"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stack": "noise-weighted", "noise": (START + 5, START + 5.01)}, "too little"),
        ({"start": START + 50, "end": START + 40}, "No sample lies between"),
    ],
)
def test_a_stretch_without_a_sample_is_refused(options, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        seisdoa.beam(epochs.record(), epochs.stations(), **STEER, **options, checks=False)


def test_a_sac_beam_holds_its_position_and_steering(tmp_path):
    path = tmp_path / "beam.sac"
    seisdoa.beam(epochs.record(), epochs.stations(), **STEER, band=(1, 4), checks=False, out=path)
    stats = obspy.read(path)[0].stats
    found = [stats.sac[name] for name in ("stla", "stlo", "stel", "baz", "user0", "user1", "user2")]
    assert found == pytest.approx([48, 13, 500, 200, 0.15, 1, 4], abs=1e-4)
    assert (stats.starttime, stats.station) == (START, "BEAM")


def test_a_code_that_a_file_cannot_hold_is_named(tmp_path):
    stream, inventory = epochs.record(), epochs.stations()
    inventory[0].code = "ALPINE"
    for trace in stream:
        trace.stats.network = "ALPINE"
    options = STEER | {"checks": False}
    trace = seisdoa.beam(stream, inventory, **options, out=tmp_path / "beam.mseed")
    assert "ALPINE is cut short to AL" in trace.stats.warnings[-1]
    assert (trace.stats.network, obspy.read(tmp_path / "beam.mseed")[0].id) == (
        "ALPINE",
        "AL.BEAM..SHZ",
    )
    assert not seisdoa.beam(stream, inventory, **options, out=tmp_path / "beam.sac").stats.warnings
