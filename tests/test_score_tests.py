import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.decomposition import PCA

from sphericity_sklearn import (
    SphericalPCA,
    VariableScorer,
    classical_test,
    redundancy_test,
    spherical_test,
)


def test_default_is_the_t_test_of_the_first_component(modules):
    X, y = modules.data, modules.target
    z = PCA(1, svd_solver="full").fit_transform(X)[:, 0]
    assert_allclose(
        spherical_test(X, y).pvalue, stats.ttest_ind(z[y == 0], z[y == 1])[1]
    )


def test_standardized_sum_in_the_one_group_design(rng):
    X = rng.normal(0.1, size=(8, 50))
    z = (X / np.linalg.norm(X, axis=0)).sum(axis=1)
    result = spherical_test(X, scorer="standardized_sum", design="one_group")
    assert_allclose(result.pvalue, stats.ttest_1samp(z, 0).pvalue)
    assert_allclose(result.statistic, 1 - 8 * z.mean() ** 2 / (z @ z))


@pytest.mark.parametrize("statistic", ["wilks", "roy"])
def test_several_scores_with_covariates(statistic, rng):
    X, y, age = rng.normal(size=(20, 50)), np.arange(20) % 3, rng.normal(size=20)
    scores = SphericalPCA(4).fit_transform(X, covariates=age)
    result = spherical_test(X, y, SphericalPCA(4), statistic=statistic, covariates=age)
    assert_allclose(result, classical_test(scores, y, statistic, covariates=age))
    assert (result.dimension, result.df_hypothesis, result.df_error) == (4, 2, 16)


def test_too_many_scores(modules):
    with pytest.raises(ValueError, match=r"60 scores.*38 error.*n_components"):
        spherical_test(modules.data, modules.target, VariableScorer())


@pytest.mark.parametrize("base", [0, [0, 1]])
def test_redundancy_follows_example_3(base, rng):
    X = rng.normal(1, size=(12, 4))
    X1 = X[:, np.atleast_1d(base)]
    rest = X[:, X1.shape[1] :]
    Z = rest - X1 @ np.linalg.solve(X1.T @ X1, X1.T @ rest)
    B = 12 * Z.mean(axis=0) ** 2 / (Z**2).sum(axis=0)
    result = redundancy_test(X, base=base, design="one_group")
    assert_allclose(result, [B, stats.beta.sf(B, 0.5, 5.5)])


def test_a_copy_of_the_base_is_redundant(modules):
    X = modules.data.iloc[:, modules.active_genes].iloc[:, :1]
    X = X.assign(copy=X.iloc[:, 0] * 0.3 + 1e6)
    B, P = redundancy_test(X, modules.target, base=X.columns[0])
    assert (B.tolist(), P.tolist()) == ([0], [1])
