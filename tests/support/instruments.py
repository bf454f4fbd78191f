"""A plane wave as various instruments record it, and a check that their corrections agree."""

import numpy as np
from obspy.core.inventory import InstrumentSensitivity, Response

import seisdoa
from tests.support import waves

RING = waves.ring_km(6)
ODD = (1, 3, 5)  # Half of the array is too many sensors for the checks to single out.


def ground_velocity(code="SHZ"):
    """Return a wave from 70 degrees of about 10 micrometres per second, and a bare inventory."""
    stream, stations = waves.plane_waves(RING, [(70, 0.15)], noise=0.01), waves.inventory_of(RING)
    for trace, station in zip(stream, stations[0], strict=True):
        trace.data *= 1e-5
        trace.stats.channel = station[0].code = code
    return stream, stations


def apply(trace, transfer):
    """Multiply a trace's spectrum by a function of the Laplace variable."""
    s = 2j * np.pi * np.fft.rfftfreq(len(trace), trace.stats.delta)[1:]
    trace.data = np.fft.irfft(np.fft.rfft(trace.data) * np.append(0, transfer(s)))


def stageless(sensitivity, unit):
    return Response(instrument_sensitivity=InstrumentSensitivity(sensitivity, 1, unit, "COUNTS"))


def seismometer(trace, corner_hz, gain=1e9):
    """Turn ground velocity into counts, and return the response."""
    pole = 2 * np.pi * corner_hz * (-0.7 + 0.7j)

    def shape(s):
        return s**2 / (s - pole) / (s - pole.conjugate())

    a0 = 1 / abs(shape(20j * np.pi))
    apply(trace, lambda s: gain * a0 * shape(s))
    return Response.from_paz(
        [0j, 0j], [pole, pole.conjugate()], gain, 10, "M/S", "COUNTS", 10, normalization_factor=a0
    )


def mixed_seismometers():
    stream, stations = ground_velocity()
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        station[0].response = seismometer(trace, *((2, 3e8) if number in ODD else (0.02, 1e9)))
    return stream, stations


def coherent_estimate(waveforms, stations, sensors=6):
    """Assert that the metadata alone make the channels agree in phase and in amplitude."""
    window = {"start": waves.START + 29, "duration": 6, "band": (1, 3)}
    result = seisdoa.estimate(waveforms, stations, **window, checks=False, sources=1)
    assert waves.off_by(result.arrivals[0], 70) < 0.5
    assert result.arrivals[0].power_fraction > 0.98
    assert len(result.channels.used) == sensors
    return result


def write_sac(folder, stream, stations, header=lambda number: {}):
    for number, (trace, station) in enumerate(zip(stream, stations[0], strict=True)):
        trace.stats.sac = {"stla": station.latitude, "stlo": station.longitude, **header(number)}
        trace.write(str(folder / f"{number}.sac"), "SAC")
    return folder
