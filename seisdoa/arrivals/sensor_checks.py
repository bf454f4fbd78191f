"""Faults that show only against the other sensors: reversed polarity, a wrong clock, no signal.

A sensor is rejected only if three things hold. The others share a clear plane wave. It stands
far outside their scatter about that wave. And a fit of several waves cannot explain it either.
The first protects a healthy array on noise, and the last when two sources interfere. A wrong clock
must also exceed the error with which the others predict that sensor's delay.
"""

from collections.abc import Collection, Iterator
from itertools import combinations, product

import numpy as np

from seisdoa.arrivals.snapshots import as_snapshots, strongest_wave
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.numeric import Array, robust_sigma, squared
from seisdoa.estimators.counting import is_significant
from seisdoa.estimators.fitting import Fit, fit_at, refine
from seisdoa.estimators.pursuit import Pursuit
from seisdoa.estimators.uncertainty import covariances
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.preprocessing.record import TAPER_REDUNDANCY

_SMALL_ARRAY = 12  # up to here, one bad sensor can move the beam's peak somewhere else entirely
_LARGE_ARRAY = 20  # past here, side lobes are too low to mislead a greedy search
_SEARCH_TERMS = 1e6  # of steering, up to which a wider search costs little
_CLEAR = 0.6  # the correlation with the beam that a typical sensor must reach
_ONE_WAVE = 0.98  # at this correlation, one wave holds 96% of the power
_CLEAR_RATE = 1e-4  # and the wave's false-alarm rate, since a wrong verdict costs a sensor
_MAJORITY = 0.6  # of the sensors must agree
_LONGEST_CROSSING = 0.35  # of the window
_FEWEST_BINS = 5
_MATCH = 0.8  # of the typical correlation: a sensor that reaches it has recorded the wave
_SAME_HEIGHT = 0.95  # a reversal is the simpler account of a correlation peak this near the best
_UNLIKE = 0.7  # of the typical correlation: such a sensor shares half as much of its power
_UNLIKE_SIGMAS, _LATE_SIGMAS = 3, 5  # of the others' scatter; Earth structure has long tails
_MISFIT_RATIO, _MISFIT_SIGMAS = 3.0, 5  # a faulty sensor's misfit, against another's
_CLEARLY_BETTER = 1.5  # a second wave has a free direction, so it fits a little better by chance
_MODEL_ERROR = 0.005  # of a sensor's power: that of the plane-wave model on noise-free data
_LATE = 0.06  # of a period: the least clock error that is called one


def faulty_sensors(
    spectra: Array, steering: PlaneWaves, strongest: Array | None = None, on_signal: bool = True
) -> dict[int, Fault] | None:
    """The fault of each faulty sensor, or None if there is no clear wave to judge by.

    `strongest` is the point of the highest beam, if it is already known. Unless the window is
    `on_signal`, it holds waves from many sides that fit no one plane. Then only a reversal counts,
    since that shows on any wave. A steady source that drowns all others counts as a signal.
    """
    sensors = spectra.shape[1]
    if sensors < 4:
        return None
    unit = spectra / np.maximum(np.linalg.norm(spectra, axis=0), 1e-300)
    verdicts = [
        _judge(spectra, unit, steering, *guess, on_signal)
        for guess in _first_guesses(unit, steering, strongest)
    ]
    judged = [verdict for verdict in verdicts if verdict is not None]
    if len(judged) < 2 or not any(judged):
        return judged[0] if judged else None
    return min(judged, key=lambda verdict: _log_chance_of_agreement(unit, steering, verdict))


def _log_chance_of_agreement(unit: Array, steering: PlaneWaves, faulty: Collection[int]) -> float:
    """How likely the other sensors are to agree by chance. Each one that agrees lowers it."""
    kept = ~np.isin(np.arange(unit.shape[1]), list(faulty))
    snapshots, sensors = as_snapshots(unit[:, kept]), int(kept.sum())
    left = strongest_wave(snapshots, steering.of_sensors(kept)).misfit / snapshots.energy
    return (sensors - 1) * float(np.log(left * sensors / (sensors - 1) + 1e-3))


