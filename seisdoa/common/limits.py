"""The largest problems accepted. Past a limit the answer is a refusal, before any allocation."""

from seisdoa.common.errors import InputError

SENSORS = 5_000
LOOKS = 4_000_000
WINDOW_S = 86_400
WINDOW_SAMPLES = 100_000_000  # over all channels, padding included
STEERING_TERMS = 20_000_000_000  # frequencies x sensors x looks
HELD_TERMS = 100_000_000  # complex numbers that one method may keep at once
UNPACKED_BYTES = 2_000_000_000  # of one compressed file or archive, which is held in memory
SCAN_WINDOWS = 50_000_000


def require(amount: float, limit: int, what: str, cure: str) -> None:
    """Refuse `amount` of `what` if it is past the limit."""
    if not amount <= limit:
        raise InputError(f"{amount:,.0f} {what} is past the limit of {limit:,}. {cure}")
