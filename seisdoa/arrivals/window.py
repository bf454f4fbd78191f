"""One window: measure the noise, check the sensors, run each method, and diagnose."""

from dataclasses import dataclass, replace

import numpy as np

from seisdoa.arrivals.arrivals import Arrival, MethodArrivals
from seisdoa.arrivals.background import Background, dominates
from seisdoa.arrivals.diagnostics import Doubt, diagnose
from seisdoa.arrivals.search import Search
from seisdoa.arrivals.sensor_checks import faulty_sensors
from seisdoa.arrivals.separation import separate
from seisdoa.arrivals.snapshots import follow_wave
from seisdoa.common.errors import InputError
from seisdoa.common.faults import Fault
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.estimators.cbf import beam_power
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.projection import Layout
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.noise.calibration import calibrate
from seisdoa.noise.model import (
    TOO_LITTLE_NOISE,
    NoiseModel,
    mean_powers,
    noise_model,
    quiet_windows,
)
from seisdoa.options import Options
from seisdoa.preprocessing.reading import RawChannels
from seisdoa.preprocessing.record import Record
from seisdoa.selection.bands import USABLE_RATE
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.search import coarse_looks, coarse_plane, looks_for, noise_plane
from seisdoa.selection.sites import warn_of_geometry

_NARROW_RATIO = 3  # of the corners: a narrower band cannot tell a clock error from a reversal
_FEW_BINS = 60  # a longer window would make the check over two octaves slow


NO_NOISE = (
    "There is too little noise before the window to measure, so it was assumed white. The errors "
    "and the false-alarm rate rest on that. Give a longer record, or a quiet stretch with --noise."
)


@dataclass(frozen=True, eq=False)
class Analysis:
    """Each method's arrivals, and for the first its waveforms and the beam's power at each look.

    ``noise`` is the stretch that was measured, and ``steady`` the waves under the arrivals.
    """

    channels: RawChannels
    record: Record
    layout: Layout
    looks: Looks
    found: dict[str, MethodArrivals]
    beam: Array
    waveforms: Array
    noise: Span | None
    steady: tuple[Arrival, ...]
    doubts: tuple[Doubt, ...]

    @property
    def main(self) -> MethodArrivals:
        return next(iter(self.found.values()))


def analyse(channels: RawChannels, options: Options, notes: Notes) -> Analysis:
    record, pressure = channels.record(options.band_hz, notes), channels.plan.array.pressure
    noise = noise_of(channels, record)
    if options.checks and (faults := _faults(channels, record, noise, options)):
        for sensor, fault in faults.items():
            notes.drop(record.channels[sensor], fault)
        record = record.of_sensors(~np.isin(np.arange(len(record.channels)), list(faults)))
        noise = noise_of(channels, record)
    sensors = {channel: channels.sensors[channel] for channel in record.channels}
    layout = layout_of(list(sensors.values()))
    warn_of_geometry(sensors, layout, notes)

    looks = looks_for(options, layout, pressure, len(record.bins))
    plain = follow_wave(record, PlaneWaves(layout.positions_km, record.frequencies_hz, looks))
    background = None
    if noise is not None:
        coarse = plain.steering.over(coarse_looks(options, layout, pressure))
        background = Background(record, plain, *calibrate(noise, coarse), coarse)
    elif options.noise is not None:
        raise InputError(TOO_LITTLE_NOISE)
    search = Search(plain, background, options, layout.aperture_km)
    found = {method: search.arrivals(method) for method in options.method}
    main = found[options.method[0]]
    beam = beam_power(main.window.snapshots, main.window.steering)
    plane = coarse_plane(options, layout, pressure)
    loud = None if noise is None else dominates(plain.spectra, noise)
    doubts = tuple(diagnose(main, beam, plane, record.length / record.rate_hz, loud))
    notes.warn(*(doubt.warning for doubt in doubts))
    notes.warn(*(message for method in found.values() for message in method.warnings))
    if noise is None:
        notes.warn(NO_NOISE)
    waveforms = separate(record, plain.steering.delays_s(main.points))
    span = channels.noise.span if channels.noise and noise else None
    steady = search.steady_under(main, noise_plane(options, layout, pressure))
    return Analysis(channels, record, layout, looks, found, beam, waveforms, span, steady, doubts)


def noise_of(channels: RawChannels, record: Record) -> NoiseModel | None:
    """The noise in a record's band, at its sensors."""
    if channels.noise is None:
        return None
    windows = channels.noise.windows
    frequencies, spectra = channels.noise.spectra(record, channels.sensors)
    positions_km = layout_of([channels.sensors[c] for c in record.channels]).positions_km
    starts = windows.offsets_s / windows.length_s
    quiet = quiet_windows(mean_powers(spectra), starts)
    return noise_model(frequencies, spectra[:, :, quiet], starts[quiet], positions_km)


def _faults(
    channels: RawChannels, record: Record, noise: NoiseModel | None, options: Options
) -> dict[int, Fault] | None:
    """The sensors are judged over two octaves if the wave is clear there, and else in the band.

    In a narrow band, a clock that is out by a whole period looks right, and one that is out by
    half looks reversed.
    """

    def faults_in(record: Record, on_signal: bool) -> dict[int, Fault] | None:
        layout, pressure = channels.layout, channels.plan.array.pressure
        plane = coarse_plane(replace(options, band=record.band_hz), layout, pressure)
        steering = PlaneWaves(layout.positions_km, record.frequencies_hz, plane)
        return faulty_sensors(record.spectra(), steering, on_signal=on_signal)

    def is_signal(record: Record, noise: NoiseModel | None) -> bool:
        return noise is None or noise.is_incoherent or dominates(record.spectra(), noise)

    (low, high), on_signal = record.band_hz, is_signal(record, noise)
    if high < _NARROW_RATIO * low and len(record.bins) <= _FEW_BINS:
        band_hz = ((low + high) / 4, max(high, min(low + high, USABLE_RATE * record.rate_hz)))
        wide = channels.record(band_hz, Notes())
        clear = is_signal(wide, noise_of(channels, wide))
        if (clear or not on_signal) and (faults := faults_in(wide, clear)) is not None:
            return faults
    return faults_in(record, on_signal)
