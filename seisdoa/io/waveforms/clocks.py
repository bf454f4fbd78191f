"""When each sample was taken. A logger's true rate is never quite the one that it states."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seisdoa.common.numeric import Array

RATE_DRIFT = 1e-5  # rates this close, relatively, are one rate from a drifting clock
STAMP_S = 1.5e-4  # miniSEED's stamps are rounded to 0.1 ms, so less than this is no drift
_SINGLE_PRECISION = 2.5e-7  # two units in the last place, as some writers round the wrong way
_OPEN_RUNS = 4  # of one channel at a time: more than one only where files repeat each other


@dataclass(frozen=True, eq=False)
class Drift:
    """How late some samples are against a steady clock. Those between are interpolated."""

    ticks: Array
    late_s: Array

    def at(self, ticks: Any) -> Any:
        return np.interp(ticks, self.ticks, self.late_s)


@dataclass(frozen=True, eq=False)
class Clock:
    """Sample number ``n`` is taken at ``origin + n / rate``, and later by its drift."""

    origin: float
    rate: float
    drift: Drift | None = None

    def times(self, ticks: Any) -> Any:
        steady = self.origin + ticks / self.rate
        return steady if self.drift is None else steady + self.drift.at(ticks)

    def ticks(self, start: Any, after_s: Any = 0.0) -> Any:
        """The fractional sample number at a time, which is given in two parts for precision."""
        steady = (start - self.origin + after_s) * self.rate
        if self.drift is None:
            return steady
        nearly = steady - self.drift.at(steady) * self.rate
        return steady - self.drift.at(nearly) * self.rate


@dataclass(eq=False)
class TraceTiming:
    """One trace's timing. `set_clocks` gives it a ``clock``, on which it starts at ``first``."""

    channel: str
    own: Clock
    count: int
    first: int = 0
    clock: Clock = field(init=False)

    def __post_init__(self) -> None:
        self.clock = self.own

    @classmethod
    def of(cls, trace: Any) -> "TraceTiming":
        return cls(trace.id, clock_of(trace.stats), trace.stats.npts)

    @property
    def start(self) -> float:
        return self.own.origin

    @property
    def end(self) -> float:
        return float(self.own.times(self.count))


def same_rate(first: float, second: float) -> bool:
    return abs(first - second) <= RATE_DRIFT * first


def clock_of(stats: Any) -> Clock:
    """ObsPy rounds SAC's sample interval to a microsecond, which at 128 Hz slips 0.23 s an hour."""
    start, rate = stats.starttime.timestamp, float(stats.sampling_rate)
    interval_s = float(stats.get("sac", {}).get("delta", 0))
    if not interval_s or abs(round(interval_s, 6) * rate - 1) > 1e-12:
        return Clock(start, _as_meant(rate), stats.get("drift"))
    true_rate = _as_meant(1 / interval_s)
    if abs(true_rate / rate - 1) > 1e-12 and (reference := sac_reference(stats.sac)) is not None:
        cut = (start - reference - float(stats.sac.get("b", 0))) * rate
        if abs(cut - round(cut)) < 0.01:  # the trace was trimmed at the wrong rate
            start += round(cut) * (1 / true_rate - 1 / rate)
    return Clock(start, true_rate)


def _as_meant(rate_hz: float) -> float:
    """The round rate, or round interval, that was stored in single precision.

    >>> _as_meant(1 / float(np.float32(0.025))), _as_meant(1 / float(np.float32(0.03))) * 0.03
    (40.0, 1.0)
    """
    for meant in (round(rate_hz, 2), 1 / (round(1 / rate_hz, 5) or 1)):
        if abs(meant / rate_hz - 1) < _SINGLE_PRECISION:
            return meant
    return rate_hz


def sac_reference(header: Any) -> float | None:
    from obspy.io.sac.util import SacError, get_sac_reftime

    try:
        return float(get_sac_reftime(header).timestamp)
    except (SacError, ValueError, TypeError, KeyError):
        return None


def set_clocks(stretches: Iterable[TraceTiming]) -> None:
    """Give each run of abutting traces one clock, which follows all their time stamps."""
    runs: dict[str, list[list[TraceTiming]]] = defaultdict(list)
    for stretch in sorted(stretches, key=lambda stretch: stretch.start):
        for run in reversed(runs[stretch.channel][-_OPEN_RUNS:]):
            last = run[-1]
            abuts = abs(stretch.start - last.end) * last.own.rate < 0.5
            if abuts and same_rate(run[0].own.rate, stretch.own.rate):
                stretch.first = last.first + last.count
                run.append(stretch)
                break
        else:
            runs[stretch.channel].append([stretch])
    for run in (run for channel in runs.values() for run in channel if len(run) > 1):
        clock = _common_clock(run)
        for stretch in run:
            stretch.clock = clock


def _common_clock(run: list[TraceTiming]) -> Clock:
    steady, ticks, times = Clock(run[0].start, run[0].own.rate), [], []
    for stretch in run:
        stamped = stretch.own.drift.ticks if stretch.own.drift else 0
        own = np.unique(np.append(stamped, stretch.count - 1))
        ticks.append(stretch.first + own)
        times.append(stretch.own.times(own))
    late_s = np.concatenate(times) - steady.times(knots := np.concatenate(ticks))
    return Clock(steady.origin, steady.rate, drift_of(knots, late_s))


def drift_of(ticks: Array, late_s: Array) -> Drift | None:
    return Drift(ticks.astype(float), late_s) if np.abs(late_s).max() > STAMP_S else None
