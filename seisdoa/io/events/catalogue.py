"""Select the event of an estimate, or the events of a survey, from a file or an FDSN service."""

import math
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.notes import Notes
from seisdoa.common.times import ALL_TIME, Span, covering_span, format_time
from seisdoa.common.units import KM_PER_DEGREE
from seisdoa.geometry.layout import bearing
from seisdoa.io.events.reading import Event, parse_events, read_events
from seisdoa.io.fdsn.cache import Cache
from seisdoa.io.fdsn.downloads import fetch_events
from seisdoa.io.fdsn.service import CENTRES_WITHOUT_EVENTS, NoDataError, TooLargeError, service_for
from seisdoa.io.files import user_path
from seisdoa.io.waveforms.archive import Archive
from seisdoa.options import Options
from seisdoa.options.verbs import SurveyOptions

# A USGS event id is the prefix of a contributing network, followed by a code with a digit in it.
_USGS_ID = re.compile(
    r"(us|ak|at|av|ci|hv|ld|mb|nc|nm|nn|ok|pr|pt|se|tx|uu|uw|official|iscgem)\w*\d\w*"
)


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
        events, content = _request_events(options, {"eventid": event})
    else:
        events = [item for item in read_events(event) if wanted in ("", item.id)]
    if not events:
        raise InputError(f"The catalogue holds no event{wanted and f' with the id {wanted!r}'}.")
    return events, content


def _is_event_id(text: str) -> bool:
    """Return whether text is a QuakeML URI, or has no folder or extension and is not a file."""
    plain = not Path(text).suffix[1:].isalpha() and "/" not in text and os.sep not in text
    return text.startswith(("smi:", "quakeml:")) or (plain and not Path(text).exists())


def _request_events(options: Options, query: dict[str, Any]) -> tuple[list[Event], bytes]:
    # --service is chosen for its waveforms. That centre may have no events, or not those of USGS.
    centre = options.service or ""
    needs_usgs = (
        _USGS_ID.fullmatch(query.get("eventid", "")) or centre.upper() in CENTRES_WITHOUT_EVENTS
    )
    if needs_usgs and "/" not in centre:
        options = replace(options, service=None)
    service = service_for("event", options, "USGS")
    content = fetch_events(service, Cache(options.cache), query)
    return parse_events(content, service.label), content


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
        found = _request_in_pages(options, query, Span.between(wanted.start, wanted.end))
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


def _request_in_pages(options: Options, query: dict[str, Any], period: Span) -> list[Event]:
    """Request a period's events, bisecting it down to a minute if the service finds too many."""
    times = {"starttime": format_time(period.start), "endtime": format_time(period.end)}
    try:
        return _request_events(options, times | query)[0]
    except TooLargeError:
        if period.duration_s < 60:
            raise
    events, middle = [], round((period.start + period.end) / 2)
    for half in (Span(period.start, middle), Span(middle, period.end)):
        with suppress(NoDataError):
            events += _request_in_pages(options, query, half)
    return events


def _is_wanted(event: Event, wanted: SurveyOptions) -> bool:
    period, minimum = Span.between(wanted.start, wanted.end), wanted.min_magnitude
    large_enough = minimum is None or (event.magnitude is not None and event.magnitude >= minimum)
    return large_enough and (event.time is None or period.start <= event.time <= period.end)
