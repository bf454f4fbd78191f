"""The comparison of an estimate with the catalogue, which alone computes the event's azimuth."""

from collections.abc import Sequence
from dataclasses import dataclass

from seisdoa.arrivals.arrival import Arrival
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import wrap_to_180
from seisdoa.common.times import format_time
from seisdoa.geometry.layout import Layout, bearing
from seisdoa.io.events.reading import Event
from seisdoa.selection.travel_times import Prediction

# The wavefront of a nearer source turns by more than 30 degrees across the array.
_FAR_FIELD_APERTURES = 2


@dataclass(frozen=True)
class Catalogue:
    """An event, and the residuals of the strongest arrival (estimate minus catalogue)."""

    back_azimuth_deg: float
    distance_km: float
    residual_deg: float | None
    spherical_back_azimuth_deg: float
    phase: str | None
    predicted_slowness_s_km: float | None
    slowness_residual_s_km: float | None
    event_id: str
    event_name: str
    event_time: str | None
    latitude: float
    longitude: float
    depth_km: float | None
    magnitude: float | None


def compare_with_catalogue(
    event: Event | None,
    layout: Layout,
    prediction: Prediction | None,
    arrivals: Sequence[Arrival],
    notes: Notes,
) -> Catalogue | None:
    """Compare the strongest arrival with the WGS84 geodesic from the array's centre."""
    if event is None:
        return None
    if (centre := layout.centre) is None:
        notes.warn("The stations have no latitude and longitude, so the event was not used.")
        return None
    assert event.position is not None
    azimuth, distance_km = bearing(centre, event.position)
    if distance_km < _FAR_FIELD_APERTURES * layout.aperture_km:
        notes.warn("The source is within two apertures of the array, so its wave is not plane.")
    strongest = arrivals[0] if arrivals else None
    estimated = strongest.back_azimuth_deg if strongest else None
    predicted = float(prediction.slowness_s_km) if prediction else None
    return Catalogue(
        back_azimuth_deg=azimuth,
        distance_km=distance_km,
        residual_deg=None if estimated is None else wrap_to_180(estimated - azimuth),
        spherical_back_azimuth_deg=bearing(centre, event.position, "sphere")[0],
        phase=prediction.phase if prediction else None,
        predicted_slowness_s_km=predicted,
        slowness_residual_s_km=strongest.slowness_s_km - predicted
        if strongest and predicted
        else None,
        event_id=event.id,
        event_name=event.name,
        event_time=None if event.time is None else format_time(event.time),
        latitude=event.position[0],
        longitude=event.position[1],
        depth_km=event.depth_km,
        magnitude=event.magnitude,
    )
