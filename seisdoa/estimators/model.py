"""What every estimator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from seisdoa.common.numeric import Array, adjoint, squared
from seisdoa.estimators.registry import FALSE_ALARM

LOUD = 1.5**2  # times its usual power: steady noise seldom rises by more than half in amplitude


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Complex samples of shape (frequency, sensor, snapshot).

    ``independent`` is how many independent samples of noise each sensor holds in all. After a
    filter or a taper that is fewer than frequencies x snapshots. ``noise_power`` is the mean
    power of the noise at one sensor, where it has been measured.
    """

    values: Array
    independent: float
    noise_power: float = 0.0

    @property
    def sensors(self) -> int:
        return int(self.values.shape[1])

    @property
    def count(self) -> int:
        return int(self.values.shape[2])

    @cached_property
    def compact(self) -> Array:
        """At most as many columns as sensors, with the same covariance.

        The scale is such that a sum over frequencies and columns is a mean over the snapshots.
        """
        scaled = self.values / np.sqrt(len(self.values) * self.count)
        if self.count <= self.sensors:
            return scaled
        return adjoint(np.asarray(np.linalg.qr(adjoint(scaled), mode="r")))

    @cached_property
    def energy(self) -> float:
        """The mean power summed over the sensors: the misfit of a model with no source."""
        return float(squared(self.compact).sum())

    def is_noise(self, misfit: float) -> bool:
        """Whether the measured noise could account for a misfit."""
        return misfit < LOUD * self.noise_power * self.sensors

    @cached_property
    def modes(self) -> tuple[Array, Array]:
        """The covariance's eigenvectors and eigenvalues at each frequency, largest first."""
        vectors, singular, _ = np.linalg.svd(self.compact, full_matrices=False)
        return vectors, singular**2


@dataclass(frozen=True)
class Request:
    """What the caller knows or wants. Each method reads the fields that apply to it."""

    sources: int | None = None
    max_iterations: int | None = None
    threshold: float | None = None
    false_alarm: float = FALSE_ALARM
    real_waves: bool = False  # wavefronts may be bent, so one wave can pass for several
    thorough: bool = True  # False keeps a single candidate set, for speed
    strongest: Array | None = None  # the point of the highest beam, if it is already known


@dataclass(frozen=True, eq=False)
class Solution:
    """An estimator's answer.

    Attributes
    ----------
    indices
        The looks judged to hold a source, strongest first.
    spectrum
        The power at each look. For ``music`` it is the pseudo-spectrum.
    picks
        Every look that the iterations selected, in the order found.
    warnings
        Reasons to distrust the answer.

    Examples
    --------
    >>> import seisdoa
    >>> seisdoa.solve([1, -1, 1, -1], [[1, 1], [1, -1], [1, 1], [1, -1]]).indices.tolist()
    [1]
    """

    indices: Array
    spectrum: Array
    picks: Array
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class MethodOutput(Solution):
    """A solution with what is needed to go between the looks.

    ``points`` holds the sources, if the method has placed them off the grid itself. ``power``
    gives the spectrum from steering vectors and their norms, if each look stands alone.
    """

    points: Array | None = None
    power: Callable[[Array, Array], Array] | None = field(default=None, repr=False)
