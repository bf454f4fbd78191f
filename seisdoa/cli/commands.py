"""The commands."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from seisdoa.cli.batch_commands import WithBands, reproduce, scan, survey
from seisdoa.cli.beam_commands import beam, vespagram
from seisdoa.cli.parameters import (
    AsJson,
    OutFolder,
    PlainCommand,
    PlainGroup,
    Waveforms,
    with_flags,
)
from seisdoa.cli.printing import print_to_stderr, show_result, show_table
from seisdoa.common.notes import warning_lines
from seisdoa.common.version import VERSION
from seisdoa.options import verbs

app = typer.Typer(
    cls=PlainGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
command = partial(app.command, cls=PlainCommand)
_NO_BEARING_ON_FETCHING = (
    *(name for name, option in verbs.ESTIMATE.items() if option.panel == "Method"),
    *("steering", "slowness_step", "synthetic", "whitening"),
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"seisdoa {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version."),
    ] = False,
) -> None:
    """Where did that wave come from? Direction of arrival for seismic and infrasound arrays."""


@command()
def demo(as_json: AsJson = False, out: OutFolder = None) -> None:
    """The Petrinja earthquake at GERES, on synthetic records. Needs no network."""
    from seisdoa.workflows.demo import demo

    show_result(demo(), as_json, out)


@command()
@with_flags(verbs.RUN)
def run(
    recipe: Annotated[str, typer.Argument(help="A TOML file, or a shipped name: geres-petrinja.")],
    as_json: AsJson = False,
    out: OutFolder = None,
    **options: Any,
) -> None:
    """Fetch and process what a recipe describes. Options replace the recipe's."""
    from seisdoa.workflows.run import run

    show_result(run(recipe, **options), as_json, out)


@command()
@with_flags(verbs.without(verbs.FETCH, *_NO_BEARING_ON_FETCHING))
def fetch(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    recipe: Annotated[str | None, typer.Argument(help="A recipe to take the options from.")] = None,
    **options: Any,
) -> None:
    """Download waveforms, StationXML and QuakeML into a folder."""
    from seisdoa.io.recipes import read_recipe
    from seisdoa.options import override
    from seisdoa.workflows.fetch import fetch

    options = override(read_recipe(recipe) if recipe else {}, options)
    options.pop("waveforms", None)
    written = fetch(out, **options)
    print_to_stderr(f"Wrote {path}." for path in written.values())


@command()
@with_flags(verbs.ESTIMATE)
def estimate(
    waveforms: Waveforms = None, as_json: AsJson = False, out: OutFolder = None, **options: Any
) -> None:
    """Find where the waves in one window came from."""
    from seisdoa.workflows.estimate import estimate

    show_result(estimate(waveforms or None, **options), as_json, out)


app.command(cls=WithBands)(scan)
command()(beam)
command()(vespagram)
command()(survey)


@command()
@with_flags(verbs.ARRAY)
def array(
    stations: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="STATIONS",
            help="Station files, SAC files, or an array's name. With none, the names are listed.",
            show_default=False,
        ),
    ] = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the response plot and JSON here.")
    ] = None,
    **options: Any,
) -> None:
    """What an array can resolve, and the settings to use, for regional P or for sound."""
    from seisdoa.io.files import user_path, write_atomically
    from seisdoa.io.stations.named_arrays import array_table
    from seisdoa.workflows.describe_array import describe_array

    if not stations:
        headings, *rows = array_table()
        keys = [heading.lower() for heading in headings]
        if as_json:
            print(json.dumps([dict(zip(keys, row, strict=True)) for row in rows], indent=2))
        else:
            show_table([headings, *rows], justify="left")
        return
    given = stations if len(stations) > 1 else stations[0]
    described = describe_array(given, **options)
    print(described.to_json() if as_json else described)
    print_to_stderr(warning_lines(described.warnings))
    if out:
        from seisdoa.plots import plot_response, style

        out = user_path(out)
        write_atomically(out / "array.json", described.to_json())
        write_atomically(out / "response.png", style.render(plot_response, described))
        print_to_stderr([f"Wrote {out / 'response.png'} and array.json."])


command()(reproduce)
