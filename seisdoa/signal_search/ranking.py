"""Which of the signals in several bands is the one that the user is after."""

import numpy as np

from seisdoa.signal_search.signals import Signal

_CONSIDERED = 300  # signals, which is many more than are listed
_AS_PREDICTED = 3  # times as strong must a wave be, to outrank one with the predicted slowness


def distinct(signals: list[Signal], predicted_s_km: float | None) -> list[Signal]:
    """Each wave once, in the band that shows it best, and the strongest first.

    A coherent wave comes before a scattered one. Steady waves count only if there is nothing else.
    """

    def rank(signal: Signal, height: float) -> tuple[bool, float]:
        return signal.coherent, height * (_AS_PREDICTED if signal.fits(predicted_s_km) else 1)

    passing = [signal for signal in signals if signal.snr is not None]
    if not passing:
        return sorted(signals, key=lambda signal: rank(signal, _merit(signal)))[-1:]
    groups: list[list[Signal]] = []
    passing.sort(key=lambda signal: rank(signal, signal.statistic), reverse=True)
    for signal in passing[:_CONSIDERED]:
        group = next((group for group in groups if signal.is_like(group[0])), None)
        if group is None:
            groups.append([signal])
        elif signal.coherent:
            group.append(signal)
    best = [max(group, key=_merit) for group in groups]
    return sorted(best, key=lambda signal: rank(signal, _strength(signal)), reverse=True)


def _merit(signal: Signal) -> float:
    """A direction's variance goes as ``1 / (F f^2)``. One power of ``f`` is given up, since
    scattering and aliases grow with frequency."""
    return signal.statistic * signal.trial.band_hz[1]


def _strength(signal: Signal) -> float:
    """The geometric mean of how far it stands above the noise, and above what it leaves."""
    return float(np.sqrt((signal.snr or 0) * signal.statistic))
