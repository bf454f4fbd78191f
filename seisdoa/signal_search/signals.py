"""The signals that a quick scan of one band finds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array
from seisdoa.common.times import Span
from seisdoa.detection.score import FEWEST_WINDOWS
from seisdoa.detection.tracks import agree, link
from seisdoa.estimators.model import LOUD
from seisdoa.geometry.looks import Plane
from seisdoa.io.inputs import Inputs
from seisdoa.options import Options
from seisdoa.options.shared import PAPER_FREQUENCY_HZ
from seisdoa.options.values import Pair
from seisdoa.options.verbs import ScanOptions, WorkOptions
from seisdoa.scanning.job import DIRECTION
from seisdoa.scanning.plan import ScanPlan, plan_scan
from seisdoa.scanning.running import join_chunks, run_chunks
from seisdoa.selection.bands import SearchLimits, to_two_digits
from seisdoa.selection.search import fixed_slowness
from seisdoa.selection.travel_times import fits_slowness

COHERENT = 0.5  # of the power above the noise, in one plane wave
_FADED = 0.1  # of a signal's peak power: what follows adds more scattered waves than signal
# Judging sensors against each other is most of a scan's work on a large grid. Among more sensors
# than these, one that is faulty hides no signal, and the estimate itself will name it.
_FEW_SENSORS, _FEW_LOOKS = 8, 1000
_LONGEST = 6  # windows of the scan: a longer signal's direction is limited by the Earth, not noise


@dataclass(frozen=True)
class BandCandidate:
    """One band's scan. Its windows start from the beginning to the end of ``starts``."""

    band_hz: Pair
    slowness_s_km: float
    window_s: float
    step_s: float
    starts: Span
    noise: Span | None


@dataclass(frozen=True, eq=False)
class Signal:
    """A run of windows that hold one wave. ``direction`` has the values of `DIRECTION`.

    ``span`` is the strong part of the ``whole`` run. ``snr`` is the beam's power over the noise's,
    and None for a steady wave. ``statistic`` is that power over what the wave leaves. The wave is
    ``coherent`` if it explains most of what the noise does not.
    """

    trial: BandCandidate
    span: Span
    whole: Span
    onset: float | None
    direction: Array
    snr: float | None
    statistic: float
    coherent: bool
    on_edge: bool
    channels: list[str]

    def fits(self, predicted_s_km: float | None) -> bool:
        slowness, error = np.nan_to_num(self.direction[2:])
        alike = predicted_s_km is None or fits_slowness(slowness, predicted_s_km, error)
        return alike and not self.on_edge

    def is_like(self, other: "Signal") -> bool:
        return self.whole.overlaps(other.whole) and bool(agree(self.direction, other.direction))


def signals_in(
    inputs: Inputs, trial: BandCandidate, reach: SearchLimits, false_alarm: float
) -> list[Signal]:
    """The search is widened while the strongest signal lies at its edge."""
    while True:
        found = _signals(trial, *_scan(inputs, trial, reach.options, false_alarm))
        strongest = max(found, key=lambda signal: signal.snr or 0, default=None)
        wider = reach.widened(trial.slowness_s_km, trial.band_hz[1])
        if not (strongest and strongest.on_edge and wider):
            return found
        trial = replace(trial, slowness_s_km=wider)


def _scan(
    inputs: Inputs, trial: BandCandidate, given: Options, false_alarm: float
) -> tuple[ScanPlan, dict[str, Array]]:
    """The strongest whitened beam of each window, whatever method is to give the answer."""
    options = replace(
        given,
        band=trial.band_hz,
        frequency=None,
        max_slowness=None if fixed_slowness(given) else trial.slowness_s_km,
        slowness_step=None,
        method=("cbf",),
        sources=None,
        whitening=True,
        false_alarm=false_alarm,
        noise=None,
    )
    end = trial.starts.end + trial.window_s
    asked = ScanOptions(window=trial.window_s, step=trial.step_s, start=trial.starts.start, end=end)
    plan = plan_scan(inputs, asked, [options], None, {}, trial.noise)
    job = plan.job
    judging = len(job.channels) <= _FEW_SENSORS or job.bands[0].plane.size <= _FEW_LOOKS
    plan = replace(plan, job=replace(job, judges_sensors=judging))
    columns = join_chunks(plan, run_chunks(plan, WorkOptions()))
    return plan, {name: values[:, 0] for name, values in columns.items()}


