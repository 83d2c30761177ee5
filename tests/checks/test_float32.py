"""The coarse rounding of float32 makes no finding, and hides none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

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
