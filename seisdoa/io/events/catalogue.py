"""Select the event of an estimate, or the events of a survey, from a file or an FDSN service."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdoa.common.errors import DataCentreError, InputError, join_names
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, covering_span, format_time
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.geometry.layout import bearing
from seisdoa.io.events.reading import Event, parse_events, read_events
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.downloads import fetch_events
from seisdoa.io.fdsn.replies import listed_origin_times
from seisdoa.io.fdsn.service import (
    CENTRES_WITHOUT_EVENTS,
    NoDataError,
    Service,
    TooLargeError,
    service_for,
)
from seisdoa.io.files import user_path
from seisdoa.io.waveforms.archive import Archive
from seisdoa.options import Options
from seisdoa.options.verbs import SurveyOptions

# Only USGS issues ids of this form. SeisComP's ids, such as usp2020abcd, have the year in them.
_USGS_ID = re.compile(r"us(?![a-z]*(19|20)\d\d[a-z]{4,}$)\w*\d\w*|(official|iscgem)\w*\d\w*")
# USGS also lists the events of these regional networks, some of which have their own services.
_REGIONAL_ID = re.compile(r"(us|ak|at|av|ci|hv|ld|mb|nc|nm|nn|ok|pr|pt|se|tx|uu|uw)\w*\d\w*")


def find_event(
    event: Any, options: Options, archive: Archive | None, notes: Notes
) -> tuple[Event | None, bytes]:
    """Return the event, chosen by time if there are several, and any QuakeML that was fetched."""
    events, content = _load_events(event, options)
    if len(events) > 1:
        span = ALL_TIME
        if options.start is not None:
            span = Span(options.start, options.start + (options.duration or 0))
        elif archive is not None:
            span = covering_span(archive.spans.values())
        matching = _arriving_within(events, span)
        if len(matching) != 1:
            raise InputError(
                f"The catalogue holds {len(events)} events, and {len(matching)} fit the data's "
                f"time: {join_names((e.label for e in matching or events), 5)}. Give --event as "
                "FILE#ID, or use seisdoa survey."
            )
        label = matching[0].label
        notes.warn(f"Of {len(events)} events, the one that fits the data's time is {label}.")
        events = matching
    return (_require_position(events[0]), content) if events else (None, b"")


def events_during(event: Any, options: Options, span: Span) -> list[Event]:
    """Return the single event given, or those of a catalogue that could arrive within `span`."""
    events, _ = _load_events(event, options)
    if len(events) == 1:
        return [_require_position(events[0])]
    return [event for event in _arriving_within(events, span) if event.position]


def _require_position(event: Event) -> Event:
    if event.position is None:
        raise InputError(f"The event ({event.label}) has no origin with a position.")
    return event


def _arriving_within(events: list[Event], span: Span) -> list[Event]:
    max_travel_time_s = 1800  # Every direct body wave has arrived by then.
    return [e for e in events if span.start - max_travel_time_s <= (e.time or 0) <= span.end]


def _load_events(event: Any, options: Options) -> tuple[list[Event], bytes]:
    """Return the events that --event or --source names, and any QuakeML that was fetched."""
    if event is None:
        return ([Event(options.source)] if options.source else []), b""
    if options.source:
        raise InputError("Give --event or --source, not both.")
    content, wanted = b"", ""
    if isinstance(event, str) and "#" in event and not user_path(event).is_file():
        event, _, wanted = event.rpartition("#")
    if isinstance(event, str) and _is_event_id(event):
        events, content = _request_event(options, event)
    else:
        events = [item for item in read_events(event) if wanted in ("", item.id)]
    if not events:
        which = f" with the id {wanted!r}" if wanted else ""
        raise InputError(f"The catalogue holds no event{which}. Withdrawn events are not counted.")
    return events, content


def _is_event_id(text: str) -> bool:
    """Return whether text is a QuakeML URI, or has no folder or extension and is not a file."""
    plain = not Path(text).suffix[1:].isalpha() and "/" not in text and os.sep not in text
    return text.startswith(("smi:", "quakeml:")) or (plain and not Path(text).exists())


def _event_service(options: Options) -> Service:
    """Return the event service. --service may have been chosen for a centre that has none."""
    if (options.service or "").upper() in CENTRES_WITHOUT_EVENTS:
        options = replace(options, service=None)
    return service_for("event", options, "USGS")


def _request_event(options: Options, event_id: str) -> tuple[list[Event], bytes]:
    """Ask the named centre for an event, and USGS too if the id may be in its catalogue."""
    services = [named := _event_service(options)]
    if not (options.event_service or "/" in named.centre or named.centre == "USGS"):
        usgs = Service("event", "USGS", options.timeout)
        if _USGS_ID.fullmatch(event_id):
            services.insert(0, usgs)
        elif _REGIONAL_ID.fullmatch(event_id):
            services.append(usgs)
    failures = []
    for service in services:
        try:
            content = fetch_events(service, Cache(options.cache), {"eventid": event_id})
        except DataCentreError as error:
            failures.append(error.for_command_line)
            continue
        if not (events := parse_events(content, service.label)) and listed_origin_times(content):
            raise InputError(f"{service.label} lists the event {event_id} as withdrawn.")
        return events, content
    raise DataCentreError(" ".join(failures))


def read_survey_events(events: Any, wanted: SurveyOptions) -> tuple[list[Event] | None, Span]:
    """Return a survey's events (None if a service must be queried) and the time they span."""
    listed, within = None, Span.between(wanted.start, wanted.end)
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
    """Return the events in the wanted range of epicentral distance, in order of origin time."""
    if listed is None:
        query: dict[str, Any] = {}
        if wanted.min_magnitude is not None:
            query["minmagnitude"] = wanted.min_magnitude
        if (wanted.min_distance, wanted.max_distance) != (0, 180):
            query |= {"latitude": round(centre[0], 4), "longitude": round(centre[1], 4)}
            query |= {"minradius": wanted.min_distance, "maxradius": wanted.max_distance}
        service, period = _event_service(options), Span.between(wanted.start, wanted.end)
        pages = _request_in_pages(service, Cache(options.cache), query, period)
        found = [event for page in pages for event in parse_events(page, service.label)]
        listed = [event for event in dict.fromkeys(found) if _is_wanted(event, wanted)]
    # On the ellipsoid, the antipode can be up to 0.1 spherical degrees beyond 180.
    min_deg, max_deg = wanted.min_distance, wanted.max_distance + 0.1
    events = [
        event
        for event in listed
        if event.position is None
        or min_deg <= bearing(centre, event.position)[1] / KM_PER_DEGREE <= max_deg
    ]
    if not events:
        raise InputError("No event of the catalogue fits the times, magnitude and distances given.")
    return sorted(events, key=lambda event: event.time or 0)


