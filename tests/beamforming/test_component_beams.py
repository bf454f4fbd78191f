"""Beams and vespagrams of three components and of near sources, against planted waves and ObsPy."""

import numpy as np
import obspy
import pytest
import xarray
from obspy.signal.filter import bandpass
from obspy.signal.rotate import rotate2zne, rotate_ne_rt

import seisdoa
from seisdoa import plots
from seisdoa.beamforming import beamformer
from seisdoa.plots import style
from seisdoa.simulation import wave_train
from tests.support import polarised, waves
from tests.support.polarised import UVW, ZNE, Wave, records, z12
from tests.support.waves import START

RING = waves.ring_km(9)
MIXED = [ZNE, z12(37), UVW, z12(200) | {"Z": (0, 90)}, ZNE, z12(305), UVW, z12(111), ZNE]
STEER = {"back_azimuth": 70, "slowness": 0.2, "components": "three", "checks": False}
WINDOW = {"start": START + 28, "duration": 12, "band": (0.5, 4), "max_slowness": 0.4}
STACKS = ["linear", "nth-root", "phase-weighted", "noise-weighted"]
P_AND_SH = [Wave("P", 70, 0.2, 30), Wave("SH", 70, 0.2, amplitude=0.7, seed=1)]


def misses(beams, amplitudes=(0.866, 0.5, 0.7), seeds=(0, 0, 1)):
    """The largest difference of each beam from its planted pulse, over the peak of a unit pulse."""
    times = beams[0].times(reftime=START) - 30
    pulses = [wave_train(times, seed=seed) for seed in seeds]
    if band := beams[0].stats.get("band_hz"):
        pulses = [bandpass(pulse, *band, df=40, zerophase=True) for pulse in pulses]
    return np.array(
        [
            np.abs(trace.data - amplitude * pulse).max() / np.abs(pulse).max()
            for trace, amplitude, pulse in zip(beams, amplitudes, pulses, strict=True)
        ]
    )


def rms(beams):
    return np.array([trace.data.std() for trace in beams])


@pytest.mark.parametrize("stack", STACKS)
def test_every_stack_gives_the_planted_ground_motion(stack):
    beams = seisdoa.beam(*records(RING, P_AND_SH, MIXED, 0.002), **STEER, stack=stack)
    assert [trace.id for trace in beams] == ["XX.BEAM..SHZ", "XX.BEAM..SHR", "XX.BEAM..SHT"]
    assert misses(beams).max() < 0.02


def test_the_beams_equal_obspys_rotation_with_a_delay_and_sum():
    # A wave from the east is delayed by a whole number of samples at each of these sites.
    positions = np.array([[e, n, 0] for e in (-0.5, 0, 0.5) for n in (-0.4, 0, 0.4)])
    stream, stations = records(positions, [Wave("Rayleigh", 90, 0.2, 0.7)], MIXED, noise=0.3)
    expected = np.zeros((3, 2800))
    for site, (instrument, position) in enumerate(zip(MIXED, positions, strict=True)):
        channels = zip(stream[3 * site : 3 * site + 3], instrument.values(), strict=True)
        columns = [(t.data - np.median(t.data), *angles) for t, angles in channels]
        up, north, east = rotate2zne(*(value for column in columns for value in column))
        motion = [up, *rotate_ne_rt(north, east, 90)]
        expected += np.roll(motion, round(position[0] * 0.2 * 40), axis=1) / 9
    beams = seisdoa.beam(stream, stations, **STEER | {"back_azimuth": 90})
    np.testing.assert_allclose(np.array(beams)[:, 50:-50], expected[:, 50:-50], atol=0.002)


@pytest.mark.parametrize("stack", STACKS)
def test_incomplete_sites_and_gaps_keep_the_amplitudes(stack, monkeypatch):
    monkeypatch.setattr(beamformer, "CHUNK_SAMPLES", 1)
    vertical, north, east = ({letter: angles} for letter, angles in ZNE.items())
    instruments = [vertical, vertical | north, north | east, *MIXED[3:]]
    stream, stations = records(RING, P_AND_SH, instruments, 0.002, seconds=120)
    for station, channel in (("S005", "SH1"), ("S006", "SHV")):
        (trace,) = stream.select(station=station, channel=channel)
        stream.remove(trace).extend([trace.slice(None, START + 31), trace.slice(START + 33)])
    beams = seisdoa.beam(stream, stations, **STEER, stack=stack)
    # The instantaneous phase of a trace is distorted next to its gap.
    assert misses(beams).max() < (0.08 if stack == "phase-weighted" else 0.03)
    assert list(beams[0].stats.channels.dropped) == ["XX.S001..SHN"]


