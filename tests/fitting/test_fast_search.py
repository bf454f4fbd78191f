"""The short cuts of the batched fit, each against the plain computation that it replaces."""

import tracemalloc

import numpy as np
import pytest

from seisdoa.fitting.beam_power import bartlett_power
from seisdoa.fitting.derivatives import DelayDerivatives, Derivatives
from seisdoa.fitting.least_squares import WaveFit, refine
from seisdoa.fitting.pair_beams import PairBeams
from seisdoa.fitting.peaks import highest_peaks
from seisdoa.fitting.search import strongest_wave
from seisdoa.fitting.snapshots import Snapshots
from seisdoa.fitting.whitening import TriangularWhitening
from seisdoa.waves.curved import CurvedWavefront
from tests.support import waves
from tests.support.spectra import gaussian, snapshots_of, spectra_of, steering_of

POSITIONS_KM = waves.geres_km()
STEERING = steering_of(POSITIONS_KM)


def scattered_waves(count, amplitude, positions_km=POSITIONS_KM):
    """Return windows with one wave each, from anywhere in the search up to its edge."""
    random = np.random.default_rng(3)
    planted = zip(random.uniform(0, 360, count), 0.4 * random.random(count) ** 0.5, strict=True)
    return np.concatenate(
        [
            spectra_of(positions_km, [(*wave, amplitude)], 1, seed=n)
            for n, wave in enumerate(planted)
        ]
    )


@pytest.mark.parametrize("windows", [3, 300])
def test_the_tiled_beam_equals_its_formula(windows):
    random = np.random.default_rng(0)
    values, vectors = gaussian(random, windows, 4, 6, 2), gaussian(random, 4, 6, 700)
    literal = (np.abs(np.einsum("wfcs,fcp->wfsp", values, vectors.conj())) ** 2).sum(axis=(1, 2))
    np.testing.assert_allclose(bartlett_power(values, vectors), literal / 6, rtol=1e-10)


@pytest.mark.parametrize(("windows", "snapshots"), [(1, 3), (150, 1)])
def test_the_beam_from_pairs_is_within_its_rounding_of_the_formula(windows, snapshots):
    steering = steering_of(3 * POSITIONS_KM[::3])
    values = gaussian(np.random.default_rng(0), windows, *steering.shape[:2], snapshots)
    exact = bartlett_power(values, steering.vectors(steering.grid))
    pairs = PairBeams(steering.frequencies_hz, steering.delays_s(steering.grid).T)
    errors = (pairs.power(values) - exact) / exact.max(axis=1, keepdims=True)
    assert np.sqrt(np.square(errors).mean()) < 0.015 and np.abs(errors).max() < 0.1


def test_a_large_array_declines_the_pairs_without_computing_all_its_delays():
    steering = steering_of(np.random.default_rng(0).uniform(-20, 20, (500, 3)) * [1, 1, 0])
    all_delays_bytes = 8 * np.prod(steering.shape[1:])
    tracemalloc.start()
    assert steering.pair_beams is None
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < all_delays_bytes / 10


@pytest.mark.parametrize("windows", [(), (2,)])
def test_triangular_whitening_in_groups_equals_the_whole_matrix(windows):
    random, nearest = np.random.default_rng(0), np.array([0, 0, 1])
    groups = np.split(random.permutation(9), [4])
    blocks = [np.tril(gaussian(random, 2, len(group), len(group))) for group in groups]
    whole = np.zeros((2, 9, 9), complex)
    for group, block in zip(groups, blocks, strict=True):
        whole[:, group[:, None], group] = block
    vectors = gaussian(random, *windows, 3, 9, 5)
    whitened = TriangularWhitening(groups, blocks, nearest, 1.0)(vectors)
    np.testing.assert_allclose(whitened, whole[nearest] @ vectors, atol=1e-12)


def test_interpolated_peaks_are_close_to_the_true_ones():
    snapshots = snapshots_of(scattered_waves(100, 3))
    peaks = highest_peaks(snapshots.values, STEERING)
    true = refine(WaveFit(snapshots, STEERING, peaks.parameters))
    shares = peaks.power[:, 0] / (snapshots.energy - true.misfit)
    assert len(STEERING.sparse.grid) < 0.5 * len(STEERING.grid)
    assert np.median(np.abs(shares - 1)) < 0.05 and shares.min() > 0.8


@pytest.mark.parametrize(
    ("positions_km", "amplitude", "uses_pairs"),
    [(POSITIONS_KM, 0.5, False), (2 * POSITIONS_KM[::4], 1, True)],
)
def test_the_sparse_search_finds_the_peak_of_an_exhaustive_one(positions_km, amplitude, uses_pairs):
    spectra, steering = scattered_waves(400, amplitude, positions_km), steering_of(positions_km)
    assert bool(steering.sparse.pair_beams) == uses_pairs
    found = refine(strongest_wave(snapshots_of(spectra), steering))
    dense = steering.with_model(type(steering.model)(0.4, steering.model.step / 3, 5.8))
    beams = np.einsum("wfc,fcp->wfp", spectra, dense.vectors(dense.grid).conj(), optimize=True)
    highest = dense.grid[(np.abs(beams) ** 2).sum(axis=1).argmax(axis=1)]
    distances = np.linalg.norm(found.parameters[:, 0] - highest, axis=1)
    assert (distances < steering.model.step).mean() >= 0.995


@pytest.mark.parametrize("is_curved", [False, True])
@pytest.mark.parametrize("snapshots", [1, 3])
def test_the_closed_form_of_the_derivatives_equals_the_general_one(is_curved, snapshots):
    steering, parameters = STEERING, np.tile([0.1, -0.05], (5, 1, 1))
    if is_curved:
        steering = steering.with_model(CurvedWavefront.of(steering.model, steering.layout))
        parameters = np.tile([0.1, -0.05, 0.1, 0.2], (5, 1, 1))
    samples = gaussian(np.random.default_rng(1), 5, *steering.shape[:2], snapshots)
    fit = WaveFit(Snapshots.from_samples(samples, 10), steering, parameters)
    closed, general = (
        (form.products, form.information, form.gradient, *form.by_channel())
        for form in (DelayDerivatives(fit), Derivatives(fit))
    )
    for one, other in zip(closed, general, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-10 * np.abs(other).max())
