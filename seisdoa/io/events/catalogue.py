"""From what the user named to events: the one of an estimate, or those of a survey."""

import math
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, extent, format_time
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.geometry.projection import bearing
from seisdoa.io.events.reading import Event, parse_events, read_events
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.downloads import fetch_events
from seisdoa.io.fdsn.service import WITHOUT_EVENTS, NoDataError, Service, TooLargeError, service_for
from seisdoa.io.files import user_path
from seisdoa.io.waveforms.archive import Archive
from seisdoa.options import Options
from seisdoa.options.verbs import SurveyOptions

_USUAL_CENTRE = "USGS"
# A contributing network's prefix, and then a code that holds a digit.
_USGS_ID = re.compile(
    r"(us|ak|at|av|ci|hv|ld|mb|nc|nm|nn|ok|pr|pt|se|tx|uu|uw|official|iscgem)\w*\d\w*"
)
_SHORTEST_PAGE_S = 60
_LONGEST_TRAVEL_S = 1800  # every direct body wave has arrived by then
_ELLIPSOID_DEG = 0.1  # half a turn of the ellipsoid can exceed 180 degrees of the sphere by this


def find_event(
    event: Any, options: Options, archive: Archive | None, notes: Notes
) -> tuple[Event | None, bytes]:
    """The one event meant, with its QuakeML if that was fetched."""
    events, content = _named_events(event, options)
    if not events:
        return None, b""
    chosen = events[0] if len(events) == 1 else _event_in_data(events, options, archive, notes)
    return _located(chosen), content


def events_during(event: Any, options: Options, span: Span) -> list[Event]:
    """The one event meant, or those of a catalogue whose waves could arrive within `span`."""
    events, _ = _named_events(event, options)
    if len(events) == 1:
        return [_located(events[0])]
    return [event for event in _arriving(events, span) if event.position]


def _located(event: Event) -> Event:
    if event.position is None:
        raise InputError(f"The event ({event.label}) has no origin with a position.")
    return event


def _arriving(events: list[Event], span: Span) -> list[Event]:
    return [e for e in events if span.start - _LONGEST_TRAVEL_S <= (e.time or 0) <= span.end]


def _named_events(event: Any, options: Options) -> tuple[list[Event], bytes]:
    if event is None:
        return ([Event(options.source)] if options.source else []), b""
    if options.source:
        raise InputError("Give --event or --source, not both.")
    content, wanted = b"", ""
    if isinstance(event, str) and "#" in event and not user_path(event).is_file():
        event, _, wanted = event.rpartition("#")
    if isinstance(event, str) and _is_identifier(event):
        events, content = _ask(options, {"eventid": event})
    else:
        events = [item for item in read_events(event) if wanted in ("", item.id)]
    if not events:
        raise InputError(f"The catalogue holds no event{wanted and f' with the id {wanted!r}'}.")
    return events, content


def _event_in_data(
    events: list[Event], options: Options, archive: Archive | None, notes: Notes
) -> Event:
    """Choose among several events by time alone."""
    span = ALL_TIME
    if options.start is not None:
        span = Span(options.start, options.start + (options.duration or 0))
    elif archive is not None:
        span = extent(archive.spans.values())
    near = _arriving(events, span)
    if len(near) != 1:
        raise InputError(
            f"The catalogue holds {len(events)} events, and {len(near)} fit the data's time: "
            f"{join_names((e.label for e in near or events), 5)}. Give --event as FILE#ID, "
            "or use seisdoa survey."
        )
    notes.warn(f"Of {len(events)} events, the one that fits the data's time is {near[0].label}.")
    return near[0]


def _is_identifier(text: str) -> bool:
    """A name with no folder or extension that is not a file."""
    plain = not Path(text).suffix[1:].isalpha() and "/" not in text and os.sep not in text
    return text.startswith(("smi:", "quakeml:")) or (plain and not Path(text).exists())


def _event_service(options: Options, identifier: str) -> Service:
    """--service names a centre for its waveforms. It need not know events, or those of USGS."""
    centre = options.service or ""
    by_name = "/" not in centre
    if by_name and (_USGS_ID.fullmatch(identifier) or centre.upper() in WITHOUT_EVENTS):
        options = replace(options, service=None)
    return service_for("event", options, _USUAL_CENTRE)


def _ask(options: Options, query: dict[str, Any]) -> tuple[list[Event], bytes]:
    service = _event_service(options, query.get("eventid", ""))
    content = fetch_events(service, Cache(options.cache), query)
    return parse_events(content, service.label), content


def listed_events(events: Any, wanted: SurveyOptions) -> tuple[list[Event] | None, Span]:
    """A survey's events, or None if they are to be asked for, and the time that they span."""
    listed, within = None, _period(wanted)
    if events is not None:
        listed = [event for event in read_events(events) if _is_wanted(event, wanted)]
        times = [event.time for event in listed if event.time is not None]
        within = Span(min(times, default=-math.inf), max(times, default=math.inf))
    if not math.isfinite(within.duration_s):
        raise InputError(
            "Give --events with origin times to survey, or --start and --end to query."
        )
    return listed, within


def events_in_range(
    listed: list[Event] | None, centre: tuple[float, float], wanted: SurveyOptions, options: Options
) -> list[Event]:
    """The events at the wanted distances from the array, in order of time."""
    nearest, farthest = wanted.min_distance, wanted.max_distance + _ELLIPSOID_DEG
    events = [
        event
        for event in (_query(centre, wanted, options) if listed is None else listed)
        if event.position is None
        or nearest <= bearing(centre, event.position)[1] / KM_PER_DEGREE <= farthest
    ]
    if not events:
        raise InputError("No event of the catalogue fits the times, magnitude and distances given.")
    return sorted(events, key=lambda event: event.time or 0)


def _query(centre: tuple[float, float], wanted: SurveyOptions, options: Options) -> list[Event]:
    query: dict[str, Any] = {}
    if wanted.min_magnitude is not None:
        query["minmagnitude"] = wanted.min_magnitude
    if (wanted.min_distance, wanted.max_distance) != (0, 180):
        query |= {"latitude": round(centre[0], 4), "longitude": round(centre[1], 4)}
        query |= {"minradius": wanted.min_distance, "maxradius": wanted.max_distance}
    events = dict.fromkeys(_pages(options, query, _period(wanted)))
    return [event for event in events if _is_wanted(event, wanted)]


def _pages(options: Options, query: dict[str, Any], period: Span) -> list[Event]:
    """The period is halved for as long as the service finds too many events in it."""
    times = {"starttime": format_time(period.start), "endtime": format_time(period.end)}
    try:
        return _ask(options, times | query)[0]
    except TooLargeError:
        if period.duration_s < _SHORTEST_PAGE_S:
            raise
    events, middle = [], round((period.start + period.end) / 2)
    for half in (Span(period.start, middle), Span(middle, period.end)):
        with suppress(NoDataError):
            events += _pages(options, query, half)
    return events


def _period(wanted: SurveyOptions) -> Span:
    return Span.between(wanted.start, wanted.end)


def _is_wanted(event: Event, wanted: SurveyOptions) -> bool:
    period, least = _period(wanted), wanted.min_magnitude
    timely = event.time is None or period.start <= event.time <= period.end
    return timely and (least is None or (event.magnitude is not None and event.magnitude >= least))
