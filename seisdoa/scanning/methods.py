"""The methods that take one window at a time, run on the windows of a batch that need them."""

from dataclasses import replace

import numpy as np

from seisdoa.arrivals.arrivals import find_arrivals
from seisdoa.arrivals.snapshots import WindowSpectra
from seisdoa.common.numeric import Array
from seisdoa.estimators.counting import count_sources
from seisdoa.estimators.fitting import fit_at, refine
from seisdoa.estimators.model import Request
from seisdoa.estimators.registry import ESTIMATORS
from seisdoa.geometry.steering import PlaneWaves
from seisdoa.scanning.job import ARRIVAL, MOST_ARRIVALS, Band
from seisdoa.scanning.signals import Signals

_MOST_STEPS = 3  # a pair of true waves settles sooner, and one bent wave never does


def refit(
    signals: Signals, band: Band, steering: PlaneWaves, aperture_km: float, arrivals: Array
) -> None:
    """Run the method itself, and put what it finds in `arrivals` (window, arrival, quantity).

    The batched fit is already the answer of a grid-free method, unless a second wave is there.
    """
    options, (method,) = band.options, band.options.method
    always = options.sources is not None or not ESTIMATORS[method].grid_free
    if signals.members.sum() <= (options.sources or 0):
        arrivals[signals.rows] = np.nan
        return
    steering = steering if signals.members.all() else steering.of_sensors(signals.members)
    for index, row in enumerate(signals.rows):
        if not always and np.isnan(signals.second[index]).any():
            continue
        window = WindowSpectra(
            signals.spectra[:, :, index].astype(complex), steering, signals.fits.points[[index]]
        )
        if signals.noise is not None and not signals.is_plain[index]:
            whitening = signals.noise.whitening(
                steering.frequencies_hz, signals.fits.whitening.loadings[index]
            )
            window = replace(
                window, steering=steering.whitened(whitening), calibration=signals.calibration
            )
        if not always and not _holds_two(window, signals.second[index], options.false_alarm):
            continue
        found = find_arrivals(window, method, options, aperture_km, thorough=False).arrivals
        if found or signals.noise is None:
            arrivals[row] = np.nan
        for rank, arrival in enumerate(found[:MOST_ARRIVALS]):
            arrivals[row, rank] = np.array([getattr(arrival, name) for name in ARRIVAL], float)


def _holds_two(window: WindowSpectra, second: Array, false_alarm: float) -> bool:
    """This needs no steering for the whole grid, which is most of the method's cost."""
    snapshots, steering, points = (
        window.snapshots,
        window.steering,
        np.vstack([window.pilot, second]),
    )
    fits = [fit_at(snapshots, steering, points[:count]) for count in range(3)]
    fits[2] = refine(snapshots, steering, fits[2], _MOST_STEPS)
    request = Request(false_alarm=false_alarm, real_waves=True)
    return count_sources(fits, snapshots, steering, request) == 2
