"""Declaration of options as dataclass fields, and parsing of the values given for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from seisdoa.common.errors import InputError
from seisdoa.options.values import ValueType

Group = TypeVar("Group")


@dataclass(frozen=True)
class Option:
    """The declaration of one option, which the command line, recipes and Python all use."""

    type: ValueType
    help: str  # It refers to other options by their command-line flags.
    default: Any = None
    panel: str | None = None  # This is the heading under which --help lists the option.
    aliases: tuple[str, ...] = ()
    negatable: bool = False  # A negatable switch also has a --no- form.

    @property
    def description(self) -> str:
        """Return the help text, followed by the default if there is one."""
        if self.default in (None, ()):
            return self.help
        shown = self.default[0] if isinstance(self.default, tuple) else self.default
        if isinstance(shown, bool):
            shown = "on" if shown else "off"
        return f"{self.help} Default: {shown if isinstance(shown, str) else format(shown, 'g')}."


def option(kind: ValueType, text: str, default: Any = None, **more: Any) -> Any:
    """Return a dataclass field that declares an option."""
    return field(default=default, metadata={"option": Option(kind, text, default, **more)})


def options_of(*groups: Any) -> dict[str, Option]:
    """Return the options of these dataclasses by name. A later one overrides an earlier one."""
    return {item.name: item.metadata["option"] for group in groups for item in fields(group)}


def parse(group: type[Group], given: Mapping[str, Any]) -> Group:
    """Validate the given values that belong to a dataclass of options. None means not given."""
    values = {}
    for name, declaration in options_of(group).items():
        try:
            if (value := given.get(name)) is not None:
                values[name] = declaration.type.parse(value)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{flag(name)} cannot be {value!r}: {error}.") from error
    return group(**values)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
