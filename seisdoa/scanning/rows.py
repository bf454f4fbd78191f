"""From one batch in one band to its rows of the table."""

import numpy as np

from seisdoa.arrivals.directions import directions
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import FEWEST_SENSORS
from seisdoa.common.numeric import Array, squared
from seisdoa.detection.onsets import pick_onset
from seisdoa.detection.score import plain_heights
from seisdoa.detection.tracks import PICK_WINDOWS, agree
from seisdoa.estimators.counting import is_one_wave
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.preprocessing.record import TAPER_REDUNDANCY
from seisdoa.scanning.batch import Batch
from seisdoa.scanning.beams import Beams, BeamSearch
from seisdoa.scanning.checks import batch_faults, semblance_of
from seisdoa.scanning.job import ARRIVAL, MOST_ARRIVALS, Band, Job
from seisdoa.scanning.methods import refit
from seisdoa.scanning.noise import NoisePool
from seisdoa.scanning.schedule import beam_times_s
from seisdoa.scanning.signals import Detector, Signals, alike_windows, plain_signals
from seisdoa.scanning.tally import Tally

_LENIENCY = 10  # times the false-alarm rate: two waves can pass the test where neither does alone
_PARTS = 6  # of a short scan, at least, so that each part's noise model has most of the record
_STANDS_OUT = 3  # sigmas within its batch, at which an unwhitened window gets an onset
_JUMP = 2  # in power from one window to the next, which may be the true onset after a precursor
_BLEND = 0.05  # the change of slowness from one window to the next, as a phase takes over
_DRAWN_SAMPLES = 60_000  # of the beam in a whole scan: past that, a figure shows only its range


class Kernels:
    """The steering of one band, made once for a whole scan."""

    def __init__(self, job: Job, band: Band) -> None:
        coarse, self.fine, self.plane = (
            PlaneWaves(job.positions_km, band.bins / job.schedule.window_s, looks)
            for looks in (band.coarse, band.looks, band.plane)
        )
        self.search = BeamSearch(coarse)


