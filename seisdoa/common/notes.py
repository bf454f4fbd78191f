"""Record the changes to the data, and the warnings, that the user should know about."""

import logging
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from seisdoa.common.errors import InputError, join_names
from seisdoa.common.faults import Fault, FaultKind

MIN_SENSORS = 3  # Two time delays determine the two components of a slowness vector.


@dataclass
class Notes:
    """The dropped and repaired channels, the warnings, and the settings chosen automatically.

    ``azimuths_deg`` holds the azimuths that were used in place of missing or wrong ones.
    """

    dropped: dict[str, Fault] = field(default_factory=dict)
    repaired: dict[str, list[Fault]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    azimuths_deg: dict[str, float] = field(default_factory=dict)

    def drop(self, channel: str, fault: Fault) -> None:
        self.dropped[channel] = fault
        self.repaired.pop(channel, None)
        self.azimuths_deg.pop(channel, None)

    def repair(self, channel: str, fault: Fault) -> None:
        faults = self.repaired.setdefault(channel, [])
        if fault not in faults:
            faults.append(fault)

    def warn(self, *messages: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *messages]))

    def include(self, earlier: "Notes") -> None:
        """Add the choices and warnings of an earlier step, and its repairs to channels in use."""
        self.choices += earlier.choices
        self.warn(*earlier.warnings)
        for channel, faults in earlier.repaired.items():
            for fault in () if channel in self.dropped else faults:
                self.repair(channel, fault)
        self.azimuths_deg |= {c: a for c, a in earlier.azimuths_deg.items() if c in self.repaired}

    def copy(self) -> "Notes":
        return deepcopy(self)

    def sentences(self) -> dict[str, dict[str, Any]]:
        """Return the ``dropped`` and ``repaired`` channels with reasons, as results store them.

        Any ``azimuths_deg`` are included.
        """
        return {
            "dropped": {channel: str(self.dropped[channel]) for channel in sorted(self.dropped)},
            "repaired": {c: "; ".join(map(str, faults)) for c, faults in self.repaired.items()},
            **({"azimuths_deg": dict(self.azimuths_deg)} if self.azimuths_deg else {}),
        }

    def log(self) -> None:
        """Log the notes, for a command whose result has no summary of its own."""
        logger = logging.getLogger("seisdoa")
        for line in self.choices:
            logger.info(line)
        reasons = self.sentences()
        lines = channel_lines(reasons["dropped"], reasons["repaired"])
        for line in (*lines, *warning_lines(self.warnings)):
            logger.warning(line)

    def require_enough_sensors(self, usable: int) -> None:
        """Raise an error that explains the dropped channels if too few sensors are usable."""
        if usable < MIN_SENSORS:
            count = f"A direction needs at least three usable sensors, and there are {usable}."
            raise InputError(f"{count} {self.reasons_for_dropping()}".strip())

    def reasons_for_dropping(self) -> str:
        """Name the dropped channels and the reasons, as far as an error message has room."""
        dropped = _group_by_reason(self.sentences()["dropped"])
        causes = [f"{join_names(names, 4)}: {reason}." for reason, names in dropped.items()]
        return " ".join(causes[:6])


def channel_lines(dropped: Mapping[str, str], repaired: Mapping[str, str]) -> list[str]:
    """Return one line for each reason, which names the channels that it applies to."""
    return [
        f"The {len(channels)} horizontal channels can be used too, with --components three."
        if reason == FaultKind.HORIZONTAL.label
        else f"{verb} {', '.join(channels)}: {reason}."
        for verb, reasons in (("Dropped", dropped), ("Repaired", repaired))
        for reason, channels in _group_by_reason(reasons).items()
    ]


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {message}" for message in warnings]


def _group_by_reason(reasons: Mapping[str, str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for channel, reason in reasons.items():
        grouped.setdefault(reason, []).append(channel)
    return grouped
