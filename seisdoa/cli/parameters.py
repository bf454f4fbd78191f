"""The options that several commands share, declared once."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from seisdoa.options import METHODS, flag

Command = TypeVar("Command", bound=Callable[..., None])

Waveforms = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="WAVEFORM",
        help="Files, folders or globs. With none, waveforms are fetched.",
        show_default=False,
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
OutFolder = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", file_okay=False, help="Write the result, figures and report.html here."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace another run's output.")]

_Pair = tuple[float, float]
_PANELS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "Array": {
        "stations": (
            str,
            "FILE|NAME",
            "StationXML, FDSN text, CSV or a named array. Default: SAC headers.",
        ),
        "select": (list[str], "PATTERN", "NET.STA.LOC.CHA with wildcards. Repeatable."),
        "checks": (bool, "", "Drop faulty and distant channels. Default: on."),
        "synthetic": (bool, "", "Label the output as synthetic."),
    },
    "Event and window": {
        "event": (str, "FILE|ID", "QuakeML, CSV or a catalogue id to check the answer against."),
        "source": (_Pair, "LAT LON", "A known source, in place of an event."),
        "phase": (str, "NAME", "The phase to put the window on. Default: the first P."),
        "start": (str, "TIME", "The window's start, in UTC unless it has an offset."),
        "duration": (float, "S", "The window's length. Default: ten periods and the moveout."),
    },
    "Band and search": {
        "frequency": (float, "HZ", "The centre of a narrow band. Default: 1."),
        "band": (_Pair, "LOW HIGH", "A wide band, in Hz."),
        "steering": (str, "MODE", "centre (one frequency), per-bin, or auto, the default."),
        "max_slowness": (float, "S_KM", "Search out to here. Default: 0.4, or 4 for infrasound."),
        "slowness_step": (float, "S_KM", "The grid's step. Default: from the beamwidth."),
        "slowness": (float, "S_KM", "Fix the horizontal slowness."),
        "elevation_angle": (float, "DEG", "Fix the elevation angle, negative below the horizon."),
        "velocity": (float, "KM_S", "The wave's speed under the array. Default: 5.8."),
    },
    "Method": {
        "method": (list[str], "NAME", f"{', '.join(METHODS)} or all. Default: {METHODS[0]}."),
        "sources": (int, "COUNT", "The number of sources, if it is known."),
        "max_iterations": (int, "COUNT", "The most picks to make."),
        "threshold": (float, "SHARE", "Stop ssfns below this share of the power."),
        "false_alarm": (float, "RATE", "The accepted chance of a false arrival. Default: 0.01."),
    },
    "Data centres": {
        "service": (str, "NAME|URL", "The data centre for all three services."),
        "waveform_service": (str, "NAME|URL", "The data centre for waveforms."),
        "station_service": (str, "NAME|URL", "The data centre for station metadata."),
        "event_service": (str, "NAME|URL", "The data centre for events. Default: USGS."),
        "cache": (
            str,
            "DIR",
            "Where replies are kept. Default: SEISDOA_CACHE, or your user cache.",
        ),
        "timeout": (float, "S", "How long to wait for a reply. Default: 60."),
    },
}
METHOD_OPTIONS = tuple(_PANELS["Method"])
ALL_OPTIONS = tuple(name for panel in _PANELS.values() for name in panel)


def shared_options(
    *, only: tuple[str, ...] = ALL_OPTIONS, without: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """Show Typer the shared options, which the command then takes as ``**options``."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = [
            _parameter(name, panel, *details)
            for panel, options in _PANELS.items()
            for name, details in options.items()
            if name in only and name not in without and name not in signature.parameters
        ]
        command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in own + shared}
        return command

    return decorate


def _parameter(name: str, panel: str, kind: Any, metavar: str, text: str) -> inspect.Parameter:
    names = f"{flag(name)}/--no-{name}" if name == "checks" else flag(name)
    option = typer.Option(
        names, metavar=metavar or None, help=text, rich_help_panel=panel, show_default=False
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
