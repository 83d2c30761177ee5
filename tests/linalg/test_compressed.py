"""Sparse matrices, read in several bands, against their dense values."""

import multiprocessing
import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)
from sphericity_sklearn._linalg.projection import Projection
from sphericity_sklearn.scorers import Residuals

from ..oracles import residual_maker
from .test_residuals import peak_bytes


def untidy(layout, dtype, rng):
    """Return a matrix with unsorted and repeated entries, and its dense values."""
    n_vectors, length = (60, 40) if layout is sparse.csr_array else (40, 60)
    counts = rng.integers(50_000, size=n_vectors) * (rng.random(n_vectors) < 0.8)
    indices = rng.integers(length - 2, size=counts.sum())
    values = (
        rng.uniform(1, 120, counts.sum()) * (rng.random(counts.sum()) < 1e-3)
    ).astype(dtype)
    dense = np.zeros((n_vectors, length))
    np.add.at(dense, (np.repeat(np.arange(n_vectors), counts), indices), values)
    X = layout((values, indices, np.r_[0, counts.cumsum()]), shape=(60, 40))
    return X, dense if layout is sparse.csr_array else dense.T


@pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
@pytest.mark.parametrize("codes", [None, np.arange(60) % 7], ids=["mean", "factor"])
def test_bands_agree_with_the_dense_matrix(layout, dtype, codes, rng):
    X, dense = untidy(layout, dtype, rng)
    stored = [X.data.copy(), X.indices.copy(), X.indptr.copy()]
    levels = np.ones((60, 1)) if codes is None else np.eye(7)[codes]
    QX = residual_maker(levels) @ dense
    data = Residuals(X, Projection.of_means(60, codes))
    left, right = rng.normal(size=(60, 6)), rng.normal(size=(3, 40))
    few = sparse.csr_array(right * (right > 1))

    assert_allclose(data.sum_of_squares, (QX**2).sum(axis=0), rtol=1e-13)
    assert_allclose(data.inner_products(left), left.T @ QX, atol=1e-9)
    assert_allclose(data.scores(right), QX @ right.T, atol=1e-9)
    assert_allclose(data.scores(few), QX @ few.T, atol=1e-9)
    assert_allclose(data.cross_products(), QX.T @ QX, atol=1e-8)
    assert_allclose(data.to_samples(right.T, float), QX @ right.T, atol=1e-9)
    assert_allclose(data.to_columns(left, float), QX.T @ left, atol=1e-9)
    # Reading columns often, or sending the data to a worker, changes its layout.
    for reader in data, pickle.loads(pickle.dumps(Residuals(X, data.projection))):
        for index in rng.integers(40, size=(12, 3)):
            assert_allclose(reader.columns(index), QX[:, index], atol=1e-9)
    for now, before in zip([X.data, X.indices, X.indptr], stored, strict=True):
        assert_array_equal(now, before)


@pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csc_array])
def test_a_full_column_with_a_large_mean_keeps_its_digits(layout, rng):
    X = rng.poisson(0.2, size=(50, 6)).astype(float)
    X[:, 3] += 1e8
    data = Residuals(layout(X), Projection.of_means(50))
    assert_allclose(data.sum_of_squares, 50 * X.var(axis=0), rtol=1e-12)


@pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csc_array])
def test_stored_values_whose_squares_vanish(layout):
    with pytest.raises(ValueError, match="Rescale"):
        SphericalPCA().fit(layout(np.diag([1.0, 0.0, 1e-200])))


def fit_sets(X):
    sets = {f"set{i}": [i, i + 1] for i in range(20)}
    GeneSetScorer(sets, weighting="principal_component").fit(X)


@pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_process_forked_during_a_copy_can_make_its_own(rng):
    is_copying, may_go_on = threading.Event(), threading.Event()
    values = rng.normal(size=(60, 40)).clip(0)

    class SlowToCopy(sparse.csr_array):
        def tocsc(self, copy=False):
            if self.shape == values.shape:
                is_copying.set()
                may_go_on.wait(60)
            return super().tocsc(copy)

    thread = threading.Thread(target=fit_sets, args=[SlowToCopy(values)])
    thread.start()
    assert is_copying.wait(60)
    child = multiprocessing.get_context("fork").Process(
        target=fit_sets, args=[sparse.csr_array(values)]
    )
    child.start()
    may_go_on.set()
    thread.join()
    child.join(60)
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0


@pytest.fixture(scope="module")
def cells():
    rng = np.random.default_rng(0)
    n_samples, stored = 4000, 1200
    indices = 2 * np.arange(stored) + rng.integers(2, size=(n_samples, stored))
    values = rng.random(indices.shape, dtype=np.float32)
    values[:, :3] *= [90, 60, 30]
    offsets = stored * np.arange(n_samples + 1, dtype=np.int32)
    return sparse.csr_array((values.ravel(), indices.ravel().astype(np.int32), offsets))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scorer", "batches"),
    [(None, 0), (None, 3), (VariableScorer(), 0), (SphericalPCA(2), 0)],
    ids=repr,
)
def test_float32_rows_need_under_a_quarter_of_their_size(cells, scorer, batches):
    samples = np.arange(cells.shape[0])
    covariates = pd.Categorical(samples % batches) if batches else None
    selector = SphericityTestSelector(scorer, min_features=1)
    peak = peak_bytes(lambda: selector.fit(cells, samples % 2, covariates))
    assert peak < (cells.data.nbytes + cells.indices.nbytes) / 4