def _signals(trial: BandCandidate, plan: ScanPlan, rows: dict[str, Array]) -> list[Signal]:
    """Those above the background or, with none, the steady wave that is best resolved."""
    schedule, looks = plan.job.schedule, plan.job.bands[0].coarse
    starts = schedule.start + schedule.offsets_s(range(schedule.count))
    directions = np.column_stack([rows[name] for name in DIRECTION]).astype(float)
    above = rows["above_background"] & np.isfinite(rows["slowness_s_km"])
    above &= "whitened_power" in rows or schedule.count >= FEWEST_WINDOWS
    power = rows.get("whitened_power", rows["power"] / np.nanquantile(rows["power"], 0.2))
    statistic, sensors = rows["f_statistic"], np.maximum(rows["sensors"], 1)
    coherent = is_coherent(rows["semblance"], 1 - rows["semblance"], sensors)
    if "whitened_power" in rows:
        statistic = np.where(above, rows["detection_statistic"], statistic)
        coherent = np.where(
            above, is_coherent(power, (sensors - 1) * (power / statistic - LOUD), sensors), coherent
        )
    statistic = np.where(above, np.minimum(statistic, power), statistic)  # the noise is a floor

    def span_of(run: Array) -> Span:
        return Span(float(starts[run[0]]), float(starts[run[-1]]) + schedule.window_s)

    def signal(members: Array, strong: Array, best: int) -> Signal:
        span = span_of(_about(strong, best, starts, schedule.window_s))
        picks = starts[: best + 1] + rows["onset_s"][: best + 1]
        picks = picks[(picks >= span.start) & (picks < starts[best] + schedule.window_s)]
        return Signal(
            trial,
            span,
            span_of(members),
            float(picks[0]) if len(picks) and above[best] else None,
            directions[best],
            float(power[best]) if above[best] else None,
            float(statistic[best]),
            bool(coherent[best]),
            isinstance(looks, Plane) and bool(looks.on_edge(directions[best, 2])),
            np.array(plan.job.channels)[rows["used"][best]].tolist(),
        )

    if not len(held := np.flatnonzero(above & np.isfinite(power))):
        if not coherent.any():
            return []
        best = int(np.where(coherent, statistic, 0).argmax())
        alike = np.flatnonzero(coherent & agree(directions, directions[best]))
        return [signal(alike, alike, best)]
    found, heights = [], np.sqrt(power[held] * statistic[held])
    for track in link(starts[held] / schedule.window_s, directions[held], heights):
        members, best = held[track.members], int(held[track.best])
        found.append(
            signal(members, members[power[members] - 1 >= _FADED * (power[best] - 1)], best)
        )
    return found


def is_coherent(explained: Any, unexplained: Any, sensors: Any) -> Any:
    """Whether a wave has most of the power, beyond the one sensor's share that any beam gets."""
    share = 1 / sensors + COHERENT * (1 - 1 / sensors)
    return (1 - share) * explained >= share * unexplained


def _about(rows: Array, best: int, starts: Array, window_s: float) -> Array:
    """The rows that reach the best one with no gap, from the first that leaves room for it."""
    rows = np.union1d(rows, [best])
    breaks = np.flatnonzero(np.diff(starts[rows]) > window_s) + 1
    (run,) = (part for part in np.split(rows, breaks) if best in part)
    run = run[starts[run] >= starts[best] - (_LONGEST - 2) * window_s]
    return np.asarray(run[starts[run] <= starts[run[0]] + (_LONGEST - 1) * window_s])


def shared_rate(trials: list[BandCandidate], false_alarm: float) -> float:
    """Every half window of every band is a chance for noise, so they share the rate."""
    chances = sum(1 + 2 * trial.starts.duration_s / trial.window_s for trial in trials)
    return false_alarm if chances == 1 else to_two_digits(false_alarm / chances)


def usual_trial(trials: list[BandCandidate]) -> BandCandidate:
    """The one whose band is centred nearest to 1 Hz."""
    return min(trials, key=lambda t: abs(np.log(np.prod(t.band_hz) / PAPER_FREQUENCY_HZ**2)))


def try_bands(
    inputs: Inputs, trials: list[BandCandidate], reach: SearchLimits, false_alarm: float
) -> list[Signal]:
    """A band that the data cannot serve is passed over, unless all are."""
    found, refusals = [], []
    for trial in trials:
        try:
            found += signals_in(inputs, trial, reach, false_alarm)
        except InputError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(trials):
        raise refusals[0]
    return found
