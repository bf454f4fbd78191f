"""Detections: runs of windows that stand above the background and agree on a direction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas
import xarray

from seisdoa.numeric import Array, runs, wrap
from seisdoa.options.verbs import DetectOptions

_BEST = (
    "back_azimuth_deg",
    "back_azimuth_error_deg",
    "slowness_s_km",
    "slowness_error_s_km",
    "f_statistic",
    "semblance",
    "power",
)
COLUMNS = ["start", "end", "peak_time", *_BEST, "windows", "band_low_hz", "band_high_hz"]
_LEAST_SCATTER = 0.1  # of log F, so that a very steady background does not trigger on a ripple


def detections_in(band: xarray.Dataset, options: DetectOptions) -> Iterator[list[Any]]:
    """Each detection in one band of a scan, as the values of `COLUMNS`.

    The background is read from its lower quantiles, so signals may fill three quarters of it. A
    shortest run must reach twice the threshold, since one burst of noise shows in all the windows
    that overlap it.
    """
    sigmas, background_s, min_windows = options.sigmas, options.background, options.min_windows
    level = np.log(np.maximum(band.f_statistic.values, 1e-9))
    size = max(20, round(background_s / band.attrs["step_s"]))
    moving = pandas.Series(level).rolling(size, center=True, min_periods=1)
    # The 3% and 20% points of a normal distribution lie 1.88 and 0.84 sigma below its mean.
    low, high = (moving.quantile(share).to_numpy() for share in (0.03, 0.2))
    height = (level - high) / np.maximum((high - low) / 1.04, _LEAST_SCATTER) - 0.84
    values = {name: band[name].values for name in _BEST}
    above = (height > sigmas) & np.isfinite(values["slowness_s_km"])
    times, length = band.time.values, np.timedelta64(round(1e9 * band.attrs["window_s"]), "ns")
    for first, last in (
        runs(above[:-1] & above[1:] & _agree(values)) if min_windows > 1 else _singles(above)
    ):
        best = first + int(level[first : last + 1].argmax())
        if last - first + (height[best] > 2 * sigmas) >= min_windows:
            yield [
                times[first],
                times[last] + length,
                times[best],
                *(float(values[name][best]) for name in _BEST),
                last - first + 1,
                float(band.band_low_hz),
                float(band.band_high_hz),
            ]


def _singles(above: Array) -> Array:
    return runs(above) - np.array([0, 1])


def _agree(values: dict[str, Array]) -> Array:
    """Whether each window agrees with the next: within 10 degrees and 20%, or their errors."""
    azimuth, slowness = values["back_azimuth_deg"], values["slowness_s_km"]

    def allowed(name: str, least: Any, most: Any) -> Array:
        errors = np.nan_to_num(values[name])
        return np.clip(3 * np.hypot(errors[:-1], errors[1:]), least, most)

    turned = np.abs(wrap(np.diff(azimuth))) > allowed("back_azimuth_error_deg", 10, 30)
    limit = allowed("slowness_error_s_km", 0.2 * slowness[1:], np.inf)
    return np.asarray(~turned & (np.abs(np.diff(slowness)) <= limit))
