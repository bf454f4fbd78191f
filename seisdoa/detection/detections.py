"""Detections: tracks of windows that stand above the background and agree on a direction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray

from seisdoa.common.numeric import Array, timedelta, wrap_to_180
from seisdoa.detection.score import background_of, heights, plain_heights
from seisdoa.detection.tracks import PICK_WINDOWS, Track, link
from seisdoa.options.verbs import DetectOptions
from seisdoa.scanning.job import DIRECTION

_BEST = (*DIRECTION, "f_statistic", "semblance", "power")
COLUMNS = [
    *("start", "end", "peak_time", *_BEST, "windows", "band_low_hz", "band_high_hz"),
    *("onset", "onset_error_s", "snr_db"),
]
TIMES = ("start", "end", "peak_time", "onset")
# In a coda, scattered waves come and go from all sides. A track is a signal of its own only if it
# doubles the power of the few window lengths before it, or lasts for so many without a break.
_RISE, _LASTING = 2, 4
_ONE_SIDE_DEG = 30
_AS_SHARP = 2  # times the least error


def statistic_of(band: xarray.Dataset) -> str:
    """The name of what a scan is detected on."""
    return "detection_statistic" if "detection_statistic" in band else "f_statistic"


def threshold_of(band: xarray.Dataset, options: DetectOptions) -> Array:
    """What that statistic must reach in each window."""
    windows = options.background / band.attrs["step_s"]
    level, scatter = background_of(band[statistic_of(band)].values, windows)
    return np.exp(level + options.sigmas * scatter)


def detections_in(bands: Sequence[xarray.Dataset], options: DetectOptions) -> list[dict[str, Any]]:
    """The values of `COLUMNS` for each signal, in whichever bands it shows.

    A shortest track must reach twice the threshold, since one burst of noise shows in all the
    windows that overlap it.
    """
    found = [_candidates(band, options) for band in bands]
    rows = {name: np.concatenate([part[name] for part in found]) for name in found[0]}
    order = np.lexsort((-rows["height"], rows["time"]))
    rows = {name: values[order] for name, values in rows.items()}
    window_s, step_s = bands[0].attrs["window_s"], bands[0].attrs["step_s"]
    starts = (rows["time"] - rows["time"][:1]) / timedelta(window_s)
    directions = np.column_stack([rows[name] for name in DIRECTION]).astype(float)
    detections = []
    for track in link(starts, directions, rows["height"]):
        times, height = np.unique(starts[track.members]), rows["height"][track.best]
        gaps = np.diff(times, prepend=-np.inf, append=np.inf) > 1.5 * step_s / window_s
        in_a_row = np.diff(np.flatnonzero(gaps)).max()
        enough = in_a_row + (height > 2 * options.sigmas) > options.min_windows
        lasting = in_a_row * step_s > _LASTING * window_s
        rise = rows["ratio"][track.members].max() / rows["before"][track.members[0]]
        if height > options.sigmas and enough and (lasting or not rise < _RISE):
            detections.append(_describe(track, rows, window_s, step_s))
    return _one_an_onset(detections, window_s)


def _one_an_onset(detections: list[dict[str, Any]], window_s: float) -> list[dict[str, Any]]:
    """Two tracks that start together from one side are one signal, with a scattered slowness."""
    kept: list[dict[str, Any]] = []
    for found in sorted(detections, key=lambda found: found["onset"]):
        close = kept and found["onset"] - kept[-1]["onset"] < timedelta(window_s / 2)
        if (
            not close
            or abs(wrap_to_180(found["back_azimuth_deg"] - kept[-1]["back_azimuth_deg"]))
            > _ONE_SIDE_DEG
        ):
            kept.append(found)
        elif found["snr_db"] > kept[-1]["snr_db"]:
            kept[-1] = found
    return kept


def _candidates(band: xarray.Dataset, options: DetectOptions) -> dict[str, Array]:
    """The windows of one band that stand above the background, with their heights and picks."""
    windows, count = options.background / band.attrs["step_s"], band.sizes["time"]
    if "whitened_power" in band:
        height = heights(band.detection_statistic.values, windows)
        above, ratio = band.above_background.values, band.whitened_power.values
    else:
        height = plain_heights(band.f_statistic.values, band.power.values, windows)
        above = height > options.sigmas
        ratio = band.power.values / np.exp(background_of(band.power.values, windows)[0])
    columns = {name: band[name].values for name in ("time", *_BEST)}
    columns |= {name: np.full(count, float(band[name])) for name in ("band_low_hz", "band_high_hz")}
    for name in ("onset_s", "onset_error_s"):
        columns[name] = band[name].values if name in band else np.full(count, np.nan)
    # A pick may have been made a window earlier, on a rise too slight to count.
    earlier = np.flatnonzero(above[1:] & ~above[:-1] & np.isnan(columns["onset_s"][1:]))
    for name, shift in (("onset_s", band.attrs["step_s"]), ("onset_error_s", 0)):
        columns[name] = columns[name].copy()
        columns[name][earlier + 1] = columns[name][earlier] - shift
    columns |= {
        "height": height,
        "ratio": ratio,
        "snr_db": 10 * np.log10(np.maximum(ratio - 1, 0.1)),
    }
    kept = np.flatnonzero(above & np.isfinite(columns["slowness_s_km"]))
    length = max(round(band.attrs["window_s"] / band.attrs["step_s"]), 1)
    earlier = kept[:, None] - np.linspace(length, _LASTING * length, 7).astype(int)
    before = np.median(np.where(earlier >= 0, ratio[np.maximum(earlier, 0)], 1), axis=1)
    return {name: values[kept] for name, values in columns.items()} | {"before": before}


def _describe(
    track: Track, rows: dict[str, Array], window_s: float, step_s: float
) -> dict[str, Any]:
    """The onset is the first sharp pick near the start. With none, it is known to a window."""
    times = rows["time"][track.members]
    early = np.array(track.members)[times <= times[0] + timedelta(PICK_WINDOWS * window_s)]
    picked = early[np.isfinite(rows["onset_s"][early])]
    onset, error_s = times[0] + timedelta(max(window_s - step_s, window_s / 2)), window_s / 2
    if len(picked):
        errors_s = rows["onset_error_s"][picked]
        pick = picked[np.argmax(errors_s <= _AS_SHARP * errors_s.min())]
        onset, error_s = (
            rows["time"][pick] + timedelta(rows["onset_s"][pick]),
            rows["onset_error_s"][pick],
        )
        if (reaching := times + timedelta(window_s) > onset).any():
            times = times[reaching]  # earlier windows hold only the filter's ringing
    return {
        "start": times[0],
        "end": times[-1] + timedelta(window_s),
        "peak_time": rows["time"][track.best],
        **{
            name: float(rows[name][track.best])
            for name in (*_BEST, "band_low_hz", "band_high_hz", "snr_db")
        },
        "windows": len(np.unique(times)),
        "onset": onset,
        "onset_error_s": float(error_s),
    }
