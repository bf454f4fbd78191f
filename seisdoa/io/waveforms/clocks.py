"""The true time of each sample. A data logger never runs at exactly its nominal rate."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array

RATE_TOLERANCE = 1e-5  # Rates within this relative difference are one rate from a drifting clock.
# The quality codes of miniSEED 2 stand for these publication versions in miniSEED 3.
_VERSION_OF_QUALITY = {"R": 1, "D": 2, "Q": 3, "M": 4}
# A leap second preceded the first day of January or of July in these years.
_LEAP_YEARS = {
    1: (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017),
    7: (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015),
}
_LEAP_MIDNIGHTS = [
    datetime(year, month, 1, tzinfo=UTC).timestamp()
    for month, years in _LEAP_YEARS.items()
    for year in years
]


@dataclass(frozen=True, eq=False)
class Drift:
    """The delay of some samples relative to a uniform clock, interpolated linearly between them."""

    sample_numbers: Array
    delays_s: Array

    def at(self, sample_numbers: Any) -> Any:
        return np.interp(sample_numbers, self.sample_numbers, self.delays_s)


@dataclass(frozen=True, eq=False)
class Clock:
    """A time base on which sample ``n`` is taken at ``t = origin + n / rate + drift(n)``.

    Each publication version of the data has its own, because a later one may correct the timing.
    """

    origin: float
    rate: float
    drift: Drift | None = None
    version: int = 0  # It is zero if unknown.
    leap_second: float | None = None  # The clock ran through one that began at this time.

    def times(self, sample_numbers: Any) -> Any:
        uniform = self.origin + sample_numbers / self.rate
        return uniform if self.drift is None else uniform + self.drift.at(sample_numbers)

    def sample_number(self, start: Any, after_s: Any = 0.0) -> Any:
        """Return the fractional sample number at ``t = start + after_s``, split for precision.

        Two fixed-point iterations solve ``n = (t - origin - drift(n)) * rate``.
        """
        uniform = (start - self.origin + after_s) * self.rate
        if self.drift is None:
            return uniform
        first_estimate = uniform - self.drift.at(uniform) * self.rate
        return uniform - self.drift.at(first_estimate) * self.rate


class TraceTiming:
    """The timing of one trace, which starts at sample number ``first`` of ``clock``.

    That clock is the one in the trace's header until `assign_common_clocks` replaces it.
    """

    def __init__(self, trace: Any) -> None:
        self.channel, self.npts = trace.id, trace.stats.npts
        quality = _VERSION_OF_QUALITY.get(trace.stats.get("mseed", {}).get("dataquality"), 0)
        self.version = trace.stats.get("publication_version", quality)
        self.ends_with_leap_second = trace.stats.get("ends_with_leap_second", False)
        self.clock = self.header_clock = replace(_header_clock(trace.stats), version=self.version)
        self.first, self.rate = 0, self.clock.rate
        self.start, self.end = self.clock.origin, float(self.clock.times(self.npts))


def same_rate(first: float, second: float) -> bool:
    return abs(first - second) <= RATE_TOLERANCE * first


def _header_clock(stats: Any) -> Clock:
    """Undo ObsPy's rounding of SAC's interval to a microsecond (0.23 s an hour at 128 Hz)."""
    start, rate = stats.starttime.timestamp, float(stats.sampling_rate)
    interval_s = float(stats.get("sac", {}).get("delta", 0))
    if not interval_s or abs(round(interval_s, 6) * rate - 1) > 1e-12:
        return Clock(start, _nominal_rate(rate), stats.get("drift"))
    true_rate = _nominal_rate(1 / interval_s)
    if abs(true_rate / rate - 1) > 1e-12 and (reference := sac_reference(stats.sac)) is not None:
        trimmed = (start - reference - float(stats.sac.get("b", 0))) * rate
        if abs(trimmed - round(trimmed)) < 0.01:  # ObsPy trimmed whole samples at the wrong rate.
            start += round(trimmed) * (1 / true_rate - 1 / rate)
    return Clock(start, true_rate)


def _nominal_rate(rate_hz: float) -> float:
    """Recover a round rate, or the rate of a round interval, from its single-precision value.

    >>> [1 / _nominal_rate(1 / float(np.float32(interval))) for interval in (0.025, 0.03)]
    [0.025, 0.03]
    """
    tolerance = 2.5e-7  # This is two units in the last place, as some writers round the wrong way.
    candidates = round(rate_hz, 2), 1 / (round(1 / rate_hz, 5) or 1)
    return next((rate for rate in candidates if abs(rate / rate_hz - 1) < tolerance), rate_hz)


def sac_reference(header: Any) -> float | None:
    """Return the reference time of a SAC header, or None if it has no valid one."""
    from obspy.io.sac.util import SacError, get_sac_reftime

    try:
        return float(get_sac_reftime(header).timestamp)
    except (SacError, ValueError, TypeError, KeyError):
        return None


def assign_common_clocks(timings: Iterable[TraceTiming], max_open_runs: int = 4) -> None:
    """Give each run of contiguous traces one clock that follows all their time stamps.

    Files may duplicate each other, so a trace may extend any of its channel's latest few runs.
    """
    runs: dict[tuple[str, int], list[list[TraceTiming]]] = defaultdict(list)
    for timing in sorted(timings, key=lambda timing: timing.start):
        channel_runs = runs[timing.channel, timing.version]
        for run in reversed(channel_runs[-max_open_runs:]):
            last = run[-1]
            is_contiguous = abs(timing.start - last.end) * last.rate < 0.5
            if is_contiguous and same_rate(run[0].rate, timing.rate):
                timing.first = last.first + last.npts
                run.append(timing)
                break
        else:
            channel_runs.append([timing])
    for channel_runs in runs.values():
        for run in channel_runs:
            clock = _common_clock(run) if len(run) > 1 else run[0].clock
            if (midnight := _leap_second_within(run, channel_runs)) is not None:
                clock = replace(clock, leap_second=midnight)
            for timing in run:
                timing.clock = clock


def _leap_second_within(run: list[TraceTiming], runs: list[list[TraceTiming]]) -> float | None:
    """Return the midnight at which a run passed through a leap second, if its stamps observe one.

    They do if the last record says so, or if the next run of the channel starts a second early.
    """
    longest_lag_s = 3600  # A logger may step its clock only when it next hears from a satellite.
    last = run[-1]
    midnight = last.end // 86_400 * 86_400
    if not (run[0].start < midnight + 1 and last.end < midnight + longest_lag_s and last.rate >= 1):
        return None
    steps_back = midnight in _LEAP_MIDNIGHTS and any(
        other[0].start >= midnight - 0.5 / last.rate
        and abs(last.end - 1 - other[0].start) * last.rate < 0.5
        for other in runs
        if other is not run
    )
    return midnight if steps_back or last.ends_with_leap_second else None


def _common_clock(run: list[TraceTiming]) -> Clock:
    uniform, sample_numbers, delays_s = Clock(run[0].start, run[0].rate), [], []
    for timing in run:
        clock = timing.header_clock
        stamped = clock.drift.sample_numbers if clock.drift else 0
        knots = np.unique(np.append(stamped, timing.npts - 1))
        sample_numbers.append(timing.first + knots)
        delays_s.append(clock.times(knots) - uniform.times(timing.first + knots))
    drift = significant_drift(np.concatenate(sample_numbers), np.concatenate(delays_s))
    return Clock(uniform.origin, uniform.rate, drift, run[0].version)


def significant_drift(sample_numbers: Array, delays_s: Array) -> Drift | None:
    """Return the drift, or None if the rounding of miniSEED's stamps to 0.1 ms explains it."""
    rounding_error_s = 1.5e-4
    is_significant = np.abs(delays_s).max() > rounding_error_s
    return Drift(sample_numbers.astype(float), delays_s) if is_significant else None
