"""The search for the sets of sources that leave the least misfit."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, adjoint, column_powers
from seisdoa.estimators.fitting import Fit, fit_at, refine
from seisdoa.estimators.model import Snapshots
from seisdoa.geometry.steering import PlaneWaves, Steering

_BATCH_TERMS = 100_000  # so that a batch of candidate sets stays in the cache
_SPLIT_RAD = 0.5  # RMS phase between each of a pair and their middle: well inside the main lobe


class Pursuit:
    """Keeps ``best[k]``, the best fit of ``k`` sources found so far."""

    def __init__(self, snapshots: Snapshots, steering: Steering) -> None:
        self.snapshots = snapshots
        self.steering = steering
        self.best = [self._fit(steering.points[:0])]

    def grow(self, is_enough: Callable[[float], bool] = lambda drop: True) -> bool:
        """Add the best next source to the largest set, if the misfit would drop by enough."""
        last = self.best[-1]
        drops = self.drops(last.basis[None])[0]
        if enough := is_enough(float(drops.max())):
            self.offer(np.concatenate([last.points, self.steering.points[[drops.argmax()]]]))
        return enough

    def offer(self, points: Array) -> None:
        """Refine a set and keep it if it is the best of its size. Then offer it less one source."""
        fit = self._fit(points)
        if isinstance(self.steering, PlaneWaves):
            fit = refine(self.snapshots, self.steering, fit)
        else:
            fit = self._exchange(fit)
        size = len(fit)
        if size == len(self.best):
            self.best.append(fit)
        elif fit.misfit < self.best[size].misfit * (1 - 1e-9):
            self.best[size] = fit
        else:
            return
        if size > 2 and fit.misfit + fit.misfit_increase.min() < self.best[size - 1].misfit * (
            1 - 1e-6
        ):
            self.offer(np.delete(fit.points, fit.misfit_increase.argmin(), axis=0))

    def split(self) -> None:
        """Try the best single source as a pair: two close ones first fit as one between them."""
        assert isinstance(self.steering, PlaneWaves)
        point = self.best[1].points
        delay_rate = self.steering.slopes(point).std(axis=0).max()
        reach = _SPLIT_RAD / (2 * np.pi * self.steering.frequencies_hz.mean() * delay_rate + 1e-30)
        ways = [[1]] if point.shape[1] == 1 else [[1, 0], [0, 1], [0.7, 0.7], [0.7, -0.7]]
        for offset in reach * np.array(ways):
            self.offer(self.steering.looks.confine(np.vstack([point - offset, point + offset])))

    def search(self, width: int, depth: int) -> None:
        """Grow the `width` best sets side by side, so that a wrong early choice is outlived."""
        sets, misfits = np.empty((1, 0), int), np.array([self.snapshots.energy])
        frequencies, sensors, looks = self.steering.shape
        for size in range(depth):
            children = (
                1 if size == depth - 1 else min(width if size == 0 else max(8, width // 16), looks)
            )
            batch = max(1, _BATCH_TERMS // (frequencies * looks))
            grown, left = [], []
            for first in range(0, len(sets), batch):
                parents = sets[first : first + batch]
                columns = self.steering.columns(parents.ravel())
                columns = columns.reshape(frequencies, sensors, len(parents), size)
                drops = self.drops(np.linalg.qr(columns.transpose(2, 0, 1, 3))[0])
                if children > 1:
                    drops *= self.steering.is_peak(drops)
                chosen = _largest(drops, children)
                gained = np.take_along_axis(drops, chosen, axis=1)
                useful = gained.ravel() > 0
                left.append((misfits[first : first + batch, None] - gained).ravel()[useful])
                grown.append(np.column_stack([parents.repeat(children, 0), chosen.ravel()])[useful])
            sets, unique = np.unique(np.sort(np.concatenate(grown)), axis=0, return_index=True)
            if not len(sets):
                return
            misfits = np.concatenate(left)[unique]
            order = np.argsort(misfits, kind="stable")[:width]
            sets, misfits = sets[order], misfits[order]
            self.offer(self.steering.points[sets[0]])

    def drops(self, bases: Array) -> Array:
        """How far each look would lower the misfit: ``|a^H P x|^2 / (a^H P a)``.

        `bases` is (set, frequency, sensor, source), and the result is (set, look).
        """
        data = self.snapshots.compact
        sets, frequencies, sensors, size = bases.shape
        signals = adjoint(bases) @ data
        # With many snapshots it is cheaper to correct the plain beam than to steer the residual.
        from_beam = data.shape[2] > 2 * size + 2
        if from_beam:
            probes = 2 * data @ adjoint(signals) - bases @ (signals @ adjoint(signals))
        else:
            probes = data - bases @ signals
        rows = adjoint(np.concatenate([bases, probes], axis=3)).swapaxes(0, 1)
        rows = rows.reshape(frequencies, -1, sensors)
        parts = []
        for looks, block in self.steering.blocks():
            outputs = (rows @ block).reshape(frequencies, sets, -1, block.shape[2])
            overlaps, probed = outputs[:, :, :size], outputs[:, :, size:]
            if from_beam:
                power = self._beam[:, None, looks] - (overlaps.conj() * probed).real.sum(axis=2)
            else:
                power = column_powers(probed)
            norms = self.steering.norms(looks)[:, None]
            gains = norms - column_powers(overlaps)
            gains[gains < 1e-8 * norms] = np.inf
            parts.append((power / gains).sum(axis=0))
        return np.concatenate(parts, axis=1)

    @cached_property
    def _beam(self) -> Array:
        return self.steering.powers(self.snapshots.compact)

    def _fit(self, points: Array) -> Fit:
        return fit_at(self.snapshots, self.steering, points)

    def _exchange(self, fit: Fit) -> Fit:
        """Replace one source at a time by the best look given the others, while that helps."""
        size = len(fit)
        for _ in range(100 if size > 1 else 0):
            others = np.array([np.delete(np.arange(size), left_out) for left_out in range(size)])
            drops = self.drops(np.linalg.qr(fit.columns[:, :, others].transpose(2, 0, 1, 3))[0])
            which = int((drops.max(axis=1) - fit.misfit_increase).argmax())
            points = fit.points.copy()
            points[which] = self.steering.points[drops[which].argmax()]
            trial = self._fit(points)
            if trial.misfit >= fit.misfit * (1 - 1e-9):
                break
            fit = trial
        return fit


def _largest(values: Array, count: int) -> Array:
    if count == 1:
        return values.argmax(axis=1)[:, None]
    return np.argpartition(values, -count, axis=1)[:, -count:]
