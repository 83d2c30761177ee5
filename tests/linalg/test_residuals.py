import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    beta_test,
)
from sphericity_sklearn._checks.annotations import check_covariates
from sphericity_sklearn._checks.matrix import check_matrix
from sphericity_sklearn._linalg.projection import Projection
from sphericity_sklearn.scorers import Residuals

from ..oracles import residual_maker


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("columns", [[], ["age"], ["site"], ["age", "site", "sex"]])
@pytest.mark.parametrize("shape", [(24, 7000), (1300, 150)])
def test_blocks_agree_with_the_full_matrix(container, center, columns, shape, rng):
    n, p = shape
    X = rng.normal(3, size=shape) * (rng.random(shape) < np.linspace(0.3, 1.2, p))
    frame = pd.DataFrame(
        {
            "age": rng.normal(size=n),
            "site": rng.choice(list("abc"), n),
            "sex": X[:, 0] > 0,
        }
    )[columns]
    dummies = (
        pd.get_dummies(frame.astype(dict.fromkeys(columns[1:], str)))
        if columns
        else frame
    )
    QX = residual_maker(np.full(n, center), dummies.to_numpy(float)) @ X
    table = check_matrix(container(X))
    data = Residuals(
        table.values, check_covariates(frame, table).projection(center=center)
    )
    vectors, weights = rng.normal(size=(n, 2)), rng.normal(size=(3, p))

    assert_allclose(data.sum_of_squares, (QX**2).sum(axis=0), atol=1e-9)
    assert_allclose(np.hstack([b for _, b in data.column_blocks()]), QX, atol=1e-9)
    assert_allclose(data.inner_products(vectors), vectors.T @ QX, atol=1e-9)
    assert_allclose(data.scores(weights), QX @ weights.T, atol=1e-9)
    assert_allclose(data.scores(sparse.csr_array(weights)), QX @ weights.T, atol=1e-9)
    if p < n:
        assert_allclose(data.cross_products(), QX.T @ QX, atol=1e-8)


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("scorer", [None, SphericalPCA(3), VariableScorer()], ids=repr)
def test_float32_memory_map_is_not_copied(scorer, tmp_path, rng):
    np.save(tmp_path / "X.npy", rng.standard_normal((400, 40_000), dtype=np.float32))
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    selector = SphericityTestSelector(scorer, min_features=1)
    assert peak_bytes(lambda: selector.fit(X, np.arange(400) % 2)) < X.nbytes
    assert selector.pvalues_.dtype == np.float64


@pytest.mark.slow
@pytest.mark.parametrize(
    "scorer", [None, SphericalPCA(2), GeneSetScorer(), VariableScorer()], ids=repr
)
def test_sparse_input_is_not_made_dense(scorer, rng):
    shape, count = (4000, 5000), 100_000
    places = rng.integers(shape[0], size=count), rng.integers(shape[1], size=count)
    X = sparse.csr_array((rng.exponential(size=count) ** 2, places), shape=shape)
    selector = SphericityTestSelector(scorer, min_features=1)
    assert peak_bytes(lambda: selector.fit(X, np.arange(4000) % 2)) < 4 * np.prod(shape)


def test_many_pairs_need_no_square_matrix(rng):
    X, subject = rng.normal(size=(20_000, 3)), np.arange(20_000) // 2
    y, covariates = np.arange(20_000) % 2, pd.Categorical(subject)
    assert peak_bytes(lambda: beta_test(X, y, covariates=covariates)) < 20e6


@pytest.mark.parametrize("factor", [1e200, 1e-200])
def test_values_whose_squares_do_not_fit(factor, rng):
    with pytest.raises(ValueError, match="Rescale"):
        SphericalPCA().fit(factor * rng.normal(size=(5, 3)))


@pytest.mark.parametrize("container", [np.array, np.float32, sparse.csr_array])
@pytest.mark.parametrize("center", [True, False])
def test_picked_columns_equal_the_scores_written_out(container, center, rng):
    X = rng.normal(3, size=(20, 6))
    X[:, 1], X[:, 4] = 0, 2
    projection = Projection.of_means(
        20, np.arange(20) % 3 if center else None, center=center
    )
    data, weights = Residuals(container(X), projection), np.eye(6)[[5, 1, 0, 4, 5]]
    picked, written = data.combine(sparse.csr_array(weights)), data.combine(weights)
    vectors = rng.normal(size=(20, 2))
    for read in (
        lambda scores: scores.sum_of_squares,
        lambda scores: scores.unit_columns(np.array([3, 0, 1])),
        lambda scores: scores.inner_products(vectors),
        lambda scores: scores.cross_products(),
    ):
        assert_allclose(read(picked), read(written), atol=1e-12)
