"""One scan's settings. A job is sent to each worker as it is."""

from dataclasses import dataclass, field
from typing import Any

from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.geometry.looks import Looks
from seisdoa.options import Options
from seisdoa.preprocessing.coverage import Windows
from seisdoa.scanning.schedule import Schedule
from seisdoa.selection.window import ringing_s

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

    @property
    def whitens(self) -> bool:
        return self.options.whitens(self.options.method[0])

    @property
    def is_one_beam(self) -> bool:
        """Whether the method's answer is the highest beam, which the batched search gives."""
        return self.options.method == ("cbf",) and (self.options.sources or 1) == 1


@dataclass(frozen=True)
class Job:
    """``key`` identifies the settings, so that a worker can keep its steering between chunks."""

    key: str
    schedule: Schedule = field(compare=False)
    channels: tuple[str, ...] = field(compare=False)
    positions_km: Array = field(compare=False)
    aperture_km: float = field(compare=False)
    bands: tuple[Band, ...] = field(compare=False)
    context: int = field(default=0, compare=False)  # batches on each side that hold a batch's noise
    noise: Any = field(default=None, compare=False)  # or each band's bins of a given stretch
    judges_sensors: bool = field(default=True, compare=False)  # against each other, on a wave

    @property
    def options(self) -> Options:
        return self.bands[0].options

    @property
    def padding_s(self) -> float:
        return max(ringing_s(band.options.band_hz) for band in self.bands)

    def windows(self, numbers: range) -> Windows:
        schedule = self.schedule
        return Windows(
            schedule.start, schedule.offsets_s(numbers), schedule.window_s, self.padding_s
        )

    def around(self, numbers: range) -> range:
        """Some whole batches, with those on each side that hold their noise."""
        reach = self.context * self.schedule.batch
        return range(max(numbers.start - reach, 0), min(numbers.stop + reach, self.schedule.count))

    def needs(self, numbers: range) -> Span:
        """The stretch of data that some windows depend on."""
        return self.windows(self.around(numbers)).span
