"""Conversion of declared options to the flags of Typer commands."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from seisdoa.options import flag
from seisdoa.options.declaring import Option
from seisdoa.options.keywords import named_parameters


class _HideTypes:
    """Stop Typer from showing Python types, such as ``<bool>``, beside switches and arguments."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for item in parameters:
            if item.param_type_name == "argument" or item.is_flag:
                item.display_type_rich = lambda ctx: None
        return parameters


class PlainGroup(_HideTypes, TyperGroup):
    pass


class PlainCommand(_HideTypes, TyperCommand):
    pass


class MultiBandCommand(PlainCommand):
    """Join the two values of each --band, because a repeatable Typer option takes only one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for index in reversed([index for index, word in enumerate(args) if word == "--band"]):
            args[index + 1 : index + 3] = [" ".join(args[index + 1 : index + 3])]
        return super().parse_args(ctx, args)


def with_flags(function: Callable[..., None], options: Mapping[str, Option]) -> Callable[..., None]:
    """Return the function with a flag for each option, which it receives in ``**options``.

    A flag that is not given is None, except for --workers. A command uses every core by default,
    whereas a Python call uses one.
    """
    named = named_parameters(function)
    added = [_parameter(name, option) for name, option in options.items() if name not in named]
    parameters = [*named.values(), *added]

    @functools.wraps(function)
    def run(**given: Any) -> None:
        if "stations" not in named and len(given.get("stations") or ()) == 1:
            (given["stations"],) = given["stations"]
        if "workers" in given and given["workers"] is None:
            from seisdoa.common.parallel import available_cores

            given["workers"] = available_cores()
        function(**given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in parameters}
    return run


def _parameter(name: str, option: Option) -> inspect.Parameter:
    negation = f"/--no-{flag(name)[2:]}" if option.negatable else ""
    declaration = typer.Option(
        flag(name) + negation,
        *option.aliases,
        metavar=option.type.metavar,
        help=f"{option.help} Default: one per core." if name == "workers" else option.description,
        rich_help_panel=option.panel,
        show_default=False,
    )
    kind = Annotated[option.type.cli_type | None, declaration]  # type: ignore[name-defined]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
