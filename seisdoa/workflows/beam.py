"""The beam of an array, on which phases can be picked."""

import math
from dataclasses import replace
from typing import Any

from seisdoa.beamforming.beamformer import Beamformer
from seisdoa.beamforming.plan import BeamPlan, plan_beam
from seisdoa.common.notes import Notes
from seisdoa.io.events.catalogue import find_event
from seisdoa.io.fdsn.downloads import FdsnArchive
from seisdoa.io.files import PathLike, user_path, write_without_clobbering
from seisdoa.io.inputs import open_archive, open_inputs
from seisdoa.options import parse, parse_options
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import BEAM, BeamOptions, ExecutionOptions
from seisdoa.orientation.checking import with_checked_orientations, with_orientations_for_window
from seisdoa.results.beams import (
    BEAM_FORMATS,
    beam_file,
    beam_paths,
    beam_waveforms,
    require_suffix,
    warn_of_shortened_codes,
)
from seisdoa.scanning.setup import requested_span
from seisdoa.selection.window import approximate_span, including_noise

_LONGEST_CACHED_S = 3600  # Longer downloads would fill the cache.


@with_options(BEAM)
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
        A ``.mseed`` or ``.sac`` file to write. For three components, ``beam.sac`` stands for
        ``beam.Z.sac``, ``beam.R.sac`` and ``beam.T.sac``.
    **options

    Returns
    -------
    obspy.Trace or obspy.Stream
        The beam at the array's centre, masked where no channel has data. Its ``stats`` hold
        ``back_azimuth_deg``, ``slowness_s_km``, ``channels`` and ``warnings``, and ``distance_km``
        if the wavefront is curved. With ``components="three"`` or `wave`, the result is a stream of
        the vertical (up), radial (away from the source) and transverse (90 degrees clockwise from
        radial) beams, whose channel codes end in Z, R and T.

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
    plan = open_and_plan_beam(waveforms, stations, event, options)
    beamformer = Beamformer(plan)
    samples = beamformer.beams([(plan.back_azimuth_deg, plan.slowness_s_km)])[:, 0]
    if out is not None:
        warn_of_shortened_codes(beamformer, user_path(out))
    result = beam_waveforms(beamformer, samples)
    plan.notes.log()
    if out is not None:
        overwrite = parse(ExecutionOptions, options).overwrite
        paths = beam_paths(result, user_path(out))
        write_without_clobbering({p: beam_file(part, p) for p, part in paths.items()}, overwrite)
    return result


def open_and_plan_beam(
    waveforms: Any, stations: Any, event: Any, options: dict[str, Any], swept: str = ""
) -> BeamPlan:
    beam_options, notes = parse(BeamOptions, options), Notes()
    shared = parse_options(
        options | {"start": None, "duration": None, "slowness": beam_options.slowness or None}
    )
    requested, with_start = requested_span(beam_options), replace(shared, start=beam_options.start)
    archive = open_archive(waveforms, shared, including_noise(requested, shared))
    source, _ = find_event(event, with_start, archive, notes)
    span = (
        requested if math.isfinite(requested.duration_s) else approximate_span(with_start, source)
    )
    inputs = open_inputs(archive, stations, shared, span)
    if isinstance(inputs.archive, FdsnArchive):
        inputs.archive.bypass_cache = _LONGEST_CACHED_S < requested.duration_s < math.inf
    if math.isfinite(requested.duration_s) or source is None:
        inputs = with_checked_orientations(inputs, shared, requested, notes)
    else:
        inputs = with_orientations_for_window(inputs, source, with_start, notes)
    return plan_beam(inputs, source, shared, beam_options, notes, swept)
