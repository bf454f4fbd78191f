"""The main job: one window, from files or a data centre to a validated direction."""

from typing import Any

from seisdoa.arrivals.validation import compare
from seisdoa.common.notes import Notes
from seisdoa.io.events.catalogue import find_event
from seisdoa.io.events.reading import Event
from seisdoa.io.inputs import Inputs, describe_inputs, open_archive, open_inputs
from seisdoa.options import Options, parse_options
from seisdoa.options.keywords import takes
from seisdoa.options.verbs import ESTIMATE
from seisdoa.results.assembly import build_result, settings_of
from seisdoa.results.result import Result
from seisdoa.selection.header_event import header_event
from seisdoa.selection.window import approximate_span, with_noise
from seisdoa.signal_search.default import settle


@takes(ESTIMATE)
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
        The arrivals with their errors, the check against the catalogue, and each channel's fate.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> result = seisdoa.estimate(stream, stations, event=event, band=(0.5, 4))
    >>> round(result.catalogue.back_azimuth_deg), abs(result.catalogue.residual_deg) < 1
    (152, True)
    """
    checked, notes = parse_options(options), Notes()
    archive = open_archive(waveforms, checked, with_noise(approximate_span(checked, None), checked))
    source, _ = find_event(event, checked, archive, notes)
    inputs = open_inputs(archive, stations, checked, approximate_span(checked, source))
    source = source or header_event(inputs, checked, notes)
    named = describe_inputs(waveforms=waveforms, stations=stations, event=event)
    return estimate_window(inputs, source, checked, notes, named)


def estimate_window(
    inputs: Inputs, event: Event | None, options: Options, notes: Notes, named: dict[str, Any]
) -> Result:
    """`named` is how the inputs are to appear in the settings."""
    notes.warn(*(event.warnings if event else ()))
    run = settle(inputs, event, options, notes)
    analysis, plan, notes = run.analysis, run.plan, run.notes
    catalogue = compare(event, analysis.layout, plan.prediction, analysis.main.arrivals, notes)
    settings = named | settings_of(analysis, plan.window, run.options)
    settings["synthetic"] |= inputs.archive.synthetic
    return build_result(analysis, catalogue, notes, settings)
