"""Ways to spoil one trace inside the window, each with the words to expect in the result."""

import numpy as np


def at(trace, time):
    return round((time - trace.stats.starttime) * trace.stats.sampling_rate)


def samples(change):
    def spoil(_, trace, time):
        trace.data = change(trace.data.astype(float), at(trace, time))

    return spoil


def put(value, count):
    def change(data, index):
        data[index : index + count] = value * np.abs(data).max()
        return data

    return samples(change)


def split(first_end_s, second_start_s, factor=1):
    def spoil(stream, trace, time):
        second = trace.slice(time + second_start_s).copy()
        second.data = second.data.astype(float) * factor
        stream.append(second)
        trace.trim(endtime=time + first_end_s)

    return spoil


def masked(_, trace, time):
    trace.data = np.ma.masked_array(trace.data, abs(np.arange(len(trace)) - at(trace, time)) < 9)


def clock(seconds):
    def spoil(_, trace, __):
        trace.stats.starttime += seconds

    return spoil


def resampled(factor, offset_samples=0.0):
    def spoil(_, trace, __):
        trace.data = trace.data.astype(float)
        start = trace.stats.starttime + offset_samples * trace.stats.delta
        trace.interpolate(factor * trace.stats.sampling_rate, "lanczos", starttime=start, a=30)

    return spoil


def noise(level):
    return samples(lambda d, _: level * abs(d).max() * np.random.default_rng(1).normal(size=len(d)))


DEFECTS = {
    "gap": (split(0, 1), "gap"),
    "masked gap": (masked, "gap"),
    "zero-filled gap": (put(0, 60), "filled"),
    "gap before the window": (split(-9, -8), "cut at a gap"),
    "overlap": (split(2, 0), "merged"),
    "conflicting overlap": (split(2, 0, factor=3), "overlap"),
    "repeated records": (lambda stream, trace, _: stream.append(trace.copy()), "merged"),
    "nan": (put(np.nan, 1), "NaN"),
    "ends early": (lambda _, trace, time: trace.trim(endtime=time), "does not cover"),
    "shorter": (lambda _, trace, time: trace.trim(time - 15, time + 15), None),
    "float32": (samples(lambda data, _: data.astype(np.float32)), None),
    "offset": (samples(lambda data, _: data + 1000 * data.max()), None),
    "double rate": (resampled(2), "sampled at"),
    "drifting rate": (resampled(1.0000004), None),
    "offset samples": (resampled(1, 0.4), None),
    "dead": (samples(lambda data, _: 0 * data + 7), "dead"),
    "only noise": (noise(1e-3), "does not record"),
    "loud noise": (noise(300), "does not record"),
    "clipped": (samples(lambda d, _: np.clip(d, -abs(d).max() / 5, abs(d).max() / 5)), "clipped"),
    "spike": (put(500, 1), "spike"),
    "glitch": (put(np.arange(100, 107), 7), "spikes or steps"),
    "wrong gain": (samples(lambda data, _: 1000 * data), "rescaled"),
    "reversed": (samples(lambda data, _: -data), "reversed"),
    "late clock": (clock(0.3), "clock"),
    "early clock": (clock(-1.0), "clock"),
}