def test_without_verticals_there_are_two_beams_and_a_warning():
    stream, stations = records(RING, P_AND_SH, {"N": (0, 0), "E": (90, 0)}, 0.002)
    beams = seisdoa.beam(stream, stations, **STEER, stack="noise-weighted")
    assert misses(beams, (0.5, 0.7), (0, 1)).max() < 0.02
    assert "No site records the vertical" in " ".join(beams[0].stats.warnings)


def test_sites_with_one_horizontal_each_are_refused():
    instruments = [{"Z": (0, -90), "1": (40 * site + 10, 0)} for site in range(9)]
    with pytest.raises(seisdoa.InputError, match=r"both horizontals.*cannot be rotated"):
        seisdoa.beam(*records(RING, P_AND_SH, instruments), **STEER)


def test_noise_weighting_suppresses_a_steady_transverse_wave():
    stream, stations = records(RING, [], MIXED, 0.02, seconds=200)
    noise = np.fft.rfft(np.random.default_rng(5).normal(size=8000))
    for trace, row in zip(stream, stations.itertuples(), strict=True):
        delay_s = waves.delays_s(RING, 100, 0.3)[int(row.station[1:])]
        shifted = noise * np.exp(-2j * np.pi * np.fft.rfftfreq(8000, 1 / 40) * delay_s)
        gain = polarised.axis(row.azimuth, row.dip) @ polarised.axis(10, 0)
        trace.data += gain * np.fft.irfft(shifted)
    linear, weighted = (
        rms(seisdoa.beam(stream, stations, **STEER, band=(1, 3), stack=stack))
        for stack in ("linear", "noise-weighted")
    )
    assert weighted[2] < linear[2] / 4


@pytest.mark.parametrize(("wave", "back_azimuth"), [("rayleigh", 310), ("love", 200)])
def test_the_wave_option_chooses_what_is_steered_to(wave, back_azimuth):
    planted = [Wave("Rayleigh", 310, 0.3, 0.7), Wave("SH", 200, 0.25, amplitude=0.6, seed=1)]
    beams = seisdoa.beam(*records(RING, planted, MIXED), wave=wave, **WINDOW)
    assert len(beams) == 3
    assert beams[0].stats.back_azimuth_deg == pytest.approx(back_azimuth, abs=1)


def test_a_love_beam_does_not_take_the_slowness_of_the_events_p_wave():
    stream, stations = records(RING, [Wave("SH", 0, 0.27)], MIXED)
    origin = obspy.core.event.Origin(time=START - 10, latitude=49, longitude=13, depth=5000)
    event = obspy.core.event.Event(origins=[origin])
    beams = seisdoa.beam(stream, stations, event=event, wave="love", band=(1, 3), max_slowness=0.4)
    assert beams[0].stats.slowness_s_km == pytest.approx(0.27, abs=0.005)


def test_a_gain_error_is_repaired_on_its_own_channel():
    stream, stations = records(RING, P_AND_SH, MIXED, 0.002)
    stream.select(id="XX.S004..SHE")[0].data *= 50
    beams = seisdoa.beam(stream, stations, components="three", **WINDOW)
    repaired = beams[0].stats.channels.repaired
    assert [channel for channel in repaired if "rescaled" in repaired[channel]] == ["XX.S004..SHE"]
    assert misses(beams).max() < 0.1


def test_at_zero_slowness_the_rotation_still_needs_a_back_azimuth():
    options = {"components": "three", "slowness": 0, **WINDOW}
    beams = seisdoa.beam(*records(RING, [Wave("P", 70, 0.05, 30)]), **options)
    assert beams[0].stats.back_azimuth_deg == pytest.approx(70, abs=2)
    with pytest.raises(seisdoa.InputError, match="radial direction is unknown"):
        seisdoa.beam(*records(RING, [Wave("P", 70, 0)], seed=3), **options)


def test_a_near_source_is_aligned_and_rotated_site_by_site():
    stream, stations = records(RING, [Wave("P", 70, 0.25, 60, distance_km=3)], MIXED, 0.002)
    curved = seisdoa.beam(stream, stations, components="three", **WINDOW)
    assert curved[0].stats.distance_km == pytest.approx(3, rel=0.03)
    # ObsPy's filter differs from ours by 6% of these pulses. Plane delays would miss by 35%.
    assert (misses(curved, (0.5, 0.866, 0), (0, 0, 0)) < [0.04, 0.07, 0.003]).all()


def test_the_wavefront_option_of_a_vertical_beam():
    stream, stations = records(RING, [Wave("P", 70, 0.25, distance_km=3)], {"Z": (0, -90)}, 0.002)
    longitude, latitude, _ = waves.WGS84.fwd(13, 48, 70, 3000)
    known = {"source": (latitude, longitude), "slowness": 0.25, "checks": False}
    for options, is_curved in [
        (WINDOW, True),
        (WINDOW | {"wavefront": "plane"}, False),
        (known | {"wavefront": "curved"}, True),
        (known, False),
    ]:
        trace = seisdoa.beam(stream, stations, **options)
        assert ("distance_km" in trace.stats) == is_curved
        assert (misses([trace], [1], [0]) < 0.08) == is_curved
    with pytest.raises(seisdoa.InputError, match="needs the distance"):
        seisdoa.beam(stream, stations, back_azimuth=70, wavefront="curved")


