"""One scan's settings. A job is sent to each worker as it is."""

from dataclasses import dataclass, field

from seisdoa.geometry.looks import Looks
from seisdoa.io.archive import Span
from seisdoa.numeric import Array
from seisdoa.options import Options
from seisdoa.planning.window import ringing_s
from seisdoa.prepare.coverage import Windows
from seisdoa.scanning.schedule import Schedule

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

    def windows(self, numbers: range) -> Windows:
        schedule = self.schedule
        padding_s = max(ringing_s(band.options.band_hz) for band in self.bands)
        return Windows(schedule.start, schedule.offsets_s(numbers), schedule.window_s, padding_s)

    def needs(self, numbers: range) -> Span:
        """The stretch of data that some windows depend on."""
        return self.windows(numbers).span
