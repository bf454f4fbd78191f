"""The direction of a channel comes from its metadata first, and then from its code."""

import numpy as np
import pytest

import seisdoa
from tests.support import instruments, waves
from tests.support.instruments import ODD, coherent_estimate


def components(codes, with_wave, angles=None):
    """Return sites at which only one code records the wave. `angles` are (azimuth, dip) pairs."""
    vertical, stations = instruments.ground_velocity()
    stream = vertical[:0]
    for trace, station in zip(vertical, stations[0], strict=True):
        station.channels = [station[0].copy() for _ in codes]
        for number, (channel, code) in enumerate(zip(station, codes, strict=True)):
            channel.code = code
            channel.azimuth, channel.dip = angles[number] if angles else (None, None)
            stream += trace.copy()
            stream[-1].stats.channel = code
            stream[-1].data = trace.data if code == with_wave else trace.data[::-1].copy()
    return stream, stations


def codes_used(result):
    return {channel.rsplit(".", 1)[1] for channel in result.channels.used}


@pytest.mark.parametrize(
    "codes",
    ["EW NS UD", "EW1 NS1 UD1 EW2 NS2 UD2", "E N U", "wE wN wU", "GPX GPY GPZ", "E N V", "HHR HNZ"],
)
def test_the_vertical_of_each_convention(codes):
    vertical = codes.split()[-1]
    result = coherent_estimate(*components(codes.split(), vertical))
    assert codes_used(result) == {vertical} and result.settings["max_slowness"] == 0.4
    assert not any("orient" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("codes", "angles", "vertical", "is_assumed"),
    [
        ("DP1 DP2 DP3", None, "DP3", True),
        ("DP1 DP2 DP3", [(0, -90), (0, 0), (90, 0)], "DP1", False),
        ("EPX EPY EPZ", [(0, -90), (90, 0), (0, 0)], "EPX", False),
        ("SHE SHN SHZ", [(0, 0)] * 3, "SHZ", True),
        ("SHE SHN SHZ", [(0, -90)] * 3, "SHZ", False),
    ],
)
def test_dips_decide_if_they_single_out_one_channel(codes, angles, vertical, is_assumed):
    result = coherent_estimate(*components(codes.split(), vertical, angles))
    assert codes_used(result) == {vertical}
    assert any("orientation" in warning for warning in result.warnings) == is_assumed


def test_a_few_verticals_are_preferred_to_many_horizontals():
    positions_km = waves.ring_km(9)
    stream = waves.plane_waves(positions_km, [(70, 0.15)])
    stations = waves.inventory_of(positions_km)
    for trace, station in zip(stream.copy(), stations[0], strict=True):
        station.channels.append(station[0].copy())
        trace.stats.channel, station[1].code, station[1].dip = "SHN", "SHN", 0
        stream += trace
    result = seisdoa.estimate(stream[:8:2] + stream[9:], stations, **waves.WINDOW)
    assert codes_used(result) == {"SHZ"}


def northward_motion(code, azimuths):
    stream, stations = instruments.ground_velocity(code)
    for trace, station, azimuth in zip(stream, stations[0], azimuths, strict=True):
        station[0].azimuth, station[0].dip = azimuth, 0
        trace.data *= np.cos(np.radians(azimuth))
    return stream, stations


@pytest.mark.parametrize(
    ("code", "azimuths"),
    [("SHN", [0, 180, 359, 183, 2, 178]), ("SH1", [130, 310, 140, 320, 135, 315])],
)
def test_opposed_horizontals_are_flipped(code, azimuths):
    repaired = coherent_estimate(*northward_motion(code, azimuths)).channels.repaired
    assert len(repaired) == 3 and all("azimuth" in reason for reason in repaired.values())


@pytest.mark.parametrize("with_inventory", [False, True])
@pytest.mark.parametrize(("code", "field"), [("SHN", "cmpaz"), ("SHZ", "cmpinc")])
def test_orientations_in_sac_headers(tmp_path, code, field, with_inventory):
    stream, stations = instruments.ground_velocity(code)
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        trace.data, station[0].dip = trace.data * (-1 if number in ODD else 1), None
    instruments.write_sac(tmp_path, stream, stations, lambda number: {field: 180 * (number in ODD)})
    coherent_estimate(tmp_path, stations if with_inventory else None)


def test_horizontals_that_point_elsewhere_are_left_out():
    result = coherent_estimate(*northward_motion("SH1", [10, 100, 12, 188, 250, 9]), sensors=4)
    assert any("orientations" in warning for warning in result.warnings)


def test_unknown_orientations_are_not_combined_silently():
    warnings = coherent_estimate(*components(["SH1"], "SH1")).warnings
    assert any("orientation" in warning and "unknown" in warning for warning in warnings)


def test_a_unit_of_pressure_marks_infrasound():
    stream, stations = instruments.ground_velocity("CH1")
    for station in stations[0]:
        station[0].response = instruments.stageless(1, "Pa")
    assert (
        seisdoa.estimate(stream, stations, **waves.WINDOW | {"band": (0.3, 0.6)}).settings[
            "max_slowness"
        ]
        > 3
    )
