"""The description of a fitted event: its ellipse, its picks, and the reasons to doubt it."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from seisdoa.common.errors import join_names
from seisdoa.common.numeric import Array, wrap_to_180, wrap_to_360
from seisdoa.common.times import format_time
from seisdoa.location.bulletin import CONFIDENCE, AssociatedPick, LocatedEvent
from seisdoa.location.depth import total_covariance
from seisdoa.location.hypocentre import Hypocentre
from seisdoa.location.later_phases import LaterPhases
from seisdoa.location.likelihood import nearby_picks
from seisdoa.location.phases import branch_name
from seisdoa.waves.slowness import squared_mahalanobis

_CHI_SQUARE = -2 * np.log(1 - CONFIDENCE)  # This is the quantile for two degrees of freedom.
_PARALLEL_DEG = 20  # Bearings that cross at less than this say little about the distance.
_LONGEST_BLUNDER_S = 130  # This covers a time that was typed two minutes wrong.
_MEASUREMENTS = (("time", "{:+.3g} s"), ("back-azimuth", "{:+.0f}°"), ("slowness", "{:+.2g} s/km"))


def describe_event(
    event: Hypocentre, rivals: list[Hypocentre], is_free: Array, later_phases: LaterPhases
) -> LocatedEvent:
    """Describe an event. `is_free` marks the picks that belong to no event."""
    network, pairs, names = event.network, event.pairs, _phase_names(event)
    covariance = total_covariance(event)
    variances, axes = np.linalg.eigh(covariance[1:3, 1:3])
    # The size of the errors is itself uncertain, so the quantile is that of the F distribution.
    quantile = event.freedom * ((1 - CONFIDENCE) ** (-2 / event.freedom) - 1)
    minor_km, major_km = np.sqrt(quantile * variances).tolist()
    azimuths_deg = wrap_to_360(pairs.predictions.azimuth_deg[0, pairs.station])
    columns = np.vstack(
        [pairs.distance_km, azimuths_deg, event.residuals, pairs.bearing[1], event.good_shares]
    )
    picks = [
        AssociatedPick(network.picks[pick], names[pick], *values)
        for pick, values in sorted(zip(event.picks.tolist(), columns.T.tolist(), strict=True))
    ]
    warnings = (
        *later_phases.warnings_for(event),
        *_check_geometry(event, major_km, minor_km),
        *islice((text for rival in rivals for text in _check_rival(event, rival)), 1),
        *_check_wild_values(event),
        *_check_left_out(event, is_free),
    )
    errors = np.sqrt(np.diag(covariance)).tolist()
    return LocatedEvent(
        time=network.origin + event.time,
        time_error_s=errors[0],
        latitude=float(event.latitude),
        longitude=float(wrap_to_180(event.longitude)),
        depth_km=float(event.depth_km),
        depth_error_km=errors[3] if event.has_free_depth else np.nan,
        major_km=major_km,
        minor_km=minor_km,
        major_azimuth_deg=float(np.degrees(np.arctan2(*axes[:, 1])) % 180),
        picks=tuple(picks),
        warnings=warnings,
    )


def _phase_names(event: Hypocentre) -> dict[int, str]:
    """Return the name of each pick. A name that was given stays, unless it is only a class."""
    network, pairs, names = event.network, event.pairs, {}
    for index, pick in enumerate(event.picks.tolist()):
        phase = network.tables.phases[pairs.phase[index]]
        found = branch_name(phase, pairs.distance_km[index], pairs.slowness_s_km[index])
        is_exact = len(network.paths_of_pick[pick]) == 1
        names[pick] = (is_exact and network.given_names[pick]) or found
    return names


def _check_geometry(event: Hypocentre, major_km: float, minor_km: float) -> Iterator[str]:
    pairs = event.pairs
    with_bearing = np.unique(pairs.station[event.good_shares[1] > 0.5])
    azimuths_deg = pairs.predictions.azimuth_deg[0, with_bearing]
    crossings_deg = [abs((a - b + 90) % 180 - 90) for a, b in combinations(azimuths_deg, 2)]
    if len(event.picks) == 1:
        yield (
            "It rests on the back-azimuth and the slowness of one detection, which was taken to be "
            "a teleseismic P wave. A later phase or a false detection would look the same."
        )
    elif crossings_deg and max(crossings_deg) < _PARALLEL_DEG and major_km > 3 * minor_km:
        yield (
            f"The bearings are nearly parallel, crossing at {max(crossings_deg):.0f}° at most, so "
            "the position along them is poorly known."
        )
    elif major_km > event.nearest_km:
        yield (
            "The ellipse is longer than the distance to the nearest station, so it is only a rough "
            "outline of the uncertainty."
        )


def _check_rival(event: Hypocentre, rival: Hypocentre) -> Iterator[str]:
    """Warn of a second solution that lies clearly elsewhere."""
    if len(np.intersect1d(event.picks, rival.picks)) < 2:
        return
    (offset_km,) = event.offset_km(np.array([rival.latitude]), np.array([rival.longitude]))
    own, others = _phase_names(event), _phase_names(rival)
    renamed = [
        f"the {own[pick]} at {event.network.picks[pick].array} is {name}"
        for pick, name in others.items()
        if own.get(pick, name) != name
    ]
    # Another name matters even if it moves the event only by one standard deviation.
    if squared_mahalanobis(offset_km, event.covariance[1:3, 1:3]) > (1 if renamed else _CHI_SQUARE):
        place = (
            f"{np.hypot(*offset_km):.3g} km away, at {rival.latitude:.3f}, {rival.longitude:.3f}"
        )
        if renamed:
            yield f"A phase name is uncertain. If {' and '.join(renamed)}, the event lies {place}."
        else:
            yield f"There are two solutions. The other fits nearly as well, and lies {place}."


def _check_wild_values(event: Hypocentre) -> Iterator[str]:
    names, picks = _phase_names(event), event.network.picks
    for (quantity, form), shares, residuals in zip(
        _MEASUREMENTS, event.good_shares, event.residuals, strict=True
    ):
        wild = [
            f"{names[pick]} at {picks[pick].array} ({form.format(residual)})"
            for pick, share, residual in zip(event.picks, shares, residuals, strict=True)
            if share < 0.25
        ]
        if wild:
            yield f"The {quantity} of {join_names(wild)} does not fit, and was given little weight."


def _check_left_out(event: Hypocentre, is_free: Array) -> Iterator[str]:
    """Name the unassociated picks that look like a missing phase of this event, but are mistimed.

    A pick counts only if its name and direction make a coincidence within that delay improbable.
    """
    network, one = event.network, np.ones(1)
    _, pairs = nearby_picks(
        network,
        event.pairs.predictions,
        np.zeros(1, int),
        event.time * one,
        _LONGEST_BLUNDER_S / 4 * one,
        is_free,
    )
    residuals_s = pairs.origin_times - event.time
    log_chance = network.log_rate[pairs.pick] + np.log(2 * np.abs(residuals_s) + 1e-9)
    odds = pairs.direction_score - log_chance
    kinds = network.tables.column("kind")
    present = set(zip(event.pairs.station, kinds[event.pairs.phase], strict=True))
    for index in np.argsort(-odds)[: np.count_nonzero(odds > np.log(10))]:
        pick, phase = network.picks[pairs.pick[index]], pairs.phase[index]
        is_new = (slot := (pairs.station[index], kinds[phase])) not in present
        if is_new or network.is_named[pairs.pick[index]]:
            present.add(slot)
            name = network.given_names[pairs.pick[index]] or network.tables.phases[phase].name
            yield (
                f"The pick at {pick.array} at {format_time(round(pick.onset, 2))} could be its "
                f"{name}, but the residual is {residuals_s[index]:+.3g} s, so it was left out."
            )
