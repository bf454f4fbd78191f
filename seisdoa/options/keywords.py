"""Conversion of declared options to the keyword arguments of a Python function."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from seisdoa.common.errors import InputError, translate_flags, unknown_name_error
from seisdoa.options.declaring import Option, flag
from seisdoa.options.verbs import ESTIMATE

Function = TypeVar("Function", bound=Callable[..., Any])


def with_options(options: Mapping[str, Option]) -> Callable[[Function], Function]:
    """Return a decorator that lists these options in a function's signature and docstring.

    They replace ``**options``. Any other keyword raises an error that suggests the closest name.
    """

    def decorate(function: Function) -> Function:
        named = named_parameters(function)
        added = {name: option for name, option in options.items() if name not in named}
        keywords = [_keyword(name, option) for name, option in added.items()]
        signature = inspect.signature(function).replace(parameters=[*named.values(), *keywords])

        @functools.wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in sorted(given.keys() - signature.parameters.keys()):
                if name not in ESTIMATE:
                    raise unknown_name_error("option", name, signature.parameters)
                if given.pop(name) is not None:
                    raise InputError(f"{function.__name__} takes no {flag(name)}.")
            signature.bind(*arguments, **given)
            return function(*arguments, **given)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        entries = "\n".join(_docstring_entry(name, option) for name, option in added.items())
        checked.__doc__ = (inspect.getdoc(function) or "").replace("**options", entries)
        return cast(Function, checked)

    return decorate


def named_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return a function's parameters, except for its ``**options``."""
    parameters = inspect.signature(function).parameters
    return {name: item for name, item in parameters.items() if item.kind is not item.VAR_KEYWORD}


def _keyword(name: str, option: Option) -> inspect.Parameter:
    default = None if option.default == () else option.default
    kind = option.type.python_type or option.type.cli_type
    if default is None and kind is not Any:
        kind |= None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def _docstring_entry(name: str, option: Option) -> str:
    return (
        f"{name}\n{textwrap.indent(textwrap.fill(translate_flags(option.description), 84), '    ')}"
    )
