import numpy as np
import pytest
import scipy.linalg

from daskgamp.data import eigenvectors
from daskgamp.data.eigenvectors import quick_eigenvectors


def gram(size, rows=300, seed=0):
    values = np.random.default_rng(seed).standard_normal((rows, size))
    return values.T @ values


def assert_leading(matrix, count):
    values, vectors = quick_eigenvectors(matrix, count)
    expected = np.linalg.eigvalsh(matrix)[::-1]
    error = 1e-11 * expected[0]
    np.testing.assert_allclose(values, expected[:count], rtol=0, atol=error)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, rtol=0, atol=error)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(count), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("size", "count"), [(2, 1), (3, 2), (8, 4), (9, 8), (33, 7), (114, 20), (115, 20)])
@pytest.mark.parametrize("rows", [25, 300])
def test_the_kernels_find_the_leading_eigenvectors(size, count, rows, monkeypatch):
    monkeypatch.delattr(eigenvectors, "leading_eigenvectors")
    assert_leading(gram(size, rows), count)


@pytest.mark.parametrize(
    "matrix",
    [
        np.eye(12),
        np.zeros((12, 12)),
        np.ones((12, 12)),
        np.diag(np.arange(12.0)),
        gram(12, rows=2),
        scipy.linalg.block_diag(gram(6), gram(6)),
        scipy.linalg.block_diag(gram(5), gram(7, seed=1)),
    ],
    ids=["identity", "zero", "rank one", "diagonal", "rank two", "twin blocks", "blocks"],
)
def test_ties_and_zeros_give_orthogonal_vectors_too(matrix):
    assert_leading(matrix, 4)


@pytest.mark.parametrize(("size", "count"), [(1, 1), (5, 0), (5, 5), (320, 3)])
def test_sizes_that_the_kernels_do_not_suit(size, count):
    assert_leading(gram(size), count)
