"""Limit the size of a problem, so that one too large is rejected before memory is allocated."""

from seisdoa.common.errors import InputError

SENSORS = 5_000
LOOK_DIRECTIONS = 4_000_000
WINDOW_S = 86_400
WINDOW_SAMPLES = 100_000_000  # This counts all channels, and includes the padding.
STEERING_TERMS = 20_000_000_000  # This counts frequencies x sensors x look directions.
TERMS_IN_MEMORY = 100_000_000  # One method may keep this many complex numbers in memory.
UNPACKED_BYTES = 2_000_000_000  # A compressed file or an archive is unpacked in memory.
SCAN_WINDOWS = 50_000_000  # This counts the windows of all bands.
SCAN_ARRIVALS = 200_000_000  # A scan keeps room for four arrivals in a window, or for --sources.
SCAN_BANDS = 100  # Each band has its own steering vectors in memory.
BEAMS = 10_000  # A vespagram with this many rows is far finer than any array's resolution.
STACKED_SAMPLES = 20_000_000_000  # This counts beams x channels x samples, and takes minutes.
SURVEY_EVENTS = 100_000  # At a second each, these take over a day.
WORKERS = 1_024
SIMULATED_VALUES = 100_000_000  # This is the size of any one array of a simulation.


def require(amount: float, limit: int, what: str, advice: str) -> None:
    """Raise an error that ends with the `advice` if `amount` exceeds the limit."""
    if not amount <= limit:
        raise InputError(f"{amount:,.0f} {what} is past the limit of {limit:,}. {advice}")
