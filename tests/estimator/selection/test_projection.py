import numpy as np
import pytest
from scipy.linalg import block_diag, qr

from estimator.selection.projection import projected_norms, rank_and_gap


def test_the_rank_is_at_the_widest_gap():
    assert rank_and_gap(np.array([1e-9, 1.0, 0.1, 1e-10, 0.01])) == (3, pytest.approx(7.0))


def test_a_matrix_with_no_small_singular_value_has_full_rank():
    assert rank_and_gap(np.array([1.0, 0.1, 1e-3]))[0] == 3


def test_zeros_add_no_rank():
    assert rank_and_gap(np.array([1.0, 0.1, 0.0]))[0] == 2
    assert rank_and_gap(np.zeros(3)) == (0, 0.0)


def test_a_long_column_that_repeats_another_adds_little():
    matrix = np.array([[3.0, 2.9, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.1, 0.0, 0.0]])
    np.testing.assert_allclose(projected_norms(matrix[None])[0], [3.0, 0.1, 1.0, 0.0])


def test_projecting_block_by_block_equals_a_pivoted_qr_of_the_whole():
    blocks = np.random.default_rng(0).normal(size=(6, 10, 5))
    _, triangle, order = qr(block_diag(*blocks), pivoting=True)
    norms = projected_norms(blocks).ravel()
    assert np.argsort(-norms).tolist() == order.tolist()
    np.testing.assert_allclose(norms[order], np.abs(np.diag(triangle)))
