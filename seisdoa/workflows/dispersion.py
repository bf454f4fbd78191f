"""Dispersion curves from ambient noise."""

import math
from dataclasses import replace
from typing import Any

import pandas

from seisdoa.common.errors import InputError
from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, format_time
from seisdoa.io.fdsn.downloads import FdsnArchive
from seisdoa.io.files import PathLike, user_path
from seisdoa.io.inputs import Inputs, describe_inputs, open_archive, open_inputs
from seisdoa.options import Options, parse, parse_options
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import DISPERSION, DispersionOptions, ExecutionOptions
from seisdoa.orientation.checking import with_checked_orientations
from seisdoa.results.bulletin_files import output_paths
from seisdoa.results.dispersion import dispersion_table, require_same_run, save_dispersion
from seisdoa.scanning.setup import requested_span
from seisdoa.surface_waves.analysis import DispersionAnalysis, analyse_dispersion

_WAVES = ("rayleigh", "love")


@with_options(DISPERSION)
def dispersion(
    waveforms: Any = None, stations: Any = None, *, out: PathLike | None = None, **options: Any
) -> pandas.DataFrame:
    """Measure the phase velocities of Rayleigh and Love waves in ambient noise.

    Parameters
    ----------
    waveforms, stations
        As for `seisdoa.estimate`. Verticals give Rayleigh waves, and three components give Love
        waves and the ellipticity too.
    out
        A ``.csv`` file to write. The settings go beside it, in ``.csv.json``.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each ``wave`` and ``frequency_hz``, with ``velocity_m_s`` and its standard
        deviation ``velocity_error_m_s``. Use only the rows that are ``reliable``. The others give
        their ``reason``. ``attrs`` holds the ``settings``, ``channels`` and ``warnings``.

    Examples
    --------
    >>> curve = seisdoa.dispersion("noise.mseed", "sites.csv", wave="love")  # doctest: +SKIP
    >>> curve[curve.reliable]  # doctest: +SKIP
    """
    wanted, work = parse(DispersionOptions, options), parse(ExecutionOptions, options)
    _require_measurable(wanted)
    requested = requested_span(wanted)
    replaced = {"wave": None, "duration": None, "components": wanted.components or "three"}
    shared = parse_options(options | replaced)
    settings = describe_inputs(waveforms=waveforms, stations=stations) | _settings(wanted, shared)
    if path := None if out is None else user_path(out):
        if path.suffix.lower() != ".csv" or path.is_dir():
            raise InputError(f"--out needs a .csv file, not {path}.")
        output_paths(path, stations)  # This refuses to replace the station file.
        if not work.overwrite:
            require_same_run(path, settings)
    archive = open_archive(waveforms, shared, requested)
    if archive is None and not math.isfinite(requested.duration_s):
        raise InputError("Give waveform files or, to fetch them, both --start and --end.")
    inputs = open_inputs(archive, stations, shared, requested)
    if isinstance(inputs.archive, FdsnArchive):
        inputs.archive.bypass_cache = True
    analysis, notes = _analyse(inputs, shared, wanted, requested, work)
    synthetic = bool(shared.synthetic or inputs.archive.synthetic)
    table = dispersion_table(analysis, notes, settings, synthetic)
    if path:
        save_dispersion(table, path, work.overwrite)
    return table


def _require_measurable(wanted: DispersionOptions) -> None:
    if wanted.wave not in (None, *_WAVES):
        raise InputError(
            f"Dispersion curves are measured for surface waves, and {wanted.wave!r} names a body "
            "wave. Set --wave to rayleigh or love."
        )
    if wanted.wave == "love" and wanted.components == "vertical":
        raise InputError("Love waves do not move the verticals. Leave out --components.")


def _settings(wanted: DispersionOptions, shared: Options) -> dict[str, Any]:
    """Return the options that are set and affect the result, as JSON values."""
    span = requested_span(wanted)
    times = {"start": span.start, "end": span.end}
    settings = {name: value for name, value in shared.as_settings().items() if name in DISPERSION}
    settings |= {name: format_time(time) for name, time in times.items() if math.isfinite(time)}
    settings |= {"wave": wanted.wave, "components": wanted.components}
    return {name: value for name, value in settings.items() if value is not None}


def _analyse(
    inputs: Inputs, options: Options, wanted: DispersionOptions, span: Span, work: ExecutionOptions
) -> tuple[DispersionAnalysis, Notes]:
    """Use three components, or else the verticals if the options leave that choice."""
    notes, obstacle = Notes(), ""
    if options.has_three_components:
        try:
            oriented = with_checked_orientations(inputs, options, span, notes)
            waves = [wanted.wave] if wanted.wave else _WAVES
            return analyse_dispersion(oriented, options, waves, span, work, notes), notes
        except InputError as error:
            if wanted.components or wanted.wave == "love":
                raise
            # The first sentence gives the cause. The advice that follows it does not apply here.
            notes, obstacle = Notes(), error.for_command_line.split(". ")[0].rstrip(".")
    options = replace(options, components="vertical")
    analysis = analyse_dispersion(inputs, options, ["rayleigh"], span, work, notes)
    if obstacle:
        unused = [c for c, fault in notes.dropped.items() if fault.kind is FaultKind.HORIZONTAL]
        for channel in unused:
            notes.drop(channel, FaultKind.OTHER_COMPONENT("vertical"))
        cause = obstacle if unused else "There are too few horizontal channels"
        notes.choices.append(
            f"Only the verticals were used, which give no Love waves and no ellipticity. {cause}."
        )
    return analysis, notes
