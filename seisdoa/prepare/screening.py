"""Faults that show in raw samples: gaps, dead and clipped channels, and spikes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from seisdoa.io.archive import Span
from seisdoa.io.segments import Segment
from seisdoa.notes import Notes
from seisdoa.numeric import Array, runs


def covering(segments: Sequence[Segment], window: Span, high_hz: float) -> Segment | str:
    """The segment that holds the whole window, or the reason that there is none."""
    if not segments:
        return "no data in the window"
    for segment in segments:
        slack_s = 1.01 / segment.rate
        if segment.start <= window.start + slack_s and segment.end >= window.end - slack_s:
            if high_hz >= segment.rate / 2 * (1 - 1e-5):
                return f"the band reaches its Nyquist frequency, {segment.rate / 2:.4g} Hz"
            return segment
    if segments[0].start > window.start or segments[-1].end < window.end:
        return "its data does not cover the window"
    return "a gap, NaN or conflicting overlap in the window"


def screen(segments: Mapping[str, Segment], window: Span, notes: Notes) -> dict[str, Segment]:
    """Drop dead, clipped and glitchy channels, and mend lone spikes."""
    kept = {}
    for channel, segment in segments.items():
        if np.ptp(segment.between(window.start, window.end).samples.astype(float)) == 0:
            notes.drop(channel, "dead: its samples do not change")
            continue
        samples, spikes = without_spikes(segment.samples.astype(float))
        if spikes:
            notes.repair(channel, f"{spikes} spike samples replaced by interpolation")
        kept[channel] = replace(segment, samples=samples)

    clipped = [c for c, s in kept.items() if _is_clipped(s.between(window.start, window.end))]
    if len(clipped) > len(kept) / 2:
        notes.warn("Most channels are clipped. They were kept, since clipping preserves phase.")
    else:
        for channel in clipped:
            notes.drop(channel, "clipped")
            del kept[channel]
    _cut_at_filled_gaps(kept, window, notes)

    crests = {channel: _crest(segment.samples) for channel, segment in kept.items()}
    usual = np.median(list(crests.values())) if crests else 0.0
    for channel, crest in crests.items():
        if crest > 6 * usual:
            notes.drop(channel, "spikes or steps that the other channels lack")
            del kept[channel]
    return kept


def without_spikes(samples: Array) -> tuple[Array, int]:
    """Interpolate over bursts of up to three samples, and count the samples replaced.

    A digitiser's anti-alias filter spreads any real jump over many samples, so a jump out and
    back that dwarfs every other step nearby is not ground motion.
    """
    steps = np.diff(samples)
    sizes = np.abs(steps)
    if len(sizes) < 30:
        return samples, 0
    bad = np.zeros(len(samples), bool)
    near = np.pad(sizes, 12, mode="reflect")
    before = np.max([near[shift : shift + len(sizes)] for shift in range(2, 12)], axis=0)
    floor = sizes[sizes > 0].min(initial=np.inf)
    for first in np.flatnonzero((sizes > 8 * before) & (sizes > 20 * floor)):
        for width in (1, 2, 3):
            back = first + width
            if back >= len(steps):
                break
            after = max(sizes[back + 1 : back + 11].max(initial=0), before[first])
            returned = abs(samples[back + 1] - samples[first]) < sizes[first] / 2
            if returned and min(sizes[first], sizes[back]) > 8 * after:
                bad[first + 1 : back + 1] = True
                break
    if not bad.any():
        return samples, 0
    mended = samples.copy()
    mended[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), samples[~bad])
    return mended, int(bad.sum())


def _is_clipped(segment: Segment) -> bool:
    """Whether the samples rest at an extreme, which they reach at speed."""
    samples = segment.samples
    quantum = np.diff(np.unique(samples)).min(initial=np.inf)
    for rail in (samples.min(), samples.max()):
        rests = [(a, b) for a, b in runs(samples == rail) if a > 0 and b - a >= 2]
        abrupt = [b - a for a, b in rests if abs(samples[a - 1] - rail) > 10 * quantum]
        if sum(abrupt) >= 5 and max(abrupt) >= 3 and rail != np.median(samples):
            return True
    return False


def _cut_at_filled_gaps(segments: dict[str, Segment], window: Span, notes: Notes) -> None:
    """Treat a long constant stretch as the gap it stands for, unless most channels have one."""
    filled = {}
    for channel, segment in segments.items():
        coarse = np.mean(np.diff(segment.samples) == 0) > 0.2  # so quiet that values repeat
        parts = live_parts(segment, max(50, segment.rate) if coarse else 8)
        if len(parts) > 1:
            filled[channel] = parts
    if len(filled) > len(segments) / 2:
        return
    for channel, parts in filled.items():
        whole = covering(parts, window, 0.0)
        if isinstance(whole, str):
            notes.drop(channel, "a gap in the window, filled with a constant")
            del segments[channel]
        else:
            segments[channel] = whole


def live_parts(segment: Segment, shortest: float) -> list[Segment]:
    """The segment less every stretch that stays constant for `shortest` samples."""
    still = runs(segment.samples[1:] == segment.samples[:-1])
    fills = still[still[:, 1] - still[:, 0] >= shortest] + np.array([0, 1])
    edges = [0, *fills.ravel().tolist(), len(segment.samples)]
    return [segment.part(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def _crest(samples: Array) -> float:
    """The largest step between samples, against the usual large step."""
    sizes = np.abs(np.diff(samples))
    usual = np.percentile(sizes[sizes > 0], 95) if sizes.any() else 1.0
    return float(sizes.max(initial=0) / usual)
