"""Channels are combined in one physical quantity, and no response is removed twice."""

import numpy as np
import pytest
from obspy import Stream

import seisdoa
from seisdoa.io.stations.quantities import parse_unit
from tests.support import instruments, waves
from tests.support.instruments import ODD, apply, coherent_estimate, stageless

DECONVOLUTION = {"pre_filt": (0.1, 0.2, 10, 15), "water_level": None}


@pytest.mark.parametrize(
    ("text", "order", "size"),
    [
        ("m/s", 1, 1),
        ("NM", 0, 1e-9),
        ("mm", 0, 1e-3),
        ("µm/s", 1, 1e-6),
        ("M/(SEC**2)", 2, 1),
        ("cm/s/s", 2, 0.01),
        ("m s^-2", 2, 1),
        ("nanometres per second", 1, 1e-9),
        ("M/S - Velocity in Meters Per Second", 1, 1),
        ("gal", 2, 0.01),
        ("hPa", 1, 100),
        ("mbar", 1, 100),
    ],
)
def test_spellings_of_units(text, order, size):
    unit = parse_unit(text)
    assert (unit.order, unit.size) == (order, pytest.approx(size))


@pytest.mark.parametrize("text", ["V", "COUNTS", "rad/s", "M/M", "", None])
def test_other_units_are_not_ground_motion(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    ("unit", "sensitivity", "transfer"),
    [
        ("M/S**2", 4e5, lambda s: 4e5 * s),
        ("nm", 3, lambda s: 3e9 / s),
        ("nm/s", 2, lambda s: 2e9 + 0 * s),
    ],
)
@pytest.mark.parametrize("others_have_stages", [False, True])
def test_units_count_without_response_stages(unit, sensitivity, transfer, others_have_stages):
    stream, stations = instruments.ground_velocity()
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        if number in ODD:
            station[0].response = stageless(sensitivity, unit)
            apply(trace, transfer)
        elif others_have_stages:
            station[0].response = instruments.seismometer(trace, 0.02 if unit == "nm/s" else 2)
        else:
            station[0].response, trace.data = stageless(1e9, "M/S"), 1e9 * trace.data
    repaired = coherent_estimate(stream, stations).channels.repaired
    assert ("to velocity" in repaired.get(stream[1].id, "")) == (unit != "nm/s")


def test_one_instrument_described_in_displacement_and_in_velocity():
    stream, stations = instruments.ground_velocity()
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        response = station[0].response = instruments.seismometer(trace, 1)
        if number in ODD:
            stage, overall = response.response_stages[0], response.instrument_sensitivity
            stage.zeros = [0j] * 3
            stage.normalization_factor /= 20 * np.pi
            stage.input_units = overall.input_units = "NM"
            stage.stage_gain = overall.value = 20 * np.pi
    coherent_estimate(stream, stations)


def remove_poles_and_zeros(trace, stations):
    response = stations.get_response(trace.id, waves.START)
    stage = response.response_stages[0]
    paz = {"poles": stage.poles, "zeros": stage.zeros, "gain": stage.normalization_factor}
    trace.simulate(paz | {"sensitivity": stage.stage_gain}, pre_filt=DECONVOLUTION["pre_filt"])


STEPS = {
    "velocity": lambda trace, inv: trace.remove_response(inv, "VEL", **DECONVOLUTION),
    "acceleration": lambda trace, inv: trace.remove_response(inv, "ACC", **DECONVOLUTION),
    "integrated": lambda trace, inv: STEPS["acceleration"](trace, inv).integrate(),
    "differentiated": lambda trace, inv: trace.differentiate(),
    "sensitivity": lambda trace, inv: trace.remove_sensitivity(inv),
    "simulate": remove_poles_and_zeros,
}


@pytest.mark.parametrize("step", STEPS)
def test_the_processing_history_of_some_channels(step):
    stream, stations = instruments.mixed_seismometers()
    for trace in stream[:3]:
        STEPS[step](trace, stations)
    coherent_estimate(stream, stations)


@pytest.mark.parametrize("step", ["velocity", "sensitivity"])
@pytest.mark.parametrize("place", ["gain", "sensitivity", "A0"])
def test_a_reversal_is_undone_once(step, place):
    stream, stations = instruments.mixed_seismometers()
    for number in ODD:
        response, stream[number].data = stations[0][number][0].response, -stream[number].data
        response.response_stages[0].stage_gain *= -1 if place == "gain" else 1
        response.response_stages[0].normalization_factor *= -1 if place == "A0" else 1
        response.instrument_sensitivity.value *= -1 if place == "sensitivity" else 1
    coherent_estimate(Stream([STEPS[step](trace, stations) for trace in stream]), stations)


