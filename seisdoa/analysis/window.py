"""The analysis of one window: check the sensors, run each method, and diagnose the answer."""

from dataclasses import dataclass, replace

import numpy as np

from seisdoa.analysis.arrivals import MethodArrivals, find_arrivals
from seisdoa.analysis.diagnostics import diagnose
from seisdoa.analysis.sensor_checks import faulty_sensors
from seisdoa.analysis.separation import separate
from seisdoa.analysis.snapshots import follow_wave
from seisdoa.estimators.cbf import beam_power
from seisdoa.faults import Fault
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.projection import Layout
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.notes import Notes
from seisdoa.numeric import Array
from seisdoa.options import Options
from seisdoa.planning.metadata import layout_of
from seisdoa.planning.search import coarse_plane, looks_for
from seisdoa.planning.sites import warn_of_geometry
from seisdoa.prepare.reading import RawChannels
from seisdoa.prepare.record import Record

_NARROW_RATIO = 3  # of the corners: a narrower band cannot tell a clock error from a reversal
_FEW_BINS = 60  # a longer window would make the check over two octaves slow
_USABLE_RATE = 0.4  # of the sampling rate: the anti-alias filter takes over above


@dataclass(frozen=True, eq=False)
class Analysis:
    """Each method's arrivals, the first method's waveforms, and the beam's power at each look."""

    record: Record
    layout: Layout
    looks: Looks
    found: dict[str, MethodArrivals]
    beam: Array
    waveforms: Array

    @property
    def main(self) -> MethodArrivals:
        return next(iter(self.found.values()))


def analyse(channels: RawChannels, options: Options, notes: Notes) -> Analysis:
    record, pressure = channels.record(options.band_hz, notes), channels.plan.array.pressure
    if options.checks and (faults := _faults(channels, record, options)):
        for sensor, fault in faults.items():
            notes.drop(record.channels[sensor], fault)
        record = record.of_sensors(~np.isin(np.arange(len(record.channels)), list(faults)))
    sensors = {channel: channels.sensors[channel] for channel in record.channels}
    layout = layout_of(list(sensors.values()))
    warn_of_geometry(sensors, layout, notes)

    looks = looks_for(options, layout, pressure, len(record.bins))
    steering = PlaneWaves(layout.positions_km, record.frequencies_hz, looks)
    window = follow_wave(record, steering)
    found = {m: find_arrivals(window, m, options, layout.aperture_km) for m in options.method}
    main, beam = found[options.method[0]], beam_power(window.snapshots, steering)
    plane = coarse_plane(options, layout, pressure)
    notes.warn(*diagnose(window, main, beam, plane, record.length / record.rate_hz))
    notes.warn(*(message for method in found.values() for message in method.warnings))
    waveforms = separate(record, steering.delays_s(main.points))
    return Analysis(record, layout, looks, found, beam, waveforms)


def _faults(channels: RawChannels, record: Record, options: Options) -> dict[int, Fault] | None:
    """The sensors are judged over two octaves if the wave is clear there, and else in the band.

    In a narrow band, a clock that is out by a whole period looks right, and one that is out by
    half looks reversed.
    """

    def faults_in(record: Record) -> dict[int, Fault] | None:
        layout, pressure = channels.layout, channels.plan.array.pressure
        plane = coarse_plane(replace(options, band=record.band_hz), layout, pressure)
        steering = PlaneWaves(layout.positions_km, record.frequencies_hz, plane)
        return faulty_sensors(record.spectra(), steering)

    low, high = record.band_hz
    if high < _NARROW_RATIO * low and len(record.bins) <= _FEW_BINS:
        wide = ((low + high) / 4, max(high, min(low + high, _USABLE_RATE * record.rate_hz)))
        if (faults := faults_in(channels.record(wide, Notes()))) is not None:
            return faults
    return faults_in(record)
