"""Orthogonal least squares: the search of one window for the waves that leave the least misfit."""

from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, adjoint, column_powers
from seisdoa.fitting.least_squares import WaveFit, refine
from seisdoa.fitting.significance import is_singular
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import ArraySteering, Steering


class Pursuit:
    """Keeps ``best[k]``, the best fit of ``k`` waves found so far."""

    def __init__(self, snapshots: Snapshots, steering: Steering) -> None:
        self.snapshots = snapshots
        self.steering = steering
        self.best = [WaveFit(snapshots, steering, steering.grid[:0])]

    def add_wave(self) -> None:
        """Extend the largest set of waves by the grid point that lowers its misfit most."""
        largest = self.best[-1]
        point = self.misfit_drops(largest.basis[None])[0].argmax()
        self.consider(largest.with_wave(self.steering.grid[point]).parameters)

    def consider(self, parameters: Array) -> None:
        """Refine a set of waves, and keep it if it is the best of its size.

        If it is kept, the same set without its weakest wave is considered too.
        """
        fit = self.best[0].at(parameters)
        fit = refine(fit) if isinstance(self.steering, ArraySteering) else self._exchange(fit)
        size = fit.wave_count
        if size == len(self.best):
            self.best.append(fit)
        elif self._is_better(fit, self.best[size]):
            self.best[size] = fit
        else:
            return
        if size > 2:
            weakest = fit.misfit_increase.argmin()
            if fit.misfit + fit.misfit_increase[weakest] < self.best[size - 1].misfit * (1 - 1e-6):
                self.consider(np.delete(fit.parameters, weakest, axis=0))

    def _is_better(self, fit: WaveFit, rival: WaveFit) -> bool:
        """Compare two sets of one size.

        The difference of two almost equal polarised waves can stand in for any other motion, and
        then fits as well as the true pair. Such a singular fit never replaces a regular one.
        """
        if not isinstance(self.steering, ArraySteering):
            return bool(fit.misfit < rival.misfit * (1 - 1e-9))
        if self.steering.layout.has_components and is_singular(fit) != is_singular(rival):
            return bool(is_singular(rival))
        return bool(fit.cost < rival.cost * (1 - 1e-9))

    def split_strongest(self) -> None:
        """Try the best single wave as a pair, since two close waves first fit as one between them.

        Each starts half a radian of RMS phase from the middle, which is well inside the main lobe.
        """
        steering, middle = self.best[1].steering, self.best[1].parameters
        slope = steering.model.differentiate(steering.delays_s, middle)[0, :2].std(axis=1).max()
        distance = 0.5 / (2 * np.pi * steering.frequencies_hz.mean() * slope + 1e-30)
        axes = np.eye(middle.shape[1])[: min(2, len(steering.model.plane_wave.steps))]
        diagonals = np.array([[0.7, 0.7], [0.7, -0.7]]) @ axes if len(axes) == 2 else axes[:0]
        for offset in distance * np.vstack([axes, diagonals]):
            self.consider(steering.model.confine(np.vstack([middle - offset, middle + offset])))

    def beam_search(self, width: int, depth: int) -> None:
        """Grow the `width` best sets side by side, so that a wrong early choice can be undone."""
        sets, misfits = np.empty((1, 0), int), np.array([self.snapshots.energy])
        frequencies, channels, points = self.steering.shape
        sets_at_once = max(1, 100_000 // (frequencies * points))  # They fit the processor's cache.
        for size in range(depth):
            branches = min(width if size == 0 else max(8, width // 16), points)
            branches = 1 if size == depth - 1 else branches
            grown, remaining = [], []
            for first in range(0, len(sets), sets_at_once):
                parents = sets[first : first + sets_at_once]
                vectors = self.steering.vectors(self.steering.grid[parents.ravel()])
                vectors = vectors.reshape(frequencies, channels, len(parents), size)
                drops = self.misfit_drops(np.linalg.qr(vectors.transpose(2, 0, 1, 3))[0])
                if branches == 1:
                    chosen = drops.argmax(axis=1)[:, None]
                else:
                    drops *= self.steering.is_peak(drops)
                    chosen = np.argpartition(drops, -branches, axis=1)[:, -branches:]
                drops = np.take_along_axis(drops, chosen, axis=1)
                useful = drops.ravel() > 0
                remaining.append(
                    (misfits[first : first + len(parents), None] - drops).ravel()[useful]
                )
                grown.append(np.column_stack([parents.repeat(branches, 0), chosen.ravel()])[useful])
            sets, unique = np.unique(np.sort(np.concatenate(grown)), axis=0, return_index=True)
            if not len(sets):
                return
            misfits = np.concatenate(remaining)[unique]
            order = np.argsort(misfits, kind="stable")[:width]
            sets, misfits = sets[order], misfits[order]
            self.consider(self.steering.grid[sets[0]])

    def misfit_drops(self, bases: Array) -> Array:
        """Return how far each grid point would lower the misfit: ``|a^H P x|^2 / (a^H P a)``.

        ``P`` projects away from the basis of a set of waves. `bases` has the shape
        (set, frequency, channel, wave), and the result has the shape (set, point).
        """
        data = self.snapshots.values
        sets, frequencies, channels, size = bases.shape
        signals = adjoint(bases) @ data
        # With many snapshots it is cheaper to correct the plain beam than to steer the residual.
        from_beam = data.shape[2] > 2 * size + 2
        if from_beam:
            probes = 2 * data @ adjoint(signals) - bases @ (signals @ adjoint(signals))
        else:
            probes = data - bases @ signals
        rows = adjoint(np.concatenate([bases, probes], axis=3)).swapaxes(0, 1)
        rows = rows.reshape(frequencies, -1, channels)
        parts = []
        for points, vectors in self.steering.blocks():
            outputs = (rows @ vectors).reshape(frequencies, sets, -1, vectors.shape[2])
            overlaps, probed = outputs[:, :, :size], outputs[:, :, size:]
            if from_beam:
                power = self._beam[:, None, points] - (overlaps.conj() * probed).real.sum(axis=2)
            else:
                power = column_powers(probed)
            norms = self.steering.norms(points)[:, None]
            gains = norms - column_powers(overlaps)
            gains[gains < np.finfo(data.dtype).eps ** 0.5 * norms] = np.inf
            parts.append((power / gains).sum(axis=0))
        return np.concatenate(parts, axis=1)

    @cached_property
    def _beam(self) -> Array:
        return self.steering.powers(self.snapshots.values)

    def _exchange(self, fit: WaveFit) -> WaveFit:
        """Replace one wave at a time by the best grid point given the others, while that helps."""
        size = fit.wave_count
        others = np.array([np.delete(np.arange(size), left_out) for left_out in range(size)])
        while size > 1:
            bases = np.linalg.qr(fit.vectors[:, :, others].transpose(2, 0, 1, 3))[0]
            drops = self.misfit_drops(bases)
            wave = int((drops.max(axis=1) - fit.misfit_increase).argmax())
            parameters = fit.parameters.copy()
            parameters[wave] = self.steering.grid[drops[wave].argmax()]
            if (exchanged := fit.at(parameters)).misfit >= fit.misfit * (1 - 1e-9):
                break
            fit = exchanged
        return fit
