"""The event in the files' own headers, where the user named none."""

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, format_time
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.selection.sites import assemble_array
from seisdoa.selection.window import approximate_span, common_data_span, predicted_onset

_SAME_PLACE_DEG, _SAME_TIME_S = 0.01, 1.0  # single precision parts the headers by no more
_LAST_WAVES_S = 7200  # after the first, when surface waves have come from any distance


def header_event(inputs: Inputs, options: Options, notes: Notes) -> Event | None:
    """One that does not fit the data is passed over, since the user did not ask for it."""
    events = sorted(inputs.archive.headers.events, key=repr)
    if not events:
        return None
    if objection := _objection(events, inputs, options):
        notes.warn(f"The event in the SAC headers was passed over. {objection}")
        return None
    notes.choices.append(f"The event was taken from the SAC headers: {events[0].label}.")
    return events[0]


def _objection(events: list[Event], inputs: Inputs, options: Options) -> str | None:
    event = events[0]
    if not all(_is_same(event, other) for other in events):
        return "The files name different events."
    if event.time is None:
        return None
    array = assemble_array(inputs, approximate_span(options, event).start, options.checks, Notes())
    try:
        prediction, onsets = predicted_onset(array, event, options, Notes())
    except InputError as error:
        return error.for_command_line
    if onsets is None:
        return "The stations have no latitude and longitude."
    held, name = common_data_span(inputs, array), prediction.phase if prediction else "infrasound"
    onset = (onsets.start + onsets.end) / 2
    if options.start is not None:
        window = Span(options.start, options.start + (options.duration or held.duration_s))
        fits = window.overlaps(Span(onsets.start, onsets.end + _LAST_WAVES_S))
    else:
        fits = held.start < onset < held.end if prediction else held.overlaps(onsets)
    if fits:
        return None
    outside = "the data" if options.start is None else "the window"
    return (
        f"Its {name} is due at {format_time(round(onset))}, outside {outside}. "
        "For another of its waves, give --phase."
    )


def _is_same(first: Event, second: Event) -> bool:
    assert first.position is not None and second.position is not None
    apart_deg = max(abs(a - b) for a, b in zip(first.position, second.position, strict=True))
    return (
        apart_deg < _SAME_PLACE_DEG and abs((first.time or 0) - (second.time or 0)) < _SAME_TIME_S
    )
