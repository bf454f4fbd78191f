"""The exceptions that seisdoa raises. Each message names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class SeisdoaError(Exception):
    """The root of every refusal."""


class InputError(SeisdoaError, ValueError):
    """A file, an option or the data cannot give an answer."""


class DataCentreError(SeisdoaError, OSError):
    """An FDSN service could not be reached, or did not deliver."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The refusal of a misspelt name, with the nearest right one."""
    choices = sorted(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from {', '.join(choices)}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names joined for a message, cut short where they are many.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
