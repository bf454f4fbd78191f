"""The commands that work through much data: scan, survey and reproduce."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from seisdoa.cli.parameters import AsJson, Overwrite, Waveforms, shared_options
from seisdoa.cli.printing import show_detections, show_survey, tell
from seisdoa.errors import InputError

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")
]


class WithBands(TyperCommand):
    """Typer has no option that both repeats and takes two values, so each pair is joined first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for index in reversed([index for index, word in enumerate(args) if word == "--band"]):
            args[index + 1 : index + 3] = [" ".join(args[index + 1 : index + 3])]
        return super().parse_args(ctx, args)


def _time(text: str) -> Any:
    return typer.Option(metavar="TIME", help=text, show_default=False)


def _cores(workers: int | None) -> int:
    from seisdoa.parallel import available_cores

    return available_cores() if workers is None else workers


@shared_options(without=("event", "source", "phase", "event_service"))
def scan(
    window: Annotated[float, typer.Option(metavar="S", help="The windows' length.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", dir_okay=False, help="The table: .csv or .nc.")
    ],
    waveforms: Waveforms = None,
    step: Annotated[
        float | None, typer.Option(metavar="S", help="Their spacing. Default: half a window.")
    ] = None,
    start: Annotated[str | None, _time("Default: where the data begins.")] = None,
    end: Annotated[str | None, _time("Default: where the data ends.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="In place of --end.")] = None,
    band: Annotated[
        list[str] | None,
        typer.Option(metavar="LOW HIGH", help="In Hz. Repeatable."),
    ] = None,
    detections: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write detections: .csv or QuakeML .xml."),
    ] = None,
    sigmas: Annotated[
        float, typer.Option(metavar="N", help="A detection's height above the background.")
    ] = 4.0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw the scan.")] = None,
    chunk: Annotated[
        float | None, typer.Option(metavar="S", help="How much to read at a time.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Find the direction in every window of continuous data. A killed scan resumes when rerun."""
    from seisdoa.io.files import write_new
    from seisdoa.results.wording import channel_notes
    from seisdoa.scanning.detection import detect, detection_file
    from seisdoa.workflows.scan import scan

    for path in detections or []:
        if path.suffix.lower() not in (".csv", ".xml") or path.resolve() == out.resolve():
            raise InputError(f"--detections needs a .csv or .xml file of its own, not {path}.")
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot needs a .png file, not {plot}.")
    options |= {
        "start": start,
        "end": end,
        "duration": duration,
    }
    options["band"] = [pair.split() for pair in band] if band else None
    options |= {"chunk": chunk, "workers": _cores(workers), "scheduler": scheduler}
    table = scan(
        waveforms or None, window=window, step=step, out=out, overwrite=overwrite, **options
    )
    found = detect(table, sigmas=sigmas)
    show_detections(found, table.sizes["time"])
    tell(channel_notes(**json.loads(table.attrs["channels"])))
    tell(f"Warning: {message}" for message in json.loads(table.attrs["warnings"]))
    extras = {path: detection_file(found, path) for path in detections or []}
    if plot:
        from seisdoa.plots.scans import render_scan

        extras[plot] = render_scan(table, found)
    write_new(extras, overwrite)
    tell([f"Wrote {', '.join(map(str, [out, *extras]))}."])


@shared_options(without=("event", "source"))
def survey(
    waveforms: Waveforms = None,
    events: Annotated[
        str | None,
        typer.Option(
            "--events",
            "--event",
            metavar="FILE",
            help="QuakeML or CSV. Default: query the event service.",
        ),
    ] = None,
    start: Annotated[str | None, _time("The earliest event.")] = None,
    end: Annotated[str | None, _time("The latest event.")] = None,
    min_magnitude: Annotated[
        float | None, typer.Option(metavar="M", help="The smallest event.")
    ] = None,
    min_distance: Annotated[float, typer.Option(metavar="DEG", help="The nearest event.")] = 0,
    max_distance: Annotated[float, typer.Option(metavar="DEG", help="The farthest event.")] = 180,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the table and figures here, and resume."),
    ] = None,
    as_json: AsJson = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Set every event of a catalogue against its measured direction at one array."""
    from seisdoa.workflows.survey import survey

    options |= {"start": start, "end": end, "min_magnitude": min_magnitude}
    options |= {"min_distance": min_distance, "max_distance": max_distance}
    options |= {"workers": _cores(workers), "scheduler": scheduler, "overwrite": overwrite}
    show_survey(survey(waveforms or None, events=events, out=out, **options), as_json)
    if out:
        tell([f"Wrote {out / 'survey.csv'}, with the summary and figures beside it."])


def reproduce(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the figures and tables.")
    ],
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME",
            help="arrays, signals, iterations, snapshots, snr, coherent, accuracy, timing or "
            "appendix. Default: all.",
            show_default=False,
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Few points and trials.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other trials.")] = 0,
    workers: Workers = None,
) -> None:
    """Redraw the SSFNS paper's experiments, with ssfns-plus beside its five methods."""
    from seisdoa.workflows.reproduce import reproduce

    reproduce(out, names or [], quick, seed, _cores(workers))