def _request_in_pages(
    service: Service, cache: Cache, query: dict[str, Any], period: Span
) -> Iterator[bytes]:
    """Yield QuakeML replies that together list all of a period's events.

    A service with too many events may refuse, and the period is then bisected down to a minute.
    It may instead cap its reply without saying so, so the time that a reply leaves out is always
    requested too. Some services do not accept ``limit`` and ``offset``.
    """
    seen: set[tuple[str, float]] = set()
    pending, requested, largest_page = [period], set(), 0
    while pending:
        if (span := pending.pop()) in requested:
            continue
        requested.add(span)
        times = {"starttime": format_time(span.start), "endtime": format_time(span.end)}
        try:
            content = fetch_events(service, cache, times | query)
        except DataCentreError as error:
            if isinstance(error, TooLargeError) and span.duration_s >= 60:
                middle = round((span.start + span.end) / 2)
                pending += [Span(span.start, middle), Span(middle, span.end)]
            elif span is period or not (isinstance(error, NoDataError) or service.has_failed):
                raise
            continue
        page = listed_origin_times(content)
        largest_page = max(largest_page, len(page))
        has_new_events = not seen.issuperset(page)
        if has_new_events or not page:
            yield content
        if page and (has_new_events or len(page) == largest_page):
            pending += _unlisted_spans(span, [time for _, time in page])
        seen.update(page)


def _unlisted_spans(span: Span, times: list[float]) -> list[Span]:
    """Return the parts of `span` that a capped reply with these origin times may have left out.

    The standard order is newest first. A reply in another order may lack the latest events too.
    A part includes the nearest listed time, which other events may share, unless `span` ends there.
    """
    margins_s = (1.0, -0.001)  # Some services ignore the fraction of a second in a request.
    # An event may have been selected by another origin than the one whose time is known here.
    if not (times := [time for time in times if span.start <= time <= span.end]):
        return []
    ends = (min(times) + margin_s for margin_s in margins_s)
    starts = (max(times) - margin_s for margin_s in margins_s if times[0] <= times[-1])
    before = [Span(span.start, end) for end in ends if span.start < end < span.end]
    after = [Span(start, span.end) for start in starts if span.start < start < span.end]
    return before[:1] + after[:1]


def _is_wanted(event: Event, wanted: SurveyOptions) -> bool:
    period, minimum = Span.between(wanted.start, wanted.end), wanted.min_magnitude
    large_enough = minimum is None or (event.magnitude is not None and event.magnitude >= minimum)
    return large_enough and (event.time is None or period.start <= event.time <= period.end)
