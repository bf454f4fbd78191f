"""Each method's arrivals in one window, told apart from the background."""

from dataclasses import dataclass, replace
from functools import cached_property

from seisdoa.arrivals.arrivals import Arrival, MethodArrivals, find_arrivals
from seisdoa.arrivals.background import Background
from seisdoa.arrivals.snapshots import WindowSpectra
from seisdoa.estimators.registry import METHODS
from seisdoa.geometry.looks import Looks
from seisdoa.options import Options


@dataclass(frozen=True, eq=False)
class Search:
    """``background`` is None where there was no noise to measure."""

    plain: WindowSpectra
    background: Background | None
    options: Options
    aperture_km: float

    @cached_property
    def signals(self) -> MethodArrivals:
        """What stands above the background. The default method decides that for all."""
        assert self.background is not None
        counting = replace(self.options, sources=None)
        return find_arrivals(self.background.whitened, METHODS[0], counting, self.aperture_km)

    def arrivals(self, method: str) -> MethodArrivals:
        """Those that stand above the background or, if none does, the steady waves.

        A method that does not whiten keeps its own strongest wave first, even if that is steady.
        """
        background, options = self.background, self.options
        if background is None:
            return find_arrivals(self.plain, method, options, self.aperture_km)
        if options.whitens(method) and self.signals.arrivals:
            found = self.signals
            if method != METHODS[0] or options.sources is not None:
                found = find_arrivals(background.whitened, method, options, self.aperture_km)
            counted = options.sources is None  # so each has passed the test
            if found.arrivals:
                above = background.is_among(found.points, self.signals.points) | counted
                return background.flagged(found, above)
        found = find_arrivals(self.plain, method, options, self.aperture_km)
        if not found.arrivals:
            return found
        above = background.is_loud(found.points, options.false_alarm)
        if not above.all():
            above |= background.is_among(found.points, self.signals.points)
        found = background.flagged(found, above)
        if above[0] and options.sources is None:
            kept = tuple(arrival for arrival in found.arrivals if arrival.above_background)
            return replace(found, arrivals=kept, points=found.points[above])
        if not above[0] and self.signals.arrivals and not options.whitens(method):
            warning = (
                f"A wave stands above the background, but the strongest that {method} finds is a "
                "steady one. Use --whitening to suppress that."
            )
            return replace(found, warnings=(*found.warnings, warning))
        return found

    def steady_under(self, found: MethodArrivals, looks: Looks) -> tuple[Arrival, ...]:
        """The steady waves, if these arrivals stand above them."""
        if self.background and any(arrival.above_background for arrival in found.arrivals):
            return self.background.steady_waves(looks, self.options.false_alarm)
        return ()
