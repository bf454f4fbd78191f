"""Define the package's exceptions. Each message states the cause and how to correct it."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class SeisdoaError(Exception):
    """The base class of every error that seisdoa raises.

    The message names options as Python keywords. ``for_command_line`` names them as flags, and is
    attached as a note if it differs.
    """

    def __init__(self, message: object = "", *more: object) -> None:
        self.for_command_line = str(message)
        python_message = translate_flags(message) if isinstance(message, str) else message
        super().__init__(python_message, *more)
        if python_message != message:
            self.add_note(f"On the command line: {message}")


class InputError(SeisdoaError, ValueError):
    """A file, an option or the data is invalid or insufficient."""


class DataCentreError(SeisdoaError, OSError):
    """An FDSN service could not be reached, or did not return the requested data."""


def translate_flags(text: str) -> str:
    """Replace the flags and commands in a message by Python keywords and function names.

    >>> translate_flags("Lower --max-slowness, or use seisdoa scan on '--odd name'.")
    "Lower max_slowness=, or use seisdoa.scan on '--odd name'."
    """

    def keyword(found: re.Match[str]) -> str:
        return found[1].replace("-", "_") + ("=True" if found[1] in ("overwrite", "auto") else "=")

    text = re.sub(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?=[.,)]?(?:\s|$)|\))", keyword, text)
    return re.sub(r"\bseisdoa (estimate|scan|survey)\b", r"seisdoa.\1", text)


def closest_name(name: str, known: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(name, list(known), n=1, cutoff=0.5)), None)


def unknown_name_error(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a misspelt name, which suggests the most similar valid name."""
    choices = sorted(known)
    similar = closest_name(name.lower(), choices)
    hint = f"Did you mean {similar!r}?" if similar else f"Choose from {', '.join(choices)}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")


def join_names(names: Iterable[str], most: int = 8) -> str:
    """Join names for a message, listing no more than `most` of them.

    >>> join_names("abcd", most=2)
    'a, b and 2 more'
    """
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
