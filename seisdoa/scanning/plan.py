"""The plan of a scan, which holds all that a worker needs apart from the data."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.detection.score import window_number
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.geometry.layout import Layout
from seisdoa.noise.pool import NoisePool
from seisdoa.options import Options
from seisdoa.preprocessing.coverage import Windows
from seisdoa.preprocessing.epoch_gains import GainHistory
from seisdoa.preprocessing.gains import Correction
from seisdoa.selection.deployments import Deployment
from seisdoa.waves.model import WaveModel


@dataclass(frozen=True, eq=False)
class ScanBand:
    """One frequency band of a scan.

    The batched fit searches ``coarse_model``, the methods that take one window at a time search
    ``fine_model``, and the sensor checks search ``free_model``. ``given_noise`` holds the noise if
    one stretch of it serves the whole scan.
    """

    options: Options
    corrections: list[GainHistory[Correction]]
    coarse_model: WaveModel
    fine_model: WaveModel
    free_model: WaveModel
    given_noise: NoisePool | None = None

    @property
    def method(self) -> str:
        return self.options.method[0]

    @property
    def whitens(self) -> bool:
        return self.options.whitens(self.method)

    @property
    def is_single_beam(self) -> bool:
        """Whether the answer is simply the highest beam, whether or not it is significant."""
        return self.method == "cbf" and (self.options.sources or 1) == 1

    @property
    def is_batched(self) -> bool:
        """Whether the batched fit gives the method's answer, so that no window is run alone."""
        return self.is_single_beam or ESTIMATORS[self.method].grid_free


@dataclass(frozen=True)
class ScanPlan:
    """The windows, channels and bands of a scan. Plans with the same ``fingerprint`` are equal.

    All arithmetic is done on batches of ``batch_size`` windows, whose boundaries are fixed in
    absolute time. A chunk, which is the unit of reading and of work, is a whole number of batches.
    Therefore no result depends on the size of the chunks or on where the scan began.

    Attributes
    ----------
    padding_s
        The time beyond a window that the filter and the delays reach.
    deployments
        The columns of the analysis, to which ``layout`` and the corrections refer. There is one for
        each of the ``channels``, followed by one for each further position of a sensor that moves.
    noise_batches
        The number of batches on each side from which the noise of a batch is measured.
    checks_sensors
        Whether the sensors are compared with each other on a wave.
    """

    fingerprint: str
    start: float = field(compare=False)
    window_s: float = field(compare=False)
    step_s: float = field(compare=False)
    window_count: int = field(compare=False)
    batch_size: int = field(compare=False)
    padding_s: float = field(compare=False)
    deployments: tuple[Deployment, ...] = field(compare=False)
    layout: Layout = field(compare=False)
    bands: tuple[ScanBand, ...] = field(compare=False)
    noise_batches: int = field(compare=False)
    checks_sensors: bool = field(compare=False)

    @cached_property
    def channels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(deployment.channel for deployment in self.deployments))

    @cached_property
    def channel_numbers(self) -> list[int]:
        """The index into ``channels`` of each deployment."""
        numbers = {channel: number for number, channel in enumerate(self.channels)}
        return [numbers[deployment.channel] for deployment in self.deployments]

    @property
    def first_number(self) -> int:
        return window_number(self.start, self.step_s)

    def windows(self, indices: range) -> Windows:
        offsets_s = np.arange(indices.start, indices.stop) * self.step_s
        return Windows(self.start, offsets_s, self.window_s, self.padding_s)

    def split(self, indices: range, batches: int = 1) -> list[range]:
        """Split windows at the boundaries of the batches, into parts of up to so many batches."""
        size = batches * self.batch_size
        first = indices.start - (indices.start + self.first_number) % self.batch_size + size
        edges = [indices.start, *range(first, indices.stop, size), indices.stop]
        return [range(start, stop) for start, stop in pairwise(edges)]

    def with_noise_batches(self, indices: range) -> range:
        """Extend some whole batches by those on each side that hold their noise."""
        size, number = self.batch_size, self.first_number
        start = ((indices.start + number) // size - self.noise_batches) * size - number
        stop = ((indices.stop + number - 1) // size + 1 + self.noise_batches) * size - number
        return range(max(start, 0), min(stop, self.window_count))

    def data_span(self, indices: range) -> Span:
        """Return the time whose data some whole batches depend on."""
        return self.windows(self.with_noise_batches(indices)).span


def beam_times_s(window_s: float, step_s: float, samples: int) -> Array:
    """Return the times at which the beam is stored, relative to the middle of a window.

    They cover one step, as far as that lies between the tapered ends of the window.
    """
    return ((np.arange(samples) + 0.5) / samples - 0.5) * min(step_s, 0.8 * window_s)
