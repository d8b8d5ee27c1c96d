import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator.filter import ekf


def covariance(rng, *shape):
    root = rng.normal(size=(*shape, shape[-1]))
    return root @ root.mT + 0.1 * np.eye(shape[-1])


def test_predict_is_the_textbooks():
    rng = np.random.default_rng(0)
    P, J, G = covariance(rng, 4, 7), rng.normal(size=(4, 3, 7)), rng.normal(size=(4, 3, 2))
    A, noise = np.tile(np.eye(7), (4, 1, 1)), np.pad(G, ((0, 0), (0, 4), (0, 0)))
    A[:, :3] = J
    expected = A @ P @ A.mT + noise @ noise.mT
    ekf.predict(P, J, G)
    assert_allclose(P, expected, rtol=1e-12)
    assert np.array_equal(P, P.mT)


def test_update_is_the_bayesian_posterior():
    rng = np.random.default_rng(1)
    P, C = covariance(rng, 6), rng.normal(size=6)
    posterior = np.linalg.inv(np.linalg.inv(P) + np.outer(C, C) / 0.3)
    change, after = ekf.update(P, C, 0.7, 0.3)
    assert_allclose(after, posterior, rtol=1e-9)
    assert_allclose(change, posterior @ C * 0.7 / 0.3, rtol=1e-9)


def test_an_inactive_unknown_keeps_its_value_and_variance_and_the_covariance_is_the_true_one():
    rng = np.random.default_rng(2)
    P, C, movable = covariance(rng, 5), rng.normal(size=5), np.array([True, True, False, True, False])
    gain, after = ekf.update(P, C, 1.0, 0.3, movable)
    assert not gain[~movable].any() and gain[movable].all()
    assert_allclose(np.diag(after)[~movable], np.diag(P)[~movable], rtol=1e-12)

    errors = rng.multivariate_normal(np.zeros(5), P, 100_000)
    innovations = errors @ C + rng.normal(0, np.sqrt(0.3), len(errors))
    assert_allclose(np.cov((errors - np.outer(innovations, gain)).T), after, atol=0.02 * P.max())


def test_a_bound_on_the_deviations_keeps_the_correlations_and_touches_no_other():
    P = covariance(np.random.default_rng(3), 2, 6)
    sd, bounded = np.sqrt(np.einsum("cii->ci", P)), ekf.bounded(P, 4, 2.0)
    assert (sd[:, :4] > 2).any() and (sd[:, :4] < 2).any() and (sd[:, 4:] > 2).any()
    shrunk = np.hstack([np.minimum(sd[:, :4], 2), sd[:, 4:]]) / sd
    assert_allclose(bounded, [np.diag(each) @ one @ np.diag(each) for each, one in zip(shrunk, P, strict=True)])


def test_past_the_limit_a_wilder_measurement_moves_the_estimate_less():
    def moved(innovation):
        R = 1 + ekf.outlier_variance(innovation, 2.0, limit_sd=3)
        return ekf.update(np.eye(1), np.ones(1), innovation, R)[0][0]

    assert moved(4) == pytest.approx(2)
    assert moved(4) > moved(10) > moved(100) > 0