@pytest.mark.parametrize("form", ["MSEED", "SAC", "SAC in nm", "stream"])
def test_ground_motion_with_an_inventory_for_counts(tmp_path, form):
    stream, (_, stations) = instruments.ground_velocity()[0], instruments.mixed_seismometers()
    if form == "SAC in nm":
        for trace in stream:
            trace.data *= 1e9
        instruments.write_sac(tmp_path, stream, stations, lambda _: {"idep": 7})
    elif form != "stream":
        stream.write(str(tmp_path / "data"), form)
    result = coherent_estimate(stream if form == "stream" else tmp_path, stations)
    assert any("already" in warning for warning in result.warnings)


def test_whole_counts_are_corrected_whatever_idep_says(tmp_path):
    stream, stations = instruments.mixed_seismometers()
    for trace in stream:
        trace.data = trace.data.round()
    instruments.write_sac(tmp_path, stream, stations, lambda _: {"idep": 7})
    coherent_estimate(tmp_path, stations)


def test_sac_files_of_displacement_velocity_and_acceleration(tmp_path):
    stream, stations = instruments.ground_velocity()
    for number, trace in enumerate(stream):
        apply(trace, lambda s, power=number % 3 - 1: s**power)
    instruments.write_sac(tmp_path, stream, stations, lambda number: {"idep": 6 + number % 3})
    coherent_estimate(tmp_path, None)


@pytest.mark.parametrize("form", ["GSE2", "SAC", "SAC sensitivity"])
def test_calib_and_its_sign(tmp_path, form):
    stream, stations = instruments.ground_velocity()
    for number, trace in enumerate(stream):
        calib = -0.5 if number in ODD else 2.0
        trace.data = np.round(1e9 * trace.data / calib).astype(np.int32)
        trace.stats.calib = 1e9 / calib if form == "SAC sensitivity" else calib
    stream.write(str(tmp_path / "data"), form.split()[0])
    assert "calib" in next(iter(coherent_estimate(tmp_path, stations).channels.repaired.values()))


def test_a_reversal_in_both_calib_and_the_inventory_is_one_reversal():
    stream, stations = instruments.ground_velocity()
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        gain = -1e9 if number in ODD else 2e9
        trace.data, trace.stats.calib = gain * trace.data, -1 if number in ODD else 0.5
        station[0].response = stageless(gain * (-1 if number == 1 else 1), "M/S")
    coherent_estimate(stream, stations)


def test_the_calib_at_the_time_of_the_window_is_used():
    stream, stations = instruments.ground_velocity()
    earlier = stream.copy()
    for trace in earlier:
        trace.stats.starttime -= 3600
    for number in ODD:
        stream[number].data, stream[number].stats.calib = -stream[number].data, -1
    coherent_estimate(earlier + stream, stations)


def test_a_beam_of_mixed_quantities_is_ground_velocity():
    stream, stations = instruments.ground_velocity()
    options = {"band": (1, 3), "back_azimuth": 70, "slowness": 0.15}
    expected = seisdoa.beam(stream, stations, **options).data
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        station[0].response = stageless(*((4e3, "cm/s**2") if number in ODD else (2, "nm/s")))
        apply(trace, lambda s, is_odd=number in ODD: 4e5 * s if is_odd else 2e9 + 0 * s)
    beam = seisdoa.beam(stream, stations, **options).data
    assert np.linalg.norm(beam - expected) < 0.1 * np.linalg.norm(expected)


def test_what_cannot_be_undone_is_named():
    stream, stations = instruments.ground_velocity()
    stream[2].filter("lowpass", freq=8)
    warnings = seisdoa.estimate(stream, stations, **waves.WINDOW).warnings
    assert any("S002" in warning and "other filters" in warning for warning in warnings)


def test_units_in_fdsn_text(tmp_path):
    stream, stations = instruments.ground_velocity()
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        station[0].response = stageless(*((4e5, "M/S**2") if number in ODD else (2, "nm/s")))
        apply(trace, lambda s, is_odd=number in ODD: 4e5 * s if is_odd else 2e9 + 0 * s)
    stations.write(tmp_path / "s.txt", "STATIONTXT")
    coherent_estimate(stream, tmp_path / "s.txt")
