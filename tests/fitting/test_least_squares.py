"""The batched fit and its errors, on synthetic spectra."""

import numpy as np
import pytest
from scipy.optimize import minimize

from seisdoa.fitting.least_squares import refine
from seisdoa.fitting.search import strongest_wave
from seisdoa.fitting.steering import ArraySteering
from seisdoa.fitting.uncertainty import measured_slowness
from seisdoa.geometry.layout import Layout
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.slowness import squared_mahalanobis
from tests.support import waves
from tests.support.spectra import FREQUENCIES_HZ, snapshots_of, spectra_of, steering_of

POSITIONS_KM = waves.ring_km(13) * [1, 0.4, 0] @ [[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]]
TRUE_S_KM = 0.15 * np.array([np.sin(np.radians(70)), np.cos(np.radians(70))])


def fit_of(spectra, layout=POSITIONS_KM):
    return refine(strongest_wave(snapshots_of(spectra), steering_of(layout)))


def test_the_fit_reaches_the_peak_that_a_general_optimiser_finds():
    spectra = spectra_of(POSITIONS_KM, [(70, 0.15, 0.7)], 5)
    fit = fit_of(spectra)
    for window, slowness in zip(spectra, measured_slowness(fit)[:, 0], strict=True):

        def negative_beam(vector, window=window):
            phases = np.exp(-2j * np.pi * np.outer(FREQUENCIES_HZ, POSITIONS_KM[:, :2] @ vector))
            return -np.square(np.abs((window * phases).sum(axis=1))).sum()

        peak = minimize(negative_beam, TRUE_S_KM, method="Nelder-Mead", tol=1e-7).x
        assert squared_mahalanobis(slowness.vector_s_km - peak, slowness.covariance) < 0.05**2


def test_a_window_gets_the_same_answer_alone_as_in_a_batch():
    spectra = spectra_of(POSITIONS_KM, [(70, 0.15, 0.5)], 6)
    together = measured_slowness(fit_of(spectra))
    for window in range(6):
        alone = measured_slowness(fit_of(spectra[window]))
        np.testing.assert_allclose(alone.vector_s_km, together.vector_s_km[window], atol=1e-9)
        np.testing.assert_allclose(alone.covariance, together.covariance[window], rtol=1e-6)


def test_the_covariance_describes_the_scatter_of_the_answers():
    """The array is elongated along a diagonal, so the east and north errors are correlated."""
    measured = measured_slowness(fit_of(spectra_of(POSITIONS_KM, [(70, 0.15, 1)], 600)))[:, 0]
    misses = measured.vector_s_km - TRUE_S_KM
    assert 0.94 < (squared_mahalanobis(misses, measured.covariance) < 5.99).mean() < 0.999
    ratios = measured.covariance.mean(axis=0) / np.cov(misses.T)
    assert (ratios > 1).all() and (ratios < 2).all()


def test_a_wave_has_a_direction_only_if_its_error_ellipse_excludes_zero():
    vertical, oblique = (
        measured_slowness(fit_of(spectra_of(POSITIONS_KM, [(70, slowness, 1)], 400)))
        for slowness in (0, 0.06)
    )
    assert 0.01 < vertical.has_direction.mean() < 0.08 and oblique.has_direction.all()
    assert np.isnan(vertical.to_columns()["back_azimuth_deg"][~vertical.has_direction]).all()


def test_channels_that_share_a_site_share_its_timing_error():
    """Three copies of each channel add no knowledge, so they must not shrink the errors."""
    late_s = np.random.default_rng(0).normal(0, 0.02, 13)
    spectra = spectra_of(POSITIONS_KM, [(70, 0.15, 1)], 1, noise=0.01)
    spectra *= np.exp(-2j * np.pi * np.outer(FREQUENCIES_HZ, late_s))
    sites = np.repeat(np.arange(13), 3)
    tripled = Layout(POSITIONS_KM, sites, np.tile([0.0, 0, 1], (39, 1)))
    once, thrice = fit_of(spectra), fit_of(spectra[:, :, sites], tripled)
    errors = [measured_slowness(f).to_columns()["back_azimuth_error_deg"] for f in (once, thrice)]
    assert errors[1] == pytest.approx(errors[0], rel=0.1)


def test_a_grid_that_is_computed_in_blocks_gives_the_same_beam():
    layout, frequencies_hz = Layout.of_sites(waves.geres_km()), np.linspace(1, 2, 40)
    steering = ArraySteering(layout, frequencies_hz, FreeSlowness(0.4, 0.008, 5.8))
    assert len(list(steering.blocks())) > 1
    data = np.random.default_rng(0).normal(size=(40, 25, 2)) + 0j
    delays_s = steering.delays_s(steering.grid[::7]).T
    direct = data.swapaxes(1, 2) @ np.exp(-2j * np.pi * frequencies_hz[:, None, None] * delays_s)
    np.testing.assert_allclose(steering.correlate(data)[..., ::7], direct, atol=1e-10)
