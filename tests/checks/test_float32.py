"""The coarse rounding of float32 makes no finding, and hides none."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.linear_model import OLS

from sphericity_sklearn import (
    GeneSetScorer,
    beta_test,
    classical_test,
    redundancy_test,
)

Y = np.repeat([0, 1], 15)


def test_an_imprecise_column_is_no_perfect_fit(rng):
    for _ in range(50):
        X = (rng.normal(size=(8, 5)) + np.eye(5)[0] * 1e5).astype(np.float32)
        expected = classical_test(X.astype(np.float64), Y[11:19])
        assert_allclose(classical_test(X, Y[11:19]), expected)


def test_an_imprecise_column_takes_no_dimension_from_others(rng):
    a, noise, coarse, other = rng.normal(size=(4, 30))
    b = a + 0.02 * noise + 0.1 * Y
    X = np.column_stack([a, b, 1e5 + 0.1 * coarse, 10 * (b - a) + 0.2 * other])
    single = X.astype(np.float32)
    double = single.astype(np.float64)
    assert_allclose(classical_test(single, Y), classical_test(double, Y))
    assert_allclose(
        redundancy_test(single, Y, [0, 1, 2]), redundancy_test(double, Y, [0, 1, 2])
    )


def test_collinear_covariates_and_targets(rng):
    z, shares = rng.normal(size=30), rng.dirichlet([30, 30, 30], 30)
    result = beta_test(z, Y, covariates=shares.astype(np.float32))
    assert_allclose(result, beta_test(z, Y, covariates=shares[:, :2]), rtol=1e-4)
    assert result.df_error == 26
    age = rng.uniform(40, 60, 30).astype(np.float32)
    with pytest.raises(ValueError, match="explain the target"):
        beta_test(z, age * np.float32(12), covariates=age)


def test_many_samples_standardized_in_float32(rng):
    X = rng.normal(size=(2000, 10))[:, np.arange(60) % 10] + 0.5 * rng.normal(
        size=(2000, 60)
    )

    def centers(values):
        return GeneSetScorer().fit((values - values.mean(0)) / values.std(0)).centers_

    assert centers(X.astype(np.float32)).tolist() == centers(X).tolist()


@pytest.mark.parametrize(
    "values",
    [
        20240301 + np.arange(30) // 2,
        20200301 + np.arange(30) // 2 + 40_000 * (np.arange(30) % 2),
        1e6 + np.arange(30) / 100,
    ],
)
def test_a_large_offset_hides_no_covariate_or_target(values, rng):
    single = values.astype(np.float32)
    shifted = single.astype(np.float64) - single[0]
    z, site = rng.normal(size=30) + Y, np.array(list("ab") * 15)
    result = beta_test(z, Y, covariates=pd.DataFrame({"day": single, "site": site}))
    terms = np.column_stack([np.ones(30), shifted, site == "a", Y])
    assert_allclose(result.pvalue, OLS(z, terms).fit().pvalues[-1], rtol=1e-6)
    assert result.df_error == 26
    trend = beta_test(z, single, design="correlation")
    assert_allclose(trend.pvalue, stats.pearsonr(z, shifted).pvalue)
