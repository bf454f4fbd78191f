"""How an option is declared, as a field of a dataclass, and how a group of them is parsed."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, TypeVar

from seisdoa.common.errors import InputError
from seisdoa.options.values import ValueType

Group = TypeVar("Group")


@dataclass(frozen=True)
class Option:
    """All that the command line, recipes and Python know of one option.

    ``help`` names other options by their flags. ``panel`` is the heading under ``--help``.
    """

    type: ValueType
    metavar: str
    help: str
    default: Any = None
    panel: str | None = None
    aliases: tuple[str, ...] = ()
    negatable: bool = False  # a switch that has a ``--no-`` form

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def description(self) -> str:
        """The help, with the default where there is one."""
        if isinstance(self.default, bool):
            return f"{self.help} Default: {'on' if self.default else 'off'}."
        if self.required or self.default in (None, ()):
            return self.help
        shown = self.default[0] if isinstance(self.default, tuple) else self.default
        return f"{self.help} Default: {shown if isinstance(shown, str) else format(shown, 'g')}."


def option(kind: ValueType, metavar: str, text: str, default: Any = None, **more: Any) -> Any:
    """A dataclass field that is an option."""
    return field(default=default, metadata={"option": Option(kind, metavar, text, default, **more)})


def declared(*groups: Any) -> dict[str, Option]:
    """The options of some groups by name. A later group's replaces an earlier one's."""
    return {item.name: item.metadata["option"] for group in groups for item in fields(group)}


def parse(group: type[Group], given: Mapping[str, Any]) -> Group:
    """Check those of the given values that belong to a group. None means not given."""
    values = {}
    for name, declaration in declared(group).items():
        if (value := given.get(name)) is None and not declaration.required:
            continue
        try:
            values[name] = declaration.type.parse(value)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{flag(name)} cannot be {value!r}: {error}.") from error
    return group(**values)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
