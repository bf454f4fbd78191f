"""Beams over slowness and time, or over back-azimuth and time."""

from typing import Any

from seisdoa.beamforming.beams import Beamformer
from seisdoa.beamforming.sweep import at_equal_noise, back_azimuths_deg, slownesses_s_km
from seisdoa.common.errors import InputError
from seisdoa.common.times import parse_time
from seisdoa.detection.labels import expectations
from seisdoa.io.files import PathLike, user_path, write_new
from seisdoa.options import parse
from seisdoa.options.keywords import takes
from seisdoa.options.verbs import VESPAGRAM, SweepOptions, WorkOptions
from seisdoa.plots.vespagrams import render_vespagram
from seisdoa.results.beams import require_suffix, vespagram_array, vespagram_file
from seisdoa.workflows.beam import planned


@takes(VESPAGRAM)
def vespagram(
    waveforms: Any = None,
    stations: Any = None,
    *,
    event: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> Any:
    """Form a beam at each slowness along one back-azimuth, or all round at one slowness.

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
        The beams, over ``slowness_s_km`` or ``back_azimuth_deg``, and ``time``. With no `start` or
        `end`, of a long record only the time around the wave. `seisdoa.plots.plot_vespagram`
        draws it.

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
    over = parse(SweepOptions, options).over or ("back-azimuth" if fixed else "slowness")
    if fixed if over == "slowness" else "back_azimuth" in given:
        raise InputError("A vespagram fixes --back-azimuth or --slowness, and sweeps the other.")
    needs = ("back_azimuth",) if over == "slowness" else ("slowness",)
    plan, asked = planned(waveforms, stations, event, options, needs)
    if asked.start is None and asked.end is None:
        plan = plan.around_the_signal()
    events = [plan.event] if plan.event else []
    expected = expectations(events, plan.layout.centre, plan.reach.pressure, plan.notes)
    if over == "slowness":
        phases = [phase for item in expected for phase in item["phases"]]
        due = [
            p["slowness_s_km"]
            for p in phases
            if 0 < parse_time(p["time"]) - plan.span.start < plan.span.duration_s
        ]
        axis, values = "slowness_s_km", slownesses_s_km(plan, due)
        delays_s = [plan.delays_s(plan.back_azimuth_deg, value) for value in values]
    else:
        axis, values = "back_azimuth_deg", back_azimuths_deg(plan)
        delays_s = [plan.delays_s(value, plan.slowness_s_km) for value in values]
    if plan.band_hz is None:
        plan.notes.choices.append("No filter was applied. A weak signal needs --band or --auto.")
    former = Beamformer(plan, asked)
    samples = former.beams(delays_s)
    samples = at_equal_noise(samples) if asked.stack == "noise-weighted" else samples
    beams = vespagram_array(former, samples, axis, values, expected)
    plan.notes.log()
    if out is not None:
        as_picture = user_path(out).suffix.lower() == ".png"
        content = render_vespagram(beams) if as_picture else vespagram_file(beams)
        write_new({user_path(out): content}, parse(WorkOptions, options).overwrite)
    return beams
