"""The work of one chunk: read it, then screen and analyse it a batch of windows at a time."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from seisdoa.analysis.directions import directions
from seisdoa.faults import FaultKind
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.io.archive import Archive
from seisdoa.io.segments import Segment
from seisdoa.notes import FEWEST_SENSORS
from seisdoa.numeric import Array, squared
from seisdoa.prepare.coverage import Coverage
from seisdoa.prepare.record import odd_rates
from seisdoa.prepare.screening import screen
from seisdoa.prepare.spectra import forget_terms, window_spectra
from seisdoa.scanning.beams import Beams, BeamSearch
from seisdoa.scanning.checks import batch_faults, level, semblance_of
from seisdoa.scanning.job import ARRIVAL, Job
from seisdoa.scanning.methods import each_window
from seisdoa.scanning.schedule import Schedule, split
from seisdoa.scanning.tally import Tally


def scan_chunk(job: Job, archive: Archive, windows: range) -> dict[str, Array]:
    """Every column of the table for some windows, with (window, band) as the first two axes.

    Beside them, ``faults`` holds the counts of a `Tally`, and ``mostly_clipped`` a flag.
    """
    span = job.needs(windows)
    found = archive.read(job.channels, span.start, span.end)
    tally, mostly_clipped, batches = Tally(len(job.channels)), False, []
    for batch in split(windows, job.schedule.batch):
        channels = _coverage(job, [found[channel] for channel in job.channels], batch)
        if job.options.checks:
            mostly_clipped |= screen(channels, channels[0].windows)
        batches.append([_scan_batch(job, n, channels, tally) for n in range(len(job.bands))])
    columns = {
        name: np.concatenate([np.stack([band[name] for band in bands], 1) for bands in batches])
        for name in batches[0][0]
    }
    return columns | {"faults": tally.counts, "mostly_clipped": np.array(mostly_clipped)}


def free_steering() -> None:
    """Let go of what this process has kept from one chunk to the next."""
    _searches.cache_clear()
    forget_terms()


@lru_cache(maxsize=1)
def _searches(job: Job) -> list[tuple[BeamSearch, PlaneWaves, PlaneWaves]]:
    searches = []
    for band in job.bands:
        coarse, fine, plane = (
            PlaneWaves(job.positions_km, band.bins / job.schedule.window_s, looks)
            for looks in (band.coarse, band.looks, band.plane)
        )
        searches.append((BeamSearch(coarse), fine, plane))
    return searches


def _coverage(job: Job, channels: Sequence[Sequence[Segment]], batch: range) -> list[Coverage]:
    windows, high_hz = job.windows(batch), max(band.options.band_hz[1] for band in job.bands)
    covered = [Coverage(segments, windows, high_hz) for segments in channels]
    if held := [channel for channel in covered if channel.segments]:
        for row in np.flatnonzero(odd_rates([channel.segments[0].rate for channel in held])):
            held[row].repair(FaultKind.OTHER_RATE(), held[row].usable)
    return covered


def _scan_batch(
    job: Job, number: int, channels: Sequence[Coverage], tally: Tally
) -> dict[str, Array]:
    band, checks = job.bands[number], job.options.checks
    search, fine, plane = _searches(job)[number]
    spectra, broadband = window_spectra(channels, band.bins, band.options.band_hz)
    unit = float(np.abs(band.gains).mean())
    spectra *= (band.gains / unit).astype(np.complex64)[:, :, None]
    broadband *= np.abs(band.gains).mean(axis=0)[:, None]
    rms, present, rescaled = level(spectra, broadband, checks)
    beams = search.strongest(spectra, present)
    if checks and (faults := batch_faults(spectra, present, beams, rms, band.coarse, plane)):
        for row, fault in faults.items():
            tally.left_out(row, fault, present[row])
            spectra[:, row], present[row] = 0, False
        beams = search.strongest(spectra, present)
    for row in np.flatnonzero(rescaled.any(axis=1)).tolist():
        tally.repaired(row, FaultKind.OTHER_GAIN(), rescaled[row] & present[row])
    for row, channel in enumerate(channels):
        for fault, touched in channel.rejections:
            tally.left_out(row, fault, touched)
        for fault, touched in channel.repairs:
            tally.repaired(row, fault, touched & present[row])

    sensors, beam_power = present.sum(axis=0), squared(beams.spectra).sum(axis=0)
    semblance = semblance_of(spectra, present, beams)
    columns = {
        "power": beam_power * (rms * unit) ** 2,
        "semblance": semblance,
        "f_statistic": (sensors - 1) * semblance / np.maximum(1 - semblance, 1e-6),
    }
    swing = _beam_waveform(beams, fine.frequencies_hz, job.schedule) * (rms * unit)[:, None]
    columns |= {"beam_min": swing.min(axis=1), "beam_max": swing.max(axis=1)}
    if job.options.method == ("cbf",) and (job.options.sources or 1) == 1:
        found = directions(band.coarse, beams.points, beams.covariances)
        columns |= dict(zip(ARRIVAL, (*found, semblance), strict=True))
    else:
        arrivals = each_window(job, band, fine, spectra, present, beams, semblance)
        columns |= {name: arrivals[:, 0, index] for index, name in enumerate(ARRIVAL)}
        columns |= {f"arrival_{name}": arrivals[..., index] for index, name in enumerate(ARRIVAL)}
    columns = {name: values.astype(np.float32) for name, values in columns.items()}
    for values in columns.values():
        values[sensors < FEWEST_SENSORS] = np.nan
    return columns | {"sensors": sensors.astype(np.int16), "used": present.T}


def _beam_waveform(beams: Beams, frequencies_hz: Array, schedule: Schedule) -> Array:
    """The beam over the middle of each window, up to a step long."""
    half_s = min(schedule.step_s, 0.8 * schedule.window_s) / 2
    times_s = np.linspace(-half_s, half_s, int(np.clip(12 * half_s * frequencies_hz[-1], 8, 512)))
    return (
        np.sqrt(2) * (beams.spectra.T @ np.exp(2j * np.pi * np.outer(frequencies_hz, times_s))).real
    )
