"""Everything about a scan that is settled before any samples are read."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdoa.common import limits
from seisdoa.common.errors import InputError
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import FEWEST_SENSORS, Notes
from seisdoa.common.times import Span, format_time
from seisdoa.detection.labels import expectations
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.geometry.looks import Ring
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.io.checkpoint import digest, run_identity
from seisdoa.io.events.catalogue import events_during
from seisdoa.io.inputs import Inputs
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.io.waveforms.archive import Archive
from seisdoa.noise.model import TOO_LITTLE_NOISE
from seisdoa.options import Options, parse_options
from seisdoa.options.verbs import Period, ScanOptions
from seisdoa.preprocessing.coverage import Windows
from seisdoa.preprocessing.gains import corrections
from seisdoa.preprocessing.record import band_bins, nominal_rate
from seisdoa.scanning.batch import Bins, prepare_batch
from seisdoa.scanning.job import Band, Job
from seisdoa.scanning.noise import NoisePool
from seisdoa.scanning.schedule import Schedule
from seisdoa.selection.metadata import layout_of
from seisdoa.selection.search import coarse_looks, coarse_plane, looks_for
from seisdoa.selection.sites import (
    SensorArray,
    assemble_array,
    nyquist_fault,
    select_channel_per_site,
    warn_of_geometry,
)
from seisdoa.selection.window import require_a_period

_BATCH_WINDOWS = 256  # enough for matrix products to run at full speed
_BATCH_SAMPLES = 4_000_000
_BATCH_TERMS = 2e10  # windows x steering terms, which take some seconds
_WINDOW_BY_WINDOW = 30  # times that cost, for a method that is not batched
_CHUNK_S, _CHUNK_SAMPLES = 21_600.0, 8_000_000  # which keeps a worker near 200 MB
_CHUNK_CONTEXTS = 6
# A batch's noise comes from this long on each side, within these limits. Microseism changes little
# in that time, and most signals are far shorter.
_CONTEXT_S, _CONTEXT_WINDOWS, _CONTEXT_SAMPLES = 900.0, (128, 2048), 4_000_000
_GIVEN_WINDOWS = 400  # taken from a stretch of noise that was given
_MOST_OF_THE_TIME = 0.9  # of what the site's longest channel covers
_SLOW_CROSSING = 4  # windows that the slowest wave may take to cross before the user is warned


@dataclass(frozen=True)
class ScanPlan:
    """``identity`` is all that the result depends on, and decides whether a run may be resumed."""

    job: Job
    archive: Archive
    notes: Notes
    settings: dict[str, Any]
    identity: dict[str, Any]
    chunk_s: float | None
    samples_per_s: float
    expected: list[dict[str, Any]]

    def chunk_windows(self, workers: int) -> int:
        """Whole batches: many beside the noise read around them, but some for each worker."""
        schedule, context = self.job.schedule, self.job.context
        batch_s = schedule.batch * schedule.step_s
        if self.chunk_s is not None:
            return schedule.batch * max(round(self.chunk_s / batch_s), 1)
        batches = max(
            min(_CHUNK_S, _CHUNK_SAMPLES / self.samples_per_s) / batch_s, _CHUNK_CONTEXTS * context
        )
        return schedule.batch * max(
            math.ceil(min(batches, schedule.count / schedule.batch / workers)), 1
        )


def options_by_band(given: dict[str, Any], scan: ScanOptions) -> list[Options]:
    """The options of an estimate in each of the scan's bands."""
    per_band = [parse_options(given | {"band": b, "duration": None}) for b in scan.band or [None]]
    if len(per_band[0].method) > 1:
        raise InputError("A scan takes one --method.")
    return per_band


def requested_span(scan: Period) -> Span:
    if scan.duration is None:
        return Span.between(scan.start, scan.end)
    if scan.end is not None or scan.start is None:
        raise InputError("--duration goes with --start, in place of --end.")
    return Span(scan.start, scan.start + scan.duration)


