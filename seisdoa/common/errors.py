"""The exceptions that seisdoa raises. Each message names the cause and the cure."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_SWITCHES = {"--overwrite": "overwrite=True", "--auto": "auto=True"}


class SeisdoaError(Exception):
    """The root of every refusal.

    Its text names options as Python's keywords. ``for_command_line`` names them as flags, and is
    attached as a note where it differs.
    """

    def __init__(self, message: object = "", *more: object) -> None:
        self.for_command_line = str(message)
        spelt = in_python(message) if isinstance(message, str) else message
        super().__init__(spelt, *more)
        if spelt != message:
            self.add_note(f"On the command line: {message}")


class InputError(SeisdoaError, ValueError):
    """A file, an option or the data cannot give an answer."""


class DataCentreError(SeisdoaError, OSError):
    """An FDSN service could not be reached, or did not deliver."""


def in_python(text: str) -> str:
    """Text that was written for the command line, with Python's names for options and verbs.

    >>> in_python("Lower --max-slowness, or use seisdoa scan on '--odd name'.")
    "Lower max_slowness=, or use seisdoa.scan on '--odd name'."
    """

    def keyword(found: re.Match[str]) -> str:
        return _SWITCHES.get(found[0], found[1].replace("-", "_") + "=")

    text = re.sub(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?=[.,)]?(?:\s|$)|\))", keyword, text)
    return re.sub(r"\bseisdoa (estimate|scan|survey)\b", r"seisdoa.\1", text)


def nearest(name: str, known: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(name, list(known), n=1, cutoff=0.5)), None)


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The refusal of a misspelt name, with the nearest right one."""
    choices = sorted(known)
    alike = nearest(name.lower(), choices)
    hint = f"Did you mean {alike!r}?" if alike else f"Choose from {', '.join(choices)}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")


def join_names(names: Iterable[str], most: int = 8) -> str:
    """Names joined for a message, cut short where they are many.

    >>> join_names("abcd", most=2)
    'a, b and 2 more'
    """
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
