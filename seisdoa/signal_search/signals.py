"""The signals that quick scans of the candidate bands find, and their ranking."""

from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array, finite_or_none
from seisdoa.common.times import Span
from seisdoa.detection.candidates import is_from_same_side
from seisdoa.detection.score import MIN_BACKGROUND_WINDOWS
from seisdoa.detection.tracks import link_tracks
from seisdoa.fitting.significance import COHERENT_SHARE
from seisdoa.fitting.snapshots import NOISE_FLUCTUATION
from seisdoa.io.inputs import Inputs
from seisdoa.noise.pool import NOISE_QUANTILE
from seisdoa.options import Options
from seisdoa.options.verbs import ExecutionOptions, ScanOptions
from seisdoa.scanning.plan import ScanPlan
from seisdoa.scanning.running import join_chunks, run_chunks
from seisdoa.scanning.setup import set_up_scan
from seisdoa.selection.bands import SearchLimits
from seisdoa.selection.search import fixed_slowness
from seisdoa.selection.travel_times import matches_slowness
from seisdoa.signal_search.candidates import BandCandidate
from seisdoa.waves.slowness import Slowness, is_same_wave

# A signal ends where it falls below this share of its peak power, since what follows adds more
# scattered waves than signal.
_FADED_SHARE = 0.1
_MAX_SIGNAL_WINDOWS = 6  # Beyond this length, Earth structure limits the accuracy more than noise.
OBVIOUS_BEAM_SNR = 30  # At this ratio, a signal shows on the single traces of most arrays.
_PREDICTED_PREFERENCE = 3  # A wave must be this much stronger to outrank the predicted slowness.


@dataclass(frozen=True, eq=False)
class Signal:
    """A run of windows in one band that hold the same wave.

    Attributes
    ----------
    span, strong_span
        The time of the whole run, and of the part around its peak that is worth analysing.
    snr
        The power of the beam over that of the noise, or None for a steady wave.
    statistic
        The power of the beam over the power that the wave leaves unexplained.
    is_coherent
        Whether the wave explains most of the power above the noise.
    """

    candidate: BandCandidate
    span: Span
    strong_span: Span
    onset: float | None
    back_azimuth_deg: float | None
    back_azimuth_error_deg: float
    slowness_s_km: float
    slowness_error_s_km: float
    slowness: Slowness
    snr: float | None
    statistic: float
    is_coherent: bool
    is_on_edge: bool
    channels: list[str]

    def matches_prediction(self, predicted_s_km: float | None) -> bool:
        return not self.is_on_edge and (
            predicted_s_km is None
            or matches_slowness(self.slowness_s_km, predicted_s_km, self.slowness_error_s_km)
        )


def find_signals(
    inputs: Inputs, candidates: list[BandCandidate], limits: SearchLimits, false_alarm: float
) -> list[Signal]:
    """Scan each candidate, widening its search while the strongest signal lies on the edge.

    A band that the data cannot serve is skipped, unless that is true of all bands.
    """
    signals, errors = [], []
    for candidate in candidates:
        try:
            while True:
                found = _signals_in(
                    candidate, *_quick_scan(inputs, candidate, limits.options, false_alarm)
                )
                strongest = max(found, key=lambda signal: signal.snr or 0, default=None)
                wider_s_km = limits.widened(candidate.max_slowness_s_km, candidate.band_hz[1])
                if not (strongest and strongest.is_on_edge and wider_s_km):
                    break
                candidate = replace(candidate, max_slowness_s_km=wider_s_km)
            signals += found
        except InputError as error:
            errors.append(error)
    if len(errors) == len(candidates):
        raise errors[0]
    return signals


def rank_signals(signals: list[Signal], predicted_s_km: float | None) -> list[Signal]:
    """List each wave once, in the band that resolves it best, with the strongest wave first.

    Coherent waves precede scattered ones. A steady wave is listed only if there is nothing else.
    """

    def rank(signal: Signal, strength: float) -> tuple[bool, float]:
        preference = _PREDICTED_PREFERENCE if signal.matches_prediction(predicted_s_km) else 1
        return signal.is_coherent, strength * preference

    def resolution(signal: Signal) -> float:
        # The variance of a direction falls as 1 / (statistic * frequency^2). One power of the
        # frequency is left out, because scattering and aliasing grow with it.
        return signal.statistic * signal.candidate.band_hz[1]

    def is_alike(one: Signal, other: Signal) -> bool:
        # Long periods blend a phase with its neighbours, which biases their slowness. Signals that
        # both fit the prediction are therefore one wave even if their slownesses differ.
        if predicted_s_km and all(s.matches_prediction(predicted_s_km) for s in (one, other)):
            azimuths_deg = np.array([one.back_azimuth_deg, other.back_azimuth_deg], float)
            return bool(is_from_same_side(*azimuths_deg))
        return bool(is_same_wave(one.slowness, other.slowness))

    transients = [signal for signal in signals if signal.snr is not None]
    if not transients:
        return sorted(signals, key=lambda signal: rank(signal, resolution(signal)))[-1:]
    waves: list[list[Signal]] = []
    transients.sort(key=lambda signal: rank(signal, signal.statistic), reverse=True)
    for signal in transients[:300]:  # This is many more than are ever reported.
        simultaneous = (wave for wave in waves if signal.span.overlaps(wave[0].span))
        wave = next((w for w in simultaneous if is_alike(signal, w[0])), None)
        if wave is None:
            waves.append([signal])
        elif signal.is_coherent:
            wave.append(signal)
    best = [max(wave, key=resolution) for wave in waves]
    return sorted(best, key=lambda s: rank(s, np.sqrt((s.snr or 0) * s.statistic)), reverse=True)