def _first_guesses(
    unit: Array, steering: PlaneWaves, strongest: Array | None
) -> Iterator[tuple[Array, Array]]:
    """Sets of sensors to trust at first, each with the wave it sees."""
    sensors = unit.shape[1]
    if sensors > _SMALL_ARRAY:
        if strongest is None:
            strongest = strongest_wave(as_snapshots(unit), steering).points
        yield np.ones(sensors, bool), strongest
        return
    # Try each sensor left out, then each reversed, and on six or more each pair too.
    for odd_ones, weight in product((1, 2) if sensors >= 6 else (1,), (0, -1)):
        choices = np.array(list(combinations(range(sensors), odd_ones)))
        masks = np.ones((len(choices), sensors))
        np.put_along_axis(masks, choices, weight, axis=1)
        best = (-1.0, 0, 0)
        for looks, block in steering.blocks():
            power = np.zeros((len(masks), block.shape[2]))
            for samples, columns in zip(unit, block, strict=True):
                power += squared((masks * samples.conj()) @ columns)
            row, look = divmod(int(power.argmax()), power.shape[1])
            best = max(best, (power[row, look], row, (looks.start or 0) + look))
        yield masks[best[1]] > 0, steering.points[[best[2]]]


def _judge(
    spectra: Array, unit: Array, steering: PlaneWaves, trusted: Array, point: Array, on_signal: bool
) -> dict[int, Fault] | None:
    for _ in range(3):  # fit the trusted sensors, see who agrees, and repeat
        snapshots, subset = as_snapshots(unit[:, trusted]), steering.of_sensors(trusted)
        wave = refine(snapshots, subset, fit_at(snapshots, subset, point))
        point = wave.points
        aligned = unit * steering.at(point)[:, :, 0].conj()
        beams = aligned[:, trusted].sum(axis=1, keepdims=True) - aligned * trusted
        cross = aligned * beams.conj() / np.maximum(np.linalg.norm(beams, axis=0), 1e-300)
        typical = float(np.median(cross.real.sum(axis=0)[trusted]))
        nothing = fit_at(snapshots, subset, point[:0])
        if typical < _CLEAR or not is_significant(nothing, wave, snapshots, subset, _CLEAR_RATE):
            return None
        agreeing = ~_outliers(cross, trusted, snapshots.independent)
        settled, trusted = (agreeing == trusted).all(), agreeing
        if trusted.sum() < 3 or trusted.mean() <= _MAJORITY:
            return None
        if settled:
            break

    # Any three sensors fit some plane wave, and a few bins any waveform. If the wave takes much of
    # the window to cross, the outer sensors hold another part of it. Then only polarity counts.
    frequencies = steering.frequencies_hz
    crossing = np.ptp(steering.delays_s(point)) * np.diff(frequencies).min(initial=frequencies[0])
    suspects, on_signal = ~trusted, on_signal or typical > _ONE_WAVE
    if (
        not on_signal
        or trusted.sum() == 3
        or crossing > _LONGEST_CROSSING
        or len(frequencies) < _FEWEST_BINS
    ):
        suspects &= cross.real.sum(axis=0) < -_MATCH * typical
    faults = {
        suspect: _diagnosis(cross[:, suspect], frequencies, typical)
        for suspect in _unexplained(spectra, steering, trusted, np.flatnonzero(suspects).tolist())
    }
    if not on_signal or not faults:
        return {s: fault for s, fault in faults.items() if fault.kind is FaultKind.REVERSED}
    allowed_s = _UNLIKE_SIGMAS * _delay_errors_s(wave, subset, steering)
    return {
        sensor: fault
        for sensor, fault in faults.items()
        if fault.kind is not FaultKind.CLOCK or abs(fault.details[0]) > allowed_s[sensor]
    }


def _delay_errors_s(wave: Fit, trusted: PlaneWaves, steering: PlaneWaves) -> Array:
    """How well the trusted sensors predict each delay. That of an outlying sensor is the worst."""
    slopes = steering.slopes(wave.points) - trusted.slopes(wave.points).mean(axis=0)
    scatter = np.array(covariances(wave, trusted, TAPER_REDUNDANCY))[:, 0]
    return np.asarray(np.sqrt(np.einsum("mi,kij,mj->km", slopes, scatter, slopes).max(axis=0)))