def plan_scan(
    inputs: Inputs,
    scan: ScanOptions,
    per_band: list[Options],
    event: Any,
    named: dict[str, Any],
    noise: Span | None = None,
) -> ScanPlan:
    """`named` is how the inputs are to appear in the settings.

    `noise` is a stretch to measure the noise in, if it holds enough. The options' own must.
    """
    archive, options, within, notes = inputs.archive, per_band[0], requested_span(scan), Notes()
    array = assemble_array(inputs, within.start, options.checks, notes, any_epoch=True)
    notes.warn(*archive.warnings)
    sensors = select_continuous_channels(
        array, archive, within, max(o.band_hz[1] for o in per_band), notes
    )
    array = replace(array, sensors=sensors, layout=layout_of(list(sensors.values())))
    warn_of_geometry(sensors, array.layout, notes)
    span = span_with_data(archive, list(sensors), within)
    _warn_of_epochs(inputs, sensors, span, notes)
    rates = [archive.rate_hz(channel) for channel in sensors]
    schedule = _schedule(scan, span, rates, known=bool(archive.rates_hz))
    bands = tuple(_band(o, array, schedule.window_s, notes) for o in per_band)
    schedule = replace(schedule, batch=min(schedule.batch, _affordable_batch(bands, len(sensors))))

    settings = named | options.as_settings()
    if options.band is None:
        settings["frequency"] = options.centre_hz
    if len(bands) > 1:
        settings["band"] = [list(o.band_hz) for o in per_band]
    settings |= {"start": format_time(span.start), "end": format_time(span.end)}
    settings |= {"window": schedule.window_s, "step": schedule.step_s}
    settings["synthetic"] = options.synthetic or archive.synthetic
    positions_km, aperture_km = array.layout.positions_km, array.layout.aperture_km
    metadata = [positions_km.tobytes(), *(band.gains.tobytes() for band in bands), *sensors]
    identity = run_identity(settings, waveforms=archive.fingerprint(), stations=digest(metadata))
    job = Job(digest(identity), schedule, tuple(sensors), positions_km, aperture_km, bands)
    if bands[0].whitens:
        noise = Span(*options.noise) if options.noise else noise
        measured = noise and _given_noise(job, archive, noise)
        if options.noise and not measured:
            raise InputError(TOO_LITTLE_NOISE)
        job = replace(
            job, noise=measured, context=0 if measured else _context(schedule, sum(rates))
        )
    events = events_during(event, options, span)
    expected = expectations(events, array.layout.centre, array.pressure, notes)
    return ScanPlan(job, archive, notes, settings, identity, scan.chunk, sum(rates), expected)


def _affordable_batch(bands: tuple[Band, ...], sensors: int) -> int:
    """So many windows that a batch ends in time for progress to be saved."""
    options = bands[0].options
    batched = bands[0].is_one_beam or (
        ESTIMATORS[options.method[0]].grid_free and not options.sources
    )
    terms = sum(len(band.bins) * sensors * band.looks.size for band in bands)
    return max(int(_BATCH_TERMS / terms / (1 if batched else _WINDOW_BY_WINDOW)), 1)


def _context(schedule: Schedule, samples_per_s: float) -> int:
    windows = np.clip(_CONTEXT_S / schedule.step_s, *_CONTEXT_WINDOWS)
    windows = min(windows, _CONTEXT_SAMPLES / samples_per_s / schedule.step_s)
    return math.ceil(windows / schedule.batch)


def _given_noise(job: Job, archive: Archive, span: Span) -> list[Bins] | None:
    """Each band's bins in the stretch, which is read once and sent to every worker."""
    window_s = job.schedule.window_s
    step_s = max(window_s / 2, span.duration_s / _GIVEN_WINDOWS)
    offsets_s = np.arange(0, max(span.duration_s - window_s, 0) + 1e-6, step_s)
    windows = Windows(span.start, offsets_s, window_s, job.padding_s)
    found = archive.read(job.channels, windows.span.start, windows.span.end)
    batches = prepare_batch([found[channel] for channel in job.channels], windows, job.bands)
    for band, batch in zip(job.bands, batches, strict=True):
        steering = PlaneWaves(job.positions_km, band.bins / window_s, band.coarse)
        everyone = np.ones(len(job.channels), bool)
        if NoisePool([batch.bins], given=True).model(batch.bins.starts, everyone, steering) is None:
            return None
    return [batch.bins for batch in batches]


