"""One scan's settings, and the work of one chunk. A job is sent to each worker as it is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.special import betainc

from seisdoa.analysis.arrivals import locate
from seisdoa.analysis.snapshots import Window
from seisdoa.geometry.looks import Looks
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.io.archive import Archive, Span
from seisdoa.io.segments import Segment
from seisdoa.numeric import Array, squared
from seisdoa.options import Options
from seisdoa.prepare.record import TAPER_REDUNDANCY
from seisdoa.prepare.screening import live_parts
from seisdoa.scanning.beams import Beams, BeamSearch
from seisdoa.scanning.checks import batch_faults, level, semblance_of
from seisdoa.scanning.schedule import Schedule, split
from seisdoa.scanning.spectra import margin_s, window_spectra

DIRECTION = ("back_azimuth_deg", "back_azimuth_error_deg", "slowness_s_km", "slowness_error_s_km")
ARRIVAL = (*DIRECTION, "power_fraction")
MOST_ARRIVALS = 4


@dataclass(frozen=True, eq=False)
class Band:
    """A band's bins, its searches, and the factors (frequency, sensor) that give one gain."""

    options: Options
    bins: Array
    gains: Array
    coarse: Looks
    looks: Looks  # for the methods that work a window at a time
    plane: Looks  # for the checks


@dataclass(frozen=True)
class Job:
    """``key`` identifies the settings, so that a worker can keep its steering between chunks."""

    key: str
    schedule: Schedule = field(compare=False)
    channels: tuple[str, ...] = field(compare=False)
    positions_km: Array = field(compare=False)
    aperture_km: float = field(compare=False)
    bands: tuple[Band, ...] = field(compare=False)

    @property
    def options(self) -> Options:
        return self.bands[0].options

    def needs(self, windows: range) -> Span:
        """The stretch of data that some windows depend on."""
        margin = max(margin_s(band.options.band_hz) for band in self.bands)
        return self.schedule.span(windows, margin + 2 * self.fill_s)

    @property
    def fill_s(self) -> float:
        """A channel that stays constant for this long is taken to be absent."""
        return max(2.0, 25 / max(band.options.band_hz[1] for band in self.bands))


def scan_chunk(job: Job, archive: Archive, windows: range) -> dict[str, Array]:
    """Every column of the table for some windows, with (window, band) as the first two axes.

    ``notes`` lists what was done to which channel, and ``note_counts`` in how many windows.
    """
    span = job.needs(windows)
    found = archive.read(job.channels, span.start, span.end)
    channels = [found[channel] for channel in job.channels]
    if job.options.checks:
        channels = [
            [p for s in segments for p in live_parts(s, job.fill_s * s.rate)]
            for segments in channels
        ]
    notes: Counter[str] = Counter()
    batches = [
        [_scan_batch(job, band, channels, batch, notes) for band in range(len(job.bands))]
        for batch in split(windows, job.schedule.batch)
    ]
    columns = {
        name: np.concatenate([np.stack([band[name] for band in bands], 1) for bands in batches])
        for name in batches[0][0]
    }
    return columns | {
        "notes": np.array(list(notes), str),
        "note_counts": np.array([*notes.values()]),
    }


@lru_cache(maxsize=8)
def _searches(job: Job, number: int) -> tuple[BeamSearch, PlaneWaves, PlaneWaves]:
    band = job.bands[number]
    frequencies = band.bins / job.schedule.window_s
    coarse, fine, plane = (
        PlaneWaves(job.positions_km, frequencies, looks)
        for looks in (band.coarse, band.looks, band.plane)
    )
    return BeamSearch(coarse), fine, plane


