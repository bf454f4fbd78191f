"""From the analysis of a window to its `Result`."""

from dataclasses import replace
from typing import Any

import numpy as np

from seisdoa.arrivals.arrivals import steering_mode
from seisdoa.arrivals.evidence import PLOTTED_SAMPLES, section, surroundings
from seisdoa.arrivals.validation import Catalogue
from seisdoa.arrivals.window import Analysis
from seisdoa.common.notes import Notes
from seisdoa.common.times import Span, format_time
from seisdoa.common.version import versions
from seisdoa.geometry.looks import Plane
from seisdoa.options import Options
from seisdoa.results.fields import ArrayCentre, Channels, Evidence
from seisdoa.results.result import Result


def settings_of(analysis: Analysis, window: Span, options: Options) -> dict[str, Any]:
    """The options, with what was chosen for those not given."""
    looks = analysis.looks
    settings = replace(options, auto=False).as_settings() | {
        "start": format_time(window.start),
        "duration": round(window.duration_s, 6),
        "steering": steering_mode(options, analysis.layout.aperture_km, looks),
    }
    if options.band is None:
        settings["frequency"] = options.centre_hz
    if noise := analysis.noise:
        settings["noise"] = [format_time(noise.start), format_time(noise.end)]
    if isinstance(looks, Plane):
        settings |= {"max_slowness": looks.largest_s_km, "slowness_step": looks.step}
    return settings


def build_result(
    analysis: Analysis, catalogue: Catalogue | None, notes: Notes, settings: dict[str, Any]
) -> Result:
    method, *others = analysis.found
    latitude, longitude = analysis.layout.centre or (None, None)
    return Result(
        method=method,
        synthetic=settings["synthetic"],
        arrivals=analysis.main.arrivals,
        catalogue=catalogue,
        comparison={other: analysis.found[other].arrivals for other in others},
        array=ArrayCentre(latitude, longitude, analysis.layout.aperture_km),
        channels=Channels(analysis.record.channels, **notes.sentences()),
        warnings=tuple(notes.warnings),
        settings=settings,
        versions=versions(),
        _evidence=_evidence(analysis, notes),
        background=analysis.steady,
        remarks=tuple(doubt.remark for doubt in analysis.doubts if doubt.remark),
        choices=tuple(notes.choices),
    )


def _evidence(analysis: Analysis, notes: Notes) -> Evidence:
    record, due = analysis.record, analysis.channels.plan.phases
    stride = 1 + record.samples.shape[1] // PLOTTED_SAMPLES
    return Evidence(
        positions_km=analysis.layout.positions_km,
        looks=analysis.looks.points,
        spectra=np.array([found.spectrum for found in analysis.found.values()]),
        beam=analysis.beam,
        traces=record.samples[:, ::stride].astype(np.float32),
        times_s=((np.arange(record.samples.shape[1]) - record.padding) / record.rate_hz)[::stride],
        sources=analysis.waveforms,
        rate_hz=np.array(record.rate_hz),
        phase_names=np.array([name for name, _ in due], str),
        phase_times_s=np.array([time - record.start for _, time in due]),
        **section(analysis, notes),
        **surroundings(analysis),
    )