def is_coherent(explained: Any, unexplained: Any, sensors: Any) -> Any:
    """Tell whether a wave has most of the power, beyond the 1 / sensors that any beam gets."""
    share = 1 / sensors + COHERENT_SHARE * (1 - 1 / sensors)
    return (1 - share) * explained >= share * unexplained


def _quick_scan(
    inputs: Inputs, candidate: BandCandidate, given: Options, false_alarm: float
) -> tuple[ScanPlan, Any]:
    """Find the strongest whitened beam in each window, whichever method is to give the answer.

    On a large grid, the sensor checks are most of the work. With more than eight sensors they are
    skipped there, since one faulty sensor then hides no signal and the estimate will identify it.
    """
    options = replace(
        given,
        band=candidate.band_hz,
        frequency=None,
        max_slowness=None if fixed_slowness(given) else candidate.max_slowness_s_km,
        slowness_step=None,
        method=("cbf",),
        sources=None,
        whitening=True,
        false_alarm=false_alarm,
        noise=None,
    )
    start, end = candidate.starts.start, candidate.starts.end + candidate.window_s
    windows = ScanOptions(window=candidate.window_s, step=candidate.step_s, start=start, end=end)
    scan = set_up_scan(inputs, windows, [options], {}, candidate.noise)
    if len(scan.plan.channels) > 8 and len(scan.plan.bands[0].free_model.grid) > 1000:
        scan = replace(scan, plan=replace(scan.plan, checks_sensors=False))
    columns = join_chunks(scan, run_chunks(scan, ExecutionOptions()))
    return scan.plan, SimpleNamespace(**{name: values[:, 0] for name, values in columns.items()})


def _signals_in(candidate: BandCandidate, plan: ScanPlan, table: Any) -> list[Signal]:
    """Return the signals above the background or, if there are none, the clearest steady wave."""
    starts, slowness = plan.windows(range(plan.window_count)).starts, Slowness.from_columns(table)
    is_above = table.above_background & np.isfinite(table.slowness_s_km)
    sensors, statistic = np.maximum(table.sensors, 1), table.f_statistic
    coherent = is_coherent(table.semblance, 1 - table.semblance, sensors)
    if hasattr(table, "whitened_power"):
        snr = table.whitened_power
        statistic = np.where(is_above, table.detection_statistic, statistic)
        excess_residual = (sensors - 1) * (snr / statistic - NOISE_FLUCTUATION)
        coherent = np.where(is_above, is_coherent(snr, excess_residual, sensors), coherent)
    else:
        snr = table.power / np.nanquantile(table.power, NOISE_QUANTILE)
        is_above &= plan.window_count >= MIN_BACKGROUND_WINDOWS
    statistic = np.where(is_above, np.minimum(statistic, snr), statistic)  # Noise is always left.

    def span_of(windows: Array) -> Span:
        return Span(float(starts[windows[0]]), float(starts[windows[-1]]) + plan.window_s)

    def signal(windows: Array, strong: Array, best: int) -> Signal:
        strong_span = span_of(_run_around(best, strong, starts / plan.window_s))
        picks = (starts + table.onset_s)[: best + 1]
        picks = picks[(picks >= strong_span.start) & (picks < starts[best] + plan.window_s)]
        return Signal(
            candidate=candidate,
            span=span_of(windows),
            strong_span=strong_span,
            onset=float(picks[0]) if len(picks) and is_above[best] else None,
            back_azimuth_deg=finite_or_none(table.back_azimuth_deg[best]),
            back_azimuth_error_deg=float(table.back_azimuth_error_deg[best]),
            slowness_s_km=float(table.slowness_s_km[best]),
            slowness_error_s_km=finite_or_none(table.slowness_error_s_km[best]) or 0.0,
            slowness=slowness[best],
            snr=float(snr[best]) if is_above[best] else None,
            statistic=float(statistic[best]),
            is_coherent=bool(coherent[best]),
            is_on_edge=bool(plan.bands[0].coarse_model.is_on_edge(table.slowness_s_km[best])),
            channels=np.array(plan.channels)[table.used[best]].tolist(),
        )

    if not len(above := np.flatnonzero(is_above & np.isfinite(snr))):
        if not coherent.any():
            return []
        best = int(np.where(coherent, statistic, 0).argmax())
        alike = np.flatnonzero(coherent & is_same_wave(slowness, slowness[best]))
        return [signal(alike, alike, best)]
    signals, strength = [], np.sqrt(snr[above] * statistic[above])
    for track in link_tracks(starts[above] / plan.window_s, slowness[above], strength):
        windows, best = above[track.windows], int(above[track.best])
        signals.append(
            signal(windows, windows[snr[windows] - 1 >= _FADED_SHARE * (snr[best] - 1)], best)
        )
    return signals


def _run_around(best: int, windows: Array, starts: Array) -> Array:
    """Return the unbroken run of windows that holds the best one, cut to the longest useful length.

    `starts` is in window lengths. At least one window length is kept after the best window.
    """
    windows = np.union1d(windows, [best])
    breaks = np.flatnonzero(np.diff(starts[windows]) > 1 + 1e-6) + 1
    (run,) = (part for part in np.split(windows, breaks) if best in part)
    run = run[starts[run] >= starts[best] - (_MAX_SIGNAL_WINDOWS - 2) - 1e-6]
    return np.asarray(run[starts[run] <= starts[run[0]] + _MAX_SIGNAL_WINDOWS - 1 + 1e-6])
