"""Declared options as the keywords of a Python function."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from seisdoa.common.errors import InputError, in_python, unknown
from seisdoa.options.declaring import Option, flag
from seisdoa.options.verbs import ESTIMATE

Function = TypeVar("Function", bound=Callable[..., Any])


def takes(options: Mapping[str, Option]) -> Callable[[Function], Function]:
    """Give a function's ``**options`` their names, in its signature and in its docstring.

    Any other keyword is refused, with the nearest right one.
    """

    def decorate(function: Function) -> Function:
        named = own_parameters(function)
        added = {name: option for name, option in options.items() if name not in named}
        keywords = [_keyword(name, option) for name, option in added.items()]
        signature = inspect.signature(function).replace(parameters=[*named.values(), *keywords])

        @functools.wraps(function)
        def verb(*arguments: Any, **given: Any) -> Any:
            for name in sorted(given.keys() - signature.parameters.keys()):
                if name not in ESTIMATE:
                    raise unknown("option", name, signature.parameters)
                if given.pop(name) is not None:
                    raise InputError(f"{function.__name__} takes no {flag(name)}.")
            signature.bind(*arguments, **given)
            return function(*arguments, **given)

        verb.__signature__ = signature  # type: ignore[attr-defined]
        verb.__doc__ = (inspect.getdoc(function) or "").replace("**options", _entries(added))
        return cast(Function, verb)

    return decorate


def own_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A function's parameters, less its ``**options``."""
    parameters = inspect.signature(function).parameters
    return {name: item for name, item in parameters.items() if item.kind is not item.VAR_KEYWORD}


def _keyword(name: str, option: Option) -> inspect.Parameter:
    annotation = option.type.annotation or option.type.typed
    default = None if option.default == () else option.default
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if option.required else default,
        annotation=annotation | None if default is None and annotation is not Any else annotation,
    )


def _entries(options: Mapping[str, Option]) -> str:
    return "\n".join(
        f"{name}\n{textwrap.indent(textwrap.fill(in_python(option.description), 84), '    ')}"
        for name, option in options.items()
    )
