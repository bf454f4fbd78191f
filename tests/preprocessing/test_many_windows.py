"""Steps that treat many windows together, against their definitions for one window."""

import tracemalloc

import numpy as np
import pytest

from seisdoa.io.waveforms.clocks import Clock
from seisdoa.io.waveforms.segments import Segment
from seisdoa.preprocessing.differences import SampleDifferences
from seisdoa.preprocessing.spectra import _tapered_bins, taper


@pytest.mark.parametrize("count", [40, 4000], ids=["by a matrix", "by an FFT"])
def test_the_bins_of_tapered_windows_equal_their_fourier_sums(count):
    samples, bins = np.random.default_rng(0).normal(size=(3, 2, count)), np.arange(4, 17)
    tapered = samples * taper((np.arange(count) + 0.5) / count)
    sums = tapered @ np.exp(-2j * np.pi * np.outer(np.arange(count), bins) / count)
    np.testing.assert_allclose(_tapered_bins(samples, bins), np.sqrt(2) * sums / count, atol=1e-12)


def test_crest_factors_of_long_overlapping_windows_need_little_memory():
    samples = np.random.default_rng(0).normal(size=30_000)
    differences = SampleDifferences(Segment(Clock(0.0, 100), 0, samples))
    starts = np.arange(100, 10_000, 20)
    tracemalloc.start()
    crests = differences.crest_factors(starts, starts + 10_000, 50)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    steps = np.abs(np.diff(samples))
    expected = [
        steps[start - 50 : start + 10_050].max()
        / np.quantile(steps[start : start + 10_000], 0.95, method="nearest")
        for start in starts
    ]
    np.testing.assert_allclose(crests, expected, rtol=1e-5)
    assert peak_bytes < 20 * 10**6  # A table of all the windows would need about 100 MB.
