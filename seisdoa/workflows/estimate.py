"""The main job: one window, from files or a data centre to a validated direction."""

from typing import Any

from seisdoa.arrivals.validation import compare_with_catalogue
from seisdoa.common.notes import Notes
from seisdoa.io.events.catalogue import find_event
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs, describe_inputs, open_archive, open_inputs
from seisdoa.options import Options, parse_options
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import ESTIMATE
from seisdoa.orientation.checking import with_orientations_for_window
from seisdoa.orientation.instruments import with_provisional_azimuths
from seisdoa.results.assembly import build_result, settings_used
from seisdoa.results.result import Result
from seisdoa.selection.header_event import header_event
from seisdoa.selection.window import approximate_span, including_noise
from seisdoa.signal_search.analysis import analyse_window


@with_options(ESTIMATE)
def estimate(
    waveforms: Any = None, stations: Any = None, *, event: Any = None, **options: Any
) -> Result:
    """Find where the waves in one window came from.

    Parameters
    ----------
    waveforms
        An ObsPy Stream, which is left unchanged, or a file, folder or glob, or a list of those.
        None fetches the waveforms from a data centre.
    stations
        An ObsPy Inventory, a DataFrame, one or more station files, or an array's name. None takes
        the positions from the traces' headers.
    event
        An ObsPy Event or Catalog, an event file, or a catalogue id. It chooses the
        window, and checks the answer afterwards. Its azimuth plays no part in the estimate.
    **options

    Returns
    -------
    Result
        The arrivals with their errors, the comparison with the catalogue, and the channels used.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> result = seisdoa.estimate(stream, stations, event=event, band=(0.5, 4))
    >>> round(result.catalogue.back_azimuth_deg), abs(result.catalogue.residual_deg) < 1
    (152, True)
    """
    parsed, notes = parse_options(options), Notes()
    archive = open_archive(
        waveforms, parsed, including_noise(approximate_span(parsed, None), parsed)
    )
    source, _ = find_event(event, parsed, archive, notes)
    span = approximate_span(parsed, source)
    inputs = open_inputs(archive, stations, parsed, span)
    source = source or header_event(
        with_provisional_azimuths(inputs, parsed, span.start), parsed, notes
    )
    input_names = describe_inputs(waveforms=waveforms, stations=stations, event=event)
    return estimate_window(inputs, source, parsed, notes, input_names)


def estimate_window(
    inputs: Inputs, event: Event | None, options: Options, notes: Notes, input_names: dict[str, Any]
) -> Result:
    """Analyse and validate one window. `input_names` says how the inputs appear in the settings."""
    notes.warn(*(event.warnings if event else ()))
    inputs = with_orientations_for_window(inputs, event, options, notes)
    analysis = analyse_window(inputs, event, options, notes)
    layout, prediction = analysis.steering.layout, analysis.data.plan.prediction
    catalogue = compare_with_catalogue(
        event, layout, prediction, analysis.answer.arrivals, analysis.notes
    )
    settings = input_names | settings_used(analysis)
    settings["synthetic"] |= inputs.archive.synthetic
    return build_result(analysis, catalogue, settings)
