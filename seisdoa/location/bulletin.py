"""Located events with their picks. NaN stands for what was not measured."""

from dataclasses import dataclass

from seisdoa.io.picks.pick import Pick

CONFIDENCE = 0.9  # This is the probability that an event lies inside its ellipse.


@dataclass(frozen=True)
class AssociatedPick:
    """A pick that belongs to an event. Residuals are observed minus predicted.

    ``azimuth_deg`` points from the event to the array. ``back_azimuth_sigma_deg`` is the standard
    deviation of the bearing, with the model error. Each weight runs from one, for a measurement
    that fits, to zero for one that was ignored as wild.
    """

    pick: Pick
    phase: str
    distance_km: float
    azimuth_deg: float
    time_residual_s: float
    back_azimuth_residual_deg: float
    slowness_residual_s_km: float
    back_azimuth_sigma_deg: float
    time_weight: float
    back_azimuth_weight: float
    slowness_weight: float


@dataclass(frozen=True)
class LocatedEvent:
    """An origin with the half-axes of its `CONFIDENCE` ellipse, and its picks in order of time.

    The depth is below sea level, and has no error if it was fixed. The errors of time and depth are
    one standard deviation. ``warnings`` says where the ellipse may mislead.
    """

    time: float
    time_error_s: float
    latitude: float
    longitude: float
    depth_km: float
    depth_error_km: float
    major_km: float
    minor_km: float
    major_azimuth_deg: float
    picks: tuple[AssociatedPick, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bulletin:
    """The events in order of time, and the other picks, each with its given or probable phase."""

    events: tuple[LocatedEvent, ...]
    unassociated: tuple[Pick, ...]
