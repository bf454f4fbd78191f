"""Detections: runs of windows that stand above the background and agree on a direction."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import xarray

from seisdoa.numeric import Array, defined, runs, wrap
from seisdoa.options import check, count, number
from seisdoa.results.scan import by_band, iso_times

_BEST = (
    "back_azimuth_deg",
    "back_azimuth_error_deg",
    "slowness_s_km",
    "slowness_error_s_km",
    "f_statistic",
    "semblance",
    "power",
)
_COLUMNS = ["start", "end", "peak_time", *_BEST, "windows", "band_low_hz", "band_high_hz"]
_LEAST_SCATTER = 0.1  # of log F, so that a very steady background does not trigger on a ripple


def detect(
    scan: xarray.Dataset, *, sigmas: float = 4.0, background: float = 3600.0, min_windows: int = 2
) -> pandas.DataFrame:
    """A row for each detection in a scan, with the values of its most coherent window.

    Parameters
    ----------
    sigmas
        How far the logarithm of the F-statistic must rise above the background, in units of the
        background's scatter.
    background
        The length in seconds of the moving stretch that the background is measured in. It is
        read from the lower quantiles, so signals may fill three quarters of that stretch.
    min_windows
        The fewest windows in a row that make a detection. A run of just this length must reach
        twice `sigmas`, since one burst of noise shows in all the windows that overlap it.
    """
    sigmas, background = (
        check("sigmas", sigmas, number()),
        check("background", background, number()),
    )
    min_windows = check("min_windows", min_windows, count)
    rows = [
        row for band in by_band(scan) for row in _detections(band, sigmas, background, min_windows)
    ]
    table = pandas.DataFrame(rows, columns=_COLUMNS).sort_values("start", ignore_index=True)
    table.attrs = {"synthetic": bool(scan.attrs["synthetic"]), "channel": scan.channel.values[0]}
    return table


def _detections(
    band: xarray.Dataset, sigmas: float, background_s: float, min_windows: int
) -> Iterator[list[Any]]:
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


def to_quakeml(detections: pandas.DataFrame) -> Any:
    """The detections as an ObsPy Catalog, each an event with one automatic pick.

    A pick is timed at the start of its first window, so the onset is up to a window later. It
    carries the code of the array's first channel. QuakeML has slowness in s/deg.
    """
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    from seisdoa.geometry.projection import KM_PER_DEGREE

    name = "smi:local/seisdoa"
    catalogue = quakeml.Catalog(resource_id=f"{name}/detections")
    if detections.attrs.get("synthetic"):
        catalogue.description = "From synthetic records"
    for row in detections.itertuples():
        start = UTCDateTime(ns=row.start.value)
        key = f"{start.strftime('%Y%m%dT%H%M%S.%f')}-{row.band_low_hz:g}-{row.band_high_hz:g}"
        pick = quakeml.Pick(
            resource_id=f"{name}/pick/{key}",
            time=start,
            waveform_id=quakeml.WaveformStreamID(
                seed_string=detections.attrs.get("channel", "...")
            ),
            backazimuth=defined(row.back_azimuth_deg),
            backazimuth_errors={"uncertainty": defined(row.back_azimuth_error_deg)},
            horizontal_slowness=defined(row.slowness_s_km * KM_PER_DEGREE),
            horizontal_slowness_errors={
                "uncertainty": defined(row.slowness_error_s_km * KM_PER_DEGREE)
            },
            evaluation_mode="automatic",
        )
        catalogue.append(quakeml.Event(resource_id=f"{name}/event/{key}", picks=[pick]))
    return catalogue


def detection_file(detections: pandas.DataFrame, path: Path) -> bytes:
    """The content of a ``.csv`` or ``.xml`` file of detections."""
    if path.suffix.lower() == ".csv":
        times = {name: iso_times(detections[name]) for name in _COLUMNS[:3]}
        return str(detections.assign(**times).to_csv(index=False, lineterminator="\n")).encode()
    file = io.BytesIO()
    to_quakeml(detections).write(file, format="QUAKEML")
    return file.getvalue()
