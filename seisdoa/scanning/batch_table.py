"""The rows of a scan's table that one batch of windows fills in one band."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from seisdoa.arrivals.arrival import (
    ARRIVAL_COLUMNS,
    DISTANCE_COLUMNS,
    POLARISATION_COLUMNS,
    Arrival,
    arrival_columns,
)
from seisdoa.arrivals.background import f_statistic
from seisdoa.arrivals.batch_fit import BatchFit
from seisdoa.common.numeric import Array, squared
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.preprocessing.spectra import WindowBatch
from seisdoa.scanning.plan import ScanBand, ScanPlan, beam_times_s
from seisdoa.waves.model import phase_factors
from seisdoa.waves.slowness import Slowness
from seisdoa.waves.wave_types import WAVE_TYPES

STORED_ARRIVALS = 4  # This many are stored for each window, or more if --sources asks for them.
_MAX_STORED_BEAM_SAMPLES = 60_000  # For a longer scan, only the range of the beam is stored.


class BatchTable:
    """Values that are NaN until they are stored. Methods take the rows of the windows to fill.

    Attributes
    ----------
    columns
        Arrays with one value for each window.
    arrivals
        Arrays with the shape (window, arrival), with the strongest arrival first. The type of a
        wave is held as its index in `WAVE_TYPES`.
    beam_spectra
        The FFT bins of the strongest unwhitened beam, as (window, frequency).
    """

    def __init__(self, band: ScanBand, batch: WindowBatch) -> None:
        self.band, self.frequencies_hz = band, batch.frequencies_hz
        count = len(batch.windows)
        names = ["power", "semblance", "f_statistic", "onset_s", "onset_error_s"]
        if band.whitens:
            names += ["whitened_power", "detection_statistic"]
        self.columns = {name: np.full(count, np.nan) for name in names}
        shape = count, max(STORED_ARRIVALS, band.options.sources or 0)
        names = [*ARRIVAL_COLUMNS]
        if band.options.has_three_components:
            names += POLARISATION_COLUMNS
        if band.options.wavefront != "plane":
            names += DISTANCE_COLUMNS
        self.arrivals = {name: np.full(shape, np.nan) for name in names}
        self.beam_spectra = np.full((count, len(batch.frequencies_hz)), np.nan, complex)

    @property
    def strongest_slowness(self) -> Slowness:
        strongest = {name: values[:, 0] for name, values in self.arrivals.items()}
        return Slowness.from_columns(SimpleNamespace(**strongest))

    def store_beam(self, unwhitened: BatchFit) -> None:
        """Store the spectrum and the statistics of the beam toward the fitted wave."""
        fit, rows = unwhitened.fit, unwhitened.batch.rows
        frequencies, channels, _ = fit.steering.shape
        spectra = fit.signals[:, :, 0, 0] * np.sqrt(fit.snapshots.unit * frequencies)[:, None]
        self.beam_spectra[rows] = spectra
        self.columns["power"][rows] = squared(spectra).sum(axis=1)
        self.columns["semblance"][rows] = fit.explained_share
        self.columns["f_statistic"][rows] = f_statistic(fit.explained_share, channels)

    def store_waves(self, rows: Array, fit: WaveFit, recorded_power: Array) -> None:
        """Store the waves of a batched fit, with their errors, in place of any earlier ones."""
        if not len(rows):
            return
        columns = arrival_columns(fit, recorded_power)
        if self.band.options.wave:
            is_other_type = np.isnan(columns["wave_type"])
            columns = {name: np.where(is_other_type, np.nan, v) for name, v in columns.items()}
        order = np.argsort(-columns["power_fraction"], axis=1, kind="stable")
        self.clear_arrivals(rows)
        for name, stored in self.arrivals.items():
            values = np.take_along_axis(columns[name], order[:, : stored.shape[1]], axis=1)
            stored[rows, : values.shape[1]] = values

    def raise_statistic(self, rows: Array, fit: WaveFit) -> None:
        """Let the detection statistic count further waves as signal, and not as noise.

        Otherwise a window that resolves two waves would score lower than one that blends them.
        """
        waves, share = fit.wave_count, fit.explained_share
        per_wave = f_statistic(share, fit.snapshots.channels - waves + 1) / waves
        statistic = self.columns["detection_statistic"]
        statistic[rows] = np.maximum(statistic[rows], per_wave)

    def store_arrivals(self, row: int, arrivals: Sequence[Arrival]) -> None:
        """Store the arrivals that a method has found in one window."""
        for name, values in self.arrivals.items():
            found = [getattr(arrival, name) for arrival in arrivals[: values.shape[1]]]
            if name == "wave_type":
                found = [kind and WAVE_TYPES.index(kind) for kind in found]
            values[row, : len(found)] = np.array(found, float)

    def clear_arrivals(self, rows: Array) -> None:
        for values in self.arrivals.values():
            values[rows] = np.nan

    def finished_columns(self, plan: ScanPlan) -> dict[str, Array]:
        """Return all columns in single precision, under their names in the scan."""
        columns = self.columns | self._beam_columns(plan)
        columns |= {name: values[:, 0] for name, values in self.arrivals.items()}
        if not self.band.is_single_beam:
            columns |= {f"arrival_{name}": values for name, values in self.arrivals.items()}
        return {name: values.astype(np.float32) for name, values in columns.items()}

    def _beam_columns(self, plan: ScanPlan) -> dict[str, Array]:
        """Sample the beam in the middle of each window, six times per shortest period."""
        high_hz = max(band.options.band_hz[1] for band in plan.bands)
        size = int(np.clip(6 * min(plan.step_s, plan.window_s) * high_hz, 2, 512))
        times_s = plan.window_s / 2 + beam_times_s(plan.window_s, plan.step_s, size)
        beam = np.sqrt(2) * (self.beam_spectra @ phase_factors(self.frequencies_hz, -times_s)).real
        columns = {"beam_min": beam.min(axis=1), "beam_max": beam.max(axis=1)}
        if size * plan.window_count <= _MAX_STORED_BEAM_SAMPLES:
            columns["beam"] = beam
        return columns
