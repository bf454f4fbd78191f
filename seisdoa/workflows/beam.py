"""The array's beam, to pick on."""

import math
from dataclasses import replace
from typing import Any

from seisdoa.beamforming.beams import Beamformer
from seisdoa.beamforming.plan import BeamPlan, plan_beam
from seisdoa.common.notes import Notes
from seisdoa.io.events.catalogue import find_event
from seisdoa.io.fdsn.downloads import FdsnArchive
from seisdoa.io.files import PathLike, user_path, write_new
from seisdoa.io.inputs import open_archive, open_inputs
from seisdoa.options import parse, parse_options
from seisdoa.options.keywords import takes
from seisdoa.options.verbs import BEAM, BeamOptions, WorkOptions
from seisdoa.results.beams import BEAM_FORMATS, beam_file, beam_trace, require_suffix
from seisdoa.scanning.plan import requested_span
from seisdoa.selection.window import approximate_span, with_noise

_LONGEST_CACHED_S = 3600


@takes(BEAM)
def beam(
    waveforms: Any = None,
    stations: Any = None,
    *,
    event: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> Any:
    """Align the channels on one wave, and stack them.

    Parameters
    ----------
    waveforms, stations
        As for `seisdoa.estimate`.
    event
        As for `seisdoa.estimate`. The beam is steered to its predicted phase.
    out
        A ``.mseed`` or ``.sac`` file to write.
    **options

    Returns
    -------
    obspy.Trace
        The beam at the array's centre, masked where no channel has data. Its ``stats`` hold
        ``back_azimuth_deg``, ``slowness_s_km``, ``channels`` and ``warnings``.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> trace = seisdoa.beam(stream, stations, event=event, band=(1, 4))
    >>> round(trace.stats.back_azimuth_deg), trace.stats.npts
    (152, 9600)
    """
    if out is not None:
        require_suffix(user_path(out), "beam", ".mseed", ".sac", *BEAM_FORMATS)
    plan, asked = planned(waveforms, stations, event, options, ("back_azimuth", "slowness"))
    former = Beamformer(plan, asked)
    (samples,) = former.beams([plan.delays_s(plan.back_azimuth_deg, plan.slowness_s_km)])
    trace = beam_trace(former, samples)
    plan.notes.log()
    if out is not None:
        overwrite = parse(WorkOptions, options).overwrite
        write_new({user_path(out): beam_file(trace, user_path(out))}, overwrite)
    return trace


def planned(
    waveforms: Any, stations: Any, event: Any, options: dict[str, Any], needs: tuple[str, ...]
) -> tuple[BeamPlan, BeamOptions]:
    asked, notes = parse(BeamOptions, options), Notes()
    checked = parse_options(
        options | {"start": None, "duration": None, "slowness": asked.slowness or None}
    )
    within = requested_span(asked)
    archive = open_archive(waveforms, checked, with_noise(within, checked))
    timed = replace(checked, start=asked.start)
    source, _ = find_event(event, timed, archive, notes)
    known = within if math.isfinite(within.duration_s) else approximate_span(timed, source)
    inputs = open_inputs(archive, stations, checked, known)
    if isinstance(inputs.archive, FdsnArchive):
        inputs.archive.continuous = _LONGEST_CACHED_S < within.duration_s < math.inf
    return plan_beam(inputs, source, checked, asked, within, notes, needs), asked