def _scan_batch(
    job: Job,
    number: int,
    channels: Sequence[Sequence[Segment]],
    windows: range,
    notes: Counter[str],
) -> dict[str, Array]:
    band = job.bands[number]
    search, fine, plane = _searches(job, number)
    spectra, present = window_spectra(
        channels, job.schedule, windows, band.bins, band.options.band_hz
    )
    unit = float(np.abs(band.gains).mean())
    spectra *= (band.gains / unit).astype(np.complex64)[:, :, None]
    rms, loud = level(spectra, present, job.options.checks)
    for row in np.flatnonzero(loud.any(axis=1)):
        notes[f"{job.channels[row]}\tturned down\tfar louder than the others"] += int(
            loud[row].sum()
        )
    beams = search.strongest(spectra, present)
    if job.options.checks and (
        faults := batch_faults(spectra, present, beams, rms, band.coarse, plane)
    ):
        for sensor, reason in faults.items():
            notes[f"{job.channels[sensor]}\tleft out\t{reason}"] += int(present[sensor].sum())
            spectra[:, sensor], present[sensor] = 0, False
        beams = search.strongest(spectra, present)

    sensors, beam_power = present.sum(axis=0), squared(beams.spectra).sum(axis=0)
    semblance = semblance_of(spectra, present, beams)
    columns = {
        "power": beam_power * (rms * unit) ** 2,
        "semblance": semblance,
        "f_statistic": (sensors - 1) * semblance / np.maximum(1 - semblance, 1e-6),
    }
    swing = _beam_waveform(beams, fine.frequencies_hz, job.schedule) * (rms * unit)[:, None]
    columns |= {"beam_min": swing.min(axis=1), "beam_max": swing.max(axis=1)}
    if job.options.method == ("cbf",):
        polar = np.fmax(*(np.array(band.coarse.polar(beams.points, c)) for c in beams.covariances))
        columns |= dict(zip(ARRIVAL, (*polar, semblance), strict=True))
    else:
        arrivals = _each_window(job, band, fine, spectra, present, beams, semblance)
        columns |= {name: arrivals[:, 0, index] for index, name in enumerate(ARRIVAL)}
        columns |= {f"arrival_{name}": arrivals[..., index] for index, name in enumerate(ARRIVAL)}
    columns = {name: values.astype(np.float32) for name, values in columns.items()}
    for values in columns.values():
        values[sensors < 3] = np.nan
    return columns | {"sensors": sensors.astype(np.int16), "used": present.T}


def _beam_waveform(beams: Beams, frequencies_hz: Array, schedule: Schedule) -> Array:
    """The beam over the middle of each window, up to a step long."""
    half_s = min(schedule.step_s, 0.8 * schedule.window_s) / 2
    times_s = np.linspace(-half_s, half_s, int(np.clip(12 * half_s * frequencies_hz[-1], 8, 512)))
    return (
        np.sqrt(2) * (beams.spectra.T @ np.exp(2j * np.pi * np.outer(frequencies_hz, times_s))).real
    )


def _each_window(
    job: Job,
    band: Band,
    steering: PlaneWaves,
    spectra: Array,
    present: Array,
    beams: Beams,
    semblance: Array,
) -> Array:
    """The arrivals (window, arrival, quantity) of a method that takes one window at a time.

    No method can report an arrival where the strongest beam is plainly noise, so those windows,
    which are most of them, are passed over.
    """
    sensors, samples = present.sum(axis=0), max(len(spectra) / TAPER_REDUNDANCY, 1)
    chance = steering.trials * betainc(samples * np.maximum(sensors - 1, 1), samples, 1 - semblance)
    promising = (chance < 5 * band.options.false_alarm) | (band.options.sources is not None)
    arrivals = np.full((len(sensors), MOST_ARRIVALS, len(ARRIVAL)), np.nan)
    subsets = {np.ones(len(present), bool).tobytes(): steering}
    for index in np.flatnonzero(promising & (sensors >= max(3, (band.options.sources or 0) + 1))):
        members = present[:, index]
        if members.tobytes() not in subsets:
            subsets = {members.tobytes(): steering.of_sensors(members)}
        bins = spectra[:, members, index].astype(complex)
        bins /= np.sqrt(squared(bins).mean())
        window = Window(bins, subsets[members.tobytes()], beams.points[[index]])
        located = locate(window, band.options.method[0], band.options, job.aperture_km, False)
        for rank, arrival in enumerate(located.arrivals[:MOST_ARRIVALS]):
            arrivals[index, rank] = np.array([getattr(arrival, name) for name in ARRIVAL], float)
    return arrivals
