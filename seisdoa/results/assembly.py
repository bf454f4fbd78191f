"""Assembling the `Result` of an analysed window."""

from dataclasses import replace
from typing import Any

from seisdoa.arrivals.methods import steering_mode
from seisdoa.arrivals.validation import Catalogue
from seisdoa.arrivals.window import Analysis
from seisdoa.common.times import format_time
from seisdoa.common.version import versions
from seisdoa.results.fields import ArrayCentre, Channels
from seisdoa.results.plot_data import collect_plot_data
from seisdoa.results.result import Result


def settings_used(analysis: Analysis) -> dict[str, Any]:
    """Return the options, completed with the values that were chosen for those not given."""
    options, model, window = analysis.options, analysis.steering.model, analysis.data.plan.window
    settings = replace(options, auto=False).as_settings() | {
        "start": format_time(window.start),
        "duration": round(window.duration_s, 6),
        "steering": steering_mode(options, analysis.steering),
    }
    if options.band is None:
        settings["frequency"] = options.centre_hz
    if noise := analysis.noise_span:
        settings["noise"] = [format_time(noise.start), format_time(noise.end)]
    if not model.has_fixed_slowness:
        settings |= {"max_slowness": model.max_slowness_s_km, "slowness_step": model.step}
    return settings


def build_result(
    analysis: Analysis, catalogue: Catalogue | None, settings: dict[str, Any]
) -> Result:
    method, *others = analysis.results
    layout, notes = analysis.steering.layout, analysis.notes
    latitude, longitude = layout.centre or (None, None)
    return Result(
        method=method,
        synthetic=settings["synthetic"],
        arrivals=analysis.answer.arrivals,
        catalogue=catalogue,
        comparison={other: analysis.results[other].arrivals for other in others},
        array=ArrayCentre(latitude, longitude, layout.aperture_km),
        channels=Channels(analysis.channels, **notes.sentences()),
        warnings=tuple(notes.warnings),
        settings=settings,
        versions=versions(),
        _plot_data=collect_plot_data(analysis),
        background=analysis.steady_waves,
        remarks=tuple(item.remark for item in analysis.diagnostics if item.remark),
        choices=tuple(notes.choices),
    )
