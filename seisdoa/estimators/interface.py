"""What every estimator is given besides its data, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from seisdoa.common.numeric import Array
from seisdoa.estimators.registry import FALSE_ALARM
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.significance import count_waves
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.steering import Steering

# Unless told otherwise, an estimator considers at most this many waves in real records, and this
# many in ideal data. The paper's experiments have up to 20.
_MAX_REAL_WAVES, _MAX_IDEAL_WAVES = 6, 24


@dataclass(frozen=True)
class MethodSettings:
    """The settings of an estimator. The first four are those of `seisdoa.solve`.

    ``real_waves`` allows for distorted wavefronts, which can pass for several waves.
    ``strongest_wave`` holds the parameters of the best single wave, if they are already known.
    """

    sources: int | None = None
    max_iterations: int | None = None
    threshold: float | None = None
    false_alarm: float = FALSE_ALARM
    real_waves: bool = False
    strongest_wave: Array | None = None

    def max_waves(self, channels: int) -> int:
        """Return the size of the largest model to consider when the count is not given."""
        if self.max_iterations is not None:
            return min(self.max_iterations, channels - 1)
        return min(channels // 2, _MAX_REAL_WAVES if self.real_waves else _MAX_IDEAL_WAVES)


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer of an estimator.

    Attributes
    ----------
    indices
        The columns of the steering matrix that are judged to hold a source, strongest first.
    spectrum
        The power for each column. For ``music`` it is the pseudo-spectrum.
    picks
        Every column that the iterations selected, in the order found.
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
    """A solution, with the means to place its sources between the grid points.

    ``parameters`` holds the sources if the method has refined them itself. ``power`` computes the
    spectrum from any steering vectors and their norms, if the method has such a formula.
    """

    parameters: Array | None = None
    power: Callable[[Array, Array], Array] | None = field(default=None, repr=False)


def output_from_peaks(
    spectrum: Array,
    snapshots: Snapshots,
    steering: Steering,
    settings: MethodSettings,
    warning: str = "",
    power: Callable[[Array, Array], Array] | None = None,
) -> MethodOutput:
    """Take the highest peaks of a spectrum as sources, as far as they are significant."""
    most = settings.sources or min(settings.max_waves(snapshots.channels), _MAX_REAL_WAVES + 2)
    peaks, count = steering.highest_peaks(spectrum, most), settings.sources
    if count is None:
        candidates = steering.grid[peaks]
        fits = [WaveFit(snapshots, steering, candidates[:size]) for size in range(len(peaks) + 1)]
        count = count_waves(fits, settings.false_alarm, settings.real_waves)
    return MethodOutput(peaks[:count], spectrum, peaks, (warning,) if warning else (), power=power)