def test_the_command_writes_one_miniseed_file_or_three_sac_files(cli, tmp_path):
    stream, stations = records(RING, P_AND_SH, MIXED, 0.002)
    stream.write(tmp_path / "in.mseed")
    stations.to_csv(tmp_path / "in.csv", index=False)
    given = [tmp_path / "in.mseed", "--stations", tmp_path / "in.csv", "--components", "three"]
    given += ["--back-azimuth", 70, "--slowness", 0.2, "--no-checks"]
    for name in ("beam.mseed", "beam.sac"):
        run = cli("beam", *given, "--out", tmp_path / name)
    assert "SHZ, SHR, SHT of 27 channels" in run.out and "beam.T.sac" in run.err
    sac = [obspy.read(tmp_path / f"beam.{letter}.sac")[0] for letter in "ZRT"]
    assert [(t.stats.sac.cmpaz, t.stats.sac.cmpinc) for t in sac] == [(0, 0), (250, 90), (340, 90)]
    assert max(misses(sac).max(), misses(obspy.read(tmp_path / "beam.mseed")).max()) < 0.02


def test_a_shortened_code_keeps_the_letter_of_its_component(tmp_path):
    stream, stations = records(RING, P_AND_SH)
    for trace in stream:
        trace.stats.channel = "X" + trace.stats.channel
    stations["channel"] = "X" + stations["channel"]
    seisdoa.beam(stream, stations, **STEER, out=tmp_path / "beam.mseed")
    assert [t.stats.channel for t in obspy.read(tmp_path / "beam.mseed")] == ["XSZ", "XSR", "XST"]


@pytest.mark.parametrize("stack", STACKS)
def test_a_vespagram_separates_the_waves_by_component(stack):
    planted = [Wave("P", 70, 0.12, 30), Wave("SH", 70, 0.3, seed=1)]
    sweep = {"back_azimuth": 70, "max_slowness": 0.36, "slowness_step": 0.06, "band": (0.5, 4)}
    beams = seisdoa.vespagram(
        *records(RING, planted, MIXED), components="three", stack=stack, checks=False, **sweep
    )
    assert beams.dims == ("component", "slowness_s_km", "time")
    peaks = (beams**2).sum("time").idxmax("slowness_s_km")
    assert peaks.to_series().to_dict() == {"Z": 0.12, "R": 0.12, "T": 0.3}


def test_the_rotation_follows_a_swept_back_azimuth(tmp_path):
    # Delays are negligible at this slowness, so only the rotation varies from row to row.
    stream, stations = records(RING, [Wave("SH", 70, 1e-4)], MIXED, 0.002)
    options = {"slowness": 1e-4, "start": START + 28, "duration": 12, "checks": False}
    beams = seisdoa.vespagram(stream, stations, **options, wave="sh", out=tmp_path / "v.nc")
    pulse = wave_train(np.arange(480) / 40 - 2)
    turn = np.radians(beams.back_azimuth_deg - 70)
    np.testing.assert_allclose(
        beams.values @ pulse / (pulse @ pulse), [0 * turn, np.sin(turn), np.cos(turn)], atol=0.01
    )
    xarray.testing.assert_identical(xarray.load_dataarray(tmp_path / "v.nc"), beams)

    panels = plots.plot_vespagram(beams, style.new_figure((8, 8), False).add_subplot())
    assert [panel.texts[0].get_text()[-2] for panel in panels] == list("ZRT")
    peaks = [panel.collections[0].get_array().max() for panel in panels]
    np.testing.assert_allclose(peaks, [0, 1, 1], atol=0.02)
    one = plots.plot_vespagram(beams.sel(component="T"), style.new_figure((8, 4), False).gca())
    assert one.texts[0].get_text() == "Transverse (T)"


def test_unknown_azimuths_are_estimated_for_a_beam():
    planted = [polarised.Wave("Rayleigh", 70, 0.3, 0.7)]
    instruments = [polarised.z12(47 * site) for site in range(8)]
    stream, stations = polarised.records(waves.ring_km(8, 0.5), planted, instruments)
    steer = {"back_azimuth": 70, "slowness": 0.3, "components": "three", "checks": False}
    known, unknown = (
        seisdoa.beam(stream, table, **steer, band=(1, 3)).select(component="R")[0]
        for table in (stations, stations.drop(columns="azimuth"))
    )
    assert np.abs(unknown.data - known.data).max() < 0.02 * known.data.max()
    assert any("estimated" in warning for warning in unknown.stats.warnings)