class BatchRows:
    """The work on one batch. ``arrivals`` is (window, arrival, quantity)."""

    def __init__(self, job: Job, band: Band, kernels: Kernels, batch: Batch, tally: Tally) -> None:
        self.job, self.band, self.kernels, self.batch = job, band, kernels, batch
        self.spectra, self.present = batch.bins.spectra, batch.factors > 0
        self.beams = self._checked_beams(tally)
        self.sensors = self.present.sum(axis=0)
        self.semblance = semblance_of(self.spectra, self.present, self.beams)
        self.columns = {
            "power": squared(self.beams.spectra).sum(axis=0) * batch.bins.rms**2,
            "semblance": self.semblance,
            "f_statistic": (self.sensors - 1)
            * self.semblance
            / np.maximum(1 - self.semblance, 1e-6),
        }
        self.arrivals = np.full((len(self.sensors), MOST_ARRIVALS, len(ARRIVAL)), np.nan)
        self.arrivals[:, 0, :-1] = directions(
            band.coarse, self.beams.points, self.beams.covariances
        ).T
        self.arrivals[:, 0, -1] = self.semblance

    def rows(self, pool: NoisePool | None) -> dict[str, Array]:
        """With no `pool` of noise, nothing is whitened."""
        band, count = self.band, len(self.sensors)
        if not band.is_one_beam:
            self.arrivals[~self._holds_a_wave(band.options.false_alarm)] = np.nan
        self.columns |= {name: np.full(count, np.nan) for name in ("onset_s", "onset_error_s")}
        signals, unwhitened = self._whitened(pool) if pool else ([], np.arange(count))
        above = np.zeros(count, bool)
        for found in signals:
            above[found.rows] = True
        if len(unwhitened):
            signals += self._unwhitened(unwhitened, measured=pool is None)
        self._pick(signals)

        columns = self.columns | self._beam_columns()
        columns |= {name: self.arrivals[:, 0, index] for index, name in enumerate(ARRIVAL)}
        if not band.is_one_beam:
            columns |= {
                f"arrival_{n}": self.arrivals[..., index] for index, n in enumerate(ARRIVAL)
            }
        columns = {name: values.astype(np.float32) for name, values in columns.items()}
        for values in columns.values():
            values[self.sensors < FEWEST_SENSORS] = np.nan
        sensors = self.sensors.astype(np.int16)
        return columns | {"above_background": above, "sensors": sensors, "used": self.present.T}

    def _checked_beams(self, tally: Tally) -> Beams:
        batch, search, looks = self.batch, self.kernels.search, self.band.coarse
        beams = search.strongest(self.spectra, self.present)
        checked = self.spectra, self.present, beams, batch.bins, looks, self.kernels.plane
        judging = self.band.options.checks and self.job.judges_sensors
        if judging and (faults := batch_faults(*checked)):
            self.spectra = self.spectra.copy()  # the batch is also its neighbours' noise
            for row, fault in faults.items():
                tally.left_out(row, fault, self.present[row])
                self.spectra[:, row], self.present[row] = 0, False
            beams = search.strongest(self.spectra, self.present)
        rescaled = self.present & (batch.factors != 1)
        for row in np.flatnonzero(rescaled.any(axis=1)).tolist():
            tally.repaired(row, FaultKind.OTHER_GAIN(), rescaled[row])
        for row, channel in enumerate(batch.channels):
            for fault, touched in channel.rejections:
                tally.left_out(row, fault, touched)
            for fault, touched in channel.repairs:
                tally.repaired(row, fault, touched & self.present[row])
        return beams

    def _holds_a_wave(self, false_alarm: float) -> Array:
        samples, trials = max(len(self.spectra) / TAPER_REDUNDANCY, 1), self.kernels.fine.trials
        return is_one_wave(
            self.semblance.astype(float), 1.0, self.sensors, samples, trials, false_alarm
        )

    def _whitened(self, pool: NoisePool) -> tuple[list[Signals], Array]:
        """The signals, and the rows for which there was no noise to measure."""
        bins, search, options = self.batch.bins, self.kernels.search, self.band.options
        count = len(bins.starts)
        power, statistic = np.full(count, np.nan), self.columns["f_statistic"].copy()
        signals, unmeasured = [], np.zeros(count, bool)
        parts = 1 if pool.given else min(-(-count * _PARTS // len(pool.starts)), count)
        for part in np.array_split(np.arange(count), parts if len(pool.batches) < 3 else 1):
            for rows, members in alike_windows(self.present, part):
                if (noise := pool.model(bins.starts[part], members, search.steering)) is None:
                    unmeasured[rows] = True
                    continue
                spectra = self.spectra.take(rows, axis=2) * (bins.rms[rows] / pool.unit).astype(
                    np.float32
                )
                detector = Detector(search, members, noise, options.false_alarm)
                power[rows], statistic[rows], found = detector.examine(spectra, rows, self.beams)
                if found is not None:
                    signals.append(found)
        self.columns |= {"whitened_power": power, "detection_statistic": statistic}
        for found in signals:
            fits = found.fits
            self.arrivals[found.rows, 0, :-1] = directions(
                self.band.coarse, fits.points, fits.covariances()
            ).T
            self.arrivals[found.rows, 0, -1] = found.power_fractions
            self._refit(found)
        if (options.sources or 1) > 1:  # so many waves are wanted of the steady ones too
            steady = ~unmeasured & ~np.isin(np.arange(count), [r for s in signals for r in s.rows])
            for found in self._plain(np.flatnonzero(steady), several=False):
                self._refit(found)
        return signals, np.flatnonzero(unmeasured)

    def _unwhitened(self, rows: Array, measured: bool) -> list[Signals]:
        """Run the method on the rows that need it, and return those that stand out in the batch.

        No method reports an arrival where the strongest beam is plainly noise. A grid-free one
        looks for further waves only where something stands out, if that can be `measured`.
        """
        options, columns = self.band.options, self.columns
        heights = plain_heights(columns["f_statistic"], columns["power"], None)
        coherent = self._holds_a_wave(_LENIENCY * options.false_alarm)
        loud = rows[(heights[rows] > _STANDS_OUT) & coherent[rows]]
        grid_free = ESTIMATORS[options.method[0]].grid_free
        signals = self._plain(loud, several=grid_free and measured)
        if options.sources is None and grid_free and measured:
            wanted = signals
        else:
            wanted = (
                []
                if self.band.is_one_beam
                else self._plain(rows[coherent[rows] | bool(options.sources)], grid_free)
            )
        for found in wanted:
            self._refit(found)
        return signals

    def _plain(self, rows: Array, several: bool) -> list[Signals]:
        false_alarm = self.band.options.false_alarm if several else None
        return [
            plain_signals(
                self.spectra, alike, members, self.beams, self.kernels.search, false_alarm
            )
            for alike, members in alike_windows(self.present, rows)
        ]

    def _refit(self, signals: Signals) -> None:
        if not self.band.is_one_beam:
            refit(signals, self.band, self.kernels.fine, self.job.aperture_km, self.arrivals)

    def _pick(self, signals: list[Signals]) -> None:
        """An onset where a wave begins, in the window at the top of its first rise."""
        batch, first = self.batch, self.arrivals[:, 0, :-1]
        held = np.isin(np.arange(len(first)), [row for found in signals for row in found.rows])
        follows = np.append(False, held[:-1] & agree(first[:-1], first[1:]))
        power = self.columns.get("whitened_power", self.columns["power"])
        windows, starts = batch.channels[0].windows, batch.bins.starts
        early = starts - np.maximum.accumulate(np.where(follows, -np.inf, starts)) <= PICK_WINDOWS
        # Later in a run, a new phase takes over by way of windows that hold both.
        blends = np.append(False, np.abs(np.diff(first[:, 2])) > _BLEND * first[1:, 2])
        rises = follows & (early | blends) & np.append(False, power[1:] > _JUMP * power[:-1])
        wanted = (rises | ~follows) & ~np.append(rises[1:], False)
        for found in signals:
            if not len(new := np.flatnonzero(wanted[found.rows])):
                continue
            fits, members = found.fits, np.flatnonzero(found.members).tolist()
            weights, delays_s = fits.beam_weights(), fits.steering.delays_s(fits.points)
            for index, row in zip(new, found.rows[new], strict=True):
                gains = self.band.gains[:, members] * batch.factors[members, row]
                self.columns["onset_s"][row], self.columns["onset_error_s"][row] = pick_onset(
                    [batch.channels[m].segments[batch.channels[m].holder[row]] for m in members],
                    windows.starts[row],
                    windows.length_s,
                    delays_s[:, index],
                    weights[:, :, index] * gains,
                    fits.steering.frequencies_hz,
                    self.band.options.band_hz,
                )

    def _beam_columns(self) -> dict[str, Array]:
        """The strongest plain beam over the middle of each window, up to a step long."""
        schedule, frequencies_hz = self.job.schedule, self.kernels.fine.frequencies_hz
        high_hz = max(band.options.band_hz[1] for band in self.job.bands)
        size = int(np.clip(6 * min(schedule.step_s, schedule.window_s) * high_hz, 2, 512))
        times_s = beam_times_s(schedule.window_s, schedule.step_s, size)
        waves = np.exp(2j * np.pi * np.outer(frequencies_hz, times_s)).astype(np.complex64)
        beam = (self.beams.spectra.T @ waves).real * (np.sqrt(2) * self.batch.bins.rms[:, None])
        columns = {"beam_min": beam.min(axis=1), "beam_max": beam.max(axis=1)}
        return columns | ({"beam": beam} if size * schedule.count <= _DRAWN_SAMPLES else {})
