"""Declared options as the flags of a command."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import typer
from typer.core import TyperCommand, TyperGroup

from seisdoa.options import flag
from seisdoa.options.declaring import Option
from seisdoa.options.keywords import own_parameters
from seisdoa.options.verbs import ESTIMATE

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
ALL_OPTIONS = tuple(ESTIMATE)


class _WithoutTypes:
    """Typer would show Python's types, such as ``<bool>``, beside switches and arguments."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for item in parameters:
            if item.param_type_name == "argument" or item.is_flag:
                item.display_type_rich = lambda ctx: None
        return parameters


class PlainCommand(_WithoutTypes, TyperCommand):
    pass


class PlainGroup(_WithoutTypes, TyperGroup):
    pass


def with_flags(options: Mapping[str, Option]) -> Callable[[Command], Command]:
    """Show Typer some options, which the command takes as ``**options``, None if not given."""

    def decorate(command: Command) -> Command:
        own = own_parameters(command)
        added = [_parameter(name, option) for name, option in options.items() if name not in own]
        parameters = [*own.values(), *added]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            if "stations" not in own and len(given.get("stations") or ()) == 1:
                (given["stations"],) = given["stations"]
            command(**given)

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {item.name: item.annotation for item in parameters}
        return cast(Command, run)

    return decorate


def on_every_core(options: Mapping[str, Option]) -> dict[str, Option]:
    """A command uses every core unless told otherwise, where a Python call uses one."""
    workers = options["workers"]
    text = f"{workers.help} Default: one for each core."
    return {**options, "workers": replace(workers, help=text, default=None)}


def _parameter(name: str, option: Option) -> inspect.Parameter:
    negation = f"/--no-{flag(name)[2:]}" if option.negatable else ""
    shown = typer.Option(
        flag(name) + negation,
        *option.aliases,
        metavar=option.metavar or None,
        help=option.description,
        rich_help_panel=option.panel,
        show_default=False,
    )
    kind: Any = option.type.typed
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if option.required else None,
        annotation=Annotated[kind if option.required else kind | None, shown],
    )
