"""Everything about a scan that is settled before any samples are read."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdoa import limits
from seisdoa.errors import InputError
from seisdoa.geometry.looks import Ring
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.io.archive import Archive, Span
from seisdoa.io.fdsn import FdsnArchive
from seisdoa.io.inputs import Inputs, describe_inputs, open_archive, open_inputs
from seisdoa.io.stations import Sensor
from seisdoa.notes import Notes
from seisdoa.options import Options, check, flag, number, parse_options
from seisdoa.planning.metadata import layout_of
from seisdoa.planning.search import coarse_looks, coarse_plane, looks_for
from seisdoa.planning.sites import warn_of_geometry
from seisdoa.planning.window import Sites, assemble, require_a_period
from seisdoa.prepare.gains import corrections
from seisdoa.prepare.record import band_bins, nominal_rate
from seisdoa.scanning.job import Band, Job
from seisdoa.scanning.schedule import Schedule
from seisdoa.times import format_time, parse_time
from seisdoa.version import VERSION

_BATCH_WINDOWS = 256
_BATCH_SAMPLES = 4_000_000


@dataclass(frozen=True)
class ScanPlan:
    """``identity`` is all that the result depends on, and decides whether a run may be resumed."""

    job: Job
    archive: Archive
    notes: Notes
    settings: dict[str, Any]
    identity: dict[str, Any]
    samples_per_s: float


def plan_scan(
    waveforms: Any,
    stations: Any,
    window: float,
    step: float | None,
    end: Any,
    given: dict[str, Any],
) -> ScanPlan:
    window_s = check("window", window, number(0, limits.WINDOW_S))
    step_s = window_s / 2 if step is None else check("step", step, number())
    per_band, within = _parse(given, end)
    options, notes = per_band[0], Notes()
    archive = open_archive(waveforms, options, within)
    if archive is None and not math.isfinite(within.end - within.start):
        raise InputError("Give waveform files or, to fetch them, both --start and --end.")
    inputs = open_inputs(archive, stations, options, within)
    if isinstance(inputs.archive, FdsnArchive):
        inputs.archive.continuous = True
    array = assemble(inputs, within.start, options, notes, any_epoch=True)
    for message in inputs.archive.warnings:
        notes.warn(message)
    sensors = _one_a_site(array, inputs.archive, max(o.band_hz[1] for o in per_band), notes)
    array = replace(array, sensors=sensors, layout=layout_of(list(sensors.values())))
    warn_of_geometry(sensors, array.layout, notes)

    rates = [inputs.archive.rate_hz(channel) for channel in sensors]
    if inputs.archive.rates_hz:  # a whole number of samples, so that the bins are exact
        window_s = max(round(window_s * nominal_rate(min(rates))), 1) / nominal_rate(min(rates))
    limits.require(
        sum(rates) * window_s, limits.WINDOW_SAMPLES, "samples a window", "Shorten --window."
    )
    span = _span(inputs.archive, list(sensors), within)
    windows = math.floor((span.end - span.start - window_s + 1 / min(rates)) / step_s + 1e-6) + 1
    if windows < 1:
        raise InputError(
            f"No window of {window_s:g} s fits between {format_time(span.start)} and "
            f"{format_time(span.end)}. Check --start, --end and --window against the data."
        )
    limits.require(windows, limits.SCAN_WINDOWS, "windows", "Narrow --start and --end.")
    _warn_of_epochs(inputs, sensors, span, notes)
    batch = int(np.clip(_BATCH_SAMPLES / sum(rates) / max(window_s, step_s), 1, _BATCH_WINDOWS))
    schedule = Schedule(span.start, window_s, step_s, windows, batch)
    bands = tuple(_band(o, array, window_s, notes) for o in per_band)

    settings = describe_inputs(waveforms=waveforms, stations=stations) | options.as_settings()
    if len(bands) > 1:
        settings["band"] = [list(o.band_hz) for o in per_band]
    settings |= {"start": format_time(span.start), "end": format_time(span.end)}
    settings |= {"window": window_s, "step": step_s}
    settings["synthetic"] = options.synthetic or inputs.archive.synthetic
    metadata = b"".join([array.layout.positions_km.tobytes(), *(b.gains.tobytes() for b in bands)])
    identity = settings | {
        "waveforms": inputs.archive.fingerprint(),
        "stations": hashlib.sha256(metadata + " ".join(sensors).encode()).hexdigest(),
        "seisdoa version": VERSION,
    }
    key = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
    job = Job(
        key, schedule, tuple(sensors), array.layout.positions_km, array.layout.aperture_km, bands
    )
    return ScanPlan(job, inputs.archive, notes, settings, identity, sum(rates))


def _parse(given: dict[str, Any], end: Any) -> tuple[list[Options], Span]:
    """The options of each band, and the time asked for."""
    given = dict(given)
    for name in ("event", "source", "phase"):
        if given.pop(name, None) is not None:
            raise InputError(f"A scan takes no {flag(name)}. Use seisdoa estimate or survey.")
    bands, duration = given.pop("band", None), given.pop("duration", None)
    several = isinstance(bands, list | tuple) and any(np.ndim(band) for band in bands)
    per_band = [parse_options(given | {"band": band}) for band in (bands if several else [bands])]
    if len(per_band[0].method) > 1:
        raise InputError("A scan takes one --method.")
    start = -math.inf if per_band[0].start is None else per_band[0].start
    if duration is None:
        return per_band, Span(start, math.inf if end is None else parse_time(end))
    if end is not None or per_band[0].start is None:
        raise InputError("--duration goes with --start, in place of --end.")
    return per_band, Span(start, start + check("duration", duration, number()))


def _one_a_site(array: Sites, archive: Archive, high_hz: float, notes: Notes) -> dict[str, Sensor]:
    sensors = {}
    for site in array.sites:
        fast = [c for c in site if high_hz < archive.rates_hz.get(c, math.inf) / 2 * (1 - 1e-5)]
        for channel in site:
            if channel not in fast:
                nyquist_hz = archive.rates_hz[channel] / 2
                notes.drop(channel, f"the band reaches its Nyquist frequency, {nyquist_hz:.4g} Hz")
            elif channel != fast[0]:
                notes.drop(channel, f"{fast[0]} is used at this site")
            else:
                sensors[channel] = array.sensors[channel]
    notes.require_three(len(sensors))
    return sensors


def _span(archive: Archive, channels: list[str], within: Span) -> Span:
    """The time asked for. An open end stops where fewer than three channels have data."""
    start = sorted(archive.spans[channel].start for channel in channels)[2]
    end = sorted(archive.spans[channel].end for channel in channels)[-3]
    if within.start >= end or within.end <= start:
        raise InputError("--start and --end lie outside the data.")
    return Span(
        within.start if math.isfinite(within.start) else start,
        within.end if math.isfinite(within.end) else end,
    )


def _warn_of_epochs(inputs: Inputs, sensors: dict[str, Sensor], span: Span, notes: Notes) -> None:
    ending = {s.id: (channel, s) for channel, s in sensors.items() if s.end < span.end}
    for later in inputs.sensors:
        channel, first = ending.get(later.id, ("", later))
        if first.start < later.start < span.end and later.differs_from(first):
            notes.warn(
                f"The metadata of {channel} changes at {format_time(later.start)}, and the "
                "earlier epoch was used throughout. Scan the time after it separately."
            )


def _band(options: Options, array: Sites, window_s: float, notes: Notes) -> Band:
    require_a_period(window_s, options)
    layout, bins = array.layout, band_bins(window_s, options.band_hz)
    gains = corrections(array.sensors, options.band_hz, notes)
    factors = np.column_stack([gain.at(bins / window_s) for gain in gains.values()])
    looks = coarse = coarse_looks(options, layout, array.pressure)
    PlaneWaves(layout.positions_km, bins / window_s, coarse)  # refuses a search past the limits
    if isinstance(coarse, Ring) and options.method != ("ssfns-plus",):
        looks = looks_for(options, layout, array.pressure, len(bins))
    if layout.aperture_km * coarse.largest_s_km > 4 * window_s:
        notes.warn(
            f"The slowest wave searched for takes {layout.aperture_km * coarse.largest_s_km:.0f} s "
            "to cross the array, far longer than a window. Raise --window or lower --max-slowness."
        )
    return Band(
        options, bins, factors, coarse, looks, coarse_plane(options, layout, array.pressure)
    )
