"""The record of everything done to the data that the user should know."""

from dataclasses import dataclass, field

from seisdoa.errors import InputError, listing


@dataclass
class Notes:
    """Dropped and repaired channels with the reasons, and warnings."""

    dropped: dict[str, str] = field(default_factory=dict)
    repaired: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def drop(self, channel: str, reason: str) -> None:
        self.dropped[channel] = reason
        self.repaired.pop(channel, None)

    def repair(self, channel: str, what: str) -> None:
        earlier = self.repaired.get(channel, "")
        if what not in earlier:
            self.repaired[channel] = f"{earlier}; {what}" if earlier else what

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def require_three(self, usable: int) -> None:
        """Refuse to go on with fewer than three sensors, and say where the others went."""
        if usable < 3:
            causes = " ".join(
                f"{listing((c for c, why in self.dropped.items() if why == reason), 4)}: {reason}."
                for reason in list(dict.fromkeys(self.dropped.values()))[:6]
            )
            raise InputError(
                f"A direction needs at least three usable sensors, and there are {usable}. "
                f"{causes}".strip()
            )
