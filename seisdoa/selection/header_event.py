"""Take the event from the SAC headers when the user has not given one."""

from seisdoa.common.errors import InputError
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, format_time
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.selection.sites import assemble_array
from seisdoa.selection.window import approximate_span, common_data_span, predicted_onset

_WAVE_TRAIN_S = 7200  # Surface waves from any distance arrive within this time of the first onset.


def header_event(inputs: Inputs, options: Options, notes: Notes) -> Event | None:
    """Return the event in the headers. The user did not ask for it, so a mismatch only warns."""
    events = sorted(inputs.archive.headers.events, key=repr)
    if not events:
        return None
    if reason := _reason_to_ignore(events, inputs, options):
        notes.warn(f"The event in the SAC headers was passed over. {reason}")
        return None
    notes.choices.append(f"The event was taken from the SAC headers: {events[0].label}.")
    return events[0]


def _reason_to_ignore(events: list[Event], inputs: Inputs, options: Options) -> str | None:
    event = events[0]
    if not all(_is_same_event(event, other) for other in events):
        return "The files name different events."
    if event.time is None:
        return None
    array = assemble_array(inputs, approximate_span(options, event).start, options, Notes())
    try:
        prediction, onsets = predicted_onset(array, event, options, Notes())
    except InputError as error:
        return error.for_command_line
    if onsets is None:
        return "The stations have no latitude and longitude."
    data, onset = common_data_span(inputs, array), (onsets.start + onsets.end) / 2
    if options.start is not None:
        window = Span(options.start, options.start + (options.duration or data.duration_s))
        fits = window.overlaps(Span(onsets.start, onsets.end + _WAVE_TRAIN_S))
    else:
        fits = data.start < onset < data.end if prediction else data.overlaps(onsets)
    if fits:
        return None
    return (
        f"Its {prediction.phase if prediction else 'infrasound'} is due at "
        f"{format_time(round(onset))}, outside the {'data' if options.start is None else 'window'}."
        " For another of its waves, give --phase."
    )


def _is_same_event(first: Event, second: Event, degrees: float = 0.01, seconds: float = 1) -> bool:
    """Return whether two events agree to within the rounding of single-precision headers."""
    assert first.position is not None and second.position is not None
    apart_deg = max(abs(a - b) for a, b in zip(first.position, second.position, strict=True))
    return apart_deg < degrees and abs((first.time or 0) - (second.time or 0)) < seconds
