"""Beams over slowness and time, or over back-azimuth and time."""

from typing import Any

import numpy as np

from seisdoa.beamforming.beamformer import Beamformer
from seisdoa.beamforming.vespagram_axes import (
    back_azimuth_axis_deg,
    require_affordable_sweep,
    scale_to_equal_noise,
    slowness_axis_s_km,
)
from seisdoa.common.errors import InputError
from seisdoa.common.times import parse_time
from seisdoa.detection.labels import predicted_arrivals
from seisdoa.io.files import PathLike, user_path, write_without_clobbering
from seisdoa.options import Options, parse
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import VESPAGRAM, ExecutionOptions, VespagramOptions
from seisdoa.plots.vespagrams import render_vespagram
from seisdoa.results.beams import require_suffix, vespagram_array, vespagram_file
from seisdoa.workflows.beam import open_and_plan_beam


@with_options(VESPAGRAM)
def vespagram(
    waveforms: Any = None,
    stations: Any = None,
    *,
    event: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> Any:
    """Form beams over a range of slownesses, or over all back-azimuths at one slowness.

    Parameters
    ----------
    waveforms, stations
        As for `seisdoa.estimate`.
    event
        As for `seisdoa.estimate`. It gives the back-azimuth, and the phases that are marked.
    out
        A ``.nc`` or ``.png`` file to write.
    **options

    Returns
    -------
    xarray.DataArray
        The beams, over ``slowness_s_km`` or ``back_azimuth_deg``, and ``time``. Without `start` or
        `end`, a long record is cut to the time around the wave. `seisdoa.plots.plot_vespagram`
        draws the result. With ``components="three"`` or `wave`, a first dimension ``component``
        holds Z, R and T, and each beam is rotated to its own back-azimuth.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> beams = seisdoa.vespagram(stream, stations, event=event, band=(1, 4))
    >>> first = beams.sel(time=slice("2020-12-29T11:20:53", "2020-12-29T11:20:58"))
    >>> round(float((first**2).sum("time").idxmax()), 2)
    0.12
    """
    if out is not None:
        require_suffix(user_path(out), "vespagram", ".nc", ".png")
    given = {name for name, value in options.items() if value is not None}
    fixed = given & {"slowness", "elevation_angle"}
    over = parse(VespagramOptions, options).over or ("back-azimuth" if fixed else "slowness")
    if fixed if over == "slowness" else "back_azimuth" in given:
        raise InputError("A vespagram fixes --back-azimuth or --slowness, and sweeps the other.")
    sweep = parse(Options, {name: options.get(name) for name in ("max_slowness", "slowness_step")})
    if over == "slowness" and sweep.max_slowness and sweep.slowness_step:
        require_affordable_sweep(sweep.max_slowness, sweep.slowness_step)
    plan = open_and_plan_beam(waveforms, stations, event, options, swept=over)
    if plan.beam_options.start is None and plan.beam_options.end is None:
        plan = plan.around_the_signal()
    events = [plan.event] if plan.event else []
    predictions = predicted_arrivals(events, plan.layout.centre, plan.limits.pressure, plan.notes)
    if over == "slowness":
        predicted_s_km = [
            phase["slowness_s_km"]
            for prediction in predictions
            for phase in prediction["phases"]
            if plan.span.start < parse_time(phase["time"]) < plan.span.end
        ]
        axis, values = "slowness_s_km", slowness_axis_s_km(plan, predicted_s_km)
        directions = [(plan.back_azimuth_deg, value) for value in values]
    else:
        axis, values = "back_azimuth_deg", back_azimuth_axis_deg(plan)
        directions = [(value, plan.slowness_s_km) for value in values]
    if plan.band_hz is None:
        plan.notes.choices.append("No filter was applied. A weak signal needs --band or --auto.")
    beamformer = Beamformer(plan)
    samples = beamformer.beams(directions)
    if plan.beam_options.stack == "noise-weighted":
        samples = np.array([scale_to_equal_noise(component) for component in samples])
    beams = vespagram_array(beamformer, samples, axis, values, predictions)
    plan.notes.log()
    if out is not None:
        as_picture = user_path(out).suffix.lower() == ".png"
        content = render_vespagram(beams) if as_picture else vespagram_file(beams)
        write_without_clobbering(
            {user_path(out): content}, parse(ExecutionOptions, options).overwrite
        )
    return beams