def _schedule(scan: ScanOptions, span: Span, rates_hz: list[float], known: bool) -> Schedule:
    assert scan.window is not None
    window_s, step_s, slowest_hz = scan.window, scan.step or scan.window / 2, min(rates_hz)
    if known:  # a whole number of samples, so that the bins are exact
        window_s = max(round(window_s * nominal_rate(slowest_hz)), 1) / nominal_rate(slowest_hz)
    limits.require(
        sum(rates_hz) * window_s, limits.WINDOW_SAMPLES, "samples a window", "Shorten --window."
    )
    windows = math.floor((span.duration_s - window_s + 1 / slowest_hz) / step_s + 1e-6) + 1
    if windows < 1:
        raise InputError(
            f"No window of {window_s:g} s fits between {format_time(span.start)} and "
            f"{format_time(span.end)}. Check --start, --end and --window against the data."
        )
    limits.require(windows, limits.SCAN_WINDOWS, "windows", "Narrow --start and --end.")
    batch = np.clip(_BATCH_SAMPLES / sum(rates_hz) / max(window_s, step_s), 1, _BATCH_WINDOWS)
    return Schedule(span.start, window_s, step_s, windows, int(batch))


def select_continuous_channels(
    array: SensorArray, archive: Archive, within: Span, high_hz: float, notes: Notes
) -> dict[str, ChannelEpoch]:
    """As in an estimate, a channel gives way to one that is fast enough and covers the time."""
    faults: dict[str, Fault | None] = {}
    rivals = [channel for site in array.sites if len(site) > 1 for channel in site]
    silent = archive.silent(rivals, within) if rivals else set()
    for site in array.sites:
        covered_s = {}
        for channel in site:
            span = archive.spans[channel]
            rate_hz = archive.rates_hz.get(channel) or array.sensors[channel].rate_hz
            faults[channel] = nyquist_fault(rate_hz or math.inf, high_hz)
            if channel in silent and not silent >= set(site):
                faults[channel] = FaultKind.NO_DATA()
            if faults[channel] is None:
                covered_s[channel] = max(
                    min(span.end, within.end) - max(span.start, within.start), 0
                )
        for channel, seconds in covered_s.items():
            if seconds < _MOST_OF_THE_TIME * max(covered_s.values()):
                faults[channel] = FaultKind.NOT_COVERED()
    sensors = select_channel_per_site(array, faults.get, notes)
    notes.require_enough(len(sensors))
    return sensors


def span_with_data(archive: Archive, channels: list[str], within: Span) -> Span:
    """The time asked for. An open end stops where fewer than three channels have data."""
    start = sorted(archive.spans[channel].start for channel in channels)[FEWEST_SENSORS - 1]
    end = sorted(archive.spans[channel].end for channel in channels)[-FEWEST_SENSORS]
    if within.start >= end or within.end <= start:
        raise InputError("--start and --end lie outside the data.")
    return Span(
        within.start if math.isfinite(within.start) else start,
        within.end if math.isfinite(within.end) else end,
    )


def _warn_of_epochs(
    inputs: Inputs, sensors: dict[str, ChannelEpoch], span: Span, notes: Notes
) -> None:
    ending = {s.id: (channel, s) for channel, s in sensors.items() if s.end < span.end}
    for later in inputs.sensors:
        channel, first = ending.get(later.id, ("", later))
        if first.start < later.start < span.end and later.differs_from(first):
            notes.warn(
                f"The metadata of {channel} changes at {format_time(later.start)}, and the "
                "earlier epoch was used throughout. Scan the time after it separately."
            )


def _band(options: Options, array: SensorArray, window_s: float, notes: Notes) -> Band:
    require_a_period(window_s, options)
    layout, bins = array.layout, band_bins(window_s, options.band_hz)
    gains = corrections(array.sensors, options.band_hz, notes)
    factors = np.column_stack([gain.at(bins / window_s) for gain in gains.values()])
    looks = coarse = coarse_looks(options, layout, array.pressure)
    PlaneWaves(layout.positions_km, bins / window_s, coarse)  # refuses a search past the limits
    if isinstance(coarse, Ring) and not ESTIMATORS[options.method[0]].grid_free:
        looks = looks_for(options, layout, array.pressure, len(bins))
    if layout.aperture_km * coarse.largest_s_km > _SLOW_CROSSING * window_s:
        notes.warn(
            f"The slowest wave searched for takes {layout.aperture_km * coarse.largest_s_km:.0f} s "
            "to cross the array, far longer than a window. Raise --window or lower --max-slowness."
        )
    return Band(
        options, bins, factors, coarse, looks, coarse_plane(options, layout, array.pressure)
    )
