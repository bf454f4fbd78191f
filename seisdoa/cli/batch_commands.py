"""The commands that work through much data: scan, survey and reproduce."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from seisdoa.cli.parameters import AsJson, PlainCommand, Waveforms, on_every_core, with_flags
from seisdoa.cli.printing import print_to_stderr, show_detections, show_survey
from seisdoa.common.errors import InputError
from seisdoa.common.notes import channel_lines, warning_lines
from seisdoa.options import parse, verbs

_NEARLY_ALWAYS, _MOST_MINOR_LINES = 0.99, 4


class WithBands(PlainCommand):
    """Typer has no option that both repeats and takes two values, so each pair is joined first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for index in reversed([index for index, word in enumerate(args) if word == "--band"]):
            args[index + 1 : index + 3] = [" ".join(args[index + 1 : index + 3])]
        return super().parse_args(ctx, args)


def _with_workers(options: dict[str, Any]) -> dict[str, Any]:
    from seisdoa.common.parallel import available_cores

    return options | {"workers": available_cores()} if options["workers"] is None else options


def _channel_summary(table: Any) -> list[str]:
    """A long scan touches every channel now and then, and a line for each would bury the rest."""
    notes = json.loads(table.attrs["channels"])
    used = table.used.mean([axis for axis in table.used.dims if axis != "channel"]).to_series()
    minor = [channel for channel in notes["repaired"] if used.get(channel, 0) >= _NEARLY_ALWAYS]
    if len(set(map(notes["repaired"].get, minor))) <= _MOST_MINOR_LINES:
        minor = []
    named = {channel: why for channel, why in notes["repaired"].items() if channel not in minor}
    never = {channel: named.pop(channel) for channel in list(named) if used.get(channel) == 0}
    rest = (
        f"{len(minor)} channels were rescaled or left out in a few windows, and served in at least "
        f"{_NEARLY_ALWAYS:.0%}. seisdoa.load_scan(FILE).attrs['channels'] has the details."
    )
    return channel_lines(notes["dropped"] | never, named) + [rest] * bool(minor)


@with_flags(on_every_core(verbs.SCAN) | verbs.only(verbs.DETECT, "sigmas"))
def scan(
    out: Annotated[
        Path, typer.Option(metavar="FILE", dir_okay=False, help="The table: .csv or .nc.")
    ],
    waveforms: Waveforms = None,
    detections: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write detections: .csv or QuakeML .xml."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw the scan.")] = None,
    **options: Any,
) -> None:
    """Find the direction in every window of continuous data. A killed scan resumes when rerun."""
    from seisdoa.io.files import user_path, write_new
    from seisdoa.results.detections import detection_file
    from seisdoa.workflows.detect import detect
    from seisdoa.workflows.scan import scan

    out, detections = user_path(out), [user_path(path) for path in detections or []]
    for path in detections:
        if path.suffix.lower() not in (".csv", ".xml") or path.resolve() == out.resolve():
            raise InputError(f"--detections needs a .csv or .xml file of its own, not {path}.")
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot needs a .png file, not {plot}.")
    sigmas = parse(verbs.DetectOptions, {"sigmas": options.pop("sigmas")}).sigmas
    options["band"] = [pair.split() for pair in options["band"] or ()] or None
    table = scan(waveforms or None, out=out, **_with_workers(options))
    found = detect(table, sigmas=sigmas)
    show_detections(found, table.sizes["time"])
    print_to_stderr(_channel_summary(table))
    print_to_stderr(warning_lines(json.loads(table.attrs["warnings"])))
    extras = {path: detection_file(found, path) for path in detections}
    if plot:
        from seisdoa.plots.scans import render_scan

        extras[user_path(plot)] = render_scan(table, found)
    try:
        write_new(extras, options["overwrite"])
    except InputError as error:
        kept = f"Only {out} was written. A rerun takes the scan from there."
        raise InputError(f"{error.for_command_line} {kept}") from error
    print_to_stderr([f"Wrote {', '.join(map(str, [out, *extras]))}."])


@with_flags(on_every_core(verbs.SURVEY))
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
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the table and figures here, and resume."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Set every event of a catalogue against its measured direction at one array."""
    from seisdoa.workflows.survey import survey

    table = survey(waveforms or None, events=events, out=out, **_with_workers(options))
    show_survey(table, as_json)
    print_to_stderr(warning_lines(table.attrs["warnings"]))
    if out:
        print_to_stderr([f"Wrote {out / 'survey.csv'}, with the summary and figures beside it."])


@with_flags(on_every_core(verbs.only(verbs.SCAN, "workers")))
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
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="Another seed gives other trials.")
    ] = 0,
    **options: Any,
) -> None:
    """Redraw the SSFNS paper's experiments, with ssfns-plus beside its five methods."""
    from seisdoa.workflows.reproduce import reproduce

    reproduce(
        out, names or [], quick, seed, parse(verbs.WorkOptions, _with_workers(options)).workers
    )