def _outliers(cross: Array, trusted: Array, independent: float) -> Array:
    """The sensors whose correlation with the beam, or whose timing, is far from the others'."""
    total = cross.sum(axis=0)
    fisher = np.arctanh(np.clip(total.real, -0.99, 0.99))
    shortfall = np.median(fisher[trusted]) - fisher
    unlike = (total.real < _UNLIKE * np.median(total.real[trusted])) & (
        shortfall
        > _UNLIKE_SIGMAS * max(robust_sigma(shortfall[trusted]), (2 * independent) ** -0.5)
    )
    cycles = np.angle(total) / (2 * np.pi)
    cycles -= np.median(cycles[trusted])
    late = np.abs(cycles) > max(_LATE, _LATE_SIGMAS * robust_sigma(cycles[trusted]))
    return unlike | (late & (trusted.sum() > 4))


def _diagnosis(cross: Array, frequencies_hz: Array, typical: float) -> Fault:
    spacing_hz = frequencies_hz[1] - frequencies_hz[0] if len(cross) > 1 else frequencies_hz[0]
    reach_s = min(0.5 / spacing_hz, 50 / frequencies_hz[-1])
    lags_s = np.linspace(-reach_s, reach_s, 2001)
    correlation = np.array([(cross @ np.exp(2j * np.pi * frequencies_hz * t)).real for t in lags_s])
    if -cross.real.sum() >= max(_SAME_HEIGHT * correlation.max(), typical / 2):
        return FaultKind.REVERSED()
    lag_s = float(lags_s[correlation.argmax()])
    overlap = 1 - abs(lag_s) * spacing_hz  # the share of the window that holds the same wave
    if correlation.max() >= _MATCH * typical * overlap:
        return FaultKind.CLOCK(lag_s)
    return FaultKind.INCOHERENT()


def _unexplained(
    spectra: Array, steering: PlaneWaves, trusted: Array, suspects: list[int]
) -> Iterator[int]:
    """The suspects that add far more than their share to the misfit of several waves."""
    if not suspects:
        return
    others = int(trusted.sum())
    waves = 2 if others < 9 else 3
    without = _several_waves(spectra, steering, trusted, min(waves, others // 2), None)
    threshold = max(_MISFIT_RATIO, 1 + _MISFIT_SIGMAS / np.sqrt(as_snapshots(spectra).independent))
    floor = _MODEL_ERROR * np.median(squared(spectra).mean(axis=0))
    allowed = threshold * max(without.misfit / (others - len(without)), floor)
    for suspect in suspects:
        alone = np.arange(len(trusted)) == suspect
        including = _several_waves(spectra, steering, trusted | alone, waves, without.points)
        if others == 3:  # two waves can mimic a reversal here, so ask which account is simpler
            mended = spectra * np.where(alone, -1, 1)
            one_wave = _several_waves(mended, steering, trusted | alone, 1, without.points)
            if one_wave.misfit / 3 < including.misfit:
                yield suspect
        elif including.misfit - without.misfit > allowed:
            yield suspect
        elif others <= _SMALL_ARRAY:  # a second wave can mimic one faulty sensor
            one_wave = _several_waves(spectra, steering, trusted, 1, None)
            if one_wave.misfit / (others - 1) < _CLEARLY_BETTER * including.misfit / (
                others + 1 - waves
            ):
                yield suspect


def _several_waves(
    spectra: Array, steering: PlaneWaves, members: Array, waves: int, hint: Array | None
) -> Fit:
    snapshots, subset = as_snapshots(spectra[:, members]), steering.of_sensors(members)
    if hint is not None and members.sum() > _LARGE_ARRAY:  # one more sensor moves no wave far
        return refine(snapshots, subset, fit_at(snapshots, subset, hint))
    pursuit = Pursuit(snapshots, subset)
    for _ in range(waves):
        pursuit.grow()
    if members.sum() <= _LARGE_ARRAY and np.prod(steering.shape) < _SEARCH_TERMS:
        pursuit.search(8, waves)
    if hint is not None:
        pursuit.offer(hint)
    return pursuit.best[waves]
